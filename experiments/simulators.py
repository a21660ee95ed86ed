"""A dozen standard test functions that stand in for simulators. Each takes points in the unit cube.

Most are formulas from engineering, over the ranges that the literature on computer experiments
uses. Some get further factors that are inert: they have no effect.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from common import Array, sized
from scipy.stats import qmc


@dataclass(frozen=True)
class Simulator:
    """A formula, the range of each of its arguments, and a number of further, inert factors."""

    name: str
    formula: Callable[..., Array]
    ranges: Sequence[tuple[float, float]]
    inert: int = 0

    @property
    def factors(self) -> int:
        return len(self.ranges) + self.inert

    @cached_property
    def mean(self) -> float:
        return float(self(qmc.Sobol(self.factors, rng=0).random(sized(2**19, 2**8))).mean())

    def __call__(self, points: Array) -> Array:
        low, high = np.transpose(self.ranges)
        return self.formula(*(low + (high - low) * points[:, : len(low)]).T)


def coarsened(points: Array, depth: int) -> Array:
    """Return points as a coarser simulator sees them: shifted by up to 0.05 for each level."""
    return points + depth * 0.05 * 4 * points * (1 - points)


def _branin(x: Array, y: Array) -> Array:
    valley = y - 5.1 * (x / (2 * np.pi)) ** 2 + 5 * x / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + 10


def _ishigami(x: Array, y: Array, z: Array) -> Array:
    return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2


def _park(a: Array, b: Array, c: Array, d: Array) -> Array:
    return (np.sqrt(a**2 + (b + c**2) * d) - a) / 2 + (a + 3 * d) * np.exp(1 + np.sin(c))


def _peak(*x: Array) -> Array:
    return np.exp(-4 * np.square(np.subtract(x, 0.5)).sum(axis=0))


def _hartmann(sharpness: list[list[float]], centres: list[list[int]], *x: Array) -> Array:
    offsets = np.transpose(x)[:, None] - 1e-4 * np.array(centres)
    return -np.exp(-(sharpness * offsets**2).sum(axis=2)) @ [1.0, 1.2, 3.0, 3.2]


_hartmann_3 = partial(
    _hartmann,
    [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
)
_hartmann_6 = partial(
    _hartmann,
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ],
)


def _otl_circuit(*x: Array) -> Array:
    base_1, base_2, feedback, collector_1, collector_2, gain = x
    bias, load = 12 * base_2 / (base_1 + base_2), gain * (collector_2 + 9)
    driven = (bias + 0.74) * load + 11.35 * feedback + 0.74 * feedback * load / collector_1
    return driven / (load + feedback)


def _piston(*x: Array) -> Array:
    mass, area, volume, spring, pressure, ambient, filling = x
    force = pressure * area + 19.62 * mass - spring * volume / area
    gas = pressure * volume * ambient / filling
    swept = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * gas) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * gas / swept**2))


def _borehole(*x: Array) -> Array:
    radius, reach, upper, upper_head, lower, lower_head, length, conductivity = x
    spread = np.log(reach / radius)
    resistance = spread * (1 + upper / lower) + 2 * length * upper / (radius**2 * conductivity)
    return 2 * np.pi * upper * (upper_head - lower_head) / resistance


def _wing_weight(*x: Array) -> Array:
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x
    cosine = np.cos(np.radians(sweep))
    form = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    duty = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * area**0.758 * form * duty + area * paint


def _friedman(a: Array, b: Array, c: Array, d: Array, e: Array) -> Array:
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def _welch(*values: Array) -> Array:
    x = dict(enumerate(values, 1))
    slopes = {2: 0.05, 3: 0.08, 5: 1, 6: -0.03, 7: 0.03, 9: -0.09, 10: -0.01, 11: -0.07}
    slopes |= {14: -0.04, 15: 0.06, 17: -0.01, 18: -0.03, 19: -5}
    curved = 5 * x[12] / (1 + x[1]) + 5 * (x[4] - x[20]) ** 2 + 40 * x[19] ** 3 + x[13] ** 2 / 4
    return curved + sum(slope * x[index] for index, slope in slopes.items())


_UNIT = [(0, 1)]
_CIRCUIT = (50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)
_PISTON = (30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360)
_BOREHOLE = (
    *((0.05, 0.15), (100, 5e4), (63_070, 115_600), (990, 1110)),
    *((63.1, 116), (700, 820), (1120, 1680), (9855, 12_045)),
)
_WING = (
    *((150, 200), (220, 300), (6, 10), (-10, 10), (16, 45)),
    *((0.5, 1), (0.08, 0.18), (2.5, 6), (1700, 2500), (0.025, 0.08)),
)
SIMULATORS = (
    Simulator("Branin", _branin, [(-5, 10), (0, 15)]),
    Simulator("Ishigami", _ishigami, [(-np.pi, np.pi)] * 3),
    Simulator("Park", _park, _UNIT * 4),
    Simulator("central peak", _peak, _UNIT * 6),
    Simulator("Hartmann 6", _hartmann_6, _UNIT * 6),
    Simulator("OTL circuit", _otl_circuit, _CIRCUIT),
    Simulator("piston", _piston, _PISTON),
    Simulator("borehole", _borehole, _BOREHOLE),
    Simulator("Hartmann 3", _hartmann_3, _UNIT * 3, inert=5),
    Simulator("wing weight", _wing_weight, _WING),
    Simulator("Friedman", _friedman, _UNIT * 5, inert=5),
    Simulator("Welch", _welch, [(-0.5, 0.5)] * 20),
)

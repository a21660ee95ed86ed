"""A second dozen test functions. The model and the choice of next runs are tuned on both sets.

They are rougher, noisier in shape and more varied in sign than the first dozen, so that a rule
which suits only those would show.
"""

from __future__ import annotations

import numpy as np
from common import Array
from simulators import Simulator


def _franke(x: Array, y: Array) -> Array:
    a, b = 9 * x, 9 * y
    hills = np.exp(-((a - 2) ** 2 + (b - 2) ** 2) / 4) + np.exp(-((a + 1) ** 2) / 49 - (b + 1) / 10)
    hollow = 0.2 * np.exp(-((a - 4) ** 2) - (b - 7) ** 2)
    return 0.75 * hills + 0.5 * np.exp(-((a - 7) ** 2 + (b - 3) ** 2) / 4) - hollow


def _camel(x: Array, y: Array) -> Array:
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2


def _curved(a: Array, b: Array, c: Array) -> Array:
    valley = 4 * (a - 2 + 8 * b - 8 * b**2) ** 2 + (3 - 4 * b) ** 2
    return valley + 16 * np.sqrt(c + 1) * (2 * c - 1) ** 2


def _cantilever(stiffness: Array, across: Array, down: Array, width: Array, depth: Array) -> Array:
    return 4e6 / (stiffness * width * depth) * np.hypot(down / depth**2, across / width**2)


def _resonance(frequency: Array, mass: Array, spring: Array, damping: Array) -> Array:
    return 1 / np.hypot(spring - mass * frequency**2, damping * frequency)


def _arm(*x: Array) -> Array:
    return np.abs((np.array(x[:3]) * np.exp(1j * np.cumsum(x[3:], axis=0))).sum(axis=0))


def _corner_peak(*x: Array) -> Array:
    return (1 + np.linspace(0.9, 0.1, len(x)) @ np.array(x)) ** -(len(x) + 1.0)


def _wave(*x: Array) -> Array:
    return np.cos(1 + np.linspace(3, 0.2, len(x)) @ np.array(x))


def _kinks(*x: Array) -> Array:
    damping = np.array([0, 1, 4.5, 9, 99, 99])[:, None]
    return ((np.abs(4 * np.array(x) - 2) + damping) / (1 + damping)).prod(axis=0)


def _front(*x: Array) -> Array:
    return np.tanh(5 * (x[0] + x[1] * x[2] - 0.8)) + 0.3 * x[3]


def _rosenbrock(*values: Array) -> Array:
    x = np.array(values)
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(axis=0)


def _decaying(*values: Array) -> Array:
    x, size = np.array(values), 0.65 ** np.arange(len(values))
    return size @ np.sin(3 * x) + size[1:] @ (x[1:] * x[:-1]) - 2.5


_UNIT = [(0, 1)]
_BEAM = (2.5e7, 3.3e7), (300, 700), (800, 1200), (1.5, 4), (1.5, 4)
MORE_SIMULATORS = (
    Simulator("Franke", _franke, _UNIT * 2),
    Simulator("camel", _camel, [(-2, 2), (-1, 1)]),
    Simulator("curved", _curved, _UNIT * 3),
    Simulator("resonance", _resonance, [(0.3, 1.6), (0.8, 1.2), (0.8, 1.2), (0.3, 0.8)]),
    Simulator("cantilever", _cantilever, _BEAM),
    Simulator("corner peak", _corner_peak, _UNIT * 5),
    Simulator("Rosenbrock", _rosenbrock, [(-2, 2)] * 5),
    Simulator("robot arm", _arm, _UNIT * 3 + [(0, np.pi)] * 3),
    Simulator("kinks", _kinks, _UNIT * 6),
    Simulator("wave", _wave, _UNIT * 7),
    Simulator("front", _front, _UNIT * 4, inert=4),
    Simulator("decaying", _decaying, _UNIT * 12),
)

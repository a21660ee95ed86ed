"""Twenty test functions that are set aside: they judge the model, and nothing is tuned on them.

The set was fixed before any model was fitted to it. Do not change it for its results, and do not
study the model's misses on its members. Use the other two sets for that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from common import Array
from scipy.special import ndtr
from simulators import Simulator


def _currin(x: Array, y: Array) -> Array:
    rational = np.polyval([2300, 1900, 2092, 60], x) / np.polyval([100, 500, 4, 20], x)
    return (1 - np.exp(-1 / (2 * y))) * rational


def _lim(x: Array, y: Array) -> Array:
    return ((30 + 5 * x * np.sin(5 * x)) * (4 + np.exp(-5 * y)) - 100) / 6


def _four_branches(x: Array, y: Array) -> Array:
    curved = 3 + 0.1 * (x - y) ** 2 - np.abs(x + y) / np.sqrt(2)
    straight = 6 / np.sqrt(2) - np.abs(x - y)
    return np.minimum(curved, straight)


def _ackley(*values: Array) -> Array:
    x = np.array(values)
    funnel = -20 * np.exp(-0.2 * np.sqrt(np.mean(x**2, axis=0)))
    ripples = -np.exp(np.mean(np.cos(2 * np.pi * x), axis=0))
    return funnel + ripples + 20 + np.e


def _coil_spring(load: Array, coil: Array, wire: Array) -> Array:
    index = coil / wire
    wahl_factor = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    return wahl_factor * 8 * load * coil / (np.pi * wire**3)


def _phase_shift(resistance: Array, frequency: Array, inductance: Array, capacity: Array) -> Array:
    return np.arctan2(frequency * inductance - 1 / (frequency * capacity), resistance)


def _welded_beam(weld: Array, length: Array, height: Array) -> Array:
    load, overhang = 6000, 14
    radius = np.hypot(length, weld + height) / 2
    polar_moment = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct = load / (np.sqrt(2) * weld * length)
    twisting = load * (overhang + length / 2) * radius / polar_moment
    return np.sqrt(direct**2 + direct * twisting * length / radius + twisting**2)


def _spill(mass: Array, diffusion: Array, place: Array, delay: Array) -> Array:
    def plume(distance: Array | float, age: Array | float) -> Array:
        return mass / np.sqrt(diffusion * age) * np.exp(-(distance**2) / (4 * diffusion * age))

    return plume(1.5, 40) + plume(1.5 - place, 40 - delay)


def _genz_discontinuous(*values: Array) -> Array:
    x = np.array(values)
    growth = np.exp(np.linspace(1, 0.25, len(x)) @ x)
    return np.where((x[0] > 0.7) | (x[1] > 0.8), 0, growth)


def _genz_product_peak(*values: Array) -> Array:
    x = np.transpose(values)
    sharpness, centre = np.linspace(4, 1, len(values)), np.linspace(0.3, 0.7, len(values))
    return np.prod(1 / (sharpness**-2 + (x - centre) ** 2), axis=1)


def _pipe(flow: Array, bore: Array, length: Array, roughness: Array, viscosity: Array) -> Array:
    """Return the lost head, by Haaland's friction factor where the flow is turbulent."""
    speed = 4 * flow / (np.pi * bore**2)
    reynolds = speed * bore / viscosity
    turbulent = (1.8 * np.log10((roughness / bore / 3.7) ** 1.11 + 6.9 / reynolds)) ** -2
    friction = np.where(reynolds < 2300, 64 / reynolds, turbulent)
    return friction * length / bore * speed**2 / (2 * 9.81)


def _black_scholes(price: Array, strike: Array, years: Array, rate: Array, sigma: Array) -> Array:
    spread = sigma * np.sqrt(years)
    upper = (np.log(price / strike) + rate * years) / spread + spread / 2
    return price * ndtr(upper) - strike * np.exp(-rate * years) * ndtr(upper - spread)


def _gramacy_lee(a: Array, b: Array, c: Array, d: Array) -> Array:
    return np.exp(np.sin((0.9 * (a + 0.48)) ** 10)) + b * c + d


def _oscillator(*x: Array) -> Array:
    mass, first_spring, second_spring, yielding, force, duration = x
    stiffness = first_spring + second_spring
    swing = 2 * force / stiffness * np.sin(np.sqrt(stiffness / mass) * duration / 2)
    return 3 * yielding - np.abs(swing)


def _runge_kutta(slope: Callable[[Array], Array], state: Array, end: float) -> Iterator[Array]:
    """Yield the states (variables, runs) after each of 400 equal steps."""
    steps = 400
    step = end / steps
    for _ in range(steps):
        first = slope(state)
        second = slope(state + step / 2 * first)
        third = slope(state + step / 2 * second)
        fourth = slope(state + step * third)
        state = state + step / 6 * (first + 2 * second + 2 * third + fourth)
        yield state


def _epidemic(contact: Array, onset: Array, recovery: Array, seeded: Array) -> Array:
    """Return the greatest share that is infectious in a SEIR model's first 120 days."""

    def slope(state: Array) -> Array:
        susceptible, exposed, infectious = state
        caught, fell_ill = contact * susceptible * infectious, onset * exposed
        return np.array([-caught, caught - fell_ill, fell_ill - recovery * infectious])

    start = np.array([1 - seeded, np.zeros_like(seeded), seeded])
    return np.max([state[2] for state in _runge_kutta(slope, start, 120)], axis=0)


def _lotka_volterra(*x: Array) -> Array:
    """Return the prey that is left after about one cycle."""
    birth, predation, death, conversion, *start = x

    def slope(state: Array) -> Array:
        prey, hunters = state
        return np.array(
            [prey * (birth - predation * hunters), hunters * (conversion * prey - death)]
        )

    *_, last = _runge_kutta(slope, np.array(start), 6)
    return last[0]


def _speed_reducer(*x: Array) -> Array:
    face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x
    gears = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    bores = 1.508 * face * (shaft_1**2 + shaft_2**2)
    ends = 7.4777 * (shaft_1**3 + shaft_2**3)
    return gears - bores + ends + 0.7854 * (length_1 * shaft_1**2 + length_2 * shaft_2**2)


def _flood(*x: Array) -> Array:
    flow, strickler, downstream, upstream, dyke, bank, length, width = x
    depth = (flow / (width * strickler * np.sqrt((upstream - downstream) / length))) ** 0.6
    return downstream + depth - dyke - bank


def _steel_column(*x: Array) -> Array:
    strength, dead, live_1, live_2, breadth, thickness, height, deflection, stiffness = x
    load = dead + live_1 + live_2
    euler_load = np.pi**2 * stiffness * breadth * thickness * height**2 / (2 * 7500**2)
    bending = deflection * euler_load / (breadth * thickness * height * (euler_load - load))
    return strength - load * (1 / (2 * breadth * thickness) + bending)


def _bratley(*values: Array) -> Array:
    return np.cumprod(-np.array(values), axis=0).sum(axis=0)


_UNIT = [(0, 1)]
_PHASE = (0, 100), (40 * np.pi, 560 * np.pi), (0, 1), (1, 11)
_PIPE = (2e-4, 2e-3), (0.03, 0.06), (10, 100), (1e-6, 2e-4), (1e-6, 2e-5)
_OPTION = (70, 130), (80, 120), (0.05, 2), (0, 0.08), (0.1, 0.5)
_OSCILLATOR = (0.85, 1.15), (0.7, 1.3), (0.07, 0.13), (0.35, 0.65), (0.4, 1.6), (0.4, 1.6)
_REDUCER = (2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)
_FLOOD = (500, 3000), (15, 50), (49, 51), (54, 56), (7, 9), (55, 56), (4990, 5010), (295, 305)
_COLUMN = (
    *((330, 470), (4e5, 6e5), (4.2e5, 7.8e5), (4.2e5, 7.8e5), (200, 400)),
    *((10, 30), (250, 500), (10, 50), (2e5, 2.2e5)),
)
SET_ASIDE_SIMULATORS = (
    Simulator("Currin", _currin, _UNIT * 2),
    Simulator("Lim", _lim, _UNIT * 2),
    Simulator("four branches", _four_branches, [(-5, 5)] * 2),
    Simulator("Ackley", _ackley, [(-2, 2)] * 3),
    Simulator("coil spring", _coil_spring, [(50, 500), (20, 60), (2, 6)]),
    Simulator("welded beam", _welded_beam, [(0.125, 2), (1, 10), (1, 10)], inert=1),
    Simulator("phase shift", _phase_shift, _PHASE),
    Simulator("spill", _spill, [(7, 13), (0.02, 0.12), (0.01, 3), (30.01, 30.295)]),
    Simulator("Genz discontinuous", _genz_discontinuous, _UNIT * 4),
    Simulator("epidemic", _epidemic, [(0.15, 0.8), (0.15, 0.5), (0.08, 0.3), (1e-4, 1e-2)]),
    Simulator("Genz product peak", _genz_product_peak, _UNIT * 5),
    Simulator("pipe", _pipe, _PIPE),
    Simulator("Black-Scholes", _black_scholes, _OPTION),
    Simulator("Gramacy-Lee", _gramacy_lee, _UNIT * 4, inert=2),
    Simulator("oscillator", _oscillator, _OSCILLATOR),
    Simulator("Lotka-Volterra", _lotka_volterra, [(0.7, 1.3)] * 4 + [(1.5, 2.5), (0.5, 1)]),
    Simulator("speed reducer", _speed_reducer, _REDUCER),
    Simulator("flood", _flood, _FLOOD),
    Simulator("steel column", _steel_column, _COLUMN),
    Simulator("Bratley", _bratley, _UNIT * 15),
)

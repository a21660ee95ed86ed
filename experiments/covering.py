"""How often runs are said not to cover their region: when they do, and when they do not.

Usage: python experiments/covering.py [alarms] [patterns] [errors] [chosen] [times]
"""

from __future__ import annotations

import itertools
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from common import Array, print_machine, print_table, sized
from scipy.optimize import minimize
from scipy.stats import qmc

import fslhd_gpu as fslhd
from fslhd_gpu._learn.coverage import Survey
from fslhd_gpu._learn.inputs import Inputs
from fslhd_gpu._learn.layout import Layout
from fslhd_gpu._learn.surrogate import Surrogate, fit_surrogate
from fslhd_gpu._model.region.region import Region
from fslhd_gpu._model.runs.record import Runs
from fslhd_gpu._model.runs.results import Results

Random = np.random.Generator
KINDS = (
    fslhd.Real(0, 1),
    fslhd.Log(1e-3, 10),
    fslhd.Normal(5, 2),
    fslhd.Weibull(1.5, 2),
    fslhd.Integer(1, 6),
    fslhd.Levels([1, 2, 5, 10]),
    fslhd.Category(["steel", "brass", "tin"]),
    fslhd.Category(["on", "off"]),
)
SIZES = sized(((5, 9), (10, 29), (30, 99), (100, 499), (500, 5000)), ((10, 29),))


def cube(count: int) -> dict[str, Any]:
    """Return factors from 0 to 1."""
    return {f"x{number}": fslhd.Real(0, 1) for number in range(count)}


def runs_at(values: Array, factors: dict[str, Any], rule: str | None = None) -> Runs:
    """Return the record of some values (runs, factors)."""
    return Runs.at(Region(factors, rule), (len(values),), None, values)


def survey_of(runs: Runs) -> Survey:
    """Return what a model of the runs would say of their geometry, which needs no fit."""
    inputs = Inputs(runs, also_unvaried=True)
    return Survey(Layout.of(inputs, runs.values, inputs.sample(512)))


def at_shares(shares: Array, factors: dict[str, Any]) -> Array:
    """Return the values at shares (runs, factors) of the factors' ranges."""
    return np.column_stack([f.ppf(s) for f, s in zip(factors.values(), shares.T, strict=True)])


def mixed(count: int, rng: Random) -> dict[str, Any]:
    """Return factors of all kinds, of which the first is continuous."""
    return cube(1) | {f"x{number}": KINDS[rng.integers(len(KINDS))] for number in range(1, count)}


def random_runs(runs: int, count: int, rng: Random) -> Runs:
    """Return independent uniform runs."""
    return runs_at(rng.random((runs, count)), cube(count))


def random_without_a_table(runs: int, count: int, rng: Random) -> Runs:
    """Return such runs with two decimals, and with the ranges that they show."""
    values = rng.random((runs, count)).round(2)
    ranges = [fslhd.Real(column.min(), column.max()) for column in values.T]
    return runs_at(values, dict(zip(cube(count), ranges, strict=True)))


def random_mixed(runs: int, count: int, rng: Random) -> Runs:
    """Return independent runs of factors of all kinds."""
    factors = mixed(count, rng)
    return runs_at(at_shares(rng.random((runs, count)), factors), factors)


def random_within_a_rule(runs: int, count: int, rng: Random) -> Runs:
    """Return independent runs of which the first two factors add up to at most 1."""
    values = rng.random((runs, max(count, 2)))
    beyond = values[:, 0] + values[:, 1] > 1
    values[beyond, :2] = 1 - values[beyond, :2]
    return runs_at(values, cube(values.shape[1]), "x0 + x1 <= 1")


def latin_mixed(runs: int, count: int, rng: Random) -> Runs:
    """Return a random Latin hypercube of factors of all kinds."""
    factors = mixed(count, rng)
    return runs_at(at_shares(qmc.LatinHypercube(count, seed=rng).random(runs), factors), factors)


def optimised(runs: int, count: int, rng: Random) -> Runs:
    """Return one of our designs, after a short search."""
    factors = mixed(count, rng) if rng.random() < 0.5 else cube(count)
    options: dict[str, Any] = {"steps": 5000, "chains": 1, "rng": int(rng.integers(2**31))}
    return runs_at(fslhd.optimize([runs], factors, **options).design.values, factors)


SOUND: dict[str, tuple[Callable[[int, int, Random], Runs], int]] = {
    "Random": (random_runs, 150),
    "Random, rounded, no factor table": (random_without_a_table, 150),
    "Random, all kinds of factors": (random_mixed, 150),
    "Random, within a rule": (random_within_a_rule, 50),
    "Latin hypercube, all kinds of factors": (latin_mixed, 100),
    "Optimised": (optimised, 40),
}


def log_uniform(low: int, high: int, rng: Random) -> int:
    """Return a whole number from low to high."""
    return int(np.exp(rng.uniform(np.log(low), np.log(high + 1))))


def alarms() -> Iterator[Sequence[object]]:
    """Yield the false alarms on designs of 1 to 50 factors. Large designs are tried less often."""
    for name, (make, tries) in SOUND.items():
        rng, cells = np.random.default_rng(0), []
        for low, high in SIZES:
            count = sized(tries if high < 500 else tries // 10, 2)
            shapes = [(log_uniform(low, high, rng), log_uniform(1, 50, rng)) for _ in range(count)]
            false = sum(not survey_of(make(*shape, rng)).coverage.is_covered for shape in shapes)
            cells.append(f"{false} of {count}")
        yield name, *cells


def wavy(points: Array) -> Array:
    """Return a response with a trend, waves and interactions."""
    return np.sum(points + np.sin(7 * points) * np.roll(2 * points - 1, 1, axis=1), axis=1)


def grid(values: int, count: int) -> Array:
    """Return a full factorial design."""
    return np.array([*itertools.product(np.linspace(0, 1, values), repeat=count)])


def star(steps: Array, count: int) -> Array:
    """Return runs that move one factor at a time from the centre."""
    return 0.5 + np.vstack([step * np.eye(count) for step in steps])


def swept(count: int, rng: Random) -> Array:
    """Return ten settings, each at eight values of the last factor."""
    settings = qmc.LatinHypercube(count - 1, seed=rng).random(10)
    return np.column_stack([settings.repeat(8, axis=0), np.tile(np.linspace(0, 1, 8), 10)])


def trace(count: int, rng: Random) -> Array:
    """Return the points that the Nelder-Mead method visits."""
    visited = []

    def objective(point: Array) -> float:
        visited.append(point.copy())
        return float(wavy(point[None])[0])

    bounds, options = [(0, 1)] * count, {"maxfev": 20 * count}
    minimize(objective, rng.random(count), method="Nelder-Mead", bounds=bounds, options=options)
    return np.array(visited)


def jittered(points: Array, rng: Random, by: float = 0.02) -> Array:
    """Return points that were each moved a little."""
    return np.clip(points + rng.uniform(-by, by, points.shape), 0, 1)


def correlated(count: int, rng: Random) -> Array:
    """Return runs in which the second factor follows the first."""
    points = rng.random((10 * count, count))
    points[:, 1] = jittered(points[:, 0], rng, 0.1)
    return points


def without_a_half(count: int, rng: Random) -> Array:
    """Return runs in which the first two factors add up to at most 1."""
    return random_within_a_rule(20 * count, count, rng).values


PATTERNS: dict[str, Callable[[int, Random], Array]] = {
    "One factor at a time": lambda d, _: star(np.linspace(-0.5, 0.5, 9), d),
    "Two-level factorial, with a centre": lambda d, _: np.vstack([grid(2, d), np.full(d, 0.5)]),
    "Central composite": lambda d, _: np.vstack(
        [0.5 + (grid(2, d) - 0.5) / 2 ** (d / 4), star(np.array([-0.5, 0, 0.5]), d)]
    ),
    "Jittered grid of three values": lambda d, rng: jittered(rng.permutation(grid(3, d))[:81], rng),
    "Near twins": lambda d, rng: jittered(rng.random((8 * d, d)).repeat(2, axis=0), rng, 0.002),
    "Sweeps": swept,
    "An optimiser's trace": trace,
    "Two factors move together": correlated,
    "Half of one range": lambda d, rng: rng.random((10 * d, d)) * np.append(0.5, np.ones(d - 1)),
    "A triangle, with no rule": without_a_half,
    "A mixture, with no rule": lambda d, rng: rng.dirichlet(np.ones(d), 10 * d),
}
FACTORS = sized((2, 3, 5, 8), (3,))


def patterns() -> Iterator[Sequence[object]]:
    """Yield how often each pattern is found."""
    tries = sized(10, 1)
    for name, make in PATTERNS.items():
        rng, cells = np.random.default_rng(0), []
        for count in FACTORS:
            surveys = [survey_of(runs_at(make(count, rng), cube(count))) for _ in range(tries)]
            cells.append(f"{sum(not each.coverage.is_covered for each in surveys)} of {tries}")
        yield name, *cells


def model_of(points: Array) -> Surrogate:
    """Return the model of `wavy` at some points."""
    runs = runs_at(points, cube(points.shape[1]))
    results = Results(wavy(points), np.zeros(len(points), bool))
    return fit_surrogate("y", runs, results, Inputs(runs), {"": np.arange(len(points))})


def errors() -> Iterator[Sequence[object]]:
    """Yield the stated and the true error in three factors, and what the 95 % ranges hold."""
    elsewhere = np.random.default_rng(1).random((1000, 3))
    truth = wavy(elsewhere)
    for name, make in [*PATTERNS.items()][: sized(None, 1)]:
        model = model_of(make(3, np.random.default_rng(0)))
        mean, low, high = model.interval(elsewhere)
        true_error = np.sqrt(np.mean((mean - truth) ** 2)) / model.spread
        held = np.mean((low <= truth) & (truth <= high))
        yield name, f"{model.error:.2f}", f"{true_error:.2f}", f"{held:.0%}"


def chosen() -> Iterator[Sequence[object]]:
    """Yield the false alarms after each of three batches that were chosen from results."""
    for count in sized((1, 2, 4), (2,)):
        false, batches = 0, sized(3, 1)
        points = qmc.LatinHypercube(count, seed=0).random(max(5 * count, 8))
        for _ in range(batches):
            peak = np.exp(-40 * np.sum((points[:, :2] - 0.3) ** 2, axis=1))
            points = fslhd.extend(points, 5 * count, responses=peak, rng=0).design.values
            false += not survey_of(runs_at(points, cube(count))).coverage.is_covered
        yield count, f"{false} of {batches}"


def times() -> Iterator[Sequence[object]]:
    """Yield the seconds for the verdict, and for the cautions at a million points."""
    rng = np.random.default_rng(0)
    survey_of(random_runs(10, 2, rng)).coverage  # noqa: B018  # SciPy loads on first use
    for runs, count in sized(((100, 8), (5000, 10), (5000, 50)), ((20, 2),)):
        made, asked = random_runs(runs, count, rng), rng.random((sized(10**6, 100), count))
        began = time.perf_counter()
        survey = survey_of(made)
        is_covered, judged = survey.coverage.is_covered, time.perf_counter()
        cautions = len(survey.cautions_at(asked))
        seconds = judged - began, time.perf_counter() - judged
        yield f"{runs} × {count}", is_covered, cautions, *(f"{each:.3f}" for each in seconds)


TABLES = {
    alarms: ["Design", *(f"{low}–{high} runs" for low, high in SIZES)],
    patterns: ["Runs", *(f"{count} factors" for count in FACTORS)],
    errors: ["Runs", "Stated error", "True error", "Held by the 95 % ranges"],
    chosen: ["Factors", "False alarms"],
    times: ["Size", "Covered", "Cautions", "Verdict (s)", "Cautions (s)"],
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_machine()
    for table, header in TABLES.items():
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print_table(header, table())

"""Runs chosen from results, against one `cd2` design of the same size; and when to stop.

Usage: python experiments/next_runs.py [sets] [stopping] [plans] [times] [failures]
"""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from common import TINY, Array, installed, print_machine, print_table, sized
from more_simulators import MORE_SIMULATORS
from scipy.stats import qmc, sem
from set_aside_simulators import SET_ASIDE_SIMULATORS
from simulators import SIMULATORS, Simulator
from studies import RUNS_A_FACTOR, TEST_POINTS, cd2_design

import fslhd_gpu as fslhd
from fslhd_gpu._api.studied import levels_of, read_studied
from fslhd_gpu._learn.inputs import Inputs
from fslhd_gpu._learn.progress import LEAST_USEFUL_FALL, progress_of
from fslhd_gpu._learn.surrogate import Surrogate, fit_surrogate

SEEDS = range(sized(2, 1))
FIRST_DOZEN = sized(SIMULATORS, SIMULATORS[1:3])
TUNED_ON = sized(SIMULATORS + MORE_SIMULATORS, MORE_SIMULATORS[:2])
SET_ASIDE = sized(SET_ASIDE_SIMULATORS, SET_ASIDE_SIMULATORS[:2])
MOST_FACTORS_FOR_STOPPING = 6  # for time
NOISE = 0.2  # of the response's standard deviation


def model_of(points: Array, results: Array, sizes: tuple[int, ...] = ()) -> Surrogate:
    """Return the model of `analyze`, without its findings, which take longer than the fit."""
    runs = read_studied(points, results, points.shape[1])
    runs = replace(runs, sizes=sizes or runs.sizes)
    return fit_surrogate("y", runs, runs.responses["y"], Inputs(runs), levels_of(runs, None))


def true_error(model: Surrogate, simulator: Simulator) -> float:
    """Return the root mean square miss on new points, over the response's standard deviation."""
    where = qmc.Sobol(simulator.factors, rng=1).random(TEST_POINTS)
    truth = simulator(where)
    return float(np.sqrt(np.mean((model.at(where).mean - truth) ** 2)) / truth.std())


def from_results(points: Array, values: Array, count: int, seed: int) -> Array:
    """Return the old points and ours."""
    return fslhd.extend(points, count, responses=values, rng=seed).design.values


def blind(points: Array, _: Array, count: int, seed: int) -> Array:
    """Do the same without the results."""
    options = {"criterion": "cd2", "steps": sized(400_000, 1000), "chains": 1, "rng": seed}
    return fslhd.extend(points, count, **options).design.values


def hetgpy(points: Array, values: Array, count: int, _: int) -> Array:
    """Do the same by hetGPy's integrated variance, among 300 candidates for each run."""
    from hetgpy import homGP
    from hetgpy.IMSE import Wij, crit_IMSPE

    model, rng, factors = homGP(), np.random.default_rng(0), points.shape[1]
    bounds = {"lower": np.full(factors, 0.05), "upper": np.full(factors, 50.0)}
    model.mle(points, (values - values.mean()) / values.std(), covtype="Matern5_2", **bounds)
    for _ in range(count):
        known = Wij(mu1=model.X0, theta=model.theta, type=model.covtype)
        tried = rng.random((sized(300, 3), 1, factors))
        best = min(tried, key=lambda x: float(np.ravel(crit_IMSPE(x, model, Wijs=known))[0]))
        model.update(Xnew=best, Znew=model.predict(best)["mean"], maxit=0)
        points = np.vstack([points, best])
    return points


def staged(add: Callable[..., Array], stages: int, simulator: Simulator, seed: int) -> Array:
    """Return a study that was run in equal stages."""
    count = 2 * RUNS_A_FACTOR * simulator.factors // stages
    points = cd2_design(count, simulator.factors, seed).points
    for _ in range(stages - 1):
        points = add(points, simulator(points), count, seed)
    return points


def compared(
    name: str, plan: Callable[[Simulator, int], Array], simulators: Sequence[Simulator]
) -> list[str]:
    """Return a plan's error over that of one design, with the same model fitted to both."""

    def log_error(simulator: Simulator, points: Array) -> float:
        return float(np.log(true_error(model_of(points, simulator(points)), simulator)))

    def log_ratio(simulator: Simulator, seed: int) -> float:
        points = plan(simulator, seed)
        one_design = cd2_design(*points.shape, seed).points
        return log_error(simulator, points) - log_error(simulator, one_design)

    logs = np.mean([[log_ratio(each, seed) for seed in SEEDS] for each in simulators], axis=1)
    ratio = np.exp(logs.mean())
    return [
        name,
        f"{ratio:.2f} ± {ratio * sem(logs):.2f}",
        f"{np.exp(np.median(logs)):.2f}",
        f"{np.exp(logs.max()):.2f} ({simulators[logs.argmax()].name})",
    ]


def sets() -> Iterator[list[str]]:
    """Yield the errors of two stages, on each set of functions."""
    two_stages = partial(staged, from_results, 2)
    yield compared("tuned on", two_stages, TUNED_ON)
    yield compared("set aside", two_stages, SET_ASIDE)


def plans() -> Iterator[list[str]]:
    """Yield the errors of several plans, on the first dozen functions."""
    yield compared("two stages", partial(staged, from_results, 2), FIRST_DOZEN)
    if not TINY:  # for time
        yield compared("four stages", partial(staged, from_results, 4), FIRST_DOZEN)
    yield compared("`extend` without results", partial(staged, blind, 2), FIRST_DOZEN)
    if installed("hetgpy"):
        yield compared("hetGPy, two stages", partial(staged, hetgpy, 2), FIRST_DOZEN)


class Falls(NamedTuple):
    """The part by which a batch lowered the miss: in truth, and by two ways to estimate it."""

    true: float
    estimated: float
    between_reports: float


def falls_of(simulator: Simulator, seed: int, growth: float, noise: float) -> Falls | None:
    """Add a batch of `growth` times the runs, to a study with some `noise` in its results."""
    first = cd2_design(RUNS_A_FACTOR * simulator.factors, simulator.factors, seed).points
    old, new = len(first), max(round(growth * len(first)), 1)
    scatter = noise * simulator(qmc.Sobol(simulator.factors, rng=1).random(TEST_POINTS)).std()
    offsets = np.random.default_rng(seed).normal(0, scatter, old + new)
    results = simulator(first) + offsets[:old]
    points = from_results(first, results, new, seed)
    before = model_of(first, results)
    after = model_of(points, simulator(points) + offsets, (old, new))
    progress = progress_of(after)
    if progress is None:
        return None
    errors = [np.hypot(true_error(model, simulator), noise) for model in (before, after)]
    reported = after.accuracy.miss / before.accuracy.miss
    return Falls(1 - errors[1] / errors[0], progress.fall, 1 - reported)


def stopping() -> Iterator[list[str]]:
    """Yield how often each estimate is right about whether a batch lowered the miss by a tenth."""
    simulators = [each for each in SET_ASIDE if each.factors <= MOST_FACTORS_FOR_STOPPING]
    batches = {
        "as many again": (1, 0),
        "a fifth more": (0.2, 0),
        "a fifth more, noisy": (0.2, NOISE),
    }
    for name, batch in batches.items():
        found = [falls_of(each, seed, *batch) for each in simulators for seed in SEEDS]
        true, *estimates = np.transpose([falls for falls in found if falls])
        has_stalled = true < LEAST_USEFUL_FALL
        row = [name, str(len(true)), str(has_stalled.sum())]
        for estimate in estimates:
            says_stop = estimate < LEAST_USEFUL_FALL
            row.append(str(np.sum(says_stop == has_stalled)))
            row.append(str(np.sum(says_stop & ~has_stalled)))
            row.append(f"{100 * np.median(np.abs(estimate - true)):.0f}")
        yield row


def times() -> Iterator[list[str]]:
    """Yield the seconds of a whole call."""
    simulator = next(each for each in SIMULATORS if each.factors == 10)
    for old, new in sized([(200, 50), (1000, 200), (500, 2000)], [(20, 2)]):
        points, began = fslhd.sample(old, 10, rng=0).points, time.perf_counter()
        from_results(points, simulator(points), new, 0)
        yield [f"{new:,} to {old:,} × 10", f"{time.perf_counter() - began:.1f}"]


def failures() -> Iterator[list[str]]:
    """Yield the failed runs of a second batch, when a corner with a fifth of the box fails."""

    def fails(points: Array) -> Array:
        return points[:, 0] + points[:, 1] > 2 - 0.4**0.5

    counts = np.zeros(3, int)
    for simulator in FIRST_DOZEN:
        points = cd2_design(runs := RUNS_A_FACTOR * simulator.factors, simulator.factors, 0).points
        values, kept = np.where(fails(points), np.nan, simulator(points)), ~fails(points)
        told = from_results(points, values, runs, 0)[-runs:]
        untold = from_results(points[kept], values[kept], runs, 0)[-runs:]
        counts += runs, fails(told).sum(), fails(untold).sum()
    yield [*map(str, counts)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_machine()
    ERRORS = ["Error", "Median", "Worst"]
    VERDICTS = ["right", "stops too soon", "points off"]
    RULES = [f"{rule}: {each}" for rule in ("Estimate", "Two reports") for each in VERDICTS]
    TABLES = {
        "sets": (["Functions", *ERRORS], sets()),
        "stopping": (["Batch", "Studies", "Stalled", *RULES], stopping()),
        "plans": (["Plan", *ERRORS], plans()),
        "times": (["Adding", "Seconds"], times()),
        "failures": (["New runs", "Fail", "Fail if failures are left out"], failures()),
    }
    for name in sys.argv[1:] or TABLES:
        print_table(*TABLES[name])

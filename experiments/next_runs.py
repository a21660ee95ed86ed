"""Runs chosen from results, against one `cd2` design of the same size: twenty runs a factor.

Usage: python experiments/next_runs.py [errors] [others] [times] [failures]
`others` takes the second dozen of functions.
"""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from common import Array, print_machine, print_table
from models import SEEDS, cd2_design, error_of, ours, scikit_learn
from more_simulators import MORE_SIMULATORS
from scipy.stats import sem
from simulators import SIMULATORS, Simulator

import fslhd_gpu as fslhd


def from_results(points: Array, values: Array, count: int, seed: int) -> Array:
    """Return the old points and ours."""
    return fslhd.extend(points, count, responses=values, rng=seed).design.values


def blind(points: Array, _: Array, count: int, seed: int) -> Array:
    """Do the same without the results."""
    options = {"criterion": "cd2", "steps": 400_000, "chains": 1, "rng": seed}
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
        tried = rng.random((300, 1, factors))
        best = min(tried, key=lambda x: float(np.ravel(crit_IMSPE(x, model, Wijs=known))[0]))
        model.update(Xnew=best, Znew=model.predict(best)["mean"], maxit=0)
        points = np.vstack([points, best])
    return points


def staged(add: Callable[..., Array], stages: int, simulator: Simulator, seed: int) -> Array:
    """Return a study that was run in equal stages."""
    count = 20 * simulator.factors // stages
    points = cd2_design(count, simulator.factors, seed).points
    for _ in range(stages - 1):
        points = add(points, simulator(points), count, seed)
    return points


PLANS = {
    "two stages": partial(staged, from_results, 2),
    "four stages": partial(staged, from_results, 4),
    "`extend` without results": partial(staged, blind, 2),
    "hetGPy, two stages": partial(staged, hetgpy, 2),
}


def errors(simulators: Sequence[Simulator], plans: Sequence[str]) -> Iterator[list[str]]:
    """Yield each plan's error over that of one design, with the same model fitted to both."""
    cases = [(simulator, seed) for simulator in simulators for seed in SEEDS]

    def judged(designs: list[Array], model: Callable[..., Array]) -> Array:
        each = [error_of(model, case[0], x) for case, x in zip(cases, designs, strict=True)]
        return np.log(each).reshape(len(simulators), -1).mean(axis=1)

    one, larger = (
        [cd2_design(k * s.factors, s.factors, n).points for s, n in cases] for k in (20, 26)
    )
    base = judged(one, ours)
    slope = np.mean(judged(larger, ours) - base) / np.log(26 / 20)  # of the error against the runs
    for name in plans:
        began = time.perf_counter()
        designs = [PLANS[name](*case) for case in cases]
        seconds, logs = (time.perf_counter() - began) / len(cases), judged(designs, ours) - base
        ratio, by_second_judge = np.exp(logs.mean()), ""
        if name == plans[0]:
            second = judged(designs, scikit_learn) - judged(one, scikit_learn)
            by_second_judge = f"{np.exp(second.mean()):.2f}"
        yield [
            name,
            f"{ratio:.2f} ± {ratio * sem(logs):.2f}",
            f"{np.exp(logs.max()):.2f} ({simulators[logs.argmax()].name})",
            by_second_judge,
            f"{20 * np.exp(logs.mean() / slope):.1f}",
            f"{seconds:.1f}",
        ]


def times() -> Iterator[list[str]]:
    """Yield the seconds of a whole call."""
    simulator = next(each for each in SIMULATORS if each.factors == 10)
    for old, new in ((200, 50), (1000, 200)):
        points, began = fslhd.sample(old, 10, rng=0).points, time.perf_counter()
        from_results(points, simulator(points), new, 0)
        yield [f"{new} to {old:,} × 10", f"{time.perf_counter() - began:.1f}"]


def failures() -> Iterator[list[str]]:
    """Yield the failed runs of a second batch, when a corner with a fifth of the box fails."""

    def fails(points: Array) -> Array:
        return points[:, 0] + points[:, 1] > 2 - 0.4**0.5

    counts = np.zeros(3, int)
    for simulator in SIMULATORS:
        points = cd2_design(runs := 10 * simulator.factors, simulator.factors, 0).points
        values, kept = np.where(fails(points), np.nan, simulator(points)), ~fails(points)
        told = from_results(points, values, runs, 0)[-runs:]
        untold = from_results(points[kept], values[kept], runs, 0)[-runs:]
        counts += runs, fails(told).sum(), fails(untold).sum()
    yield [*map(str, counts)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_machine()
    HEADER = ["Plan", "Error", "Worst", "By scikit-learn", "Like runs a factor", "Seconds"]
    TABLES = {
        "times": (["Adding", "Seconds"], times()),
        "errors": (HEADER, errors(SIMULATORS, [*PLANS])),
        "others": (HEADER, errors(MORE_SIMULATORS, [*PLANS][:1])),
        "failures": (["New runs", "Fail", "Fail if failures are left out"], failures()),
    }
    for name in sys.argv[1:] or TABLES:
        print_table(*TABLES[name])

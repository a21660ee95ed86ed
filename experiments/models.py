"""The model of `analyze` beside those of scikit-learn, egobox and SMT, on the twelve simulators.

Usage: python experiments/models.py [accuracy] [fidelity] [times]
"""

from __future__ import annotations

import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from common import Array, print_machine, print_table
from scipy.stats import gmean, qmc
from simulators import SIMULATORS, Simulator
from usefulness import COARSENING
from usefulness import predict as scikit_learn

import fslhd_gpu as fslhd

SEEDS, TEST_POINTS = range(3), 2048
MOST_FOR_SMT = 15  # factors; its kriging takes several minutes for 200 runs in 20
LEVELS = {"coarse": 100, "medium": 30, "fine": 10}


def cd2_design(sizes: object, factors: int, seed: int) -> fslhd.Design:
    """Return a design by the criterion that we recommend for models."""
    return fslhd.optimize(sizes, factors, criterion="cd2", steps=400_000, chains=1, rng=seed).design


def ours(points: Array, values: Array, where: Array) -> Array:
    """Fit our model, and return its predictions."""
    return fslhd.analyze(points, values, points.shape[1])["y"].predict(where)


def egobox(points: Array, values: Array, where: Array) -> Array:
    """Do the same with egobox's defaults."""
    import egobox

    return egobox.Gpx.builder().fit(points, values).predict(where).ravel()


def smt(points: Array, values: Array, where: Array) -> Array:
    """Do the same with the defaults of SMT's kriging."""
    from smt.surrogate_models import KRG

    if points.shape[1] > MOST_FOR_SMT:
        return np.full(len(where), np.nan)
    model = KRG(print_global=False)
    model.set_training_values(points, values)
    model.train()
    return model.predict_values(where).ravel()


def error_of(model: Callable[..., Array], simulator: Simulator, points: Array) -> float:
    """Return the root mean square error on new points, over the response's standard deviation."""
    where = qmc.Sobol(simulator.factors, rng=1).random(TEST_POINTS)
    truth = simulator(where)
    return float(
        np.sqrt(np.mean((model(points, simulator(points), where) - truth) ** 2)) / truth.std()
    )


def accuracy() -> Iterator[list[str]]:
    """Yield errors at ten runs a factor, and how honest ours is about its own."""
    every = {}
    for simulator in SIMULATORS:
        where, found = qmc.Sobol(simulator.factors, rng=1).random(TEST_POINTS), []
        for seed in SEEDS:
            points = cd2_design(10 * simulator.factors, simulator.factors, seed).points
            response = fslhd.analyze(points, simulator(points), simulator.factors)["y"]
            models = (lambda *given, r=response: r.predict(given[2]), scikit_learn, egobox, smt)
            low, high = response.interval(where)
            held = np.mean((low <= simulator(where)) & (simulator(where) <= high))
            found.append([*(error_of(m, simulator, points) for m in models), response.error, held])
        *errors, reported, held = gmean(found)
        every[simulator.name] = np.divide(errors, errors[1])
        honesty = [f"{reported / errors[0]:.2f}", f"{100 * held:.0f} %"]
        yield [simulator.name, *(f"{error:.2g}" for error in errors), *honesty]
    kept = [each for name, each in every.items() if name != "central peak"]
    ratios = gmean(kept, nan_policy="omit")
    yield ["over scikit-learn's, without the peak", *(f"{r:.2f}" for r in ratios), "", ""]


def multi_fidelity_kriging(batches: list[tuple[Array, Array]], where: Array) -> Array:
    """Fit SMT's `MFK` to points and values, from the cheapest level to the truest."""
    from smt.applications.mfk import MFK

    model = MFK(print_global=False, n_start=3)
    for level, batch in enumerate(batches):
        model.set_training_values(*batch, name=level if level + 1 < len(batches) else None)
    model.train()
    return model.predict_values(where).ravel()


def fidelity() -> Iterator[list[str]]:
    """Yield errors with three levels. A coarser one shifts each factor, and scales the result."""
    every = []
    for simulator in SIMULATORS:
        design = cd2_design(LEVELS, simulator.factors, 0)
        batches = [
            (x, simulator(x + depth * COARSENING * 4 * x * (1 - x)) * (1 - 0.1 * depth))
            for depth, x in zip((2, 1, 0), design.slices, strict=True)
        ]
        values = np.concatenate([own for _, own in batches])
        where = qmc.Sobol(simulator.factors, rng=1).random(TEST_POINTS)
        predictions = (
            fslhd.analyze(design, values, fidelity=[*LEVELS])["y"].predict(where),
            ours(*batches[-1], where),
            ours(design.points, values, where),
            multi_fidelity_kriging(batches, where),
        )
        truth = simulator(where)
        every.append([np.sqrt(np.mean((each - truth) ** 2)) / truth.std() for each in predictions])
        yield [simulator.name, *(f"{error:.2g}" for error in every[-1])]
    yield ["geometric mean", *(f"{error:.2g}" for error in gmean(every))]


def times() -> Iterator[list[str]]:
    """Yield the seconds of a whole analysis, and of scikit-learn's one fit."""
    simulator = next(each for each in SIMULATORS if each.factors == 10)
    for runs in (500, 2000):
        points, seconds = fslhd.sample(runs, 10, rng=0).points, []
        for model in (ours, scikit_learn)[: 1 + (runs < 1000)]:
            began = time.perf_counter()
            model(points, simulator(points), points[:1])
            seconds.append(f"{time.perf_counter() - began:.1f}")
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        yield [f"{runs:,} × 10", *[*seconds, "not run"][:2], f"{peak:.0f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_machine()
    TABLES = {
        times: ["Runs", "Ours", "scikit-learn", "Peak MiB"],
        accuracy: ["Function", "Ours", "scikit-learn", "egobox", "SMT", "Reported / true", "Held"],
        fidelity: ["Function", "With fidelity", "Fine alone", "Pooled", "SMT MFK"],
    }
    for table, header in TABLES.items():
        if table.__name__ in sys.argv or not sys.argv[1:]:
            print_table(header, table())

"""The model of `analyze` beside those of scikit-learn, egobox and SMT, on the twelve simulators.

Usage: python experiments/models.py [accuracy] [fidelity]
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from common import Array, installed, print_machine, print_table, sized
from scipy.stats import gmean, qmc
from simulators import SIMULATORS, Simulator
from studies import LEVELS, TEST_POINTS, study_of, study_with_fidelities
from studies import cd2_design as cd2_design
from usefulness import predict as scikit_learn

import fslhd_gpu as fslhd

SEEDS, FUNCTIONS = range(sized(3, 1)), sized(SIMULATORS, SIMULATORS[:1])
MOST_FOR_SMT = 15  # factors; its kriging takes several minutes for 200 runs in 20


def ours(points: Array, values: Array, where: Array) -> Array:
    """Fit our model, and return its predictions."""
    return fslhd.analyze(points, values, points.shape[1])["y"].predict(where)


def absent(_points: Array, _values: Array, where: Array) -> Array:
    """Stand for a model that is not run."""
    return np.full(len(where), np.nan)


def egobox(points: Array, values: Array, where: Array) -> Array:
    """Do the same with egobox's defaults."""
    import egobox

    return egobox.Gpx.builder().fit(points, values).predict(where).ravel()


def smt(points: Array, values: Array, where: Array) -> Array:
    """Do the same with the defaults of SMT's kriging."""
    from smt.surrogate_models import KRG

    if points.shape[1] > MOST_FOR_SMT:
        return absent(points, values, where)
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
    """Yield errors at ten runs a factor, as geometric means over the seeds."""
    models = [ours, scikit_learn, egobox if installed("egobox") else absent]
    models.append(smt if installed("smt") else absent)
    every = {}
    for simulator in FUNCTIONS:
        designs = [study_of(simulator, seed).points for seed in SEEDS]
        errors = gmean([[error_of(model, simulator, x) for model in models] for x in designs])
        every[simulator.name] = errors / errors[1]
        yield [simulator.name, *(f"{error:.2g}" for error in errors)]
    kept = [each for name, each in every.items() if name != "central peak"]
    ratios = gmean(kept, nan_policy="omit")
    yield ["over scikit-learn's, without the peak", *(f"{ratio:.2f}" for ratio in ratios)]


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
    every, has_smt = [], installed("smt")
    for simulator in FUNCTIONS:
        study = study_with_fidelities(simulator, 0)
        design, where = fslhd.Design(study.points, LEVELS), study.new_points
        results = np.split(study.results, np.cumsum(study.sizes)[:-1])
        batches = list(zip(design.slices, results, strict=True))
        predictions = (
            fslhd.analyze(design, study.results, fidelity=[*LEVELS])["y"].predict(where),
            ours(*batches[-1], where),
            ours(study.points, study.results, where),
            multi_fidelity_kriging(batches, where) if has_smt else absent(*batches[-1], where),
        )
        every.append([study.error_of(each) for each in predictions])
        yield [simulator.name, *(f"{error:.2g}" for error in every[-1])]
    yield ["geometric mean", *(f"{error:.2g}" for error in gmean(every))]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_machine()
    TABLES = {
        accuracy: ["Function", "Ours", "scikit-learn", "egobox", "SMT"],
        fidelity: ["Function", "With fidelity", "Fine alone", "Pooled", "SMT MFK"],
    }
    for table, header in TABLES.items():
        if table.__name__ in sys.argv or not sys.argv[1:]:
            print_table(header, table())

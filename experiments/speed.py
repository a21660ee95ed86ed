"""Throughput of SESE, studies and the relaxation. Each figure is the median of several rounds."""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from common import print_machine, print_table, sized

import fslhd_gpu as fslhd

ROUNDS = sized(15, 1)
STUDY_SIZES = (4, 8, 12)
OPERATIONS_PER_PAIR = 5 * 20  # for each factor: three for the distance, and two for the force


def sese_rate(**options: object) -> float:
    """Return candidates per second on (5,10,15,30) x 6, with P = 40."""
    result = fslhd.optimize(sized([5, 10, 15, 30], [3, 4]), 6, inner=sized(40, 2), rng=0, **options)
    return result.evaluations / result.seconds


def study_rate(**options: object) -> float:
    """Return designs per second on (4,8,12) x 2."""
    study = fslhd.random_study(STUDY_SIZES, 2, rng=0, **options)
    return study.count / study.seconds


def plain_study_rate(batches: int = 3, batch: int = 2000) -> float:
    """Return the same for the batched NumPy code that one would first write."""
    rng = np.random.default_rng(0)
    column = fslhd.random_study(STUDY_SIZES, 1, count=1).design.slices

    def phi(points: np.ndarray) -> np.ndarray:
        first, second = np.triu_indices(points.shape[1], 1)
        squares = np.square(points[:, first] - points[:, second]).sum(axis=2)
        return (squares**-25.0).sum(axis=1) ** (1 / 50)

    began, scores = time.perf_counter(), []
    for _ in range(batches):
        slices = [rng.permuted(np.tile(part, (batch, 1, 2)), axis=1) for part in column]
        of_slices = sum(part.shape[1] * phi(part) for part in slices) / sum(STUDY_SIZES)
        scores.append((phi(np.concatenate(slices, axis=1)) + of_slices) / 2)
    return np.size(scores) / (time.perf_counter() - began)


def pair_rate(
    runs: int = sized(3000, 1000), factors: int = 20, iterations: int = 40, **options: object
) -> float:
    """Return the pairs per second in a relaxation. Each is met from both ends, and counts twice."""
    work = partial(fslhd.optimize, runs, factors, chains=1, rng=0, **options)
    extra = work(iterations=2 * iterations).seconds - work(iterations=iterations).seconds
    return iterations * runs**2 / extra


def peak_rate(side: int = sized(2000, 100)) -> float:
    """Return the pairs per second if their arithmetic went at the speed of a matrix product."""
    matrix = np.ones((side, side), np.float32)
    began = time.perf_counter()
    np.matmul(matrix, matrix)
    return 2 * side**3 / (time.perf_counter() - began) / OPERATIONS_PER_PAIR


def compare(unit: str, contenders: dict[str, Callable[[], float]]) -> None:
    """Print times and speed-ups. A shared machine's speed drifts, so ratios are within a round."""
    rates = np.array([[rate() for rate in contenders.values()] for _ in range(ROUNDS)]).T

    def row(index: int, name: str) -> tuple[str, ...]:
        first, above = (np.median(rates[index] / rates[other]) for other in (0, index - 1))
        each = f"{1e9 / np.median(rates[index]):,.5g}"
        return name, each, f"{first:.3g}×", f"{above:.2f}×" if index > 1 else ""

    print_table(
        ("", f"ns per {unit}", "Over the first row", "Over the row above"),
        (row(index, name) for index, name in enumerate(contenders)),
    )


def main() -> None:
    """Print the tables."""
    print_machine()

    searches = {"`numpy`": partial(sese_rate, backend="numpy", chains=4)}
    studies = {"Plain batched NumPy": plain_study_rate}
    forces = {"The same arithmetic in BLAS, one thread": peak_rate}
    for threads in (1, 2):
        name, options = f"`cpu`, threads {threads}", {"backend": "cpu", "threads": threads}
        searches[name] = partial(sese_rate, chains=96, **options)
        studies[name] = partial(study_rate, count=sized(10**6, 1000), **options)
        forces[name] = partial(pair_rate, **options)
    compare("candidate", searches)
    compare("design", studies)
    compare("pair", forces)


if __name__ == "__main__":
    main()

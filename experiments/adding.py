"""Adding runs, beside SMT's `expand_lhs`; and constrained designs, beside rejection sampling.

Needs `.[bench]`.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

from other_tools import TOOLS, expanded_by_smt  # first, since it limits the threads below

# isort: split
import numpy as np
from common import EFFORT, Array, combined_phi, phi, print_machine, print_table, shape, sized

import fslhd_gpu as fslhd

SEEDS = range(sized(5, 1))
# Old runs, factors, and new runs.
ADDED = sized([(20, 4, 20), (20, 4, 13), (40, 6, 30)], [(4, 2, 4)])
LONG_LIMIT, CONSTRAINED_LIMIT = sized(1, 0.01), sized(3, 0.01)
REGIONS: tuple[tuple[tuple[int, ...], int, str, Callable[[Array], Array]], ...] = (
    ((10, 30), 3, "x1 + x2 + x3 <= 1", lambda x: x.sum(axis=1) <= 1),
    ((8, 24), 2, "x1 <= x2", lambda x: x[:, 0] <= x[:, 1]),
)


def measure(add: Callable[[int], Array]) -> tuple[float, float]:
    """Return the median seconds of the whole call, and the median score of the union."""
    seconds, scores = [], []
    for seed in SEEDS:
        began = time.perf_counter()
        union = add(seed)
        seconds.append(time.perf_counter() - began)
        scores.append(phi(union))
    return median(seconds), median(scores)


def adding(runs: int, factors: int, more: int) -> list[str]:
    """Lengthen our limit until we reach SMT's score, on one thread."""
    old = fslhd.optimize(runs, factors, rng=0, **EFFORT).design.points
    # SMT miscounts runs that lie on its cells' walls, as midpoints do when a design is doubled.
    old = old + np.random.default_rng(0).uniform(-1e-6, 1e-6, old.shape)

    def ours(limit: float, seed: int) -> Array:
        return fslhd.extend(
            old, more, weight=1, time_limit=limit, threads=1, rng=seed
        ).design.points

    name = f"{runs} × {factors}, and {more} more"
    long_score = f"{measure(partial(ours, LONG_LIMIT))[1]:.3f}"
    if "SMT" not in TOOLS:
        return [name, "", "", "", "", long_score]
    their_seconds, target = measure(partial(expanded_by_smt, old, more))
    limit, seconds, score = 0.002, 0.0, np.inf
    while score > target and limit < their_seconds:
        seconds, score = measure(partial(ours, limit))
        limit *= 1.3
    sooner = f"{their_seconds / seconds:.0f}×" if score <= target else "not reached"
    cells = f"{target:.3f}", f"{1e3 * their_seconds:.0f}", f"{1e3 * seconds:.1f}", sooner
    return [name, *cells, long_score]


def constrained() -> Iterator[list[str]]:
    """Yield median scores."""
    for sizes, factors, rule, allows in REGIONS:
        ours, rejection = [], []
        for seed in SEEDS:
            design = fslhd.optimize(
                sizes, factors, constraints=[rule], time_limit=CONSTRAINED_LIMIT, rng=seed
            ).design
            assert allows(design.points).all()
            ours.append(combined_phi(design.points, sizes))
            drawn = np.random.default_rng(seed).random((10_000, factors))
            rejection.append(combined_phi(drawn[allows(drawn)][: sum(sizes)], sizes))
        yield [
            shape(sizes, factors),
            f"`{rule}`",
            f"{median(ours):.3f}",
            f"{median(rejection):.1f}",
        ]


if __name__ == "__main__":
    print_machine()
    print_table(
        ("Design", "SMT's score", "Its ms", "Our ms", "Sooner", "Our score in 1 s"),
        (adding(*case) for case in ADDED),
    )
    print_table(("Design", "Constraint", "`--time 3`", "Rejection sampling"), constrained())

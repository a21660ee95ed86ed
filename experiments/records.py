"""The default search against the published best-known Latin hypercubes in `published/`."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from common import Array, print_machine, print_table, sized, squared_cd2
from scipy.spatial.distance import pdist

import fslhd_gpu as fslhd


def squared_separation(points: Array) -> float:
    """Return the smallest squared distance on the integer grid."""
    return float(pdist(np.floor(points * len(points)), "sqeuclidean").min())


def published_scores(name: str) -> dict[tuple[int, int], float]:
    """Return a table's score for each number of runs and of factors."""
    with (Path(__file__).parent / "published" / f"{name}.csv").open() as table:
        return {(int(n), int(q)): float(value) for n, q, value in list(csv.reader(table))[1:]}


def compare(
    criterion: str, score: Callable[[Array], float], seconds: float, seed: int
) -> list[float]:
    """Print ours / published for each row of a table, and return the ratios."""
    published = published_scores(criterion)
    all_runs, all_factors = (sorted(set(side)) for side in zip(*published, strict=True))
    ratios = []

    def cell(runs: int, factors: int) -> str:
        result = fslhd.optimize([runs], factors, criterion=criterion, time_limit=seconds, rng=seed)
        ours, theirs = score(result.design.points), published[runs, factors]
        ratios.append(ours / theirs)
        return f"{ours:.0f} / {theirs:.0f}" if criterion == "maximin" else f"{ours / theirs:.4f}"

    print_table(
        ("Runs", *(f"{factors} factors" for factors in all_factors)),
        ((runs, *(cell(runs, factors) for factors in all_factors)) for runs in all_runs),
    )
    return ratios


def larger_cells(seconds: float, seed: int) -> Iterator[tuple[str, int, int]]:
    """Yield ours and the published separation, where periodic designs hold the records."""
    for (runs, factors), theirs in published_scores("maximin-larger").items():
        result = fslhd.optimize([runs], factors, criterion="maximin", time_limit=seconds, rng=seed)
        yield f"{runs} × {factors}", round(squared_separation(result.design.points)), round(theirs)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", type=float, default=sized(10, 0.002))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print_machine()
    ratios = compare("maximin", squared_separation, options.time, options.seed)
    matched, passed = sum(r >= 1 for r in ratios), sum(r > 1 for r in ratios)
    print(
        f"\n{matched} of {len(ratios)} matched or passed, {passed} passed; worst {min(ratios):.3f}"
    )
    print_table(("Design", "Ours", "Published"), larger_cells(2 * options.time, options.seed))
    ratios = compare("cd2", squared_cd2, options.time, options.seed)
    print(f"\n{sum(r < 1 for r in ratios)} of {len(ratios)} passed; worst {max(ratios):.4f}")


if __name__ == "__main__":
    main()

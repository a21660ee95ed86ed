"""The default search against the published best-known Latin hypercubes in `published/`."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import EFFORT, Array, print_machine, print_table, sized, squared_cd2
from scipy.spatial.distance import pdist

import fslhd_gpu as fslhd


def squared_separation(points: Array) -> float:
    """Return the smallest squared distance on the integer grid."""
    return float(pdist(np.floor(points * len(points)), "sqeuclidean").min())


def published_scores(name: str) -> dict[tuple[int, int], float]:
    """Return a table's score for each number of runs and of factors."""
    with (Path(__file__).parent / "published" / f"{name}.csv").open() as table:
        return {(int(n), int(q)): float(value) for n, q, value in list(csv.reader(table))[1:]}


def maximin_rows(every: int, seed: int) -> Iterator[tuple[object, ...]]:
    """Yield a row for each number of factors, from searches with no flags."""
    published = published_scores("maximin")
    for factors in sorted({factors for _, factors in published}):
        sizes = sorted(runs for runs, own in published if own == factors)[::every]
        ratios = []
        for runs in sizes:
            result = fslhd.optimize([runs], factors, criterion="maximin", rng=seed, **EFFORT)
            ratios.append(squared_separation(result.design.points) / published[runs, factors])
        behind = [f"{runs} ({r:.3f})" for runs, r in zip(sizes, ratios, strict=True) if r < 1]
        counts = len(sizes), ratios.count(1), sum(ratio > 1 for ratio in ratios)
        yield factors, max(sizes), *counts, f"{np.mean(ratios):.3f}", ", ".join(behind)


def compare_cd2(seconds: float, seed: int) -> None:
    """Print ours / published for each cell."""
    published = published_scores("cd2")
    all_runs, all_factors = (sorted(set(side)) for side in zip(*published, strict=True))

    def cell(runs: int, factors: int) -> str:
        result = fslhd.optimize([runs], factors, criterion="cd2", time_limit=seconds, rng=seed)
        return f"{squared_cd2(result.design.points) / published[runs, factors]:.4f}"

    print_table(
        ("Runs", *(f"{factors} factors" for factors in all_factors)),
        ((runs, *(cell(runs, factors) for factors in all_factors)) for runs in all_runs),
    )


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("maximin", "cd2"))
    parser.add_argument("--every", type=int, default=sized(1, 50), help="of the maximin cells")
    parser.add_argument("--time", type=float, default=sized(10, 0.002), help="for each cd2 cell")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print_machine()
    if options.only != "cd2":
        header = "Factors", "Most runs", "Cells", "Matched", "Passed", "Mean ratio", "Behind"
        print_table(header, maximin_rows(options.every, options.seed))
    if options.only != "maximin":
        compare_cd2(options.time, options.seed)


if __name__ == "__main__":
    main()

"""Seconds and peak memory of a whole analysis of one response, beside an earlier release's."""

from __future__ import annotations

import argparse

import numpy as np
from common import ROOT, print_machine, print_table, sized
from releases import Release, add_beside_flag
from simulators import SIMULATORS
from studies import Study

MOST_RUNS_BESIDE = 1000


def random_study(runs: int) -> Study:
    """Return random runs, with few new points, so that the peak is that of the analysis."""
    name = "borehole" if runs <= 100 else "wing weight"
    simulator = next(each for each in SIMULATORS if each.name == name)
    points = np.random.default_rng(0).random((runs, simulator.factors))
    results = simulator(points)
    return Study(name, points, results, points[:2], results[:2])


def row(runs: int, ours: Release, earlier: Release | None) -> list[str]:
    """Return medians. The releases take turns, since a shared machine's speed drifts."""
    study, is_large = random_study(runs), runs > MOST_RUNS_BESIDE
    releases = [ours] if is_large or not earlier else [ours, earlier]
    rounds = 1 if is_large else sized(3, 1)
    outcomes = [[release.analyze_afresh(study) for release in releases] for _ in range(rounds)]
    seconds = np.median([[outcome.seconds for outcome in own] for own in outcomes], axis=0)
    beside = ["", ""]
    if len(releases) > 1:
        beside = [f"{seconds[1]:.1f}", f"{seconds[0] / seconds[1]:.2f}"]
    size = f"{runs:,} × {study.points.shape[1]}"
    return [size, f"{seconds[0]:.1f}", *beside, f"{outcomes[0][0].peak_mib:.0f}"]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, nargs="+", default=sized([100, 500, 5000], [8]))
    add_beside_flag(parser)
    options = parser.parse_args()
    print_machine()
    ours = Release(ROOT)
    print_table(
        ("Runs", "Seconds", "The earlier release's", "Ratio", "Peak MiB"),
        (row(runs, ours, options.beside) for runs in options.runs),
    )


if __name__ == "__main__":
    main()

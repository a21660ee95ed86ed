"""The speed of random studies and the host's share of it, beside an earlier release.

Usage: python study_speed.py [--beside FOLDER]

The folder holds that release's `fslhd_gpu` and its compiled module. The releases take turns, and a
shared machine's speed drifts, so each ratio is the median of those within a round.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from common import ROOT, print_machine, print_table, shape, sized

WORKER = Path(__file__).with_name("study_speed_worker.py")
ROUNDS = sized(9, 1)
# The first is the paper's Example 1. The last two are too large to be scored side by side.
STUDIES = [
    ((4, 8, 12), 2, "phi", 10_000_000),
    ((4, 8, 12), 2, "maxpro", 2_000_000),
    ((4, 8, 12), 2, "cd2", 500_000),
    ((10,), 3, "phi", 4_000_000),
    ((3, 3, 3, 3), 20, "phi", 500_000),
    ((5, 10, 15), 6, "maximin", 500_000),
    ((48,), 8, "phi", 300_000),
    ((5, 10, 15, 30), 6, "phi", 100_000),
    ((10, 30, 100), 3, "phi", 50_000),
]


def start_worker(folder: Path) -> subprocess.Popen[str]:
    """Start a process that runs studies with the package in a folder."""
    command = [sys.executable, WORKER, folder.resolve()]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def timed(worker: subprocess.Popen[str], options: dict[str, object]) -> list[float]:
    """Return the seconds of a study, and those of them that it spent in the kernels."""
    print(json.dumps(options), file=worker.stdin, flush=True)
    if not (answer := worker.stdout.readline()):
        sys.exit("a release could not run the study")
    return json.loads(answer)


def rows(workers: list[subprocess.Popen[str]]) -> Iterator[list[str]]:
    """Yield a row for each study: the time on two threads, and the host's share on one."""
    for sizes, factors, criterion, full_count in sized(STUDIES, STUDIES[:1]):
        count = sized(full_count, 1000)
        options = {"sizes": sizes, "factors": factors, "criterion": criterion, "count": count}
        rounds = [
            [timed(each, options | {"threads": 2})[0] for each in workers] for _ in range(ROUNDS)
        ]
        seconds = np.array(rounds).T  # release x round
        row = [shape(sizes, factors), f"`{criterion}`", f"{count:,}"]
        for worker, own in zip(workers, seconds, strict=True):
            whole, in_kernels = timed(worker, options | {"threads": 1})
            row += [
                f"{1e9 * np.median(own) / count:,.0f}",
                f"{100 * (1 - in_kernels / whole):.2f} %",
            ]
        if len(workers) > 1:
            row.append(f"{np.median(seconds[1] / seconds[0]):.2f}×")
        yield row


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="FOLDER", default=sized(None, ROOT))
    beside = parser.parse_args().beside
    print_machine()
    header = ["Design", "Criterion", "Designs", "ns each", "Host's share"]
    folders = [ROOT]
    if beside:
        header += ["Earlier: ns each", "Earlier: host's share", "Times as fast"]
        folders.append(beside)
    with ExitStack() as stack:
        print_table(header, rows([stack.enter_context(start_worker(each)) for each in folders]))


if __name__ == "__main__":
    main()

"""How much sooner the default search reaches the default score of an earlier release.

Install that release in another environment, and give its interpreter as the argument.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from statistics import median

import numpy as np
from common import print_machine, print_table, shape

import fslhd_gpu as fslhd

CASES = (
    ((100,), 10),
    ((10, 30, 100), 8),
    ((32,) * 8, 5),
    ((50, 150, 300), 10),
    ((100, 300, 600), 20),
    ((5000,), 6),
    ((500, 1500, 3000), 5),
    ((1000, 3000, 6000), 20),
)
MARGIN = 1.003
SLOW_RUNS = 1000  # past this the earlier release takes many seconds, and gets one seed
PROGRAM = """
import json, sys, time, fslhd_gpu
sizes, factors, seeds = json.loads(sys.argv[1])
for seed in range(seeds):
    began = time.perf_counter()
    print(fslhd_gpu.optimize(sizes, factors, rng=seed).score, time.perf_counter() - began)
"""


def random_cases(seed: int) -> Iterator[tuple[tuple[int, ...], int]]:
    """Yield a dozen designs of 100 to 600 runs in one to five slices, with 5 to 20 factors."""
    rng = np.random.default_rng(seed)
    for _ in range(12):
        runs = int(np.exp(rng.uniform(np.log(100), np.log(600))))
        count = int(rng.integers(1, 6))
        sizes = 3 + rng.multinomial(runs - 3 * count, rng.dirichlet([2] * count))
        yield tuple(sorted(sizes.tolist())), int(np.exp(rng.uniform(np.log(5), np.log(21))))


def earlier(python: str, sizes: tuple[int, ...], factors: int) -> tuple[float, float]:
    """Return the earlier release's median score and seconds."""
    case = json.dumps([sizes, factors, 5 if sum(sizes) <= SLOW_RUNS else 1])
    with tempfile.TemporaryDirectory() as elsewhere:
        printed = subprocess.check_output([python, "-I", "-c", PROGRAM, case], cwd=elsewhere)
    score, seconds = np.median(np.loadtxt(printed.splitlines(), ndmin=2), axis=0)
    return float(score), float(seconds)


def row(python: str, sizes: tuple[int, ...], factors: int) -> tuple[str, ...]:
    """Lengthen our limit until the median of five seeds is within the margin."""
    target, theirs = earlier(python, sizes, factors)
    limit = theirs / 400
    while True:
        results = [fslhd.optimize(sizes, factors, time_limit=limit, rng=seed) for seed in range(5)]
        score, ours = (median(getattr(r, name) for r in results) for name in ("score", "seconds"))
        if score <= MARGIN * target or limit > theirs:
            cells = f"{target:.4f}", f"{theirs:.1f}", f"{score:.4f}", f"{ours:.3f}"
            return shape(sizes, factors), *cells, f"{theirs / ours:.0f}×"
        limit = max(limit, ours) * 1.3


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", nargs="?", default=sys.executable)
    parser.add_argument("--seed", type=int, default=0, help="draws the random sizes")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # that the shortest limits cannot be met
    print_machine()
    print_table(
        ("Design", "Its score", "Its seconds", "Our score", "Our seconds", "Sooner"),
        (row(options.python, *case) for case in (*CASES, *random_cases(options.seed))),
    )


if __name__ == "__main__":
    main()

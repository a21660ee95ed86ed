"""The default search on five standard cases: the median score of five seeds."""

from __future__ import annotations

import time
from statistics import median

from common import EFFORT, combined_phi, print_machine, print_table, shape, sized

import fslhd_gpu as fslhd

CASES = (((4, 8, 12), 2), ((15, 30), 2), ((5, 10, 15, 30), 6), ((25,) * 4, 5), ((32,) * 8, 5))
SEEDS = range(sized(5, 1))


def measure(sizes: tuple[int, ...], factors: int, **options: object) -> tuple[str, str]:
    """Return the median score and the median time of the whole call."""
    scores, seconds = [], []
    for seed in SEEDS:
        began = time.perf_counter()
        design = fslhd.optimize(sizes, factors, rng=seed, **options).design
        seconds.append(time.perf_counter() - began)
        scores.append(combined_phi(design.points, sizes))
    return f"{median(scores):.4f}", f"{median(seconds):.2f}"


def main() -> None:
    """Print the table."""
    print_machine()
    print_table(
        ("Design", "`--time 5`", "seconds", "No flags", "seconds"),
        (
            (
                shape(*case),
                *measure(*case, backend="cpu", time_limit=sized(5, 0.01)),
                *measure(*case, backend="cpu", **EFFORT),
            )
            for case in CASES
        ),
    )


if __name__ == "__main__":
    main()

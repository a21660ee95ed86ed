"""Designs with integer and categorical factors, scored at the values in their sheets."""

from __future__ import annotations

import argparse
from statistics import median

import numpy as np
from common import print_machine, print_table, sized

import fslhd_gpu as fslhd

# "r" is a real factor, "4" an integer with four values, and "c3" a category with three labels.
CASES = (
    ((10, 30), "2 3 r", "phi"),
    ((27,), "3 3 3", "phi"),
    ((8, 24), "2 2 2 2 2", "phi"),
    ((10, 30, 100), "r r 10", "phi"),
    ((12, 36), "r r 4 c3", "phi"),
    ((40,), "r r r 4 c3", "maxpro"),
    ((60,), "r r 3 5 c2 c4", "maxpro"),
)


def factor(code: str) -> object:
    """Return the factor that a code stands for."""
    if code.startswith("c"):
        return fslhd.Category(range(int(code[1:])))
    return (0, 1) if code == "r" else fslhd.Integer(1, int(code))


def row(
    sizes: tuple[int, ...], codes: str, criterion: str, seconds: float, seeds: int
) -> list[str]:
    """Return the median and the worst score, and the most repeated runs in any sheet."""
    factors = {f"x{index}": factor(code) for index, code in enumerate(codes.split())}
    results = [
        fslhd.optimize(sizes, factors, criterion=criterion, time_limit=seconds, rng=seed)
        for seed in range(seeds)
    ]
    scores = [result.score for result in results]
    repeats = max(sum(sizes) - len(np.unique(each.design.values, axis=0)) for each in results)
    case = ",".join(map(str, sizes)), codes.replace(" ", ", "), f"`{criterion}`"
    return [*case, f"{median(scores):.4f}", f"{max(scores):.4f}", str(repeats)]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", type=float, default=sized(3, 0.01))
    parser.add_argument("--seeds", type=int, default=sized(5, 1))
    options = parser.parse_args()
    print_machine()
    print_table(
        ("Sizes", "Factors", "Criterion", "Median", "Worst", "Repeated runs"),
        (row(*case, options.time, options.seeds) for case in CASES),
    )


if __name__ == "__main__":
    main()

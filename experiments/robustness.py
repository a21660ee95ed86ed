"""The default search on a dozen random sizes: against SESE, and with its temperatures rescaled."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from statistics import median
from unittest import mock

import numpy as np
from common import print_machine, print_table, shape, sized

import fslhd_gpu as fslhd
from fslhd_gpu._search.auto import cooling

SEEDS = range(sized(5, 1))


def random_cases(seed: int) -> Iterator[tuple[list[int], int]]:
    """Yield one to five slices of 3 to 60 runs, with 2 to 12 factors."""
    rng = np.random.default_rng(seed)
    for _ in range(sized(12, 2)):
        yield sorted(rng.integers(3, 61, rng.integers(1, 6)).tolist()), int(rng.integers(2, 13))


def compare(sizes: list[int], factors: int, seconds: float) -> tuple[str, ...]:
    """Return median scores. The rescaled runs repeat each timed run's steps exactly."""
    timed = [fslhd.optimize(sizes, factors, time_limit=seconds, rng=seed) for seed in SEEDS]
    ours = median(result.score for result in timed)
    sese = median(
        fslhd.optimize(sizes, factors, method="sese", time_limit=seconds, rng=seed).score
        for seed in SEEDS
    )

    def gain(scale: float, usual: object = cooling.freezing_temperature) -> str:
        with mock.patch.object(cooling, "freezing_temperature", lambda *a: scale * usual(*a)):
            rescaled = median(fslhd.optimize(**result.settings).score for result in timed)
        return f"{100 * (1 - rescaled / ours):+.2f} %"

    return shape(sizes, factors), f"{ours:.4f}", f"{sese:.4f}", gain(1 / 3), gain(3)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", type=float, default=sized(1, 0.01))
    parser.add_argument("--seed", type=int, default=0, help="draws the sizes")
    options = parser.parse_args()
    print_machine()
    print_table(
        ("Design", "`auto`", "`sese`", "Gain, 3× colder", "Gain, 3× hotter"),
        (compare(*case, options.time) for case in random_cases(options.seed)),
    )


if __name__ == "__main__":
    main()

"""CPU against GPU, in score and time: the default search, SESE and random studies."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from common import print_machine, print_table, shape

import fslhd_gpu as fslhd

SMALL, MEDIUM, LARGE = ((5, 10, 15, 30), 6), ((200, 600, 1200), 10), ((1000, 3000, 6000), 10)
JOBS: tuple[tuple[str, Callable[..., Any], tuple[Sequence[int], int]], ...] = (
    *(("Default search", fslhd.optimize, case) for case in (SMALL, MEDIUM, LARGE)),
    *(("`--time 5`", partial(fslhd.optimize, time_limit=5), case) for case in (SMALL, LARGE)),
    ("SESE, 2,048 chains", partial(fslhd.optimize, inner=40, chains=2048), SMALL),
    ("A study of 10⁶ designs", partial(fslhd.random_study, count=10**6), SMALL),
)


def rows(backends: Sequence[str]) -> Iterator[list[str]]:
    """Yield each job's best score and seconds on each backend."""
    for name, job, case in JOBS:
        cells = [name, shape(*case)]
        for backend in backends:
            run = partial(job, *case, backend=backend, rng=0)
            if backend == "cuda":  # the first run compiles the kernels
                run()
            result = run()
            cells += [f"{fslhd.csm(result.design):.4f}", f"{result.seconds:.2f}"]
        yield cells


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("backends", nargs="*", default=["cpu", "cuda"])
    backends = parser.parse_args().backends
    print_machine()
    headings = (text for backend in backends for text in (f"Score, `{backend}`", "seconds"))
    try:
        print_table(("Job", "Design", *headings), rows(backends))
    except fslhd.BackendError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()

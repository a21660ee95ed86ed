"""`fslhd doctor --benchmark`: the same three jobs on the CPU and on a GPU."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from .._api.csm import csm
from .._api.optimize import optimize
from .._api.random_study import random_study
from .._api.results import Result, Study

_SMALL = (5, 10, 15, 30), 6
_JOBS: dict[str, Callable[..., Result | Study]] = {
    "A study of 1,000,000 designs of 60 x 6": partial(random_study, *_SMALL, count=10**6),
    "SESE, 256 chains of 60 x 6": partial(optimize, *_SMALL, inner=20, chains=256),
    "100 iterations of 5,000 x 12": partial(optimize, (500, 1500, 3000), 12, iterations=100),
}


def comparison(backends: Sequence[str], devices: Sequence[int] | None) -> Iterator[str]:
    """Yield a Markdown table. A GPU runs each job twice, since the first time it may compile."""
    headings = ["Job"]
    for name in backends:
        headings += [f"{name}: score", "seconds"]
        if name == "cuda":
            headings.append("with compiling")
    yield f"\n| {' | '.join(headings)} |"
    yield "|---" * len(headings) + "|"
    for title, job in _JOBS.items():
        cells = [title]
        for name in backends:
            where = {"backend": name, "devices": devices if name == "cuda" else None}
            results = [job(rng=0, **where) for _ in range(1 + (name == "cuda"))]
            cells.append(f"{csm(results[-1].design):.5g}")
            cells += [f"{result.seconds:.2f}" for result in reversed(results)]
        yield f"| {' | '.join(cells)} |"

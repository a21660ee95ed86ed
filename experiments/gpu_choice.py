"""Which jobs `backend="auto"` gives a GPU, by the package's own estimates.

The device is the tests' stand-in for CuPy, with a real card's size. Nothing is launched or timed,
so this shows what would be chosen, and nothing of a GPU's speed.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from itertools import product

import pytest
from common import ROOT, print_table, shape, sized

import fslhd_gpu as fslhd
from fslhd_gpu._backends.protocol import Choice, Workload
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._search import selection

sys.path.append(str(ROOT / "tests"))
from emulation import stand_in

# The multiprocessors, and the KiB of shared memory on each.
CARDS = {"RTX 4090": (128, 100), "GTX 1650": (14, 64)}
THREADS = sized((2, 8, 16), (2,))
RUNS = sized((30, 100, 300, 1000, 3000, 5000, 10_000, 20_000, 40_000), (30, 20_000))
FACTORS = sized((2, 3, 4, 6, 8, 10, 15, 20, 50, 100), (20,))
EXAMPLE, MEDIUM = ((4, 8, 12), 2), ((5, 10, 15, 30), 6)

Job = Callable[..., object]


def _search(sizes: tuple[int, ...], factors: int, **options: object) -> Job:
    return partial(fslhd.optimize, sizes, factors, **options)


JOBS: dict[str, Job] = {
    f"Default search, {shape(*MEDIUM)}": _search(*MEDIUM),
    "Default search, 3,000 × 10": _search((3000,), 10),
    "Default search, 10,000 × 20": _search((10_000,), 20),
    "Default search, 40,000 × 20": _search((40_000,), 20),
    "Default search, 40,000 × 3": _search((40_000,), 3),
    f"`--time 60`, {shape(*MEDIUM)}": _search(*MEDIUM, time_limit=60),
    "`--time 60`, 3,000 × 10": _search((3000,), 10, time_limit=60),
    "`--time 60`, 10,000 × 3": _search((10_000,), 3, time_limit=60),
    f"SESE, 256 chains of {shape(*MEDIUM)}": _search(*MEDIUM, method="sese", chains=256),
    f"SESE, 32,768 chains of {shape(*MEDIUM)}": _search(*MEDIUM, method="sese", chains=32_768),
    f"Study, 10⁶ designs of {shape(*EXAMPLE)}": partial(fslhd.random_study, *EXAMPLE, count=10**6),
    f"Study, 10⁹ designs of {shape(*EXAMPLE)}": partial(fslhd.random_study, *EXAMPLE, count=10**9),
}


class _Chosen(Exception):
    """Ends a call once its backend is known."""


def takes_the_gpu(job: Job, card: str, threads: int) -> bool:
    """Say whether a job would go to a card, on a machine with so many cores."""
    choose = selection.Hardware.choose

    def choose_and_stop(hardware: selection.Hardware, problem: Problem, work: Workload) -> Choice:
        raise _Chosen(choose(hardware, problem, work).backend.name)

    multiprocessors, shared_kib = CARDS[card]
    cupy = stand_in.Cupy(1, multiprocessors=multiprocessors, shared_kib=shared_kib)
    with pytest.MonkeyPatch.context() as patch:
        stand_in.install_cupy(patch, cupy)
        patch.setattr(selection, "usable_cores", lambda: threads)
        patch.setattr(selection, "_ready", lambda *job: selection._backend_on(*job)[0])
        patch.setattr(selection.Hardware, "choose", choose_and_stop)
        with pytest.raises(_Chosen) as chosen:
            job(threads=threads, rng=0)
    return str(chosen.value) == "cuda"


def default_searches(card: str, threads: int) -> list[str]:
    """Return how many default searches a card gets, and the fewest runs and factors among them."""
    shapes = list(product(RUNS, FACTORS))
    taken = [(n, f) for n, f in shapes if takes_the_gpu(_search((n,), f), card, threads)]
    fewest = [f"{min(each):,}" for each in zip(*taken, strict=True)] or ["", ""]
    return [f"{len(taken)} of {len(shapes)}", *fewest]


if __name__ == "__main__":
    machines = list(product(CARDS, THREADS))
    print_table(
        ["Job", *(f"{card}, {threads}" for card, threads in machines)],
        (
            [name, *("GPU" if takes_the_gpu(job, *each) else "CPU" for each in machines)]
            for name, job in JOBS.items()
        ),
    )
    print_table(
        ["Card", "Threads", "Default searches", "Fewest runs", "Fewest factors"],
        ([*each, *default_searches(*each)] for each in machines),
    )

"""The part of a job that is spent outside the kernels, when it is cut up as for a wide GPU.

The kernels run on one CPU thread. The search is told that it has an RTX 4090, and its clock moves
as if each launch ran at that card's nominal speed, so batches and launches are cut as they would be
there. This shows the host's work, and nothing of a driver or of a GPU's speed.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import pytest
from common import print_machine, print_table, shape, sized
from gpu_choice import CARDS, EXAMPLE, MEDIUM

import fslhd_gpu as fslhd
from fslhd_gpu._backends import cpu, cuda
from fslhd_gpu._backends.compiled import Arrays
from fslhd_gpu._backends.layout import Layout
from fslhd_gpu._backends.protocol import Capacity, Choice
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._search import monitor, selection
from fslhd_gpu._search.auto.plan import AutoEffort, plan
from fslhd_gpu._support import pulse
from fslhd_gpu._support.arrays import Records

SIZES = (10, 30, 100)
DESIGNS = sized(10**7, 10**4)
THINNING = 200  # a default search at the card's width would take one thread for half an hour
THREAD_NAME = "card"
ON_ITS_THREAD = "allocate", "upload", "download", "launch_on"


class Job(NamedTuple):
    """A call whose stages do `thinning` times less work than they should, in as many launches."""

    run: Callable[[], object]
    thinning: int = 1


class Card(cuda.Device):
    """The size of an RTX 4090."""

    def __init__(self) -> None:
        self.multiprocessors, shared_kib = CARDS["RTX 4090"]
        self.properties = {"sharedMemPerMultiprocessor": 1024 * shared_kib}


class TimedModule:
    """The compiled module, with the seconds of its launches: on the wall, and of the processor."""

    def __init__(self) -> None:
        self._module = cpu.compiled_module()
        self.launches, self.wall, self.busy = 0, 0.0, 0.0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)

    def launch(self, *arguments: object) -> None:
        """Run a kernel."""
        wall, busy = time.perf_counter(), time.thread_time()
        self._module.launch(*arguments)
        self.busy += time.thread_time() - busy
        self.wall += time.perf_counter() - wall
        self.launches += 1


class AsIfOnTheCard(cpu.CpuBackend):
    """Sends every copy and launch to a thread of its own, as the CUDA backend does."""

    def __init__(self, device_thread: ThreadPoolExecutor, thinning: int) -> None:
        super().__init__(threads=1)
        self.module = TimedModule()
        self.seconds_on_the_card, self._thinning = 0.0, thinning
        self._thread, self._capacity = device_thread, cache(cuda.CudaBackend(Card()).capacity)
        for name in ON_ITS_THREAD:
            setattr(self, name, partial(self._on_its_thread, getattr(self, name)))

    def _on_its_thread(self, work: Callable[..., Any], *arguments: object) -> Any:
        if threading.current_thread().name.startswith(THREAD_NAME):
            return work(*arguments)
        return self._thread.submit(work, *arguments).result()

    def capacity(self, problem: Problem) -> Capacity:
        """Return the card's."""
        return self._capacity(problem)

    def launch(self, kernel: str, layout: Layout, job: Records, arrays: Arrays) -> None:
        """Run a kernel, and move the card's clock on."""
        before = self.module.busy
        self._on_its_thread(super().launch, kernel, layout, job, arrays)
        capacity, chains = self.capacity(layout.problem), int(job["chains"][0])
        slowness = capacity.force_slowness if kernel == "relax" else capacity.slowness
        thinning = self._thinning if kernel in ("anneal", "relax") else 1
        each = thinning * (self.module.busy - before) / chains * slowness
        self.seconds_on_the_card += each * math.ceil(chains / capacity.width)


def shares(job: Job) -> list[str]:
    """Return a job's launches, its seconds, and the host's two shares of those."""
    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(1, THREAD_NAME) as device_thread:
        backend = AsIfOnTheCard(device_thread, job.thinning)
        kernels = backend.module
        patch.setattr(selection.Hardware, "choose", lambda *_: Choice(backend, "it is measured"))
        clock = SimpleNamespace(perf_counter=lambda: backend.seconds_on_the_card)
        patch.setattr(monitor, "time", clock)
        # A launch takes seconds here. On the card it would end before anyone looked for Ctrl-C.
        patch.setattr(cpu, "_LONG_SECONDS", math.inf)
        patch.setattr(pulse, "_SECONDS", 60)
        wall, busy = time.perf_counter(), time.process_time()
        job.run()
        wall, busy = time.perf_counter() - wall, time.process_time() - busy
    both = (f"{100 * (1 - part):.2f} %" for part in (kernels.busy / busy, kernels.wall / wall))
    return [f"{kernels.launches:,}", f"{busy:.1f}", *both]


def narrow_search(factors: int) -> Job:
    """Return the default search as it is planned for a CPU, with two chains."""
    problem = Problem.plain(SIZES, factors, Measure())
    work = plan(problem, AutoEffort(), cpu.host_capacity(1)).options()
    work = sized(work, {"steps": 99, "chains": 2})
    return Job(partial(fslhd.optimize, SIZES, factors, rng=0, **work))


def wide_search(factors: int) -> Job:
    """Return the card's default search with thinned stages, which raises the host's share."""
    problem = Problem.plain(SIZES, factors, Measure())
    work = plan(problem, AutoEffort(), cuda.CudaBackend(Card()).capacity(problem)).options()
    for name in ("steps", "iterations"):
        work[name] = work[name] and [max(count // THINNING, 1) for count in work[name]]
    work = sized(work, {"steps": 99, "chains": 2})
    return Job(partial(fslhd.optimize, SIZES, factors, rng=0, **work), THINNING)


def sese(case: tuple[tuple[int, ...], int], chains: int) -> Job:
    """Return the paper's search."""
    work = sized({"chains": chains}, {"chains": 2, "outer": 1})
    return Job(partial(fslhd.optimize, *case, method="sese", rng=0, **work))


JOBS = {
    **{f"`auto`, {shape(SIZES, each)}": wide_search(each) for each in (2, 3, 8)},
    f"SESE, 32,768 chains of {shape(*EXAMPLE)}": sese(EXAMPLE, 32_768),
    f"SESE, 4,096 chains of {shape(*MEDIUM)}": sese(MEDIUM, 4096),
    f"A study of {DESIGNS:,} designs of {shape(*EXAMPLE)}": Job(
        partial(fslhd.random_study, *EXAMPLE, count=DESIGNS, rng=0)
    ),
    **{f"`auto` with two chains, {shape(SIZES, each)}": narrow_search(each) for each in (2, 3, 8)},
}


def rows() -> Iterator[list[str]]:
    """Yield a row for each job."""
    fslhd.optimize(SIZES, 2, steps=99, threads=1)  # loads what any first call does
    for name, job in JOBS.items():
        yield [name, *shares(job)]


if __name__ == "__main__":
    print_machine()
    print_table(("Job", "Launches", "Seconds", "Host's share", "No kernel runs"), rows())

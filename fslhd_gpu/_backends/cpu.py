"""The compiled CPU backend."""

import os
import sys
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._model.problem.problem import Problem
from .._support import limits
from .._support.arrays import Records
from .._support.errors import BackendError
from .._support.pulse import in_threads
from . import abi, cost
from .compiled import Arrays, CompiledBackend
from .layout import Layout, layout_of
from .protocol import Capacity
from .stages import SeseStage

_BATCH_BYTES = 64 * 2**20
_SECONDS_PER_THREAD = 1e-4  # less work than this does not repay starting a thread
_LONG_SECONDS = 0.15


def usable_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def host_capacity(threads: int | None) -> Capacity:
    """Return the capacity of this backend, which is the measure of the others."""
    return _capacity(threads or usable_cores())


@cache
def _capacity(width: int) -> Capacity:
    return Capacity(width, slowness=1.0, standard_width=2, crew=width, standard_crew=2)


REMEDY = {
    "win32": "add Visual Studio's Build Tools with their Clang, set CMAKE_GENERATOR_TOOLSET to "
    "ClangCL, and reinstall",
    "darwin": "run `xcode-select --install`, and reinstall",
}.get(sys.platform, "install a C++17 compiler such as g++, and reinstall")


def compiled_module() -> ModuleType:
    """Import the compiled module, or say why there is none."""
    try:
        import _fslhd_cpu
    except ImportError as error:
        raise BackendError(
            f"the compiled CPU module is missing ({error}): "
            f"install a wheel of fslhd-gpu that was built for this system, or else {REMEDY}"
        ) from error
    module: ModuleType = _fslhd_cpu
    if not hasattr(module, "launch_bytes"):  # a checkout was updated, and not installed again
        raise BackendError("the compiled CPU module is older than the package: reinstall it")
    return module


class CpuBackend(CompiledBackend):
    """Runs a chain on each thread, with the widest vector instructions that the processor has."""

    name = "cpu"

    def __init__(self, threads: int | None = None, instruction_set: str | None = None) -> None:
        self.module = compiled_module()
        self._memory = self.module.Memory()
        self.threads = threads or usable_cores()
        self.instruction_set: str = instruction_set or self.module.instruction_sets()[0]

    def layout(self, problem: Problem) -> Layout:
        return layout_of(problem, self.module.stride_for(problem.points), cost.shortcut(problem))

    def capacity(self, problem: Problem) -> Capacity:
        return host_capacity(self.threads)

    def batch_limit(self, problem: Problem) -> int:
        layout = self.layout(problem)
        needed = self.launch_bytes(layout, on_grid=True) + self.threads * layout.chain_bytes
        if problem.criterion.most_relaxed:  # so large a design has all the threads to itself
            relaxing = self.launch_bytes(layout, on_grid=False) + 4 * layout.motion_words
            needed = max(needed, relaxing + layout.chain_bytes)
        limits.require_memory(needed, f"a search on {self.threads} threads")
        return max(self.threads, _BATCH_BYTES // layout.chain_bytes)

    def launch_bytes(self, layout: Layout, *, on_grid: bool) -> int:
        """Return the threads' memory for single moves, or else for relaxing one design together."""
        job = bytes(layout.blank_job(on_grid=on_grid))
        return int(self.module.launch_bytes(self.instruction_set, self.threads, not on_grid, job))

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        return np.zeros(shape, dtype)

    def upload(self, target: NDArray[Any], source: NDArray[Any]) -> None:
        target[...] = source

    def download(self, source: NDArray[Any]) -> NDArray[Any]:
        return source.copy()

    def download_to(self, target: NDArray[Any], source: NDArray[Any]) -> None:
        target[...] = source

    def launch(self, kernel: str, layout: Layout, job: Records, arrays: Arrays) -> None:
        chains, seconds = job["chains"].item(), _chain_seconds(kernel, layout.problem, job)
        threads = min(self.threads, 1 + int(chains * seconds / _SECONDS_PER_THREAD))
        crew = min(threads, cost.useful_crew(layout.problem)) if job["field_words"][0] else 1
        together = crew > chains
        stop = np.zeros(1, np.int32)
        run = partial(
            self.module.launch,
            self.instruction_set,
            abi.KERNELS.index(kernel),
            layout.variant,
            crew if together else threads,
            together,
            job.tobytes(),
            self._memory,
            stop,
            *arrays,
        )
        # A study cuts its launches by the clock, so only a single design can make one long.
        in_turn = 1 if job["bins"][0] else chains / threads
        if in_turn * seconds < _LONG_SECONDS:
            run()
        else:  # this thread stays free for signals
            in_threads([run], cancel=lambda: stop.fill(1))


def _chain_seconds(kernel: str, problem: Problem, job: Records) -> float:
    """Return the nominal cost of a launch for one chain."""
    steps: int = job["steps"].item()
    if job["field_words"][0]:
        return steps * cost.iteration_seconds(problem)
    moves = steps * (SeseStage.candidates if kernel == SeseStage.kernel else 1)
    return moves * cost.candidate_seconds(problem) + cost.scoring_seconds(problem)

"""The backend for designs that one warp can score. Everything stays on the device."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._model.problem.problem import Problem
from ..._support.arrays import LevelArray, Records
from ..._support.errors import NoRoomError
from .. import abi
from ..compiled import Arrays, CompiledBackend, CompiledChains
from ..layout import Layout, layout_of
from ..protocol import Batch, Capacity
from . import relaxing
from .device import (
    BLOCK_THREADS,
    LAUNCH_SECONDS,
    MOST_THREAD_WORK,
    RESIDENT_THREADS,
    WARP,
    Device,
    KernelLaunch,
)
from .source import Build

SHARED_BYTES = 16 * 1024  # larger points would leave room for too few warps on a multiprocessor
_RESERVED_SHARED_BYTES = 1024  # that the driver keeps for each block
_PASS = 2  # runs that the distance loop reads at once
_MEMORY_SHARE = 0.7
_METHODS = "sese", "two_part"
# Against a CPU core, from instruction counts. They choose among plans, and size no launch.
_SLOWNESS, _BLOCK_SLOWNESS, _CORES_PER_MULTIPROCESSOR = 12.0, 6.0, 1.0
_GRAPH_SECONDS = 3e-5  # for the six launches of an iteration, however little each does
_LAUNCH_OVERHEAD = 2e-4  # seconds for two copies and a launch, through the device's thread
_CAUTION = 64


def warp_scoring_work(problem: Problem) -> float:
    """Return the instructions of each thread of a warp that scores a design from nothing."""
    pairs = sum(group.size * (group.size + WARP) for group in problem.groups)  # in two passes
    moments = 2 * problem.runs * problem.factors**2 if problem.criterion.penalty_weight else 0
    return (8 * pairs * (problem.factors + 3) + 8 * moments) / WARP


def fits_one_warp(problem: Problem) -> bool:
    """Say whether a step that must score the design afresh, twice over, makes a short launch."""
    return 2 * warp_scoring_work(problem) <= MOST_THREAD_WORK


class CudaBackend(CompiledBackend):
    """Runs a chain on each warp, and relaxes one on each block or on the whole grid.

    Points of up to `shared_bytes` are kept in shared memory. With `wide`, even small designs
    relax on the whole grid. `kernels` are all that it will be asked to launch. With `like`, it
    takes that problem's builds and paths for any other, such as a small one that checks them.
    """

    name = "cuda"

    def __init__(
        self,
        device: int | Device = 0,
        shared_bytes: int = SHARED_BYTES,
        *,
        wide: bool = False,
        kernels: Collection[str] = abi.KERNELS,
        like: Problem | None = None,
    ) -> None:
        self.device = device if isinstance(device, Device) else Device(device)
        self.kernels, self._like = kernels, like
        self._shared_bytes, self._wide = shared_bytes, wide
        self._workspace: Any = None
        self._most_chains = 2**30

    def layout(self, problem: Problem) -> Layout:
        return layout_of(problem, -(-problem.points // _PASS) * _PASS)

    def shared_bytes(self, problem: Problem) -> int:
        """Return the shared memory of a warp: 0 on the global-memory path."""
        fits = 4 * self.layout(self._like or problem).point_words <= self._shared_bytes
        return 4 * self.layout(problem).point_words * fits

    def build_of(self, kernel: str, problem: Problem) -> Build:
        """Return the build that a kernel is launched from."""
        on_grid = kernel == "relax" and self.is_wide(problem)
        return Build.of("relax_phase" if on_grid else kernel, self._like or problem)

    def is_wide(self, problem: Problem) -> bool:
        """Say whether a design relaxes on the whole grid."""
        problem = self._like or problem
        is_large = problem.runs >= relaxing.WIDE_RUNS
        return self._wide or is_large or not relaxing.fits_one_block(problem)

    def _resident_blocks(self, threads: int, shared: int) -> int:
        per_block = shared + _RESERVED_SHARED_BYTES
        room = self.device.properties["sharedMemPerMultiprocessor"] // per_block
        return int(self.device.multiprocessors * min(room, RESIDENT_THREADS // threads))

    def capacity(self, problem: Problem) -> Capacity:
        width = self._resident_blocks(WARP, self.shared_bytes(problem))
        wide, crew = self.is_wide(problem), self.device.multiprocessors * _CORES_PER_MULTIPROCESSOR
        return Capacity(
            width,
            _SLOWNESS,
            standard_width=width,
            launch_seconds=LAUNCH_SECONDS,
            launch_overhead=_LAUNCH_OVERHEAD,
            force_slowness=1 if wide else _BLOCK_SLOWNESS,
            crew=crew if wide else 0,
            least_iteration_seconds=_GRAPH_SECONDS if wide else 0,
            caution=_CAUTION,
            is_gpu=True,
        )

    def batch_limit(self, problem: Problem) -> int:
        layout = self.layout(problem)
        moving = layout.workspace_words + layout.point_words
        relax = layout.motion_words + layout.field_words + relaxing.matching_words(layout)
        per_chain = layout.chain_bytes + 4 * max(moving, relax)
        most = int(_MEMORY_SHARE * self.device.free_bytes()) // per_chain
        return max(1, min(most, self._most_chains))

    def start(self, batch: Batch, given: Mapping[int, LevelArray]) -> CompiledChains:
        """Start the batch, or as much of it as fits: other programs may have taken the memory."""
        count = batch.count
        while True:
            try:
                kept = {index: levels for index, levels in given.items() if index < count}
                chains = super().start(batch.part(0, count), kept)
                if "relax" in self.kernels:  # later, it would be too late to take fewer chains
                    chains.reserve_motion()
                    self._memory(self._relaxing_words(chains.layout))
                return chains
            except MemoryError:
                chains = None  # its arrays are freed
                if count == 1:
                    raise NoRoomError(
                        f"CUDA device {self.device.number} has too little free memory for one chain"
                    ) from None
            self._most_chains = count = count // 2
            self._workspace = None
            self.device.release_unused()

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        return self.device.zeros(shape, dtype)

    def upload(self, target: Any, source: NDArray[Any]) -> None:
        self.device.upload(target, source)

    def download(self, source: Any) -> NDArray[Any]:
        return self.device.download(source)

    def download_to(self, target: NDArray[Any], source: Any) -> None:
        self.device.download_to(target, source)

    def launch_on(
        self, records: NDArray[np.uint8], kernel: str, layout: Layout, job: Records, arrays: Arrays
    ) -> None:
        work = partial(super().launch_on, records, kernel, layout, job, arrays)
        if kernel == "relax" and self.is_wide(layout.problem):  # it heeds Ctrl-C as it goes
            work()
        else:
            self.device.in_one_turn(work)

    def launch(self, kernel: str, layout: Layout, job: Records, arrays: Arrays) -> None:
        problem = layout.problem
        if kernel == "anneal" and kernel not in self.kernels:  # with no steps, any method scores
            kernel, job["parameters"] = next(k for k in self.kernels if k in _METHODS), b""
        build = self.build_of(kernel, problem.with_power(layout.stand_in))
        if build.kernel == "relax_phase":
            memory = self._memory(relaxing.wide_words(layout))
            return relaxing.relax_on_grid(self.device, build, layout, job, arrays, memory)
        if job["field_words"][0]:
            threads, shared = BLOCK_THREADS, relaxing.staging_bytes(problem)
            job["workspace_words"] = relaxing.matching_words(layout) if kernel == "settle" else 0
            words = layout.field_words + int(job["workspace_words"][0])
        else:
            threads, shared = WARP, self.shared_bytes(problem)
            words = layout.workspace_words + (0 if shared else layout.point_words)
        blocks = min(int(job["chains"][0]), self._resident_blocks(threads, shared))
        blocks = self._blocks_with_room(blocks, words)
        arguments = (job, *arrays, self._memory(blocks * words), np.int32(shared > 0))
        return self.device.launch(KernelLaunch(build, blocks, threads, arguments, shared))

    def _relaxing_words(self, layout: Layout) -> int:
        """Return the least workspace with which a relaxation can run and settle."""
        one_block = layout.field_words + relaxing.matching_words(layout)
        if self.is_wide(layout.problem):
            return max(one_block, relaxing.wide_words(layout))
        return one_block

    def _blocks_with_room(self, blocks: int, words: int) -> int:
        """Blocks take chains in turn, so fewer of them only take longer."""
        while blocks > 1:
            try:
                self._memory(blocks * words)
                break
            except MemoryError:
                blocks //= 2
        return blocks

    def _memory(self, words: int) -> Any:
        if self._workspace is None or self._workspace.size < words:
            self._workspace = None
            self._workspace = self.allocate((words,), np.int32)
        return self._workspace

"""The CUDA backend: one GPU, through CuPy."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._arrays import Levels, Records
from .._errors import BackendError, first_line
from .._model.problem import Problem
from . import cuda_source
from .compiled import Arrays, CompiledBackend, CompiledChains
from .layout import Layout, layout_of
from .protocol import Batch, Capacity

SHARED_BYTES = 16 * 1024  # larger points would leave room for too few warps on a multiprocessor
WARP = 32
_MODULE = "cupy"
_WARPS_PER_MULTIPROCESSOR = 16
_RESERVED_SHARED_BYTES = 1024  # that the driver keeps for each block
_PASS = 2  # runs that the distance loop reads at once
_SLOWNESS = 32.0  # of one warp's step against a CPU core's: from instruction counts, not measured
_MEMORY_SHARE = 0.7
_LARGEST_SCORING = 3 * 10**9  # runs^2 * (factors + 8), which one warp must sum in one launch
_INSTALL = 'run `pip install ".[cuda12]"` or `".[cuda13]"` in a clone, to match your driver'


class CupyMissingError(BackendError):
    """CuPy is not installed, which is no surprise on a machine with no GPU."""


def import_cupy() -> Any:
    """Import CuPy and make sure that it sees a device, or say what is missing."""
    try:
        cupy = importlib.import_module(_MODULE)
    except ImportError as error:
        if error.name == _MODULE:
            raise CupyMissingError(f"CuPy is not installed: {_INSTALL}") from None
        raise BackendError(f"CuPy does not load ({first_line(error)}): {_INSTALL}") from None
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except (RuntimeError, OSError) as error:
        if getattr(error, "status", None) != 100:  # cudaErrorNoDevice
            raise BackendError(
                f"the NVIDIA driver is missing, or too old for this CuPy ({first_line(error)}): "
                "install a current driver, and see that `nvidia-smi` runs"
            ) from None
        count = 0
    if not count:
        raise BackendError("no CUDA device was found: see `nvidia-smi` and CUDA_VISIBLE_DEVICES")
    return cupy


def fits_one_warp(problem: Problem) -> bool:
    """Say whether a warp can score the design in a launch that a display watchdog allows."""
    return problem.runs**2 * (problem.factors + 8) <= _LARGEST_SCORING


class CudaBackend(CompiledBackend):
    """Runs a chain on each warp. Points of up to `shared_bytes` are kept in shared memory."""

    name = "cuda"

    def __init__(self, device: int = 0, shared_bytes: int = SHARED_BYTES) -> None:
        self._cupy = import_cupy()
        count = self._cupy.cuda.runtime.getDeviceCount()
        if not 0 <= device < count:
            raise BackendError(
                f"there is no CUDA device {device}: the devices are 0 to {count - 1}"
            )
        self.device = device
        self._shared_bytes = shared_bytes
        self._kernels: dict[tuple[str, tuple[str, ...]], Any] = {}
        self._workspace: Any = None
        self._most_chains = 2**30
        with self._current():
            self.properties: dict[str, Any] = self._cupy.cuda.runtime.getDeviceProperties(device)

    @contextmanager
    def _current(self) -> Iterator[None]:
        """Make this device the current one, and turn CuPy's many errors into ours."""
        try:
            with self._cupy.cuda.Device(self.device):
                yield
        except MemoryError:
            raise
        except Exception as error:
            raise BackendError(f"CUDA device {self.device} failed: {first_line(error)}") from error

    def layout(self, problem: Problem) -> Layout:
        return layout_of(problem, -(-problem.runs // _PASS) * _PASS)

    def shared_bytes(self, problem: Problem) -> int:
        """Return the shared memory of a block: 0 on the global-memory path."""
        needed = 4 * self.layout(problem).point_words
        return needed if needed <= self._shared_bytes else 0

    def _block_words(self, layout: Layout) -> int:
        in_shared = self.shared_bytes(layout.problem)
        return layout.workspace_words + (0 if in_shared else layout.point_words)

    def _resident_warps(self, problem: Problem) -> int:
        per_block = self.shared_bytes(problem) + _RESERVED_SHARED_BYTES
        room = self.properties["sharedMemPerMultiprocessor"] // per_block
        return int(self.properties["multiProcessorCount"] * min(room, _WARPS_PER_MULTIPROCESSOR))

    def capacity(self, problem: Problem) -> Capacity:
        if not fits_one_warp(problem):
            raise BackendError(
                f"the cuda backend takes runs^2 * (factors + 8) up to {_LARGEST_SCORING:,}, not "
                f"{problem.runs**2 * (problem.factors + 8):,}: use the cpu backend"
            )
        width = self._resident_warps(problem)
        return Capacity(width=width, slowness=_SLOWNESS, standard_width=width)

    def batch_limit(self, problem: Problem) -> int:
        layout = self.layout(problem)
        with self._current():
            free, _ = self._cupy.cuda.runtime.memGetInfo()
            free += self._cupy.get_default_memory_pool().free_bytes()
        per_chain = layout.chain_bytes + 4 * self._block_words(layout)
        return max(1, min(int(_MEMORY_SHARE * free) // per_chain, self._most_chains))

    def start(self, batch: Batch, given: Mapping[int, Levels]) -> CompiledChains:
        """Start the batch, or as much of it as fits: other programs may have taken the memory."""
        count = batch.count
        while True:
            try:
                kept = {index: levels for index, levels in given.items() if index < count}
                return super().start(batch.part(0, count), kept)
            except MemoryError:
                if count == 1:
                    raise BackendError(
                        f"CUDA device {self.device} has too little free memory for one chain"
                    ) from None
            self._most_chains = count = count // 2
            self._workspace = None
            with self._current():
                self._cupy.get_default_memory_pool().free_all_blocks()

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        with self._current():
            return self._cupy.zeros(shape, dtype)

    def upload(self, target: Any, source: NDArray[Any]) -> None:
        with self._current():
            target.set(np.ascontiguousarray(source))

    def download(self, source: Any) -> NDArray[Any]:
        with self._current():
            copy: NDArray[Any] = source.get()
        return copy

    def launch(self, kernel: str, layout: Layout, job: Records, arrays: Arrays) -> None:
        shared = self.shared_bytes(layout.problem)
        blocks = min(int(job["chains"][0]), self._resident_warps(layout.problem))
        words = blocks * self._block_words(layout)
        if self._workspace is None or self._workspace.size < words:
            self._workspace = self.allocate((words,), np.int32)
        with self._current():
            arguments = (job, *arrays, self._workspace, np.int32(shared > 0))
            self._kernel(kernel, layout)((blocks,), (WARP,), arguments, shared_mem=shared)

    def _kernel(self, name: str, layout: Layout) -> Any:
        discrete = layout.problem.columns.axes.any_discrete
        options = cuda_source.options(layout.variant, discrete=discrete)
        if (name, options) not in self._kernels:
            module = self._cupy.RawModule(code=cuda_source.source(), options=options)
            self._kernels[name, options] = module.get_function(f"fslhd_{name}")
        return self._kernels[name, options]

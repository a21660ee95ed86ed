"""One GPU: its memory, its kernels and its errors. Every call of CuPy is here."""

import importlib
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._support.errors import BackendError, first_line
from ..._support.pacer import Pacer
from ..._support.pulse import pulse
from .source import Build, source

WARP, BLOCK_THREADS = 32, 64
RESIDENT_THREADS = 384  # on a multiprocessor, as `entry.cu` has it
LAUNCH_SECONDS = 0.05
# Work is counted in instructions of single threads. The smallest GPU that CuPy serves does about
# 3e11 a second, and one thread 1e8, so these keep a launch well short of a watchdog's 2 s.
MOST_WORK, MOST_THREAD_WORK = 10**11, 6 * 10**7
_FIRST_RATE = 3e11
_MODULE = "cupy"
_INSTALL = (
    'run `pip install ".[cuda13]"` in a clone, or `".[cuda12]"` for a card older than the RTX 20 '
    "series or a driver older than 580"
)

_Out = TypeVar("_Out")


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


@cache
def _thread_of(device: int) -> ThreadPoolExecutor:
    """Return the thread that talks to a device.

    The current device belongs to a thread. On the caller's, we would have to set it back, and that
    starts a context on GPU 0, which may be someone else's.
    """
    return ThreadPoolExecutor(1, f"fslhd-gpu-{device}")


class Device:
    """Raises `BackendError` for whatever CuPy raises, except for a `MemoryError`."""

    def __init__(self, number: int) -> None:
        self._cupy, self.number = import_cupy(), number
        count = self._cupy.cuda.runtime.getDeviceCount()
        if not 0 <= number < count:
            raise BackendError(
                f"there is no CUDA device {number}: the devices are 0 to {count - 1}"
            )
        self._kernels: dict[Build, Any] = {}
        self._pacers: dict[object, Pacer] = {}
        self.properties: dict[str, Any] = self._call(
            lambda: self._cupy.cuda.runtime.getDeviceProperties(number)
        )
        self.multiprocessors: int = self.properties["multiProcessorCount"]
        self._require_compiler()

    def _call(self, work: Callable[[], _Out]) -> _Out:
        def on_device() -> _Out:
            self._cupy.cuda.runtime.setDevice(self.number)
            return work()

        try:
            return _thread_of(self.number).submit(on_device).result()
        except MemoryError:
            raise
        except Exception as error:
            raise BackendError(f"CUDA device {self.number} failed: {first_line(error)}") from error

    def _require_compiler(self) -> None:
        card = 10 * self.properties["major"] + self.properties["minor"]
        oldest = min(self._call(self._cupy.cuda.nvrtc.getSupportedArchs))
        if card < oldest:
            remedy = (
                'run `pip uninstall cupy-cuda13x`, and then `pip install ".[cuda12]"` in a clone, '
                "whatever the driver's version"
            )
            raise BackendError(
                f"CUDA device {self.number} is an sm_{card} card, and the installed NVRTC starts "
                f"at sm_{oldest}: {remedy if card >= 50 else 'no extra serves it'}"
            )

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        """Return an array in the device's memory."""
        return self._call(lambda: self._cupy.zeros(shape, dtype))

    def upload(self, target: Any, array: NDArray[Any]) -> None:
        """Fill a device array from a host array of the same shape and type."""
        self._call(lambda: target.set(np.ascontiguousarray(array)))

    def holding(self, array: NDArray[Any]) -> Any:
        """Return a device array with a copy of a host array."""
        target = self.zeros(array.shape, array.dtype)
        self.upload(target, array)
        return target

    def download(self, array: Any) -> NDArray[Any]:
        """Return a host copy, once all launches have ended."""
        copy: NDArray[Any] = self._call(array.get)
        return copy

    def free_bytes(self) -> int:
        """Return the memory that is free, or that CuPy holds unused."""
        runtime, pool = self._cupy.cuda.runtime, self._cupy.get_default_memory_pool()
        return int(self._call(lambda: runtime.memGetInfo()[0] + pool.free_bytes()))

    def release_unused(self) -> None:
        """Give back the memory that CuPy holds unused."""
        self._call(self._cupy.get_default_memory_pool().free_all_blocks)

    def launch(
        self, build: Build, blocks: int, threads: int, arguments: Sequence[Any], shared: int = 0
    ) -> None:
        """Queue a kernel, with so many bytes of shared memory for each block."""
        kernel = self._kernel(build)
        self._call(lambda: kernel((blocks,), (threads,), tuple(arguments), shared_mem=shared))

    def in_short_launches(
        self,
        build: Build,
        kind: object,
        items: int,
        work: float,
        launch: Callable[[int, int], None],
    ) -> None:
        """Call launch(first, last) over items of so much work each.

        Launches are sized by how long those of the same kind took, and never pass `MOST_WORK`.
        """
        self._kernel(build)  # compiling must not count as running
        pacer = self._pacers.setdefault((build, kind, work), Pacer(work / _FIRST_RATE))
        first = 0
        while first < items:
            count = min(pacer.units(LAUNCH_SECONDS), max(1, int(MOST_WORK / work)), items - first)
            began = time.perf_counter()
            launch(first, first + count)
            first += count
            if count < items:
                self._call(self._cupy.cuda.runtime.deviceSynchronize)
                pacer.observe(count, time.perf_counter() - began)
                pulse()

    def _kernel(self, build: Build) -> Any:
        def compiled() -> Any:
            module = self._cupy.RawModule(code=source(), options=build.options())
            return module.get_function("fslhd_kernel")

        if build not in self._kernels:
            self._kernels[build] = self._call(compiled)
        return self._kernels[build]

"""One GPU: its memory, its kernels and its errors. Every call of CuPy is here."""

import importlib.util
import itertools
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import Context, ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._support.errors import LOG, BackendError, first_line
from ..._support.pacer import Pacer
from ..._support.pulse import in_threads, pulse
from ..._support.variables import set_for_ourselves
from ..cpu import usable_cores
from .source import Build, source

WARP, BLOCK_THREADS = 32, 64
RESIDENT_THREADS = 384  # on a multiprocessor, as `entry.cu` has it
LAUNCH_SECONDS = 0.05
# Work is counted in instructions of single threads. The smallest GPU that CuPy serves does about
# 3e11 a second, and one thread 1e8, so these keep a launch well short of a watchdog's 2 s.
MOST_WORK, MOST_THREAD_WORK = 10**11, 6 * 10**7
_FIRST_RATE = 3e11
_QUIET_SECONDS = 0.5  # of compiling, which a cached kernel never needs
_MOST_REPLAYS = 2000  # between two waits, however little work each is
_MODULE = "cupy"
_INSTALL = (
    'run `pip install ".[cuda13]"` in a clone, or `".[cuda12]"` for a card older than the RTX 20 '
    "series or a driver older than 580"
)

_Out = TypeVar("_Out")
_is_on_its_thread = ContextVar("is_on_its_thread", default=False)


class CupyMissingError(BackendError):
    """CuPy is not installed, which is no surprise on a machine with no GPU."""


class KernelLaunch(NamedTuple):
    """A kernel with its grid, its arguments, and the bytes of shared memory for each block."""

    build: Build
    blocks: int
    threads: int
    arguments: Sequence[Any]
    shared: int = 0


def _avoid_a_cache_that_cannot_be_written() -> None:
    """Have CuPy keep kernels in memory, where it would otherwise fail to load or to compile."""
    folder = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    try:
        os.makedirs(folder, exist_ok=True)
        # On Windows, `tempfile` answers a refusal by trying billions of other names.
        probe = Path(folder, f"probe-{os.urandom(8).hex()}")
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        set_for_ourselves(CUPY_CACHE_DIR=os.path.dirname(__file__), CUPY_CACHE_IN_MEMORY="1")
        LOG.info("GPU kernels are not cached, since %s cannot be written (%s)", folder, error)


def import_cupy() -> Any:
    """Import CuPy and make sure that it sees a device, or say what is missing."""
    try:
        if _MODULE not in sys.modules and importlib.util.find_spec(_MODULE):
            _avoid_a_cache_that_cannot_be_written()
        cupy = importlib.import_module(_MODULE)
    except (OSError, RuntimeError) as error:
        raise BackendError(f"CuPy does not load ({first_line(error)})") from None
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


def device_count() -> int:
    """Return the number of devices, and start none."""
    return int(import_cupy().cuda.runtime.getDeviceCount())


def versions() -> str:
    """Name the versions of CuPy, of the driver, and of the NVRTC that CuPy has loaded."""
    cupy = import_cupy()
    try:
        major, minor = cupy.cuda.nvrtc.getVersion()
    except (RuntimeError, OSError) as error:
        raise BackendError(f"NVRTC does not load ({first_line(error)}): {_INSTALL}") from None
    driver = cupy.cuda.runtime.driverGetVersion()
    return f"CuPy {cupy.__version__}, driver {driver}, NVRTC {major}.{minor}"


@cache
def _thread_of(device: int) -> ThreadPoolExecutor:
    """Return the thread that talks to a device.

    The current device belongs to a thread. On the caller's, we would have to set it back, and that
    starts a context on GPU 0, which may be someone else's.
    """
    return ThreadPoolExecutor(1, f"fslhd-gpu-{device}")


if hasattr(os, "register_at_fork"):  # a child has the executors, but not their threads
    os.register_at_fork(after_in_child=_thread_of.cache_clear)


class Device:
    """Raises `BackendError` for whatever CuPy raises, except for a `MemoryError`.

    Making one starts no context, so a device can be weighed and then left alone.
    """

    def __init__(self, number: int) -> None:
        self._cupy, self.number = import_cupy(), number
        count = device_count()
        if not 0 <= number < count:
            raise BackendError(
                f"there is no CUDA device {number}: the devices are 0 to {count - 1}"
            )
        self._kernels: dict[Build, Any] = {}
        self._pacers: dict[object, Pacer] = {}
        self.properties: dict[str, Any] = self._guarded(
            lambda: self._cupy.cuda.runtime.getDeviceProperties(number)
        )
        self.multiprocessors: int = self.properties["multiProcessorCount"]
        self._require_compiler()

    def in_one_turn(self, work: Callable[[], None]) -> None:
        """Run several calls of this device on its thread. Waking that costs more than each does."""

        def run() -> None:
            _is_on_its_thread.set(True)
            work()

        _thread_of(self.number).submit(Context().run, run).result()

    def _call(self, work: Callable[[], _Out]) -> _Out:
        if _is_on_its_thread.get():
            return self._here(work)
        return _thread_of(self.number).submit(self._here, work).result()

    def _here(self, work: Callable[[], _Out]) -> _Out:
        self._guarded(partial(self._cupy.cuda.runtime.setDevice, self.number))
        return self._guarded(work)

    def _guarded(self, work: Callable[[], _Out]) -> _Out:
        try:
            return work()
        except MemoryError:
            raise
        except Exception as error:
            raise BackendError(f"CUDA device {self.number} failed: {first_line(error)}") from error

    def _require_compiler(self) -> None:
        card = 10 * self.properties["major"] + self.properties["minor"]
        oldest = min(self._guarded(self._cupy.cuda.nvrtc.getSupportedArchs))
        if card < oldest:
            remedy = (  # NVRTC 13 would be loaded first, if it stayed
                "run `pip uninstall cupy-cuda13x nvidia-cuda-nvrtc nvidia-cuda-runtime`, and then "
                '`pip install ".[cuda12]"` in a clone, whatever the driver\'s version'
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

    def download_to(self, target: NDArray[Any], array: Any) -> None:
        """Fill a host array of the same shape and type, once all launches have ended."""
        self._call(lambda: array.get(out=target))

    def free_bytes(self) -> int:
        """Return the memory that is free, or that CuPy holds unused."""
        runtime, pool = self._cupy.cuda.runtime, self._cupy.get_default_memory_pool()
        return int(self._call(lambda: runtime.memGetInfo()[0] + pool.free_bytes()))

    def release_unused(self) -> None:
        """Give back the memory that CuPy holds unused."""
        self._call(self._cupy.get_default_memory_pool().free_all_blocks)

    def compile(self, builds: Iterable[Build]) -> None:
        """Compile some kernels, on as many threads as there are cores. Say so if it is slow."""
        waiting, began = [each for each in builds if each not in self._kernels], time.monotonic()
        total, done = len(waiting), itertools.count(1)

        def work() -> None:
            with suppress(IndexError):  # none is left
                while build := waiting.pop():
                    self._here(partial(self._kernel, build))
                    pulse()
                    if (count := next(done)) and time.monotonic() > began + _QUIET_SECONDS:
                        LOG.info("compiled GPU kernel %d of %d", count, total)

        if waiting:
            in_threads([work] * min(usable_cores(), total))

    def launch(self, launch: KernelLaunch) -> None:
        """Queue a kernel."""
        self._call(partial(self._queue, launch))

    def replay(self, launches: Sequence[KernelLaunch], work: float, times: int) -> None:
        """Run some launches of so much work in all, many times over, as a CUDA graph."""
        # Destroying a graph or a stream starts a context on the thread's current device. So only
        # this holds them, where no traceback can keep them, and the device's thread empties it.
        held: dict[str, Any] = {}

        def capture() -> None:
            for launch in launches:
                self._kernel(launch.build)  # loading one is not allowed in a capture
            held["stream"] = self._cupy.cuda.Stream(non_blocking=True)
            with held["stream"]:
                held["stream"].begin_capture()
                try:
                    for launch in launches:
                        self._queue(launch)
                finally:
                    held["graph"] = held["stream"].end_capture()

        def queue(first: int, last: int) -> None:
            for _ in range(first, last):
                held["graph"].launch()

        try:
            self._call(capture)
            self._in_turns((launches[0].build, work), times, work, _MOST_REPLAYS, queue)
            self._call(self._cupy.cuda.runtime.deviceSynchronize)  # before the graph is freed
        finally:
            self._call(held.clear)

    def in_short_launches(
        self, kind: object, items: int, work: float, launch: Callable[[int, int], KernelLaunch]
    ) -> None:
        """Queue launch(first, last) over items of so much work each, none past `MOST_WORK`."""
        build, most = launch(0, 1).build, max(1, int(MOST_WORK / work))
        self._call(partial(self._kernel, build))  # compiling must not count as running
        self._in_turns(
            (build, kind, work), items, work, most, lambda *ends: self._queue(launch(*ends))
        )

    def _in_turns(
        self, kind: object, items: int, work: float, most: int, queue: Callable[[int, int], None]
    ) -> None:
        """Queue as many items at once as took `LAUNCH_SECONDS` before, and heed Ctrl-C between."""
        pacer, first = self._pacers.setdefault(kind, Pacer(work / _FIRST_RATE)), 0
        while first < items:
            count = min(pacer.units(LAUNCH_SECONDS), most, items - first)
            began = time.perf_counter()
            self._call(partial(queue, first, first + count))
            first += count
            if count < items:
                self._call(self._cupy.cuda.runtime.deviceSynchronize)
                pacer.observe(count, time.perf_counter() - began)
                pulse()

    def _queue(self, launch: KernelLaunch) -> None:
        grid, block, arguments = (launch.blocks,), (launch.threads,), tuple(launch.arguments)
        self._kernel(launch.build)(grid, block, arguments, shared_mem=launch.shared)

    def _kernel(self, build: Build) -> Any:
        if build not in self._kernels:
            module = self._cupy.RawModule(code=source(), options=build.options())
            self._kernels[build] = module.get_function("fslhd_kernel")
        return self._kernels[build]


class BestDevice(Device):
    """No smaller than any real GPU. It needs no CuPy, and serves only to estimate a job's time."""

    def __init__(self) -> None:
        self.multiprocessors = 192
        self.properties = {"sharedMemPerMultiprocessor": 228 * 1024}

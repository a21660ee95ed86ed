"""A strict stand-in for the few parts of CuPy that the backend uses.

It refuses what CuPy would let through to the device: an argument of the wrong width, a host array,
or an array of another device.
"""

import ctypes
import itertools
import sys
import threading
import weakref
from functools import partial
from types import SimpleNamespace

import numpy as np

from . import compiler

_ONE_LAUNCH_AT_A_TIME = threading.Lock()  # the fibres are global
_THREAD_ORDERS = itertools.count()


class OutOfMemoryError(MemoryError):
    pass


class DeviceArray:
    def __init__(self, cupy, data, device):
        self._cupy, self._data, self._device = cupy, data, device
        self.size = data.size

    def __array__(self, *args, **kwargs):
        raise TypeError("a device array does not turn into a host array by itself")

    def __getitem__(self, index):
        return DeviceArray(self._cupy, self._data[index], self._device)

    def address(self):
        assert self._device == self._cupy.current_device(), "the array is on another device"
        assert self._data.flags.c_contiguous, "kernels and copies ignore strides"
        return self._data.ctypes.data if self.size else 0

    def set(self, arr):
        self._cupy.require_default_stream()
        self.address()
        assert isinstance(arr, np.ndarray)
        assert (arr.dtype, arr.shape) == (self._data.dtype, self._data.shape)
        self._data[...] = arr

    def get(self, *, out=None):
        self._cupy.require_default_stream()
        self.address()
        self._cupy.downloaded_bytes += self._data.nbytes
        if out is None:
            return self._data.copy()
        assert (out.shape, out.dtype) == (self._data.shape, self._data.dtype)
        assert out.flags.c_contiguous
        out[...] = self._data
        return out


def _packed(argument):
    """Return an argument's bytes as CuPy passes them, and whether they are a pointer."""
    if isinstance(argument, DeviceArray):
        return np.array([argument.address()], np.uintp), True
    if isinstance(argument, np.ndarray) and argument.size != 1:
        raise TypeError("a host array cannot be passed to a kernel")
    return np.array(argument).reshape(1), False  # so an int has 64 bits, and a float too


class Kernel:
    def __init__(self, cupy, library, name):
        assert name == "fslhd_kernel"
        self._cupy, self._launch = cupy, library.kernel_launch
        sizes = (ctypes.c_int * 32)()
        self._signature = sizes[: library.kernel_signature(sizes)]

    def __call__(self, grid, block, args, *, shared_mem=0):
        assert block in ((32,), (64,))
        assert grid[0] > 0
        assert shared_mem <= 48 * 1024
        packed = [_packed(argument) for argument in args]
        given = [-value.nbytes if is_pointer else value.nbytes for value, is_pointer in packed]
        assert given == self._signature, f"arguments of {given} bytes, for {self._signature}"
        if (stream := self._cupy.current_stream()).captured is not None:
            # A graph keeps the bytes that the arguments had, and no hold on any array.
            stream.captured.append(partial(self._run, grid, block, packed, shared_mem))
        else:
            self._run(grid, block, packed, shared_mem)

    def _run(self, grid, block, packed, shared_mem):
        self._cupy.require_default_stream()
        pointers = (ctypes.c_void_p * len(packed))(*(value.ctypes.data for value, _ in packed))
        with _ONE_LAUNCH_AT_A_TIME:
            diverged = self._launch(pointers, grid[0], block[0], shared_mem, next(_THREAD_ORDERS))
        assert not diverged, "the threads of a block stopped at different barriers"
        self._cupy.launches.append((self._cupy.current_device(), shared_mem))


class Stream:
    """Work on another stream than the default would race with it, so a stream may only capture."""

    def __init__(self, cupy, *, non_blocking=False):
        self._cupy, self._non_blocking, self.captured = cupy, non_blocking, None

    def __enter__(self):
        self._cupy._local.stream = self

    def __exit__(self, *_):
        assert self.captured is None, "the capture was not ended"
        del self._cupy._local.stream

    def begin_capture(self):
        assert self._non_blocking, "another thread's use of the default stream would spoil it"
        self.captured = []

    def end_capture(self):
        launches, self.captured, device = self.captured, None, self._cupy.current_device()

        def launch():
            assert self._cupy.current_device() == device
            self._cupy.require_default_stream()
            self._cupy.graph_launches += 1
            for each in launches:
                each()

        return Graph(self._cupy, launch)


class Graph:
    """Destroying one starts a context on the current device of the thread that does it."""

    def __init__(self, cupy, launch):
        self.launch = launch
        weakref.finalize(self, cupy.current_device)


class Cupy:
    """`memory` is what each device really has. It always claims to have a gigabyte free.

    `contexts` holds the devices that were started, as setting a device or using one does.
    """

    __version__ = "stand-in"

    def __init__(self, devices=2, memory=2**30, card=(8, 0), multiprocessors=1, shared_kib=64):
        self.memory, self.used = memory, [0] * devices
        self.launches, self.downloaded_bytes, self.refusals = [], 0, 0
        self.contexts, self.compiled, self.graph_launches = set(), set(), 0
        self._local = threading.local()
        runtime = SimpleNamespace(
            getDeviceCount=lambda: devices,
            driverGetVersion=lambda: 13000,
            setDevice=self._set_device,
            deviceSynchronize=self.require_default_stream,
            memGetInfo=lambda: [(2**30, 2**30), self.current_device()][0],
            getDeviceProperties=lambda device: {
                "name": b"emulated",
                "major": card[0],
                "minor": card[1],
                "totalGlobalMem": 2**30,
                "multiProcessorCount": multiprocessors,
                "sharedMemPerMultiprocessor": shared_kib * 1024,
            },
        )
        self.cuda = SimpleNamespace(
            Stream=partial(Stream, self),
            runtime=runtime,
            nvrtc=SimpleNamespace(
                getSupportedArchs=lambda: (75, 80, 90), getVersion=lambda: (13, 5)
            ),
        )

    def current_device(self):
        device = getattr(self._local, "device", 0)
        self.contexts.add(device)
        return device

    def current_stream(self):
        return getattr(self._local, "stream", None) or Stream(self)

    def require_default_stream(self):
        assert not hasattr(self._local, "stream"), "only kernels may be captured"
        self.current_device()

    def _set_device(self, device):
        self._local.device = device
        self.contexts.add(device)

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0, free_all_blocks=lambda: None)

    def zeros(self, shape, dtype):
        self.require_default_stream()
        data, device = np.zeros(shape, dtype), self.current_device()
        assert data.dtype.names is None
        if self.used[device] + data.nbytes > self.memory:
            self.refusals += 1
            raise OutOfMemoryError(f"out of memory allocating {data.nbytes} bytes")
        self._account(device, data.nbytes)
        weakref.finalize(data, self._account, device, -data.nbytes)
        return DeviceArray(self, data, device)

    def _account(self, device, change):
        self.used[device] += change

    def RawModule(self, *, code, options):
        assert isinstance(options, tuple)
        self.require_default_stream()
        self.compiled.add(options)
        return SimpleNamespace(
            get_function=lambda name: Kernel(self, compiler.build(code, options), name)
        )


def install_cupy(monkeypatch, cupy):
    """Give the backend a stand-in, or None for no CuPy. SciPy would trip over one named `cupy`."""
    monkeypatch.setattr("fslhd_gpu._backends.cuda.device._MODULE", "stand_in_cupy")
    monkeypatch.setitem(sys.modules, "stand_in_cupy", cupy)
    return cupy

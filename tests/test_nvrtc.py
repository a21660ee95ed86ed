"""The real CuPy and NVRTC, with no need of a GPU."""

import inspect
import os
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from emulation.stand_in import Cupy
from nvrtc import ARCHITECTURES, compile_kernels

from fslhd_gpu._backends import abi

pytestmark = [
    pytest.mark.nvrtc,
    pytest.mark.skipif(
        not (os.environ.get("CI") or find_spec("cupy")), reason="needs the extra cuda12 or cuda13"
    ),
]


@pytest.mark.parametrize("discrete", [False, True], ids=["continuous", "discrete"])
@pytest.mark.parametrize("variant", abi.VARIANTS)
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_kernel_compiles_into_registers(architecture, variant, discrete):
    kernels = compile_kernels(architecture, abi.VARIANTS.index(variant), discrete=discrete)
    assert set(kernels) == set(abi.KERNELS)
    for name, usage in kernels.items():
        assert (usage.spills, usage.stack, usage.static_shared) == (0, 0, 0), name
        assert 0 < usage.registers <= 128, name  # so that 16 warps fit a multiprocessor


def test_cupy_has_the_calls_that_the_stand_in_has():
    import cupy

    runtime, pool = cupy.cuda.runtime, cupy.get_default_memory_pool()
    # Cython puts a function's signature on the first line of its docstring.
    for function, beginning in [
        (cupy.ndarray.set, ".set(self, arr, stream=None"),
        (cupy.ndarray.get, ".get(self, stream=None"),
        (cupy.RawModule.get_function, "get_function(self, str name)"),
        (cupy.RawKernel.__call__, "__call__(self, grid, block, args, **kwargs)"),
        (cupy.cuda.Device, "Device(device=None)"),
        (runtime.getDeviceProperties, "getDeviceProperties(int device)"),
        (runtime.getDeviceCount, "getDeviceCount()"),
        (runtime.driverGetVersion, "driverGetVersion()"),
        (runtime.memGetInfo, "memGetInfo()"),
        (pool.free_bytes, "free_bytes(self)"),
        (pool.free_all_blocks, "free_all_blocks(self, stream=None)"),
    ]:
        assert beginning in function.__doc__.partition("\n")[0]
    assert list(inspect.signature(cupy.zeros).parameters)[:2] == ["shape", "dtype"]
    assert "shared_mem" in cupy.RawKernel.__call__.__doc__
    assert hasattr(cupy.cuda.Device, "__enter__")
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    assert runtime.CUDARuntimeError(100).status == 100
    assert cupy.RawModule(code="", options=("--std=c++17",)).options == ("--std=c++17",)

    binary = Path(sys.modules[runtime.getDeviceProperties.__module__].__file__).read_bytes()
    assert all(key.encode() in binary for key in Cupy().cuda.runtime.getDeviceProperties(0))

"""The real CuPy and NVRTC, with no need of a GPU."""

import inspect
import os
from importlib.util import find_spec

import pytest
from nvrtc import ARCHITECTURES, compile_kernels

from fslhd_gpu._backends import abi

pytestmark = [
    pytest.mark.nvrtc,
    pytest.mark.skipif(
        not (os.environ.get("CI") or find_spec("cupy")), reason="needs the extra cuda12 or cuda13"
    ),
]


@pytest.mark.parametrize("shared", [True, False], ids=["shared", "global"])
@pytest.mark.parametrize("variant", abi.VARIANTS)
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_kernel_compiles_into_registers(architecture, variant, shared):
    kernels = compile_kernels(architecture, abi.VARIANTS.index(variant), shared)
    assert set(kernels) == set(abi.KERNELS)
    for name, usage in kernels.items():
        assert (usage.spills, usage.stack, usage.static_shared) == (0, 0, 0), name
        assert 0 < usage.registers <= 128, name  # so that 16 warps fit a multiprocessor


def test_cupy_has_the_calls_that_the_stand_in_has():
    import cupy

    runtime, pool = cupy.cuda.runtime, cupy.get_default_memory_pool()
    for function, arguments in [
        (cupy.zeros, ("shape", "dtype")),
        (cupy.ndarray.set, ("self", "arr")),
        (cupy.ndarray.get, ("self",)),
        (cupy.RawModule.get_function, ("self", "name")),
        (runtime.getDeviceProperties, ("device",)),
        (runtime.getDeviceCount, ()),
        (runtime.driverGetVersion, ()),
        (runtime.memGetInfo, ()),
        (pool.free_bytes, ()),
        (pool.free_all_blocks, ()),
    ]:
        assert tuple(inspect.signature(function).bind(*arguments).arguments) == arguments
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    assert runtime.CUDARuntimeError(100).status == 100
    assert cupy.RawModule(code="", options=("--std=c++17",)).options == ("--std=c++17",)
    assert "shared_mem" in cupy.RawKernel.__doc__ + (cupy.RawKernel.__call__.__doc__ or "")

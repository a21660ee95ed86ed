"""The real CuPy and NVRTC, with no need of a GPU."""

import inspect
import os
import subprocess
import sys
from dataclasses import astuple
from importlib.util import find_spec
from pathlib import Path

import pytest
from emulation.stand_in import Cupy
from nvrtc import ARCHITECTURES, builds_of, compile_kernel

from fslhd_gpu._backends import abi
from fslhd_gpu._backends.cuda.device import RESIDENT_THREADS
from fslhd_gpu._backends.cuda.source import Build

pytestmark = [
    pytest.mark.nvrtc,
    pytest.mark.skipif(
        not (os.environ.get("CI") or find_spec("cupy")), reason="needs the extra cuda12 or cuda13"
    ),
]


BUILDS = [build for variant in abi.VARIANTS for build in builds_of(variant)]


@pytest.mark.parametrize(
    "number", range(len(BUILDS)), ids=lambda n: "-".join(map(str, astuple(BUILDS[n])))
)
def test_every_build_compiles_into_registers(number):
    """The architectures take turns. `experiments/cuda_usage.py` compiles each build for each."""
    _, usage = compile_kernel(ARCHITECTURES[number % len(ARCHITECTURES)], BUILDS[number])
    assert (usage.spills, usage.stack, usage.static_shared) == (0, 0, 0)
    assert 0 < usage.registers <= 65536 // RESIDENT_THREADS


@pytest.mark.parametrize("kernel", dict.fromkeys(build.kernel for build in BUILDS))
def test_each_kernel_compiles_for_the_oldest_card(kernel):
    """Such cards are what the extra cuda12 is for."""
    from cupy.cuda import nvrtc

    if (oldest := min(nvrtc.getSupportedArchs())) in ARCHITECTURES:
        pytest.skip(f"needs the extra cuda12: this NVRTC starts at sm_{oldest}")
    build = next(build for build in BUILDS if build.kernel == kernel)
    usage = compile_kernel(oldest, build)[1]
    assert 0 < usage.registers <= 65536 // RESIDENT_THREADS


@pytest.mark.parametrize("kernel", ["anneal", "sese", "two_part"])
def test_the_builds_for_rules_that_are_not_linear_compile(kernel):
    build = Build(kernel, abi.VARIANTS[0], discrete=True, programs=True)
    usage = compile_kernel(ARCHITECTURES[0], build)[1]
    assert 0 < usage.registers <= 65536 // RESIDENT_THREADS
    assert 0 < usage.stack <= 1024


def test_cupy_has_the_calls_that_the_stand_in_has():
    import cupy

    runtime, pool = cupy.cuda.runtime, cupy.get_default_memory_pool()
    # Cython puts a function's signature on the first line of its docstring.
    for function, beginning in [
        (cupy.ndarray.set, ".set(self, arr, stream=None"),
        (cupy.ndarray.get, ".get(self, stream=None"),
        (cupy.RawModule.get_function, "get_function(self, str name)"),
        (cupy.RawKernel.__call__, "__call__(self, grid, block, args, **kwargs)"),
        (runtime.setDevice, "setDevice(int device)"),
        (runtime.deviceSynchronize, "deviceSynchronize()"),
        (cupy.cuda.nvrtc.getSupportedArchs, "getSupportedArchs()"),
        (cupy.cuda.nvrtc.getVersion, "getVersion()"),
        (runtime.getDeviceProperties, "getDeviceProperties(int device)"),
        (runtime.getDeviceCount, "getDeviceCount()"),
        (runtime.driverGetVersion, "driverGetVersion()"),
        (runtime.memGetInfo, "memGetInfo()"),
        (cupy.cuda.Stream.begin_capture, "begin_capture(self, mode=None)"),
        (cupy.cuda.Stream.end_capture, "end_capture(self)"),
        (cupy.cuda.Stream.__enter__, "__enter__(self)"),
        (cupy.cuda.Graph.launch, "launch(self, stream=None)"),
        (pool.free_bytes, "free_bytes(self)"),
        (pool.free_all_blocks, "free_all_blocks(self, stream=None)"),
    ]:
        assert beginning in function.__doc__.partition("\n")[0]
    assert list(inspect.signature(cupy.zeros).parameters)[:2] == ["shape", "dtype"]
    assert "non_blocking" in inspect.signature(cupy.cuda.Stream.__init__).parameters
    assert "launched on the current stream" in " ".join(cupy.cuda.Graph.launch.__doc__.split())
    assert "shared_mem" in cupy.RawKernel.__call__.__doc__
    assert 80 in cupy.cuda.nvrtc.getSupportedArchs()
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    assert runtime.CUDARuntimeError(100).status == 100
    assert cupy.RawModule(code="", options=("--std=c++17",)).options == ("--std=c++17",)

    binary = Path(sys.modules[runtime.getDeviceProperties.__module__].__file__).read_bytes()
    assert all(key.encode() in binary for key in Cupy().cuda.runtime.getDeviceProperties(0))


def test_a_cache_that_cannot_be_written_does_not_stop_cupy(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"CUPY_CACHE_DIR": str(tmp_path / "file" / "cache")}
    command = [sys.executable, "-m", "fslhd_gpu", "doctor"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "GPU kernels are not cached" in done.stderr
    assert "CuPy does not load" not in done.stdout

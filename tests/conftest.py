import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from emulation.stand_in import Cupy, install_cupy
from hypothesis import HealthCheck, settings

import fslhd_gpu as fslhd
from fslhd_gpu._backends import cuda
from fslhd_gpu._backends.cpu import CpuBackend, compiled_module
from fslhd_gpu._backends.numpy import NumpyBackend
from fslhd_gpu._cli.main import main
from fslhd_gpu._search import selection

ROOT = Path(__file__).parent.parent
try:
    INSTRUCTION_SETS = compiled_module().instruction_sets()
except fslhd.BackendError:
    # A build that failed must not pass as one that is skipped.
    if os.environ.get("FSLHD_STRICT") or os.environ.get("FSLHD_REQUIRE_COMPILED"):
        raise
    INSTRUCTION_SETS = []
LACKING = {
    "compiled": not INSTRUCTION_SETS and "needs the compiled CPU module, or its speed",
    "posix": os.name == "nt" and "needs a POSIX system",
    "address_limit": (sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""))
    and "needs Linux, and no sanitizer, which reserves terabytes",
    "emulated": (os.name == "nt" or not shutil.which(os.environ.get("CXX", "c++")))
    and "needs a C++ compiler on a POSIX system",
}

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    if LACKING["compiled"]:
        config.addinivalue_line("filterwarnings", "ignore:using the much slower NumPy backend")


def pytest_runtest_setup(item):
    if getattr(item, "callspec", None) and item.callspec.params.get("host") == "cpu":
        item.add_marker("compiled")
    for mark, reason in LACKING.items():
        if reason and item.get_closest_marker(mark):
            pytest.skip(reason)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Skip a test that asks for the cpu backend where there is none."""
    try:
        return (yield)
    except fslhd.BackendError as error:
        if LACKING["compiled"] and "compiled CPU module is missing" in str(error):
            pytest.skip(LACKING["compiled"])
        raise


@pytest.fixture(autouse=True)
def _forget_earlier_devices():
    selection._checked.clear()
    selection._warn_once.cache_clear()


@pytest.fixture(autouse=True)
def _ignore_idle_gpus(request, monkeypatch):
    """Let `auto` mean the CPU, whatever this machine has, unless a test is about GPUs."""
    if not any(request.node.get_closest_marker(name) for name in ("gpu", "emulated", "nvrtc")):
        install_cupy(monkeypatch, None)


@pytest.fixture
def emulated_cupy(monkeypatch):
    return install_cupy(monkeypatch, Cupy())


def prepare_cuda(request):
    if request.node.get_closest_marker("emulated"):
        request.getfixturevalue("emulated_cupy")
    try:
        cuda.import_cupy()
    except fslhd.BackendError as error:
        pytest.skip(f"no GPU: {str(error).partition(' (')[0]}")


def cuda_params(*suffixes):
    return [
        pytest.param(f"cuda{suffix}", marks=getattr(pytest.mark, kind), id=f"{kind}{suffix}")
        for kind in ("emulated", "gpu")
        for suffix in suffixes
    ]


@pytest.fixture(params=["numpy", *INSTRUCTION_SETS, *cuda_params("-shared", "-global")])
def backend(request):
    """Each backend object, with each instruction set and each path of the GPU.

    The global one keeps points in global memory, and relaxes a design on many blocks.
    """
    if request.param == "numpy":
        return NumpyBackend()
    if request.param in INSTRUCTION_SETS:
        return CpuBackend(threads=2, instruction_set=request.param)
    prepare_cuda(request)
    if "shared" in request.param:
        return cuda.CudaBackend()
    return cuda.CudaBackend(shared_bytes=0, wide=True)


@pytest.fixture(params=["numpy", pytest.param("cpu", marks=pytest.mark.compiled), *cuda_params("")])
def backend_name(request):
    if request.param == "cuda":
        prepare_cuda(request)
    return request.param


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run_command(line, *more):
        status = main([*line.split(), *map(str, more)])
        return Outcome(status, *capsys.readouterr())

    return run_command


@pytest.fixture
def spawn(tmp_path, monkeypatch):
    """Start the command, or a Python program, as a process of its own in an empty folder."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    processes = []

    def start(line="", *, code=None, **options):
        program = ["-c", code] if code else ["-m", "fslhd_gpu"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        processes.append(
            subprocess.Popen([sys.executable, *program, *line.split()], **pipes | options)
        )
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()

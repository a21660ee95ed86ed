"""`fslhd doctor`: which backends work here, in a form that suits a bug report."""

from __future__ import annotations

import platform
import time
from collections.abc import Callable, Iterator
from importlib import metadata
from typing import Any

from .._backends import cuda
from .._backends.cpu import CpuBackend, compiled_module
from .._backends.numpy import NumpyBackend
from .._backends.parity import check_parity
from .._backends.protocol import Backend, Batch
from .._backends.stages import Entry, Launch, SeseStage
from .._errors import BackendError
from .._model.criteria import CRITERIA
from .._model.measure import Measure
from .._model.problem import Problem
from .._version import __version__
from .terminal import Watcher

_OPTIONAL = ("scipy", "pandas", "matplotlib", "distributed")
_TIMING_SECONDS = 0.1
_TIMED_STEPS = 20


def _throughput(backend: Backend) -> str:
    problem = Problem.plain((5, 10, 15, 30), 6, Measure())
    count = min(max(backend.capacity(problem).width * 4, 64), backend.batch_limit(problem))
    chains = backend.start(Batch(problem, 0, 0, count), {})
    chains.records["threshold"] = 0.005 * chains.records["score"]
    stage, began, steps = SeseStage(steps=_TIMED_STEPS, slice=2), time.perf_counter(), 0
    while (seconds := time.perf_counter() - began) < _TIMING_SECONDS:
        chains.advance(Launch(stage, steps, 0, stage.steps, Entry.CONTINUE))
        steps += stage.steps
    rate = chains.records["evaluations"].sum() / seconds
    return f"{rate / 1e6:.3g} million SESE candidates a second on (5,10,15,30) x 6"


def _cuda() -> Iterator[str]:
    cupy = cuda.import_cupy()
    runtime = cupy.cuda.runtime
    yield f"CuPy {cupy.__version__}, driver {runtime.driverGetVersion()}"
    for device in range(runtime.getDeviceCount()):
        backend = cuda.CudaBackend(device)
        about = backend.properties
        yield (
            f"device {device}: {about['name'].decode()}, sm_{about['major']}{about['minor']}, "
            f"{about['multiProcessorCount']} multiprocessors, "
            f"{about['totalGlobalMem'] / 2**30:.1f} GiB"
        )
        errors = [check_parity(backend, Measure(criterion)) for criterion in CRITERIA]
        errors.append(check_parity(cuda.CudaBackend(device, shared_bytes=0), Measure()))
        yield f"device {device}: works; parity with the host to {max(errors):.1e}"
        yield f"device {device}: {_throughput(backend)}"


def _host(backend: Backend, about: str) -> Iterator[str]:
    yield f"works; {about}; parity with the host to {check_parity(backend, Measure()):.1e}"
    yield _throughput(backend)


def _cpu() -> Iterator[str]:
    sets, backend = compiled_module().instruction_sets(), CpuBackend()
    return _host(backend, f"{backend.threads} threads; {sets[0]} (of {', '.join(sets)})")


def _version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"no {package}"


def run_doctor(_: dict[str, Any], __: Watcher) -> int:
    """Report on each backend."""
    print(f"fslhd-gpu {__version__}, Python {platform.python_version()}, {platform.platform()}")
    print(", ".join(map(_version, ("numpy", *_OPTIONAL))))
    reports: dict[str, Callable[[], Iterator[str]]] = {
        "cuda": _cuda,
        "cpu": _cpu,
        "numpy": lambda: _host(NumpyBackend(), "1 thread"),
    }
    for name, report in reports.items():
        try:
            for line in report():
                print(f"{name + ':':<7}{line}", flush=True)
        except (BackendError, MemoryError) as error:
            print(f"{name + ':':<7}not available: {error}")
    return 0

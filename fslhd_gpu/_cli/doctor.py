"""`fslhd doctor`: which backends work here, in a form that suits a bug report."""

import platform
import time
from collections.abc import Callable, Iterator, Sequence
from importlib import metadata
from typing import Any

from .._backends import cuda
from .._backends.cpu import REMEDY, CpuBackend, compiled_module
from .._backends.cuda.source import Build
from .._backends.numpy import NumpyBackend
from .._backends.parity import check_parity
from .._backends.protocol import Backend, Batch
from .._backends.stages import Entry, Launch, SeseStage
from .._model.criteria import CRITERIA
from .._model.criteria.measure import Measure
from .._model.problem.problem import Problem
from .._search.auto.relaxing import Relaxing
from .._search.selection import Hardware
from .._support.errors import BackendError
from .._version import __version__
from .benchmark import comparison
from .terminal import Watcher

_OPTIONAL = ("scipy", "pandas", "matplotlib", "distributed")
_TIMING_SECONDS = 0.1
_TIMED_STEPS = 20
_SEARCHED_SHAPE = (5, 10, 15, 30), 6
_RELAXED_SHAPE = 1000, 10


def _throughput(backend: Backend) -> str:
    problem = Problem.plain(*_SEARCHED_SHAPE, Measure())
    count = min(max(backend.capacity(problem).width * 4, 64), backend.batch_limit(problem))
    chains = backend.start(Batch(problem, 0, 0, count), {})
    chains.records["threshold"] = 0.005 * chains.records["score"]
    stage = SeseStage(steps=_TIMED_STEPS, slice=2)

    def launch(number: int) -> None:
        chains.records["evaluations"] = 0
        chains.advance(Launch(stage, number * stage.steps, 0, stage.steps, Entry.CONTINUE))

    rate = _rate(launch) * chains.records["evaluations"].sum()
    return f"{rate / 1e6:.3g} million SESE candidates a second on (5,10,15,30) x 6"


def _rate(work: Callable[[int], object]) -> float:
    """Return the calls a second, after one that may have had to compile."""
    work(0)
    began, calls = time.perf_counter(), 0
    while (seconds := time.perf_counter() - began) < _TIMING_SECONDS:
        work(calls := calls + 1)
    return calls / seconds


def _relaxed_problem() -> Problem:
    runs, factors = _RELAXED_SHAPE
    return Problem.plain((runs,), factors, Measure())


def _relaxing(backend: Backend) -> str:
    problem = _relaxed_problem()
    chains, stage = backend.start(Batch(problem, 0, 0, 1), {}), Relaxing(problem, 12).stage(6, 2)
    rate = stage.steps * _rate(lambda _: chains.advance(Launch.of(stage)))
    shape = f"{problem.runs:,} x {problem.factors}"
    return f"{rate:,.0f} iterations of the relaxation a second on {shape}"


def _builds(usual: cuda.CudaBackend, *others: cuda.CudaBackend) -> Iterator[Build]:
    """Yield what the checks and the timings launch. Only the usual backend has every criterion."""
    checks = [(usual, Measure(criterion)) for criterion in CRITERIA]
    checks += [(other, Measure()) for other in others]
    for backend, measure in checks:
        small = Problem.plain((2,), 2, measure)  # all small problems have the same builds
        for kernel in backend.kernels:
            if kernel != "relax" or small.criterion.most_relaxed:
                yield backend.build_of(kernel, small)
    searched = Problem.plain(*_SEARCHED_SHAPE, Measure())
    for problem, timed in ((searched, "sese"), (_relaxed_problem(), "relax")):
        yield usual.build_of(timed, problem)
        yield usual.build_of("anneal", problem)  # which scores the starts


def _cuda(devices: Sequence[int] | None) -> Iterator[str]:
    yield cuda.versions()
    for device in devices or range(cuda.device_count()):
        backend = cuda.CudaBackend(device)
        about = backend.device.properties
        yield (
            f"device {device}: {about['name'].decode()}, sm_{about['major']}{about['minor']}, "
            f"{about['multiProcessorCount']} multiprocessors, "
            f"{about['totalGlobalMem'] / 2**30:.1f} GiB"
        )
        wide = cuda.CudaBackend(backend.device, shared_bytes=0, wide=True)
        scoring = cuda.CudaBackend(backend.device, kernels=["sum_rows"])
        backend.device.compile(set(_builds(backend, wide, scoring)))
        errors = [check_parity(backend, Measure(criterion)) for criterion in CRITERIA]
        errors.append(check_parity(wide, Measure()))
        spread = cuda.SpreadBackend(scoring, NumpyBackend())
        errors.append(check_parity(spread, Measure(), ["sum_rows"]))
        yield f"device {device}: works; parity with the host to {max(errors):.1e}"
        yield f"device {device}: {_throughput(backend)}"
        yield f"device {device}: {_relaxing(backend)}"


def _host(backend: Backend, about: str) -> Iterator[str]:
    yield f"works; {about}; parity with the host to {check_parity(backend, Measure()):.1e}"
    yield _throughput(backend)
    yield _relaxing(backend)


def _cpu() -> Iterator[str]:
    sets, backend = compiled_module().instruction_sets(), CpuBackend()
    yield from _host(backend, f"{backend.threads} threads; {sets[0]} (of {', '.join(sets)})")
    lanes = compiled_module().lanes(sets[0])
    if lanes == 1:
        yield f"this build has no vector code, so it is 8 to 16 times slower: {REMEDY}"
    else:
        yield f"vector code with {lanes} lanes"


def _version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"no {package}"


def run_doctor(options: dict[str, Any], _: Watcher) -> int:
    """Report on each backend."""
    devices = Hardware.checked("auto", None, options.get("devices")).devices
    print(f"fslhd-gpu {__version__}, Python {platform.python_version()}, {platform.platform()}")
    print(", ".join(map(_version, ("numpy", *_OPTIONAL))))
    reports: dict[str, Callable[[], Iterator[str]]] = {
        "cuda": lambda: _cuda(devices),
        "cpu": _cpu,
        "numpy": lambda: _host(NumpyBackend(), "1 thread"),
    }
    working = []
    for name, report in reports.items():
        try:
            for line in report():
                print(f"{name + ':':<7}{line}", flush=True)
            working.append(name)
        except (BackendError, MemoryError) as error:
            print(f"{name + ':':<7}not available: {error}")
    if options.get("benchmark"):
        for line in comparison(
            [name for name in working if name != "numpy"][::-1] or working, devices
        ):
            print(line, flush=True)
    return 0

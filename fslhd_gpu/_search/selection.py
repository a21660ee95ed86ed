"""Turns the options `backend`, `threads` and `devices` into a backend on this machine."""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._backends import cost, cuda
from .._backends.cluster import ALONE, Seat
from .._backends.cpu import CpuBackend, host_capacity, usable_cores
from .._backends.numpy import NumpyBackend
from .._backends.parity import check_parity
from .._backends.protocol import Backend, Capacity, Choice, Workload
from .._backends.sharded import ShardedBackend
from .._model.problem.problem import Problem
from .._support import checks, limits
from .._support.errors import BackendError, InputError

BACKENDS = ("auto", "cuda", "cpu", "numpy")
_START_SECONDS = 1.5  # to import CuPy and start a device
_COMPILE_SECONDS = 2.0  # of one core for a kernel. A choice never counts on a cache, so it repeats.
_MARGIN = 1.5  # a GPU's speed is only estimated, so it must promise this many times the CPU's
_LEAST_DEVICE_SCORING = 1.0  # seconds on one core; a quicker score does not repay its kernel


@dataclass(frozen=True)
class Hardware:
    """The checked options."""

    backend: str = "auto"
    threads: int | None = None
    devices: tuple[int, ...] | None = None

    @classmethod
    def checked(cls, backend: Any, threads: Any, devices: Any) -> Hardware:
        """Check the options as a user gave them."""
        checks.one_of("backend", backend, BACKENDS)
        threads = checks.optional_count("threads", threads, limits.THREADS)
        if devices is None:
            return cls(backend, threads)
        if backend not in ("auto", "cuda"):
            raise InputError(f"devices names GPUs, which the {backend} backend does not use")
        listed = devices if np.iterable(devices) and not isinstance(devices, str) else [devices]
        numbers = tuple(checks.whole_number("a device", each, 0, 1023) for each in listed)
        if not numbers or len(set(numbers)) < len(numbers):
            raise InputError(f"devices must list each GPU once, not {list(numbers)}")
        return cls("cuda", threads, numbers)

    def host(self) -> Backend:
        """Return the best backend that needs no GPU."""
        if self.backend != "numpy":
            try:
                return CpuBackend(self.threads)
            except BackendError as error:
                if self.backend == "cpu":
                    raise
                if self.backend == "auto":
                    _warn_once(f"using the much slower NumPy backend, because {error}")
        return NumpyBackend()

    def choose(self, problem: Problem, workload: Workload, seat: Seat = ALONE) -> Choice:
        """Return the backend that was asked for. `auto` takes the one that should end sooner."""
        began, host = time.perf_counter(), self.host()
        if self.backend in ("cpu", "numpy"):
            return Choice(host, "it was asked for")
        try:
            verdict = _Verdict(True, "it was asked for")
            if self.backend == "auto":
                verdict = _weigh_a_gpu(problem, workload, host, seat)
            if not verdict.takes_gpu:
                return Choice(host, verdict.reason, verdict.looking_seconds)
            numbers = self.devices or (seat.place % cuda.device_count(),)
            devices = [cuda.Device(number) for number in numbers]  # a wrong one stops us at once
            gpus = [_ready(device, problem, workload, host) for device in devices]
        except (BackendError, MemoryError) as error:
            if self.backend == "cuda":
                raise
            if not isinstance(error, cuda.CupyMissingError):
                _warn_once(f"using the CPU, because {error}")
            return Choice(host, str(error).partition(":")[0], time.perf_counter() - began)
        backend = gpus[0] if len(gpus) == 1 else ShardedBackend(gpus)
        return Choice(backend, verdict.reason, time.perf_counter() - began, verdict.spare_seconds)


class _Verdict(NamedTuple):
    takes_gpu: bool
    reason: str
    spare_seconds: float | None = None
    looking_seconds: float = 0.0  # that went into importing CuPy and asking for a GPU's size


def _weigh_a_gpu(problem: Problem, workload: Workload, host: Backend, seat: Seat) -> _Verdict:
    """Compare the times for the CPU's plan, and start no device.

    CuPy is not even imported unless the best of GPUs would be taken.
    """
    cpu = _side_by_side(host.capacity(problem), seat.threads[seat.place])
    on_cpu = min(workload.seconds(problem, cpu), workload.time_limit or math.inf)
    if on_cpu < _MARGIN * (_START_SECONDS + _COMPILE_SECONDS):
        reason = f"the job, of about {on_cpu:.2g} s, is too short to repay starting a GPU"
        return _Verdict(False, reason)
    at_best = _compare(problem, workload, host, cpu, cuda.BestDevice())
    if not at_best.takes_gpu:
        return at_best
    began = time.perf_counter()
    if seat.place >= (count := cuda.device_count()):
        return _Verdict(False, "other workers have this machine's GPUs")
    cpu = _side_by_side(host.capacity(problem), seat.threads_beside_its_gpu(count))
    verdict = _compare(problem, workload, host, cpu, cuda.Device(seat.place))
    return verdict._replace(looking_seconds=time.perf_counter() - began)


def _side_by_side(cpu: Capacity, tasks: int) -> Capacity:
    """Return the capacity of some tasks of a cluster, which share chains but no one design."""
    return cpu if tasks == 1 else replace(cpu, width=tasks * cpu.width)


def _compare(
    problem: Problem, workload: Workload, host: Backend, cpu: Capacity, device: cuda.Device
) -> _Verdict:
    """Weigh equal work: all of it, or as much as the CPU would do within the time limit."""
    all_work = workload.seconds(problem, cpu)
    on_cpu = min(all_work, workload.time_limit or math.inf)
    backend, gpu = _backend_on(device, problem, workload, host)
    compiling = _COMPILE_SECONDS * math.ceil(len(gpu.kernels) / usable_cores())
    working = workload.seconds(problem, backend.capacity(problem)) * on_cpu / all_work
    on_gpu = _START_SECONDS + compiling + working
    which = "even the largest GPU" if isinstance(device, cuda.BestDevice) else "the GPU"
    reason = f"about {on_cpu:.3g} s on the CPU, and {on_gpu:.3g} s on {which} with compiling"
    if _MARGIN * on_gpu >= on_cpu:
        return _Verdict(False, reason)
    return _Verdict(True, reason, _spare_seconds(problem, workload, backend, len(gpu.kernels)))


def _spare_seconds(problem: Problem, workload: Workload, gpu: Backend, kernels: int) -> float:
    """Return what a GPU saves, short of the margin, for a deeper plan to spend.

    It is set beside the two cores that every plan is made for, so the threads change no design.
    """
    cores = host_capacity(None).standard_width
    starting = _START_SECONDS + _COMPILE_SECONDS * math.ceil(kernels / cores)
    on_gpu = starting + workload.seconds(problem, gpu.capacity(problem))
    return max(workload.seconds(problem, host_capacity(cores)) / _MARGIN - on_gpu, 0.0)


def _backend_on(
    device: cuda.Device, problem: Problem, workload: Workload, host: Backend
) -> tuple[Backend, cuda.CudaBackend]:
    """Return the backend for a job on one device, and the part of it that launches kernels."""
    gpu = cuda.CudaBackend(device, kernels=sorted(workload.kernels), like=problem)
    if cuda.fits_one_warp(problem) and not (workload.is_one_relaxation and gpu.is_wide(problem)):
        return gpu, gpu
    kernels = list(workload.kernels & {"relax"})
    if not workload.iterations or cost.scoring_seconds(problem) > _LEAST_DEVICE_SCORING:
        kernels.append("sum_rows")
    gpu = cuda.CudaBackend(gpu.device, wide=True, kernels=kernels, like=problem)
    return cuda.SpreadBackend(gpu, host), gpu


_checked: set[object] = set()


def _ready(device: cuda.Device, problem: Problem, workload: Workload, host: Backend) -> Backend:
    """Compile what a job launches, and check those very builds against the host, once."""
    backend, gpu = _backend_on(device, problem, workload, host)
    builds = frozenset(gpu.build_of(kernel, problem) for kernel in gpu.kernels)
    gpu.device.compile(builds)
    key = device.number, builds, problem.measure, gpu.shared_bytes(problem) > 0
    if key not in _checked:
        factors = max(build.factors for build in builds) or 3
        check_parity(backend, problem.measure, gpu.kernels, factors)
        _checked.add(key)
    return backend


@cache
def _warn_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)

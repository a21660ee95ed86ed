"""Turns the options `backend`, `threads` and `devices` into a backend on this machine."""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._backends import cost, cuda
from .._backends.cpu import CpuBackend, usable_cores
from .._backends.numpy import NumpyBackend
from .._backends.parity import check_parity
from .._backends.protocol import Backend, Choice, Workload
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

    def choose(self, problem: Problem, workload: Workload) -> Choice:
        """Return the backend that was asked for. `auto` takes the one that should end sooner."""
        began, host = time.perf_counter(), self.host()
        if self.backend in ("cpu", "numpy"):
            return Choice(host, "it was asked for")
        try:
            reason = "it was asked for"
            if self.backend == "auto":
                wanted, reason = self._weigh_a_gpu(problem, workload, host)
                if not wanted:
                    return Choice(host, reason)
            gpus = [_ready(device, problem, workload, host) for device in self.devices or (0,)]
        except (BackendError, MemoryError) as error:
            if self.backend == "cuda":
                raise
            if not isinstance(error, cuda.CupyMissingError):
                _warn_once(f"using the CPU, because {error}")
            return Choice(host, str(error).partition(":")[0], time.perf_counter() - began)
        backend = gpus[0] if len(gpus) == 1 else ShardedBackend(gpus)
        return Choice(backend, reason, time.perf_counter() - began)

    def _weigh_a_gpu(self, problem: Problem, workload: Workload, host: Backend) -> tuple[bool, str]:
        """Compare the times for the host's work. No device is started for a small job."""
        all_work = workload.seconds(problem, host.capacity(problem))
        on_host = min(all_work, workload.time_limit or math.inf)
        if on_host < _MARGIN * (_START_SECONDS + _COMPILE_SECONDS):
            return False, f"the job, of about {on_host:.2g} s, is too short to repay starting a GPU"
        backend, gpu = _backend_on(0, problem, workload, host)
        compiling = _COMPILE_SECONDS * math.ceil(len(gpu.kernels) / usable_cores())
        working = workload.seconds(problem, backend.capacity(problem)) * on_host / all_work
        on_gpu = _START_SECONDS + compiling + working
        reason = f"about {on_host:.3g} s on the CPU, and {on_gpu:.3g} s on the GPU with compiling"
        return _MARGIN * on_gpu < on_host, reason


def _backend_on(
    device: int, problem: Problem, workload: Workload, host: Backend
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


def _ready(device: int, problem: Problem, workload: Workload, host: Backend) -> Backend:
    """Compile what a job launches, and check those very builds against the host, once."""
    backend, gpu = _backend_on(device, problem, workload, host)
    builds = frozenset(gpu.build_of(kernel, problem) for kernel in gpu.kernels)
    gpu.device.compile(builds)
    if (key := (device, builds, problem.measure, gpu.shared_bytes(problem) > 0)) not in _checked:
        factors = max(build.factors for build in builds) or 3
        check_parity(backend, problem.measure, gpu.kernels, factors)
        _checked.add(key)
    return backend


@cache
def _warn_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)

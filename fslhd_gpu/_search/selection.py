"""Turns the options `backend`, `threads` and `devices` into a backend on this machine."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._backends import cuda
from .._backends.cpu import CpuBackend
from .._backends.numpy import NumpyBackend
from .._backends.parity import check_parity
from .._backends.protocol import Backend
from .._backends.sharded import ShardedBackend
from .._model.criteria.measure import Measure
from .._model.problem.problem import Problem
from .._support import checks, limits
from .._support.errors import BackendError, InputError

BACKENDS = ("auto", "cuda", "cpu", "numpy")
_GPU_SECONDS = 5.0  # of work on the CPU: less does not repay importing CuPy and starting a device
_GPU_PARALLELISM = 256  # less leaves a device idle, and a chain is slower there than on a core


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

    def choose(self, problem: Problem, *, large: bool) -> Backend:
        """Return the backend that was asked for. `auto` tries a GPU only for a `large` job."""
        if self.backend == "cuda":
            return self._gpus(problem)
        if self.backend == "auto" and large:
            try:
                return self._gpus(problem)
            except cuda.CupyMissingError:
                pass
            except (BackendError, MemoryError) as error:
                _warn_once(f"using the CPU, because {error}")
        return self.host()

    def _gpus(self, problem: Problem) -> Backend:
        backends: list[Backend] = []
        for device in self.devices or (0,):
            gpu = cuda.CudaBackend(device)
            is_shared = gpu.shared_bytes(problem) > 0
            _check_device(device, problem.measure, is_shared, gpu.is_wide(problem))
            fits = cuda.fits_one_warp(problem)
            backends.append(gpu if fits else cuda.SpreadBackend(gpu, self.host()))
        return backends[0] if len(backends) == 1 else ShardedBackend(backends)


def is_large(parallelism: int, host_seconds: float) -> bool:
    """Say whether a job should repay starting a GPU."""
    return parallelism >= _GPU_PARALLELISM and host_seconds >= _GPU_SECONDS


@cache
def _check_device(device: int, measure: Measure, shared: bool, wide: bool) -> None:
    check_parity(cuda.CudaBackend(device, cuda.SHARED_BYTES * shared, wide=wide), measure)


@cache
def _warn_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)

"""What the host spends on driving a GPU, beside the CPU backend's time for the same job.

The device is the tests' stand-in for CuPy, with kernels that do nothing. So this shows Python's
share, and nothing of a driver or a GPU. With a cuda extra, NVRTC then compiles the job's builds.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from common import installed, print_machine, print_table, sized

import fslhd_gpu as fslhd
from fslhd_gpu._backends.cuda.device import Device
from fslhd_gpu._backends.cuda.source import Build
from fslhd_gpu._search import selection

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
from emulation import stand_in
from nvrtc import ARCHITECTURES, compile_kernel

JOBS = sized([(2000, 10), (10_000, 3), (10_000, 20)], [(2000, 3)])


class IdleCupy(stand_in.Cupy):
    """Notes the time of each call that would reach a driver."""

    def __init__(self) -> None:
        super().__init__(devices=1)
        self.calls: list[float] = []
        self.cuda.Stream = partial(_IdleStream, self)

    def note(self, *_: object, **__: object) -> None:
        """Stand for a launch."""
        self.calls.append(time.perf_counter())

    def RawModule(self, **_: object) -> SimpleNamespace:
        """Return a module whose kernels do nothing."""
        return SimpleNamespace(get_function=lambda _: self.note)


class _IdleStream(stand_in.Stream):
    def end_capture(self) -> SimpleNamespace:
        self.captured = None
        return SimpleNamespace(launch=self._cupy.note)


def driven(runs: int, factors: int, iterations: int) -> tuple[list[float], set[Build]]:
    """Return the times of a job's launches, and the builds that it compiles."""
    builds, usual = set(), Device.compile
    with pytest.MonkeyPatch.context() as patch:
        cupy = stand_in.install_cupy(patch, IdleCupy())
        patch.setattr(selection, "check_parity", lambda *_: 0.0)
        patch.setattr(Device, "compile", lambda d, own: (builds.update(own), usual(d, own)))
        with suppress(fslhd.BackendError):  # a device that does nothing gives no valid design
            fslhd.optimize(runs, factors, iterations=iterations, chains=1, backend="cuda", rng=0)
    return cupy.calls, builds


def compiled(builds: list[Build]) -> str:
    """Return the seconds that NVRTC takes for some builds, and their number."""
    began = time.perf_counter()
    with ThreadPoolExecutor() as pool:
        list(pool.map(partial(compile_kernel, ARCHITECTURES[1]), builds))
    return f"{time.perf_counter() - began:.1f} ({len(builds)})"


def rows() -> Iterator[list[str]]:
    """Yield a row for each job, with the iterations that the CPU's plan has."""
    for runs, factors in JOBS:
        on_cpu = fslhd.optimize(runs, factors, backend="cpu", rng=0, **sized({}, {"iterations": 4}))
        calls, builds = driven(runs, factors, iterations := sum(on_cpu.settings["iterations"]))
        seconds = calls[-1] - calls[0]
        compiling = compiled(sized([*builds], [*builds][:1])) if installed("cupy") else ""
        share = f"{100 * seconds / on_cpu.seconds:.1f} %"
        counts = f"{iterations:,}", f"{len(calls):,}"
        yield [f"{runs:,} × {factors}", *counts, f"{on_cpu.seconds:.1f}", share, compiling]


if __name__ == "__main__":
    print_machine()
    header = "Design", "Iterations", "Calls", "CPU seconds", "Host's share", "Compiling (builds)"
    print_table(header, rows())

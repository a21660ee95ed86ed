"""The score that users see: in float64, and on all threads where the compiled module exists."""

import numpy as np
from numpy.typing import NDArray

from .._model.axes import Axes
from .._model.criteria import Criterion
from .._model.criteria.measure import Measure
from .._model.latin.grid import Cells
from .._support.arrays import Floats, Records
from .._support.errors import BackendError
from .._support.pulse import pulse
from . import abi, cost
from .cpu import CpuBackend
from .layout import column_headers

_SLACK = 32  # rows that the kernel may read past the last
_LAUNCH_SECONDS = 0.05
_SECONDS_PER_THREAD = 2e-4


def exact_threads(threads: int | None) -> int | None:
    """Return the threads that `exact_score` has, or None if it must use NumPy."""
    try:
        return CpuBackend(threads).threads
    except BackendError:
        return None


def exact_score(
    measure: Measure, points: Floats, cells: Cells, axes: Axes, threads: int | None = None
) -> float:
    """Return the combined measure of the points (runs, factors)."""
    if not measure.criterion_on(axes).scaled:  # it has no meaning outside the cube
        points = np.clip(points, 0, 1)
    try:
        tally = CompiledTally(CpuBackend(threads))
    except BackendError:
        return float(measure.score(points, cells, axes))
    return float(measure.score(points, cells, axes, tally))


def row_job(criterion: Criterion, stride: int, first: int, last: int) -> Records:
    """Return a `RowJob` struct, as an array of one."""
    fields = criterion.exponent, criterion.repeat_gap, len(criterion.axes), stride, first, last
    return np.array([fields], abi.ROW_JOB)


def row_inputs(criterion: Criterion, points: Floats) -> tuple[Floats, NDArray[np.uint8]]:
    """Return the padded columns, and their `Column` structs unless all are continuous."""
    columns = np.zeros((points.shape[1], -(-len(points) // 16) * 16 + _SLACK + 8))
    columns[:, : len(points)] = (points - criterion.origin).T
    if not criterion.axes.any_discrete:
        return columns, np.zeros(0, np.uint8)
    return columns, column_headers(criterion.axes, abi.EXACT_COLUMN).view(np.uint8)


def combine_rows(
    criterion: Criterion, points: Floats, sums: Floats, smallest: Floats
) -> tuple[Floats, Floats]:
    """Add up the runs' sums of `row_sums.h` to what `Criterion.tally` returns."""
    if not criterion.scaled:
        return sums.sum() + criterion.lone_terms(points, len(points)).sum(), np.array(np.inf)
    counted = sums != 0  # the others met no earlier run
    sums, smallest = sums[counted], smallest[counted]
    scale = np.array(smallest.min(initial=np.inf))
    return (sums * criterion.terms(smallest, scale)).sum(), scale / criterion.kernel_gain


class CompiledTally:
    """Stands in for `Criterion.tally`."""

    def __init__(self, backend: CpuBackend) -> None:
        self._backend = backend

    def __call__(self, criterion: Criterion, points: Floats) -> tuple[Floats, Floats]:
        backend, runs = self._backend, len(points)
        columns, kinds = row_inputs(criterion, points)
        sums, smallest = np.empty(runs), np.empty(runs)
        row_seconds = runs * cost.exact_pair_seconds(criterion)
        count = _SLACK * backend.threads * max(1, int(_LAUNCH_SECONDS / row_seconds / _SLACK))
        for first in range(0, runs, count):
            pulse()
            last = min(first + count, runs)
            useful = 1 + int((last - first) * row_seconds / 2 / _SECONDS_PER_THREAD)
            backend.module.sum_rows(
                backend.instruction_set,
                abi.VARIANTS.index(criterion.kernel),
                min(backend.threads, useful),
                row_job(criterion, columns.shape[1], first, last).tobytes(),
                columns,
                kinds,
                sums,
                smallest,
            )
        return combine_rows(criterion, points, sums, smallest)

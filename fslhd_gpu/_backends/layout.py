"""A problem as the kernels see it: the tables of `grid.h`, and the fields of a `Job`."""

import copy
from dataclasses import replace
from functools import lru_cache
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model.axes import Axes
from .._model.criteria.maxpro import gains
from .._model.moves.moves import value_reaches
from .._model.problem.columns import Columns
from .._model.problem.problem import Problem
from .._model.region.program import Op
from .._support.arrays import Floats, Records
from . import abi, cost
from .abi import Shortcut
from .protocol import Batch
from .stages import RESCORE, Launch

_NO_SLICE = -2
# The fields of a `Job` that differ between launches. NumPy would take far longer to set them.
_LEADING_FIELDS = Struct("QQQQii")  # seed to chains
_TRAILING_FIELDS = Struct(f"ii{abi.PARAMETER_BYTES}s")  # entry to parameters
_TRAILING_AT = abi.JOB.fields["entry"][1]  # type: ignore[index]
_POWER_FIELD, _POWER_AT = Struct("f"), abi.JOB.fields["power"][1]  # type: ignore[index]


def column_headers(axes: Axes, struct: np.dtype[np.void]) -> Records:
    """Return a `Column` struct for each factor, with the fields that a criterion reads."""
    headers = np.zeros(len(axes), struct)
    headers["unordered"], headers["tie"] = axes.unordered, axes.ties
    headers["stretch"], headers["gain"] = 1 / (1 - axes.ties), gains(axes)
    return headers


def _bits(numbers: Floats) -> NDArray[np.int32]:
    return numbers.astype(np.float32).ravel().view(np.int32)


@lru_cache(maxsize=16)
def tables_of(columns: Columns, stride: int) -> tuple[NDArray[np.int32], dict[str, int]]:
    """Return each run's slice, a `Column` struct for each factor, and what those point to.

    The second result says where the anchors and the inequalities lie.
    """
    grid, headers = columns.grid, column_headers(columns.axes, abi.COLUMN)
    headers["reach"] = value_reaches(columns.axes, grid.runs)
    parts: list[NDArray[Any]] = [grid.slice_of, np.full(stride - grid.runs, _NO_SLICE)]
    parts += [headers.view(np.int32), grid.offsets]
    size = sum(map(len, parts))
    for kind, column in enumerate(columns.distinct):
        own, pieces = columns.kind_of == kind, len(column.piece_levels)
        headers["spans"][own], headers["pieces"][own] = size, size + 9 * grid.runs
        headers["piece_count"][own] = pieces
        parts += [column.slice_spans.ravel(), column.whole_spans.ravel(), column.start]
        parts += [_bits(columns.bounds[kind]), column.piece_levels]
        parts += [_bits(column.piece_places - 0.5)]
        parts += [_bits(column.slopes)]
        if column.piece_values is not None:
            parts.append(column.piece_values.ravel().view(np.int32))
        size = sum(map(len, parts))
    places = {"anchors": size, "inequalities": size + columns.anchors.size}
    parts.append(_bits(columns.anchors.T - 0.5))
    if (inequalities := columns.inequalities) is not None:
        places["inequality_count"] = len(inequalities.bounds)
        rows = np.column_stack([inequalities.weights, inequalities.bounds])
        # All programs must hold, so they are joined into one.
        steps = [
            step for program in inequalities.programs for step in (*program.steps, (Op.AND, 0))
        ]
        steps = [(Op.NUMBER, 0), *steps] if steps else []
        places["program_steps"] = len(steps)
        parts += [np.array(each, np.float64).ravel().view(np.int32) for each in (rows, steps)]
    return np.concatenate([part.astype(np.int32) for part in parts]), places


class Layout:
    """The tables of a problem, and the sizes of what `kernels/core/` works on.

    A column of points is padded to `stride` floats. The CPU's module sizes its own buffers.
    """

    stand_in: float | None = None  # for the problem's power

    def __init__(self, problem: Problem, stride: int, shortcut: Shortcut = Shortcut.NONE) -> None:
        grid, criterion, factors = problem.grid, problem.criterion, problem.factors
        moments = factors * (factors + 1) if criterion.penalty_weight else 0
        self.problem, self.stride = problem, stride
        self.point_words = stride * factors
        self.memo_words = len(problem.groups) * (abi.TALLY_WORDS + moments)
        self.workspace_words = 3 * grid.runs * factors + grid.runs + 1 + self.memo_words
        self.motion_words = 2 * self.point_words + len(problem.groups)
        self.field_words = 3 * self.point_words + 6 * stride + len(problem.groups) * (1 + moments)
        self.matching_words = 6 * stride + len(grid.sizes)  # which is room for a sort too
        self.chain_bytes = 4 * (2 * grid.runs * factors + self.memo_words) + abi.RECORD.itemsize
        self.variant = abi.VARIANTS.index(criterion.kernel)
        self.tables, places = tables_of(problem.columns, stride)
        fields = {
            **places,
            "runs": grid.runs,
            "points": problem.points,
            "factors": factors,
            "slices": len(grid.sizes),
            "groups": len(problem.groups),
            "resolution": grid.resolution,
            "stride": stride,
            "memo_words": self.memo_words,
            "workspace_words": self.workspace_words,
            "field_words": 0,
            "shortcut": shortcut,
            "screened_slice": cost.SCREENED_SLICE,
            "power": criterion.power,
            "weight": problem.groups[0].weight,
            "correlation_weight": criterion.penalty_weight,
            "repeat_gap": criterion.repeat_gap,
            "mean_gain": np.exp(np.log(gains(criterion.axes)).mean()),
            "ordered": np.count_nonzero(~criterion.axes.unordered),
            "any_discrete": criterion.axes.any_discrete,
            "any_pieces": problem.columns.any_pieces,
            "maximin": criterion.by_closest_pair,
        }
        relaxing = {"field_words": self.field_words, "workspace_words": self.matching_words}
        self._on_grid, self._relaxing = _packed(fields), _packed(fields | relaxing)

    def blank_job(self, *, on_grid: bool) -> bytearray:
        """Return a `Job` struct with no chains, for single moves or else for a relaxation."""
        return (self._on_grid if on_grid else self._relaxing).copy()

    def job(self, batch: Batch, launch: Launch = RESCORE, *, given: bool = False) -> Records:
        """Return a `Job` struct, as an array of one."""
        job = self.blank_job(on_grid=launch.stage.on_grid)
        own = batch.key, batch.first, launch.origin, launch.first_step, launch.moves, batch.count
        _LEADING_FIELDS.pack_into(job, 0, *own)
        _TRAILING_FIELDS.pack_into(
            job, _TRAILING_AT, launch.entry, given, launch.stage.parameters()
        )
        return np.frombuffer(job, abi.JOB)


def _packed(fields: dict[str, Any]) -> bytearray:
    job = np.zeros(1, abi.JOB)
    for name, value in fields.items():
        job[name] = value
    return bytearray(job.tobytes())


layout_of = lru_cache(maxsize=256)(Layout)


@lru_cache(maxsize=256)
def with_stand_in(layout: Layout, power: float) -> Layout:
    """Return the layout whose jobs have another power. Its sizes, tables and problem stay."""
    other = copy.copy(layout)
    other.stand_in = power
    other.variant = abi.VARIANTS.index(replace(layout.problem.criterion, power=power).kernel)
    other._on_grid, other._relaxing = layout._on_grid.copy(), layout._relaxing.copy()
    for job in other._on_grid, other._relaxing:
        _POWER_FIELD.pack_into(job, _POWER_AT, power)
    return other

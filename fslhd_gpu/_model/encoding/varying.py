"""From a user's factors to what is scored and searched: places, axes and columns."""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.errors import InputError
from ..axes import Axes
from ..factors import Factor
from ..latin.grid import Grid
from ..problem.columns import Column, Columns, plain_column, plain_columns
from ..region.region import Region
from .balance import balanced_start, narrowed

_FIRST_PROBES = 2048
_MOST_PIECES = 2**14  # or four for each run; finer values are searched as if they were continuous


class Varying:
    """The factors that a criterion counts: all but the fixed, the derived and the `slicing` ones.

    Attributes
    ----------
    indexes : list of int
        Their places among all factors.
    """

    def __init__(self, region: Region, slicing: Collection[int] = ()) -> None:
        each = enumerate(region.factors.values())
        left_out = {*region.derived, *slicing}
        found = {at: factor for at, factor in each if factor._count != 1 and at not in left_out}
        if not found and slicing:
            raise InputError("only the slicing factors vary, so there is nothing to spread")
        if not found:
            raise InputError("every factor is fixed, so all runs are the same: let one vary")
        self._region = region
        self.indexes, self.factors = list(found), list(found.values())
        self.axes = Axes(tuple(factor._axis for factor in self.factors))

    def places(self, points: Floats) -> Floats:
        """Return where points (runs, all factors) are scored, as (runs, varying factors)."""
        if not (self.axes.any_discrete or self._region.windows):
            return points[:, self.indexes]
        pairs = zip(self.indexes, self.factors, strict=True)
        places = [self._region.stretched(at, each._place(points[:, at])) for at, each in pairs]
        return np.column_stack(places)

    def columns(self, grid: Grid) -> Columns:
        """Return the columns that a search works on."""
        if not any(factor.discrete or factor.has_tails for factor in self.factors):
            return plain_columns(grid, len(self.factors))
        keys = [_likeness(factor) for factor in self.factors]
        distinct = dict(zip(keys, self.factors, strict=True))
        built = {key: _column(grid, factor) for key, factor in distinct.items()}
        return Columns(grid, [built[key] for key in keys])


varying_of = lru_cache(maxsize=8)(Varying)  # the designs of calls in a loop share their region


def _likeness(factor: Factor) -> object:
    """Return a key that is equal for factors with the same column."""
    return id(factor) if factor.discrete and not factor._count else (factor._axis, factor.has_tails)


def _column(grid: Grid, factor: Factor) -> Column:
    column = plain_column(grid)
    if factor.has_tails:
        column = _without_far_tails(grid, column)
    if not factor.discrete:
        return column
    levels, places = _pieces(grid, factor)
    column = replace(column, axis=factor._axis, piece_levels=levels, piece_places=places)
    if len(levels) == factor._count and any(size % len(levels) for size in grid.sizes):
        return _balanced(grid, column)
    return column


def _without_far_tails(grid: Grid, column: Column) -> Column:
    """Keep the outermost runs from passing the middles of their cells, as they all would."""
    inside = 1 + grid.per_cell // 2, grid.resolution - grid.per_cell // 2
    if inside[0] > inside[1]:
        return column
    spans = np.clip(column.whole_spans, *inside)
    return replace(column, whole_spans=spans, start=np.clip(column.start, *inside))


def _pieces(grid: Grid, factor: Factor) -> tuple[Ints, Floats]:
    """Return the first level and the place of each value, by bisection."""
    levels = np.unique(np.linspace(1, grid.resolution, _FIRST_PROBES).round().astype(np.int64))
    places = factor._place(grid.positions(levels))
    most = max(_MOST_PIECES, 4 * grid.runs)
    while (changes := np.flatnonzero(np.diff(places))).size < most:
        wide = changes[levels[changes + 1] - levels[changes] > 1]
        if not wide.size:
            firsts = np.append(0, changes + 1)
            return levels[firsts], places[firsts]
        middles = (levels[wide] + levels[wide + 1]) // 2
        levels = np.insert(levels, wide + 1, middles)
        places = np.insert(places, wide + 1, factor._place(grid.positions(middles)))
    return levels[:0], places[:0]


def _balanced(grid: Grid, column: Column) -> Column:
    firsts = column.piece_levels
    start = balanced_start(grid, column.slice_spans, column.whole_spans, firsts)
    if start is None:
        return column
    slices = map(grid.rows, range(len(grid.sizes)))
    return replace(
        column,
        start=start,
        slice_spans=np.vstack([narrowed(column.slice_spans[s], start[s], firsts) for s in slices]),
        whole_spans=narrowed(column.whole_spans, np.sort(start), firsts),
    )

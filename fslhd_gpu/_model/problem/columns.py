"""The columns of a problem: where each level stands, and which levels each cell may use."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..._support.arrays import Bools, Floats, Ints
from ..axes import Axes, Axis, Index
from ..latin.construction import start_levels
from ..latin.grid import Grid
from ..region.inequalities import Inequalities


@dataclass(frozen=True, eq=False)
class Column:
    """One factor on the grid.

    A cell's *span* is the first and last level that a search may give its run. It is the whole cell
    unless it was narrowed, to keep values balanced or runs out of a far tail. A design that lies
    outside the spans is still valid, and every move keeps it so.

    Attributes
    ----------
    slice_spans, whole_spans : (runs, 2) arrays
    start : (runs,) array
        A valid level for each slice cell, within the spans.
    piece_levels, piece_places : (pieces,) arrays
        The levels from each `piece_levels` on all stand at its place. With no pieces, level m
        stands at (m - 1/2) / resolution.
    piece_slopes : (pieces,) array, optional
        Makes the column *pinned*: its places rise by this much for each level of a piece.
    piece_values : (pieces, 2) array, optional
        The same start and slope in the factor's units, for constraints.
    """

    slice_spans: Ints
    whole_spans: Ints
    start: Ints
    axis: Axis = field(default_factory=Axis)
    piece_levels: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    piece_places: Floats = field(default_factory=lambda: np.zeros(0))
    piece_slopes: Floats | None = None
    piece_values: Floats | None = None

    @property
    def slopes(self) -> Floats:
        """Each piece's slope."""
        return np.zeros_like(self.piece_places) if self.piece_slopes is None else self.piece_slopes


@lru_cache(maxsize=32)
def plain_column(grid: Grid) -> Column:
    """Return the paper's column."""
    tops = np.arange(1, grid.runs + 1) * grid.per_cell
    slice_spans = np.column_stack([grid.first_level, grid.last_level])
    whole_spans = np.column_stack([tops - grid.per_cell + 1, tops])
    return Column(slice_spans, whole_spans, start_levels(grid))


class Columns:
    """A column for each factor. Factors that are alike share one, and so its tables.

    Attributes
    ----------
    distinct : list of Column
    kind_of : (factors,) array
        Each factor's place in `distinct`.
    anchors : (old runs, factors) array
        The places of runs that never move. They follow the others, and belong to no slice.
    inequalities : Inequalities or None
        On the values of pinned columns. No move takes a run past them.
    """

    def __init__(
        self,
        grid: Grid,
        each: Sequence[Column],
        anchors: Floats | None = None,
        inequalities: Inequalities | None = None,
    ) -> None:
        self.anchors = np.zeros((0, len(each))) if anchors is None else anchors
        self.inequalities = inequalities
        self.any_pinned = any(column.piece_slopes is not None for column in each)
        self.grid, self.each = grid, tuple(each)
        kinds = {column: kind for kind, column in enumerate(dict.fromkeys(each))}
        self.distinct = list(kinds)
        self.kind_of: Ints = np.array([kinds[column] for column in each], np.int64)
        self.axes = Axes(tuple(column.axis for column in each))
        self.any_pieces = self.any_pinned or self.axes.any_discrete
        self.are_plain = self.distinct == [plain_column(grid)]
        self._slice_spans = np.stack([column.slice_spans for column in self.distinct])
        self._whole_spans = np.stack([column.whole_spans for column in self.distinct])
        self._starts = np.stack([column.start for column in self.distinct])

    def __len__(self) -> int:
        return len(self.each)

    @cached_property
    def digest(self) -> str:
        """A short text that differs for columns whose levels stand elsewhere."""
        digest = hashlib.sha256(self.kind_of.tobytes())
        for column in self.distinct:
            digest.update(bytes([column.axis.unordered]) + column.piece_levels.tobytes())
        if self.any_pinned:
            rules = self.inequalities
            inequalities = (rules.weights, rules.bounds) if rules else ()
            digest.update(b"".join(a.tobytes() for a in (self.anchors.round(9), *inequalities)))
        return digest.hexdigest()[:12]

    @cached_property
    def bounds(self) -> Floats:
        """The ends (distinct, 2 * runs, 2) of each slice span and whole span, centred on zero."""
        spans = np.concatenate([self._slice_spans, self._whole_spans], axis=1)
        one_of_each = np.unique(self.kind_of, return_index=True)[1]
        bounds = self.place(one_of_each[:, None, None], spans) - 0.5
        for kind, column in enumerate(self.distinct):
            if column.piece_slopes is not None:  # its slice cells say all
                bounds[kind, self.grid.runs :] = -1, 1
        return bounds

    def start(self, factor: Index, slice_cells: Ints) -> Ints:
        """Return the levels that random designs give to slice cells."""
        levels: Ints = self._starts[self.kind_of[factor], slice_cells]
        return levels

    def slice_span(self, factor: Index, cells: Ints) -> tuple[Ints, Ints]:
        """Return the first and the last level of slice cells."""
        spans = self._slice_spans[self.kind_of[factor], cells]
        return spans[..., 0], spans[..., 1]

    def whole_span(self, factor: Index, cells: Ints) -> tuple[Ints, Ints]:
        """Return the first and the last level of whole cells."""
        spans = self._whole_spans[self.kind_of[factor], cells]
        return spans[..., 0], spans[..., 1]

    def overlap(self, factor: Index, slice_cells: Ints, whole_cells: Ints) -> tuple[Ints, Ints]:
        """Return the first and last level that lie in both spans. Last < first if there is none."""
        own, whole = self.slice_span(factor, slice_cells), self.whole_span(factor, whole_cells)
        return np.maximum(own[0], whole[0]), np.minimum(own[1], whole[1])

    def place(self, factor: Index, levels: ArrayLike) -> Floats:
        """Return where levels stand in the unit interval."""
        places = self.grid.positions(levels)
        keys, piece_places, slopes, has_pieces = self._pieces
        if not keys.size:
            return places
        kind = self.kind_of[factor]
        wanted = self._key(kind, np.asarray(levels))
        piece = np.searchsorted(keys, wanted, side="right") - 1
        on_piece = piece_places[piece] + slopes[piece] * (wanted - keys[piece])
        return np.where(has_pieces[kind], on_piece, places)

    def places(self, levels: ArrayLike) -> Floats:
        """Return where designs (..., runs, factors) stand in the unit cube, and then anchors."""
        places = self.place(np.arange(len(self)), levels)
        if not self.anchors.size:
            return places
        anchors = np.broadcast_to(self.anchors, (*places.shape[:-2], *self.anchors.shape))
        return np.concatenate([places, anchors], axis=-2)

    def allows(self, levels: Ints) -> Bools:
        """Say whether runs (..., factors) are within the inequalities."""
        assert self.inequalities is not None
        values = np.zeros(levels.shape)
        for factor in self.inequalities.factors.tolist():
            column, own = self.each[factor], levels[..., factor]
            assert column.piece_values is not None
            piece = self.grid.whole_cell(own)
            start, slope = np.moveaxis(column.piece_values[piece], -1, 0)
            values[..., factor] = start + slope * (own - column.piece_levels[piece])
        return np.asarray(self.inequalities.excess(values).max(axis=-1) <= 0)

    def _key(self, kind: Ints | int, levels: Ints) -> Ints:
        return kind * np.int64(self.grid.resolution + 1) + levels

    @cached_property
    def _pieces(self) -> tuple[Ints, Floats, Floats, Ints]:
        """All columns' pieces end to end, so that one search serves any mix of factors."""
        keys = [self._key(kind, column.piece_levels) for kind, column in enumerate(self.distinct)]
        places = [column.piece_places for column in self.distinct]
        slopes = np.concatenate([column.slopes for column in self.distinct])
        return np.concatenate(keys), np.concatenate(places), slopes, np.array([*map(len, keys)])


@lru_cache(maxsize=32)
def plain_columns(grid: Grid, factors: int) -> Columns:
    """Return the columns of the unit cube."""
    return Columns(grid, [plain_column(grid)] * factors)

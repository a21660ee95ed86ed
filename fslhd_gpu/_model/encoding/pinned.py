"""Columns whose runs each have an interval of their own, because of old runs or of constraints.

The grid's levels then only order the runs, and say where in its interval each one lies. So the
usual moves and the relaxation search them, and cannot leave the intervals.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._support.arrays import Floats, Ints
from ..axes import CATEGORY_DISTANCE, Axis
from ..factors import Factor
from ..latin.construction import matching
from ..latin.grid import Grid
from ..problem.columns import Column, plain_column
from ..region.inequalities import Inequalities

_MOST_ROUNDS, _STIRRING_ROUNDS = 6000, 200
_ONE_LABEL = Axis(1 - 1e-6, CATEGORY_DISTANCE, unordered=True)  # backends divide by 1 - tie


@dataclass
class Pinned:
    """One factor's intervals, by slice cell, as `ends` (2, runs) in its units.

    A cell's `levels` (2, runs) are those that it shares with its whole cell in the construction.
    """

    factor: Factor
    ends: Floats
    levels: Ints

    @classmethod
    def within(cls, grid: Grid, factor: Factor, low: Floats, high: Floats) -> Pinned:
        """Return the column for intervals of the factor's shares."""
        middle = (low + high) / 2
        if factor.discrete:
            low = high = middle
        elif factor.has_tails:  # see `_without_far_tails`
            low, high = np.where(low < 1e-9, middle, low), np.where(high > 1 - 1e-9, middle, high)
        levels = np.array(grid.overlap(np.arange(grid.runs), matching(grid)))
        return cls(factor, np.array([factor.ppf(low), factor.ppf(high)]), levels)

    @classmethod
    def held(cls, grid: Grid, factor: Factor, values: Floats) -> Pinned:
        """Return the column of a discrete factor that has a given value (runs,) in each cell."""
        return cls.within(grid, factor, *factor.span(values))

    def unscored_column(self, grid: Grid) -> Column:
        """Return a column that only rules read. To a criterion it is a category of one label."""
        column = self.column(grid, lambda places: np.full_like(places, 0.5))
        return replace(column, axis=_ONE_LABEL)

    def between(self, ends: Floats, cells: Ints, levels: Ints) -> Floats:
        """Return what stands at levels of slice cells, evenly between `ends` and short of both."""
        first, last = self.levels[:, cells]
        share = (levels - first + 0.5) / (last - first + 1)
        between: Floats = ends[0, cells] + share * (ends[1, cells] - ends[0, cells])
        return between

    def values(self, cells: Ints, levels: Ints) -> Floats:
        """Return the values at levels of slice cells."""
        return self.between(self.ends, cells, levels)

    def nearest(self, cells: Ints, values: Floats) -> Ints:
        """Undo `values`, as nearly as the levels allow."""
        (first, last), (low, high) = self.levels[:, cells], self.ends[:, cells]
        shares = np.clip((values - low) / np.where(high > low, high - low, np.inf), 0, 1)
        return np.asarray(np.minimum(first + (shares * (last - first + 1)).astype(np.int64), last))

    def column(self, grid: Grid, stretched: Callable[[Floats], Floats]) -> Column:
        """Return the column, with a piece for each whole cell."""
        cells, firsts = np.argsort(self.levels[0]), np.sort(self.levels[0])
        places = np.array([np.mean(self.factor.span(end), axis=0) for end in self.ends])

        def line(ends: Floats) -> tuple[Floats, Floats]:
            at_first = self.between(ends, cells, firsts)
            return at_first, (ends[1] - ends[0])[cells] / (np.ptp(self.levels, axis=0)[cells] + 1)

        piece_places, piece_slopes = line(stretched(places))
        return replace(
            plain_column(grid),
            slice_spans=self.levels.T,
            start=self.levels.sum(axis=0) // 2,
            axis=self.factor._axis,
            piece_levels=firsts,
            piece_places=piece_places,
            piece_slopes=piece_slopes,
            piece_values=np.column_stack(line(self.ends)),
        )


def allowed_levels(
    grid: Grid,
    columns: Sequence[Pinned],
    inequalities: Inequalities,
    inside: Floats,
    rng: np.random.Generator,
    held: list[int],
) -> tuple[Ints, int]:
    """Return levels (runs, columns) at which every run is allowed, and how many had to be moved.

    Runs trade cells within their slices until all are in the region. One that is still outside
    takes the nearest of the points `inside`, and its intervals shrink to that point. That point has
    the run's own values in the `held` columns.
    """
    every = np.arange(grid.runs)
    cells = grid.ranks(rng.random((len(columns), grid.runs)))

    def drawn(index: int, own: Ints) -> tuple[Ints, Floats]:
        first, last = columns[index].levels[:, own]
        levels = rng.integers(first, last + 1)
        return levels, columns[index].values(own, levels)

    levels, values = map(np.column_stack, zip(*map(drawn, range(len(columns)), cells), strict=True))
    stirring = _STIRRING_ROUNDS
    for round_ in range(_MOST_ROUNDS):
        excess = inequalities.excess(values)
        if excess.max() <= 0:  # go on for a while, so that the design is not barely allowed
            stirring -= 1
        if stirring < 0:
            break
        # Runs pair off within their slices. Every other round, they only move within their cells.
        index = int(rng.integers(len(columns)))
        order = np.argsort(grid.ranks(rng.random(grid.runs)))
        mates = np.minimum(grid.rank_of ^ (round_ % 2), grid.size_of - 1) + every - grid.rank_of
        partner = np.empty_like(every)
        partner[order] = order[mates]
        new_levels, new_values = drawn(index, cells[index, partner])
        after = inequalities.excess_after(excess, values, index, new_values)
        change = (np.maximum(after, 0) ** 2 - np.maximum(excess, 0) ** 2).sum(axis=1)
        taken = change + change[partner] <= 0
        cells[index] = np.where(taken, cells[index, partner], cells[index])
        levels[taken, index], values[taken, index] = new_levels[taken], new_values[taken]

    outside = np.flatnonzero(inequalities.excess(values).max(axis=1) > 0)
    inside = inside[inequalities.excess(inside).max(axis=1) <= 0]
    for run in outside.tolist():
        offsets = (inside - values[run]) / (np.ptp(inside, axis=0) + 1e-300)
        is_alike = (inside[:, held] == values[run, held]).all(axis=1)
        nearest = int(np.where(is_alike, np.square(offsets).sum(axis=1), np.inf).argmin())
        for index, column in enumerate(columns):
            column.ends[:, cells[index, run]] = inside[nearest, index]
        inside = np.delete(inside, nearest, axis=0) if is_alike.sum() > 1 else inside
    return levels, len(outside)

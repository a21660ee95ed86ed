"""What is searched for a user's factors, given any old runs and constraints, and what it means."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Floats, Ints, LevelArray
from ..factors import Factor
from ..latin.construction import matching, start_levels
from ..latin.free_cells import free_intervals
from ..latin.grid import grid_of
from ..problem.columns import Columns
from ..region.marginals import Inequalities
from ..region.region import Region
from ..sampling.unbiased import random_matching
from .pinned import Pinned, allowed_levels
from .rounding import MOST_DIGITS, to_digits
from .varying import Varying

_ROUNDING_TRIES = 40


@dataclass(frozen=True)
class OldRuns:
    """The `spans` of runs that were already made, and their `places`. All are (runs, factors)."""

    spans: tuple[Floats, Floats]
    places: Floats


class Space:
    """With `rng`, cells are matched at random, as a sample needs.

    Attributes
    ----------
    pinned : dict
        For the index of a factor, its intervals, if it has any.
    start : (runs, varying factors) array or None
        An allowed design, if constraints forbid any.
    """

    def __init__(
        self,
        factors: Sequence[Factor],
        sizes: tuple[int, ...],
        region: Region | None = None,
        old: OldRuns | None = None,
        rng: np.random.Generator | None = None,
    ) -> None:
        self._factors, self._region = factors, region
        self.varying = Varying(factors, region.derived if region else ())
        inequalities = region.inequalities if region and len(region.inequalities.bounds) else None
        constrained = [] if inequalities is None else inequalities.factors.tolist()
        indexes = self.varying.indexes if old else constrained
        self.grid = grid_of(sizes, fine=bool(indexes))
        self.pinned = {index: self._pin(index, old, rng) for index in indexes}
        self.start: LevelArray | None = None
        columns = list(self.varying.columns(self.grid).each) if indexes else []
        if region and inequalities is not None:
            own = Inequalities(inequalities.weights[:, constrained], inequalities.bounds)
            self.start = self._allowed(constrained, own, region, rng or np.random.default_rng(0))
            inequalities = Inequalities(
                inequalities.weights[:, self.varying.indexes], inequalities.bounds
            )
        for place, index in enumerate(self.varying.indexes):
            if index in self.pinned:
                columns[place] = self.pinned[index].column(self.grid)
        anchors = old.places if old else None
        self.columns = (
            Columns(self.grid, columns, anchors, inequalities)
            if indexes
            else self.varying.columns(self.grid)
        )

    def _pin(self, index: int, old: OldRuns | None, rng: np.random.Generator | None) -> Pinned:
        marginals = self._region and self._region.marginals
        if old:
            spans = [span[:, index] for span in old.spans]
            if marginals:  # runs outside the range stay outside
                spans = [
                    np.where((u < 0) | (u > 1), u, marginals.of_region(index, u)) for u in spans
                ]
            ends = free_intervals(self.grid, *spans)
        else:
            cells = matching(self.grid) if rng is None else random_matching(self.grid, rng)
            ends = self.grid.overlap_walls(np.arange(self.grid.runs), cells)
        low, high = (marginals.of_range(index, end) if marginals else end for end in ends)
        return Pinned.within(self.grid, self._factors[index], low, high)

    def _allowed(
        self,
        indexes: list[int],
        inequalities: Inequalities,
        region: Region,
        rng: np.random.Generator,
    ) -> LevelArray:
        grid, columns = self.grid, self.varying.columns(self.grid)
        cells = grid.ranks(rng.random((len(columns), grid.runs)))
        start = columns.start(np.arange(len(columns))[:, None], cells).T
        for place, index in enumerate(self.varying.indexes):
            if index in self.pinned:
                start[:, place] = self.pinned[index].levels.sum(axis=0)[cells[place]] // 2
        pinned = [self.pinned[index] for index in indexes]
        levels, moved = allowed_levels(grid, pinned, inequalities, region.marginals.allowed, rng)
        start[:, [*map(self.varying.indexes.index, indexes)]] = levels
        if moved:
            warnings.warn(
                f"no Latin design was found within the region, so {moved:,} of the {grid.runs:,} "
                "runs leave their cells to be allowed",
                stacklevel=2,
            )
        return np.ascontiguousarray(start, dtype=np.int32)

    def _levels_of(self, levels: LevelArray, index: int) -> tuple[Ints, Ints]:
        own = levels[:, self.varying.indexes.index(index)].astype(np.int64)
        return self.grid.slice_cell(self.grid.slice_of, own), own

    def points(self, levels: LevelArray) -> Floats:
        """Return Latin points (runs, all factors) for the columns that are not pinned."""
        filled = start_levels(self.grid)[:, None].repeat(len(self._factors), axis=1)
        filled[:, self.varying.indexes] = levels
        return self.grid.positions(filled)

    def fill(self, values: Floats, levels: LevelArray, digits: int | None) -> None:
        """Write the pinned and the derived factors into values (runs, all factors)."""
        for index, pinned in self.pinned.items():
            values[:, index] = pinned.values(*self._levels_of(levels, index))
        if self._region:
            self._region.derive(values)
        if digits is not None:
            self._round(values, levels, digits)

    def _round(self, values: Floats, levels: LevelArray, digits: int) -> None:
        """Round within the intervals and the region. A run with no such value gets more digits."""
        indexes = [index for index in self.pinned if not self._factors[index].discrete]
        if not indexes:
            return
        ends = [self.pinned[index].ends[:, self._levels_of(levels, index)[0]] for index in indexes]
        low, high = np.stack(ends, axis=-1)
        exact, left, rng = values[:, indexes], np.ones(len(values), bool), np.random.default_rng(0)
        for enough in range(digits, MOST_DIGITS + 1):
            nearest, down, up = (
                to_digits(exact, enough, how) for how in (np.rint, np.floor, np.ceil)
            )
            for attempt in range(_ROUNDING_TRIES):
                rounded = np.where(rng.random(exact.shape) < 0.5, down, up) if attempt else nearest
                rounded = np.where(rounded <= low, up, np.where(rounded >= high, down, rounded))
                tried = values.copy()
                tried[:, indexes] = rounded
                fits = left & ((low < rounded) & (rounded < high) | (low == high)).all(axis=1)
                if self._region:
                    self._region.derive(tried)
                    fits &= ~self._region.forbids(tried)
                values[fits], left = tried[fits], left & ~fits
                if not left.any():
                    break
            if not left.any():
                break
        if enough > digits:
            warnings.warn(
                f"some runs need {enough} digits to stay in their cells and region", stacklevel=2
            )

"""What is searched for a user's factors, given any old runs and constraints, and what it means."""

import warnings
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..._support.arrays import Floats, Ints, LevelArray
from ..latin.construction import matching, start_levels
from ..latin.free_cells import free_intervals
from ..latin.grid import grid_of
from ..latin.midpoints import midpoints
from ..problem.columns import Columns
from ..region.region import Region
from ..sampling.unbiased import random_matching
from .pinned import Pinned, allowed_levels
from .rounding import MOST_DIGITS, to_digits
from .slicing import SlicedCells, Slicing
from .varying import Varying

_ROUNDING_TRIES = 40


@dataclass(frozen=True)
class OldRuns:
    """The `spans` of runs that were already made, and their `places`. All are (runs, factors).

    `slice_values` (runs, slicing factors) has the values that each one's slice stands for.
    """

    spans: tuple[Floats, Floats]
    places: Floats
    slice_values: Floats


class Space:
    """With `rng`, cells are matched at random, as a sample needs.

    With `initial`, the levels and the values (runs, all factors) of a valid design, they are
    matched as they are there. With `at_midpoints`, each interval is the middle of a whole cell.

    The factors of a `slicing` have no columns, unless a rule ties them to others. Then the search
    must read them, so they follow the varying factors, in columns that add to no distance.

    Attributes
    ----------
    pinned : dict
        For the index of a factor, its intervals, if it has any.
    filled : set of int
        The pinned and the derived factors, whose values `fill` gives.
    start : (runs, varying factors) array or None
        An allowed design, if constraints forbid any, or the one nearest to `initial`.
    """

    def __init__(
        self,
        region: Region,
        sizes: tuple[int, ...],
        old: OldRuns | None = None,
        rng: np.random.Generator | None = None,
        initial: tuple[LevelArray, Floats] | None = None,
        *,
        at_midpoints: bool = False,
        slicing: Slicing | None = None,
    ) -> None:
        region = slicing.region if slicing else region
        self._factors, self._region = list(region.factors.values()), region
        self._slicing = slicing
        self.varying = Varying(region, slicing.indexes if slicing else ())
        tied = slicing.tied if slicing else []
        constrained = [at for at in region.inequalities.factors.tolist() if at not in tied]
        indexes = self.varying.indexes if old else constrained
        if at_midpoints:
            continuous = (at for at in self.varying.indexes if not self._factors[at].discrete)
            indexes = sorted({*indexes, *continuous})
        self.grid = grid_of(sizes, fine=bool(indexes))
        self.pinned: dict[int, Pinned] = {}
        self._tied: dict[int, Pinned] = {}
        if slicing and (old or tied):
            self._pin_by_slice(indexes, slicing, old)
        else:
            for index in indexes:
                if at_midpoints:
                    middles = midpoints(self.grid, rng or np.random.default_rng(index))
                    ends = middles, middles
                else:
                    ends = self._intervals(index, old, rng, initial and initial[0][:, index])
                low, high = (region.marginals.of_range(index, end) for end in ends)
                self.pinned[index] = Pinned.within(self.grid, self._factors[index], low, high)
        self.filled = {*self.pinned, *region.derived}
        self.columns = self.varying.columns(self.grid)
        self.start: LevelArray | None = None
        if initial:
            self.start = self._nearest(*initial)
        elif constrained:
            self.start = self._allowed(constrained, rng)
        if self.pinned:
            each = dict(zip(self.varying.indexes, self.columns.each, strict=True))
            for index, pinned in self.pinned.items():
                each[index] = pinned.column(self.grid, partial(region.stretched, index))
            each |= {index: own.unscored_column(self.grid) for index, own in self._tied.items()}
            inequalities = region.inequalities.on([*each])
            anchors = None
            if old:
                anchors = np.hstack([old.places, np.full((len(old.places), len(tied)), 0.5)])
            self.columns = Columns(self.grid, [*each.values()], anchors, inequalities or None)

    def _pin_by_slice(self, indexes: list[int], slicing: Slicing, old: OldRuns | None) -> None:
        """Pin columns where the slices differ: in their regions, or in their old runs."""
        spans = np.array(old.spans) if old else np.zeros((2, 0, len(self._factors)))
        cells = SlicedCells(slicing, old.slice_values if old else slicing.values[:0])
        for index in indexes:
            ends = cells.intervals(index, spans[:, :, index])
            self.pinned[index] = Pinned.within(self.grid, self._factors[index], *ends)
        for index in slicing.tied:
            self._tied[index] = Pinned.held(self.grid, self._factors[index], slicing.column(index))

    def _intervals(
        self,
        index: int,
        old: OldRuns | None,
        rng: np.random.Generator | None,
        levels: LevelArray | None,
    ) -> tuple[Floats, Floats]:
        """Return the shares of the region (runs,) between which each slice cell's run may lie."""
        grid, marginals = self.grid, self._region.marginals
        if old:  # runs outside the range stay outside
            spans = (span[:, index] for span in old.spans)
            shares = [np.where((u < 0) | (u > 1), u, marginals.of_region(index, u)) for u in spans]
            return free_intervals(grid, *shares)
        if levels is None:
            cells = matching(grid) if rng is None else random_matching(grid, rng)
        else:
            own = levels.astype(np.int64)
            cells = grid.whole_cell(own)[np.argsort(grid.slice_cell(grid.slice_of, own))]
        return grid.overlap_walls(np.arange(grid.runs), cells)

    def _nearest(self, levels: LevelArray, values: Floats) -> LevelArray:
        """Return the start for an initial design. A run whose levels are forbidden is held fast."""
        start, placed = levels.copy(), values.copy()
        cells = self.grid.slice_cell(self.grid.slice_of[:, None], levels.astype(np.int64))
        for index, pinned in self.pinned.items():
            start[:, index] = pinned.nearest(cells[:, index], values[:, index])
            placed[:, index] = pinned.values(cells[:, index], start[:, index].astype(np.int64))
        held = self._region.inequalities.excess(placed).max(axis=1, initial=0) > 0
        for index, pinned in self.pinned.items():
            own = held | pinned.factor.discrete
            pinned.ends[:, cells[own, index]] = values[own, index]
        return np.ascontiguousarray(start[:, self.varying.indexes])

    def _allowed(self, indexes: list[int], rng: np.random.Generator | None) -> LevelArray:
        grid, columns, region = self.grid, self.columns, self._region
        rng = rng or np.random.default_rng(0)
        cells = grid.ranks(rng.random((len(columns), grid.runs)))
        start = columns.start(np.arange(len(columns))[:, None], cells).T
        for place, index in enumerate(self.varying.indexes):
            if index in self.pinned:
                start[:, place] = self.pinned[index].levels.sum(axis=0)[cells[place]] // 2
        every = self.pinned | self._tied
        read = sorted([*indexes, *self._tied])
        pinned, own = [every[index] for index in read], region.inequalities.on(read)
        held = [*map(read.index, self._tied)]
        levels, moved = allowed_levels(grid, pinned, own, self._points_inside(), rng, held)
        start[:, [*map(self.varying.indexes.index, indexes)]] = np.delete(levels, held, axis=1)
        start = np.hstack([start, levels[:, held]])
        if moved:
            warnings.warn(
                f"no Latin design was found within the region, so {moved:,} of the {grid.runs:,} "
                "runs leave their cells to be allowed",
                stacklevel=2,
            )
        return np.ascontiguousarray(start, dtype=np.int32)

    def _points_inside(self) -> Floats:
        """Return some allowed values (count, constrained factors), from every slice's region."""
        if self._slicing is None:
            return self._region.marginals.allowed
        each = dict.fromkeys(map(self._slicing.marginals_at, self._slicing.values))
        return np.vstack([marginals.allowed for marginals in each])

    def _levels_of(self, levels: LevelArray, index: int) -> tuple[Ints, Ints]:
        own = levels[:, self.varying.indexes.index(index)].astype(np.int64)
        return self.grid.slice_cell(self.grid.slice_of, own), own

    def points(self, levels: LevelArray) -> Floats:
        """Return Latin points (runs, all factors) for the columns that are not pinned."""
        filled = start_levels(self.grid)[:, None].repeat(len(self._factors), axis=1)
        filled[:, self.varying.indexes] = levels[:, : len(self.varying.indexes)]
        return self.grid.positions(filled)

    @cached_property
    def _band_shares(self) -> Floats:
        """Latin shares (runs, all factors), for the places of derived factors across thin bands."""
        drawn = np.random.default_rng(0).random((len(self._factors), self.grid.runs))
        middles = np.mean(
            self.grid.overlap_walls(np.arange(self.grid.runs), matching(self.grid)), 0
        )
        return np.asarray(middles[self.grid.ranks(drawn).T])

    def fill(self, values: Floats, levels: LevelArray | None, digits: int | None) -> Floats:
        """Return values (runs, all factors) with the pinned and the derived factors written in."""
        values, levels = values.copy(), np.zeros(0, np.int32) if levels is None else levels
        for index, pinned in self.pinned.items():
            values[:, index] = pinned.values(*self._levels_of(levels, index))
        self._region.derive(values, self._band_shares)
        if digits is not None:
            self._round(values, levels, digits)
        return values

    def _round(self, values: Floats, levels: LevelArray, digits: int) -> None:
        """Round within the intervals and the region. A run with no such value gets more digits."""
        indexes = [index for index in self.pinned if not self._factors[index].discrete]
        if not indexes:
            return
        ends = [self.pinned[index].ends[:, self._levels_of(levels, index)[0]] for index in indexes]
        low, high = np.stack(ends, axis=-1)
        exact, left, rng = values[:, indexes], np.ones(len(values), bool), np.random.default_rng(0)
        inside = ~self._region.on_a_wall(values)  # where discrete values may rightly be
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
                self._region.derive(tried, self._band_shares)
                fits &= ~self._region.forbids(tried) & ~(inside & self._region.on_a_wall(tried))
                values[fits], left = tried[fits], left & ~fits
                if not left.any():
                    break
            if not left.any():
                break
        if enough > digits:
            warnings.warn(
                f"some runs need {enough} digits to stay in their cells and region", stacklevel=2
            )

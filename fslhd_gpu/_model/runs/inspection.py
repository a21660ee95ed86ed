"""Which cells a design's values may lie in, and so whether it is Latin.

A value stands for a *span* of the unit interval: a point, a discrete value's whole share, or all
that rounds to the digits which were read.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Bools, Floats, LevelArray
from ..._support.errors import InputError
from ..latin.construction import start_levels
from ..latin.free_cells import empty_cells
from ..latin.grid import WALL_TOLERANCE, Cells, Grid
from ..latin.matching import place_column
from ..latin.validity import Fault, find_faults, is_latin_within
from .record import Runs

Spans: TypeAlias = tuple[Floats, Floats]  # the low ends, and the high ones


class Inspection:
    """What is known of the cells of some runs."""

    def __init__(self, runs: Runs) -> None:
        self._runs, self._region, self._cells = runs, runs.region, runs.cells
        self._names, self._factors = list(runs.factors), list(runs.factors.values())
        self._values = runs.values

    @cached_property
    def _not_latin(self) -> set[int]:
        """The columns that need not be Latin: those of the derived and the slicing factors."""
        slicing = self._runs.slicing
        return {*self._region.derived, *(slicing.indexes if slicing else ())}

    def faults(self) -> list[str]:
        """Return a sentence for each column and slice that is not Latin, and each broken rule."""
        faults = [fault for fault in self._strict_faults if fault.factor not in self.rounded]
        found = [self._describe(fault) for fault in faults]
        for text, runs in self._region.violations(self._values, self._runs.rounding).items():
            if runs.any():
                found.append(
                    f"{runs.sum():,} of the runs break {text!r}, first run {runs.argmax() + 1}"
                )
        return found

    @cached_property
    def rounded(self) -> set[int]:
        """The columns that are Latin only within their printed digits."""
        return {
            at
            for at in {fault.factor for fault in self._strict_faults}
            if not self._factors[at].discrete and self._may_have_been_latin(at)
        }

    def _may_have_been_latin(self, at: int) -> bool:
        spans = self._before_rounding(at)
        if not self._has_a_region_for_each_slice:
            return is_latin_within(*self._in_region(at, spans), self._cells)
        lows, highs = self._in_slices(at, spans)
        groups = [self._in_region(at, spans)]
        groups += [(lows[rows], highs[rows]) for rows in map(self._cells.rows, self._slices)]
        return all(is_latin_within(low, high, Cells((len(low),))) for low, high in groups)

    @property
    def _slices(self) -> range:
        return range(len(self._cells.sizes))

    @property
    def _has_a_region_for_each_slice(self) -> bool:
        return bool(self._runs.slicing and self._runs.slicing.tied)

    @cached_property
    def out_of_range(self) -> list[Bools]:
        """For each factor, which runs have a value that it cannot take."""
        with np.errstate(all="ignore"):
            spans = [f.span(v) for f, v in zip(self._factors, self._values.T, strict=True)]
        return [~((low >= -WALL_TOLERANCE) & (high <= 1 + WALL_TOLERANCE)) for low, high in spans]

    def outside(self, *, between_values: bool = False) -> dict[str, Bools]:
        """Return the runs that leave each range and break each rule, where any do.

        With `between_values`, a discrete factor's range has no gaps.
        """
        ranges = zip(self._names, self.out_of_range, strict=True)
        found = {f"the range of {name}": runs for name, runs in ranges}
        for at, factor in enumerate(self._factors if between_values else ()):
            if factor.discrete:
                (low, high), own = factor.ppf(np.array([0.0, 1.0])), self._values[:, at]
                found[f"the range of {self._names[at]}"] &= (own < low) | (own > high)
        found |= {repr(text): runs for text, runs in self._region.violations(self._values).items()}
        return {what: runs for what, runs in found.items() if runs.any()}

    def value_spans(self) -> Spans:
        """Return spans (runs, factors), with a discrete value's whole share."""
        lows, highs = self._runs.points.copy(), self._runs.points.copy()
        for at, factor in enumerate(self._factors):
            if factor.discrete:
                spans = factor.span(self._values[:, at])
                lows[:, at], highs[:, at] = np.where(self.out_of_range[at], -1, spans)
        return lows, highs

    def empty_cells(self) -> dict[str, int]:
        """Return how many of the whole design's cells hold no run, for each varying factor."""
        lows, highs = self.value_spans()
        return {
            self._names[at]: empty_cells(*self._in_region(at, (lows[:, at], highs[:, at])))
            for at in self._runs.searched.indexes
        }

    def placed(self, grid: Grid) -> tuple[Floats, LevelArray]:
        """Return Latin points that give a valid design's values, and the levels nearest to them."""
        if faults := self.faults():
            shown = "; ".join(faults[:3]) + ("; and more" if len(faults) > 3 else "")
            raise InputError(f"the initial design is not a sliced Latin hypercube: {shown}")
        columns, (lows, highs) = list[tuple[Floats, NDArray[np.integer]]](), self._spans()
        for at, name in enumerate(self._names):
            rounded = at in self.rounded
            spans = self._before_rounding(at) if rounded else (lows[:, at], highs[:, at])
            if at in self._not_latin:  # any column will do
                columns.append((self._runs.points[:, at], start_levels(grid)))
                continue
            column = place_column(*self._in_region(at, spans), grid)
            if column is None:
                raise InputError(
                    f"column {name} of the initial design cannot be made Latin in the whole "
                    "and in every slice at once"
                )
            columns.append((self._runs.points[:, at], column[1]) if rounded else column)
        shares, levels = zip(*columns, strict=True)
        return np.column_stack(shares), np.column_stack(levels).astype(np.int32)

    def _spans(self) -> Spans:
        """Return the points themselves where they are known, as they are unless they were read."""
        points = self._runs.points
        return (points.copy(), points.copy()) if self._runs.exact is None else self.value_spans()

    def _in_region(self, at: int, spans: Spans) -> Spans:
        """Return a column's shares of the region, for those of its range."""
        slicing = self._runs.slicing
        of_region = slicing.in_whole if slicing else self._region.marginals.of_region
        return of_region(at, spans[0]), of_region(at, spans[1])

    def _in_slices(self, at: int, spans: Spans) -> Spans:
        """Return each run's shares of its own slice's region."""
        slicing = self._runs.slicing
        assert slicing is not None
        return slicing.in_slices(at, spans[0]), slicing.in_slices(at, spans[1])

    def _before_rounding(self, at: int) -> Spans:
        """Return the shares that a continuous column's values may have had."""
        shares, values = self._runs.points[:, at], self._values[:, at]
        slack = np.broadcast_to(self._runs.rounding, self._values.shape)[:, at]

        def end(side: int) -> Floats:
            with np.errstate(all="ignore"):
                moved = np.nan_to_num(self._factors[at].cdf(values + side * slack), nan=side)
            return np.where(slack, np.clip(moved, 0, 1), shares)

        return end(-1), end(1)

    @cached_property
    def _strict_faults(self) -> list[Fault]:
        faults = self._faults_by(self._in_region)
        if self._has_a_region_for_each_slice:
            faults = [fault for fault in faults if fault.slice is None]
            faults += [each for each in self._faults_by(self._in_slices) if each.slice is not None]
        return [fault for fault in faults if fault.factor not in self._not_latin]

    def _faults_by(self, in_region: Callable[[int, Spans], Spans]) -> list[Fault]:
        lows, highs = self._spans()
        for at in range(len(self._factors)):
            lows[:, at], highs[:, at] = in_region(at, (lows[:, at], highs[:, at]))
        return find_faults(lows, highs, self._cells)

    def _describe(self, fault: Fault) -> str:
        where = "the whole design"
        if fault.slice is not None:
            where = f"slice {self._runs.slice_labels[fault.slice]}"
        name = self._names[fault.factor]
        return f"column {fault.factor + 1} ({name}) is not Latin in {where}: {fault.cause}"

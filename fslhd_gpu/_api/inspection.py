"""Which cells a design's values may lie in, and so whether it is Latin.

A value stands for a *span* of the unit interval: a point, a discrete value's whole share, or all
that rounds to the digits which were read.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from .._model.latin.free_cells import empty_cells
from .._model.latin.grid import WALL_TOLERANCE, Cells, Grid
from .._model.latin.matching import place_column
from .._model.latin.validity import Fault, find_faults, is_latin_within
from .._support.arrays import Bools, Floats, LevelArray
from .._support.errors import InputError

if TYPE_CHECKING:
    from .design import Design

Spans: TypeAlias = tuple[Floats, Floats]  # the low ends, and the high ones


class Inspection:
    """A look at a design as it stands now."""

    def __init__(self, design: Design) -> None:
        self._design, self._region, self._cells = design, design._region, Cells(design.sizes)
        self._factors, self._values = list(design._factors.values()), design.values

    def faults(self) -> list[str]:
        """Return a sentence for each column and slice that is not Latin, and each broken rule."""
        faults = [fault for fault in self._strict_faults if fault.factor not in self.rounded]
        found = [self._describe(fault) for fault in faults]
        rounding = self._design._rounding
        broken = self._region.violations(self._values, rounding) if self._region else {}
        for text, runs in broken.items():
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
            if not self._factors[at].discrete
            and is_latin_within(*self._in_region(at, self._before_rounding(at)), self._cells)
        }

    @cached_property
    def out_of_range(self) -> list[Bools]:
        """For each factor, which runs have a value that it cannot take."""
        with np.errstate(all="ignore"):
            spans = [f.span(v) for f, v in zip(self._factors, self._values.T, strict=True)]
        return [~((low >= -WALL_TOLERANCE) & (high <= 1 + WALL_TOLERANCE)) for low, high in spans]

    def value_spans(self) -> Spans:
        """Return spans (runs, factors), with a discrete value's whole share."""
        lows, highs = self._design.points.copy(), self._design.points.copy()
        for at, factor in enumerate(self._factors):
            if factor.discrete:
                spans = factor.span(self._values[:, at])
                lows[:, at], highs[:, at] = np.where(self.out_of_range[at], -1, spans)
        return lows, highs

    def empty_cells(self) -> dict[str, int]:
        """Return how many of the whole design's cells hold no run, for each varying factor."""
        lows, highs = self.value_spans()
        return {
            self._design.factor_names[at]: empty_cells(
                *self._in_region(at, (lows[:, at], highs[:, at]))
            )
            for at in self._design._varying(self._region).indexes
        }

    def placed(self, grid: Grid) -> tuple[Floats, LevelArray]:
        """Return Latin points that give a valid design's values, and the levels nearest to them."""
        if faults := self.faults():
            shown = "; ".join(faults[:3]) + ("; and more" if len(faults) > 3 else "")
            raise InputError(f"the initial design is not a sliced Latin hypercube: {shown}")
        columns, (lows, highs) = [], self._spans()
        for at, name in enumerate(self._design.factor_names):
            rounded = at in self.rounded
            spans = self._before_rounding(at) if rounded else (lows[:, at], highs[:, at])
            column = place_column(*spans, grid)
            if column is None:
                raise InputError(
                    f"column {name} of the initial design cannot be made Latin in the whole "
                    "and in every slice at once"
                )
            columns.append((self._design.points[:, at], column[1]) if rounded else column)
        shares, levels = zip(*columns, strict=True)
        return np.column_stack(shares), np.column_stack(levels)

    def _spans(self) -> Spans:
        """Return the points themselves where they are known, as they are unless they were read."""
        points = self._design.points
        return (points.copy(), points.copy()) if self._design._exact is None else self.value_spans()

    def _in_region(self, at: int, spans: Spans) -> Spans:
        """Return a column's shares of the region, for those of its range."""
        low, high = (self._region.marginals.of_region(at, s) if self._region else s for s in spans)
        return low, high

    def _before_rounding(self, at: int) -> Spans:
        """Return the shares that a continuous column's values may have had."""
        design, shares = self._design, self._design.points[:, at]
        if design._exact is None or not design._rounding.any():
            return shares, shares
        values, points = (array[:, at] for array in design._exact)
        slack = design._rounding[:, at] * (shares == points)

        def end(side: int) -> Floats:
            with np.errstate(all="ignore"):
                moved = np.nan_to_num(self._factors[at].cdf(values + side * slack), nan=side)
            return np.where(slack, np.clip(moved, 0, 1), shares)

        return end(-1), end(1)

    @cached_property
    def _strict_faults(self) -> list[Fault]:
        lows, highs = self._spans()
        for at in range(len(self._factors) if self._region else 0):
            lows[:, at], highs[:, at] = self._in_region(at, (lows[:, at], highs[:, at]))
        derived = self._region.derived if self._region else ()
        return [f for f in find_faults(lows, highs, self._cells) if f.factor not in derived]

    def _describe(self, fault: Fault) -> str:
        where = "the whole design"
        if fault.slice is not None:
            where = f"slice {self._design._slice_labels()[fault.slice]}"
        name = self._design.factor_names[fault.factor]
        return f"column {fault.factor + 1} ({name}) is not Latin in {where}: {fault.cause}"

"""Slices that each hold some discrete factors at one value, and the cells of the other factors.

A rule may tie a slicing factor to the others, so that each slice has a region of its own. A slice's
cells then hold equal shares of its own region. The whole design's cells hold equal shares of the
mixture of those regions, weighted by the slices' sizes. Each slice cell is then as likely as each
whole cell, so by Hall's theorem the two kinds can always be matched.
"""

from __future__ import annotations

import ast
import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.errors import InputError
from ..factors import Real
from ..latin.free_cells import free_intervals, occupied
from ..latin.grid import Cells
from ..latin.matching import most_matched
from ..region.linear import Linear
from ..region.marginals import Marginals
from ..region.region import Region
from ..region.syntax import Rule, factors_in
from .slice_names import described

_BISECTIONS = 55  # which leave a share right to its last digit
# The least part of a whole cell that a run is given. Under a half, a matching still exists.
_LEAST_OVERLAP = 0.2
_LEAST_OVERLAP_BESIDE_OLD_RUNS = 1e-6


class SlicedRegion(Region):
    """A region whose search need not keep the rules that only choose among the slices' values."""

    def __init__(self, region: Region, slicing: Sequence[int]) -> None:
        each = enumerate(region.factors.values())
        self._slicing = set(slicing)
        self._known = self._slicing | {index for index, factor in each if factor._count == 1}
        super().__init__(region.factors, region.texts)
        for index in self._slicing & self.derived.keys():
            raise self.derived[index].rule.error(
                f"derives {[*self.factors][index]!r} from other factors, so the slices cannot be "
                "its values: name another factor last in it"
            )

    def _parts(self) -> tuple[list[Linear], list[tuple[Rule, ast.expr]]]:
        def is_searched(named: set[int]) -> bool:
            return not (named & self._slicing and named <= self._known)

        linear, others = super()._parts()
        return (
            [each for each in linear if is_searched({*np.flatnonzero(each.weights).tolist()})],
            [(rule, part) for rule, part in others if is_searched(factors_in(part))],
        )

    def marginals_where(self, held: dict[int, float]) -> Marginals:
        """Return the marginals within the part of the region where some factors have one value."""
        part = copy.copy(self)
        vars(part).pop("marginals", None)
        part._factors = [
            Real(held[index], held[index]) if index in held else factor
            for index, factor in enumerate(self._factors)
        ]
        return part.marginals


class Slicing:
    """The slicing factors, and their values in each slice.

    Attributes
    ----------
    indexes : list of int
        The slicing factors' places among all factors.
    values : (slices, slicing factors) array
        NaN where a slice does not hold a factor at one value, as one of old runs may not.
    tied : list of int
        Those of `indexes` that a rule ties to other factors.
    """

    def __init__(
        self, region: Region, names: Sequence[str], values: Floats, sizes: tuple[int, ...]
    ) -> None:
        self.names = tuple(names)
        self.indexes = [[*region.factors].index(name) for name in names]
        self.values = values
        self.cells = Cells(sizes)
        self.region = SlicedRegion(region, self.indexes)
        self.tied = [index for index in self.indexes if index in self.region.inequalities.factors]
        self._marginals: dict[tuple[tuple[int, float], ...], Marginals] = {}

    def column(self, index: int) -> Floats:
        """Return a slicing factor's value in each run (runs,)."""
        return self.values[:, self.indexes.index(index)].repeat(self.cells.sizes)

    def placed(self, points: Floats) -> Floats:
        """Return points (runs, all factors) with each slicing factor at its slice's value."""
        points = points.copy()
        factors = [*self.region.factors.values()]
        for index in self.indexes:
            points[:, index] = factors[index]._share_of(self.column(index))
        return points

    def marginals_at(self, values: Floats) -> Marginals:
        """Return the marginals of a slice with some values (slicing factors,)."""
        pairs = zip(self.indexes, values.tolist(), strict=True)
        held = tuple((at, value) for at, value in pairs if at in self.tied and not np.isnan(value))
        if not held:
            return self.region.marginals
        if held not in self._marginals:
            try:
                self._marginals[held] = self.region.marginals_where(dict(held))
            except InputError as error:
                factors = {name: self.region.factors[name] for name in self.names}
                raise InputError(
                    f"where {described(factors, values)}, {error}. To do without that slice, give "
                    "the others by name in the sizes"
                ) from None
        return self._marginals[held]

    def in_slices(self, index: int, shares: Floats) -> Floats:
        """Return how much of its slice's region lies below each run's share (runs,) of a factor."""
        parts = zip(self.values, np.split(shares, self.cells.offsets[1:-1]), strict=True)
        return np.concatenate([self.marginals_at(own).of_region(index, u) for own, u in parts])

    def in_whole(self, index: int, shares: Floats) -> Floats:
        """Return how much of the slices' mixture lies below some shares of a factor's range."""
        return Mixture(self, self.values, self.cells.sizes).of_region(index, shares)


class Mixture:
    """The regions of slices with some `values` (slices, slicing factors), weighted by `sizes`."""

    def __init__(self, slicing: Slicing, values: Floats, sizes: Sequence[int]) -> None:
        self._weights: dict[Marginals, float] = {}
        for own, size in zip(values, sizes, strict=True):
            marginals = slicing.marginals_at(own)
            self._weights[marginals] = self._weights.get(marginals, 0) + size / sum(sizes)

    def of_region(self, index: int, shares: Floats) -> Floats:
        """Return how much of the mixture lies below each share of a factor's own range."""
        if len(self._weights) == 1:
            return next(iter(self._weights)).of_region(index, shares)
        each = [weight * own.of_region(index, shares) for own, weight in self._weights.items()]
        return np.asarray(np.sum(each, axis=0))

    def of_range(self, index: int, shares: Floats) -> Floats:
        """Undo `of_region`."""
        if len(self._weights) == 1:
            return next(iter(self._weights)).of_range(index, shares)
        low, high = np.zeros_like(shares), np.ones_like(shares)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_below = self.of_region(index, middle) < shares
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return high


class SlicedCells:
    """The room of each new run: a cell of its slice, and one of the whole that no run has.

    `old_values` (old runs, slicing factors) has the values of each old run's slice. New runs fill
    the gaps between the old runs of their own slice first, and then those of the whole.
    """

    def __init__(self, slicing: Slicing, old_values: Floats) -> None:
        self._slicing = slicing
        self._old_values = old_values

    @cached_property
    def _whole(self) -> Mixture:
        values = np.vstack([self._slicing.values, self._old_values])
        sizes = self._slicing.cells.sizes + (1,) * len(self._old_values)
        return Mixture(self._slicing, values, sizes)

    def intervals(self, index: int, old_spans: Floats) -> Floats:
        """Return shares (2, runs) of a factor's range, given the old runs' spans (2, old runs)."""
        own = self._in_slices(index, old_spans)
        total = own.shape[1] + old_spans.shape[1]
        room = total * self._whole.of_region(index, own)
        old_lows, old_highs = _within(self._whole, index, old_spans)
        old_cells = occupied(old_lows, old_highs, total)
        margin = _LEAST_OVERLAP_BESIDE_OLD_RUNS if old_spans.size else _LEAST_OVERLAP
        cells = _matched(room, old_cells, margin)
        walls = self._whole.of_range(index, np.array([cells, cells + 1]) / total)
        # A run that fills no cell of the whole may go anywhere in its slice's.
        return np.where(cells < 0, own, np.clip(walls, *own))

    def _in_slices(self, index: int, old_spans: Floats) -> Floats:
        slicing, found = self._slicing, []
        for values, size in zip(slicing.values, slicing.cells.sizes, strict=True):
            marginals = slicing.marginals_at(values)
            spans = old_spans[:, (self._old_values == values).all(axis=1)]
            ends = free_intervals(Cells((size,)), *_within(marginals, index, spans))
            found.append(marginals.of_range(index, np.array(ends)))
        return np.hstack(found)


def _within(region: Marginals | Mixture, index: int, shares: Floats) -> Floats:
    """Return shares of a region for those of a range. Any that are outside the range stay so."""
    return np.where((shares < 0) | (shares > 1), shares, region.of_region(index, shares))


def _matched(room: Floats, old_cells: tuple[Ints, Ints], margin: float) -> Ints:
    """Return a whole cell for each run, or -1, given its `room` (2, runs) counted in cells."""
    first = np.floor(room[0] + margin).astype(np.int64)
    last = np.floor(room[1] - margin).astype(np.int64)
    matched = most_matched(np.append(old_cells[0], first), np.append(old_cells[1], last))
    return matched[len(old_cells[0]) :]

"""Runs in a user's units. Designs, checks and analyses are all built on this record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.arrays import Bools, Floats, Ints
from ..encoding.rounding import round_columns
from ..encoding.slicing import Slicing
from ..encoding.varying import Varying, varying_of
from ..factors import Factor
from ..latin.grid import Cells
from ..region.region import Region
from .repeats import HEADINGS, Repeats
from .results import Results
from .source import Source
from .unused import Unused


@dataclass(frozen=True, eq=False)
class Runs:
    """Arrays are (runs, factors), slice after slice. The region holds the factors and the rules.

    Attributes
    ----------
    exact : array or None
        Values that were read or rounded, which the points would not give to the last digit.
    rounding : array or 0
        How far each value that was read may be from the one that was rounded to it.
    source : Source or None
        The cells of the old runs, or of all if none are marked so.
    is_old : (runs,) array or None
        The runs that `extend` was given.
    responses : dict
        Their results, by name, if those were read.
    repeats : Repeats or None
        Which rows are one run, if the sheet has each several times.
    unused : tuple of Unused
        The factors that some labels of a category have no use for.
    other_columns, doubts : sequence of str
        In words, for runs with results: the role of each other column, and what may be misread.
    slice_by : tuple of str
        The slicing factors, whose values the slices stand for. No score or cell counts them.
    """

    region: Region
    sizes: tuple[int, ...]
    slice_names: tuple[str, ...] | None
    points: Floats
    exact: Floats | None = None
    rounding: Floats | float = 0.0
    source: Source | None = None
    is_old: Bools | None = None
    responses: dict[str, Results] = field(default_factory=dict)
    repeats: Repeats | None = None
    unused: tuple[Unused, ...] = ()
    other_columns: Sequence[str] = ()
    doubts: Sequence[str] = ()
    slice_by: tuple[str, ...] = ()

    @classmethod
    def at(
        cls, region: Region, sizes: tuple[int, ...], names: tuple[str, ...] | None, values: Floats
    ) -> Runs:
        """Return the runs with some values, even if those are out of range."""
        columns = zip(region.factors.values(), values.T, strict=True)
        points = np.column_stack([factor._share_of(column) for factor, column in columns])
        return cls(region, sizes, names, points, values)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def factors(self) -> dict[str, Factor]:
        """By name."""
        return self.region.factors

    @property
    def cells(self) -> Cells:
        """How the runs are cut into slices."""
        return Cells(self.sizes)

    @property
    def slice_labels(self) -> tuple[str, ...] | range:
        """The slices' names, or else their numbers."""
        return self.slice_names or range(1, len(self.sizes) + 1)

    @cached_property
    def values(self) -> Floats:
        """In the factors' units. A category's is the index of its label."""
        if self.exact is not None:
            return self.exact
        columns = zip(self.factors.values(), self.points.T, strict=True)
        return np.column_stack([factor.ppf(np.clip(column, 0, 1)) for factor, column in columns])

    @cached_property
    def varying(self) -> Varying:
        """The factors that are neither fixed nor derived."""
        return varying_of(self.region)

    def values_by_slice(self, names: Sequence[str]) -> Floats:
        """Return some factors' values (slices, names), with NaN where one varies in a slice."""
        values = self.values[:, [[*self.factors].index(name) for name in names]]
        firsts = self.cells.offsets[:-1]
        lowest, highest = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
        return np.where(lowest == highest, lowest, np.nan)

    @cached_property
    def slicing(self) -> Slicing | None:
        """What the slices stand for, if they are the values of factors."""
        if not self.slice_by:
            return None
        return Slicing(self.region, self.slice_by, self.values_by_slice(self.slice_by), self.sizes)

    @cached_property
    def searched(self) -> Varying:
        """The factors that a criterion counts: those that vary, apart from the slicing ones."""
        return Varying(self.slicing.region, self.slicing.indexes) if self.slicing else self.varying

    @property
    def places(self) -> Floats:
        """Where the values are scored, as (runs, searched factors)."""
        return self.searched.places(self.points)

    @cached_property
    def sourced(self) -> Ints:
        """The run of each of the source's rows."""
        if self.source is None:
            return np.arange(0)
        return np.arange(len(self)) if self.is_old is None else np.flatnonzero(self.is_old)

    @property
    def file_order(self) -> Ints:
        """The runs of the source as its file had them, and then the others."""
        filed = self.sourced[self.source.file_order] if self.source else self.sourced
        return np.append(filed, np.setdiff1d(np.arange(len(self)), filed))

    def place_of(self, run: int) -> str:
        """Return how a message names a run: by its row in the file, if it has one."""
        numbers = self.source.row_numbers if self.source else []
        rows = np.flatnonzero(self.sourced == run)
        return f"row {numbers[rows[0]]}" if numbers and rows.size else f"run {run + 1}"

    def places_of(self, runs: Ints, most: int = 6) -> str:
        """Return how a message names some runs, in the order of their file."""
        in_order = runs[np.argsort(np.argsort(self.file_order)[runs])].tolist()
        more = f" and {len(runs) - most:,} more" if len(runs) > most else ""
        return ", ".join(self.place_of(run) for run in in_order[:most]) + more

    def columns(self) -> dict[str, list[Any]]:
        """Return the cells of the run sheet, by heading."""
        columns = {"slice": np.array(self.slice_labels, dtype=object).repeat(self.sizes).tolist()}
        for (name, factor), values in zip(self.factors.items(), self.values.T, strict=True):
            columns[name] = factor._cells(values)
        for each in self.unused:
            cells = columns[list(self.factors)[each.factor]]
            for run in np.flatnonzero(each.in_runs(self.values)).tolist():
                cells[run] = None
        for name, numbers in zip(HEADINGS, self.repeats or (), strict=False):
            columns[name] = [n if n or name == "run" else None for n in numbers.tolist()]
        return columns

    def moved_to(self, points: Floats) -> Runs:
        """Return the runs at other points. What was read holds wherever a point stays."""
        if points.shape == self.points.shape and (stays := points == self.points).all():
            return self
        moved = replace(self, points=points.copy(), exact=None)
        if self.exact is None:
            return moved
        exact = np.where(stays, self.exact, moved.values)
        source = self.source and self.source.without([*self.factors], ~stays[self.sourced])
        return replace(moved, exact=exact, rounding=self.rounding * stays, source=source)

    def distinct(self) -> Runs:
        """Return the runs without those that repeat an earlier one."""
        kept = np.sort(np.unique(self.values, axis=0, return_index=True)[1])
        return self if len(kept) == len(self) else self.only(kept)

    def only(self, kept: Ints) -> Runs:
        """Return some of the runs, given slice after slice. Slices with none of them go."""
        slices, sizes = np.unique(self.cells.slice_of[kept], return_counts=True)
        names = self.slice_names and tuple(self.slice_names[index] for index in slices)
        rounding = np.broadcast_to(self.rounding, self.points.shape)[kept]
        exact = None if self.exact is None else self.exact[kept]
        runs = Runs(self.region, tuple(sizes.tolist()), names, self.points[kept], exact, rounding)
        is_old = None if self.is_old is None else self.is_old[kept]
        return replace(runs, is_old=is_old, slice_by=self.slice_by)

    def once(self) -> Runs:
        """Return the design that a sheet with repeats stands for."""
        if self.repeats is None:
            return self
        rows = np.column_stack([self.cells.slice_of, self.repeats.run, self.values])
        return self.only(np.sort(np.unique(rows, axis=0, return_index=True)[1]))

    def scored(self) -> Runs:
        """Return the runs that a score counts. Of anyone's sheet, those are the distinct ones."""
        is_ours, runs = self.source is None and self.is_old is None, self.once()
        return runs if is_ours or self.searched.axes.repeat_distance else runs.distinct()

    def rounded(self, digits: int) -> Runs:
        """Return the nearest Latin runs whose continuous values have so many digits."""
        values, points, factors = self.values.copy(), self.points.copy(), [*self.factors.values()]
        for index, column in round_columns(self.factors, points, self.cells, digits).items():
            values[:, index], points[:, index] = column, factors[index].cdf(column)
        return replace(self, points=points, exact=values)

    def followed_by(self, new: Runs, names: tuple[str, ...] | None) -> Runs:
        """Return these runs and the new ones. `names` has both's slices, and equal ones are one."""
        labels = names or range(len(self.sizes + new.sizes))
        places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        slices = np.repeat([places[label] for label in labels], self.sizes + new.sizes)
        order, values = np.argsort(slices, kind="stable"), np.vstack([self.values, new.values])
        sizes, rounding = tuple(np.bincount(slices).tolist()), 0 * values
        rounding[: len(self)] = self.rounding
        both = Runs.at(new.region, sizes, names and tuple(dict.fromkeys(names)), values[order])
        source = self.whole_source
        if new.repeats:
            columns = zip(self.repeats or Repeats.once(len(self)), new.repeats, strict=True)
            both = replace(both, repeats=Repeats(*map(np.concatenate, columns)).only(order))
            source = source and source.with_columns([*HEADINGS])
        both = replace(both, rounding=rounding[order], source=source, unused=self.unused)
        return replace(both, is_old=order < len(self), slice_by=new.slice_by or self.slice_by)

    @property
    def whole_source(self) -> Source | None:
        """The source, with a row for each run."""
        if self.source is None or self.is_old is None:
            return self.source
        return self.source.spread_over(self.sourced, len(self))

"""Finds the runs that the rows of a second table belong to, by its copies of the factors."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..._model.factors import Category
from ..._model.runs.record import Runs
from ..._model.runs.source import Role
from ..._support.arrays import Bools, Floats, Ints
from ..._support.errors import InputError
from ..tables.cells import looks_numeric, unprotect
from .columns import Column
from .headings import heading_for
from .values import half_units, label_indexes

_SINGLE_PRECISION = 2e-7  # many simulators keep their inputs in it
_BY_CHANCE = 1e-6  # that a column of results would hold only a factor's values


@dataclass(frozen=True, eq=False)
class Copy:
    """A column of the results that repeats a factor of the sheet, or its slices.

    Attributes
    ----------
    values : (rows,) array
        What the results have. A blank cell is NaN, and agrees with every run.
    own : (runs,) array
        What the sheet has.
    slack : (rows,) array
        By how much a row and a run may differ, and still agree.
    """

    column: Column
    values: Floats
    own: Floats
    slack: Floats

    def agrees(self, row: int, runs: Ints) -> Bools:
        """Say which of some runs have a row's value."""
        differs: Bools = np.abs(self.own[runs] - self.values[row]) > self.slack[row]
        return ~differs

    def windows(self) -> tuple[Ints, Ints, Ints]:
        """Return the runs sorted by value, and where those that fit each row start and stop."""
        order = np.argsort(self.own, kind="stable")
        lows = np.where(np.isnan(self.values), -np.inf, self.values - self.slack)
        highs = np.where(np.isnan(self.values), np.inf, self.values + self.slack)
        starts = np.searchsorted(self.own[order], lows, side="left")
        return order, starts, np.searchsorted(self.own[order], highs, side="right")


def copies_in(columns: Sequence[Column], runs: Runs, responses: Collection[Column]) -> list[Copy]:
    """Return the columns that repeat the slices or a factor: by name, or else by their values."""
    by_name = {column.name: column for column in columns if column.role is Role.FACTOR}
    numbers = [column for column in columns if column.role is Role.RESPONSE]
    copies = [_of_slices(column, runs) for column in columns if column.role is Role.SLICE]
    for index, name in enumerate(runs.factors):
        if heading := heading_for(name, by_name):
            copies.append(_of_factor(by_name[heading], runs, index))
            continue
        others = [each for each in numbers if each not in responses and len(numbers) > 1]
        if copy := _renamed(others, runs, index):
            copies.append(copy)
            numbers.remove(copy.column)
    return copies


def _of_slices(column: Column, runs: Runs) -> Copy:
    places = {str(label).casefold(): place for place, label in enumerate(runs.slice_labels)}
    labels = [unprotect(cell).casefold() for cell in column.cells]
    found = [places.get(label, places.get(label.removesuffix(".0"), -1)) for label in labels]
    has_slices = runs.source is None or runs.source.has_slices
    values = np.where([bool(label) and has_slices for label in labels], found, np.nan)
    return Copy(column, values, runs.cells.slice_of.astype(np.float64), np.zeros(len(values)))


def _of_factor(column: Column, runs: Runs, index: int) -> Copy:
    table = column.table
    factor = list(runs.factors.values())[index]
    own = runs.values[:, index]
    values = np.full(len(column.rows), np.nan)
    slack = np.zeros(len(column.rows))
    if isinstance(factor, Category):
        filled = [place for place, cell in enumerate(column.cells) if cell]
        rows = [row for place in filled if (row := column.rows[place])]
        found = label_indexes(table, rows, column.at, column.name, factor, any_values=True)
        values[filled] = np.maximum(found, -1)  # each file numbers its unknown labels by itself
        return Copy(column, values, np.maximum(own, -1), slack)
    filled = [place for place, cell in enumerate(column.cells) if cell.lower() not in ("", "nan")]
    rows = [row for place in filled if (row := column.rows[place])]
    if rows:
        values[filled] = table.numbers(rows, column.at, column.name)
        slack[filled] = half_units(table, [row[column.at] for row in rows], values[filled])
    rounding = np.broadcast_to(runs.rounding, runs.values.shape)[:, index]
    own_slack = 0.0 if factor.discrete else float(np.median(rounding))
    slack = np.maximum(slack, own_slack) * (1 + 1e-6) + _SINGLE_PRECISION * np.abs(values)
    return Copy(column, values, own, slack)


def _renamed(columns: Sequence[Column], runs: Runs, index: int) -> Copy | None:
    """Return the column that holds only a factor's values, if that cannot be by chance."""
    own = np.unique(runs.values[:, index])
    if isinstance(list(runs.factors.values())[index], Category) or len(own) < 2:
        return None
    for column in columns:
        if not all(map(looks_numeric, column.cells)):
            continue
        try:
            copy = _of_factor(column, runs, index)
        except InputError:
            continue
        _, starts, stops = copy.windows()
        if np.isnan(copy.values).any() or (starts == stops).any():
            continue
        covered = min(2 * float(np.median(copy.slack)) * len(own) / np.ptp(own), 1)
        if covered ** len(np.unique(copy.values)) < _BY_CHANCE:
            return copy
    return None


def runs_by_values(copies: Sequence[Copy], runs: Runs) -> Ints:
    """Return the run of each row. Runs that are alike in every way take their rows in order."""
    table = copies[0].column.table
    rows = copies[0].column.rows
    names = " and ".join(copy.column.shown for copy in copies)
    # Look each row up by the column that leaves the fewest candidates.
    order, starts, stops = min(
        (copy.windows() for copy in copies), key=lambda found: int((found[2] - found[1]).sum())
    )
    whole = np.column_stack([runs.cells.slice_of, runs.values])
    kind_of = np.unique(whole, axis=0, return_inverse=True)[1].ravel()
    place_in_file = np.argsort(runs.file_order)
    is_exact = all(np.isin(c.values[~np.isnan(c.values)], c.own).all() for c in copies)
    is_taken = np.zeros(len(runs), bool)
    found = np.zeros(len(rows), np.int64)
    for place, row in enumerate(rows):
        candidates = order[starts[place] : stops[place]]
        for copy in copies:
            candidates = candidates[copy.agrees(place, candidates)]
        if len(np.unique(kind_of[candidates])) > 1:  # neighbours, unless the table has every digit
            gaps = np.nansum([np.abs(c.own[candidates] - c.values[place]) for c in copies], axis=0)
            if is_exact and (gaps == 0).any():
                candidates = candidates[gaps == 0]
        if not len(candidates):
            raise table.error(f"the results do not join the runs: no run has these {names}", row)
        if len(np.unique(kind_of[candidates])) > 1:
            first, second = np.unique(kind_of[candidates], return_index=True)[1][:2]
            both = f"{runs.place_of(candidates[first])} or {runs.place_of(candidates[second])}"
            raise table.error(
                f"by {names}, this could be the sheet's {both}: add a run column", row
            )
        free = candidates[~is_taken[candidates]]
        if not len(free):
            raise table.error(f"an earlier row has these {names} too, and the sheet has one", row)
        found[place] = free[place_in_file[free].argmin()]
        is_taken[found[place]] = True
    return found


def require_same_values(copies: Sequence[Copy], run_of: Ints) -> None:
    """Refuse rows whose own copy of a factor shows that they belong to other runs."""
    for copy in copies:
        own = copy.own[run_of]
        # A simulator may report the value that it reached, and not the one that it was given.
        leeway = np.where(copy.slack > 0, 0.02 * np.ptp(copy.own) + 1e-3 * np.abs(own), 0)
        differs = np.abs(copy.values - own) > np.maximum(copy.slack, leeway)
        if differs.any():
            column = copy.column
            first = int(differs.argmax())
            cause = f"{column.name} is {column.cells[first]}, which is not that of its run"
            raise column.table.error(
                f"the results do not join the runs: {cause}", column.rows[first]
            )

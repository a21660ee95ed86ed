"""Finds the runs that the rows of a second table belong to, by ids or by row numbers."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._model.runs.record import Runs
from ..._support.arrays import Ints
from ..tables.cells import unprotect
from .columns import Column
from .headings import squashed
from .outcomes import has_failed
from .roles import serial_numbers, spelled_out

_COUNTED_FROM_ZERO = "", "unnamed0", "index", "idx"


class Key(NamedTuple):
    """A column of the results, and the sheet's column that holds the same ids."""

    theirs: Column
    ours: Column

    def ids(self) -> tuple[Sequence[Hashable], Sequence[Hashable]]:
        """Return both columns' ids in one spelling, with "" for a blank. So out_07.txt may be 7."""
        theirs, ours = ([_plain(cell) for cell in each.cells] for each in self)
        if set(theirs) & set(ours) - {""}:
            return theirs, ours
        for respelled in (_in_lower_case, _as_numbers):
            both = respelled(theirs), respelled(ours)
            if set(both[0]) & set(both[1]) - {""}:
                return both
        return theirs, ours

    @property
    def overlap(self) -> float:
        """The fraction of the results' ids that the sheet has."""
        theirs, ours = self.ids()
        known = set(ours) - {""}
        return sum(each in known for each in theirs) / len(theirs)


@dataclass(frozen=True, eq=False)
class Pairing:
    """Which run each row of a table of results belongs to.

    Attributes
    ----------
    run_of : (rows,) array
    how : str
        A phrase for messages, such as "on 'run'".
    ids : sequence of Column
        The columns of the results that served as ids.
    """

    run_of: Ints
    how: str
    ids: Sequence[Column] = ()


def _plain(cell: str) -> str:
    """Return an id without leading zeros, or zeros after a decimal mark: 007 and 7.0 are 7."""
    return re.sub(r"^0+(?=\d)|[.,]0+$", "", spelled_out(unprotect(cell)))


def _in_lower_case(cells: list[str]) -> Sequence[Hashable]:
    return [cell.casefold() for cell in cells]


def _as_numbers(cells: list[str]) -> Sequence[Hashable]:
    numbers = iter(serial_numbers([cell for cell in cells if cell]) or [])
    return [next(numbers, cell) if cell else "" for cell in cells]


def runs_by_ids(keys: Sequence[Key]) -> Ints:
    """Return, for each row of results, the one run whose ids match its own in every key."""
    table = keys[0].theirs.table
    rows = keys[0].theirs.rows
    names = " and ".join(key.theirs.shown for key in keys)
    theirs, ours = zip(*(key.ids() for key in keys), strict=True)
    run_with: dict[tuple[Hashable, ...], list[int]] = {}
    for run, ids in enumerate(zip(*ours, strict=True)):
        run_with.setdefault(ids, []).append(run)

    found: dict[int, None] = {}
    for place, ids in enumerate(zip(*theirs, strict=True)):
        if all(each == "" for each in ids):
            raise table.error(f"{names} is blank, so its results belong to no run", rows[place])
        shown = f"{names} = {', '.join(_plain(key.theirs.cells[place]) for key in keys)}"
        if ids not in run_with:
            raise table.error(f"{shown} is none of the runs{_blank_in(keys)}", rows[place])
        first, *twins = run_with[ids]
        if twins:
            sheet = keys[0].ours
            cause = f"{table.name} cannot be joined on {shown}, which some of the runs share"
            raise sheet.table.error(cause, sheet.rows[twins[0]])
        if first in found:
            raise table.error(f"{shown} is repeated", rows[place])
        found[first] = None
    return np.array(list(found))


def _blank_in(keys: Sequence[Key]) -> str:
    """Return a clause for an error, naming the sheet's first blank id, or "" if it has none."""
    for _, ours in keys:
        for cell, row in zip(ours.cells, ours.rows, strict=True):
            if row and row.number and not cell:
                return f", and {ours.shown} is blank in row {row.number} of {ours.table.name}"
    return ""


def runs_by_row_numbers(column: Column, runs: Runs, *, sheet_counts_from_zero: bool) -> Ints:
    """Return the run of each row, where run k is the sheet's k-th."""
    table = column.table
    numbers = row_numbers_in(column)
    first = 0 if 0 in numbers and len(runs) not in numbers else 1
    seen = set()
    for number, cell, row in zip(numbers, column.cells, column.rows, strict=True):
        if not first <= number < first + len(runs):
            cause = f"is none of the runs, since the sheet has {len(runs):,} and no such column"
            remedy = "add it to the sheet, or name it with --response or --ignore"
            raise table.error(f"{column.shown} = {cell} {cause}: {remedy}", row)
        if number in seen:
            raise table.error(f"{column.shown} = {cell} is repeated", row)
        seen.add(number)
    if 0 not in seen and len(runs) not in seen:
        if sheet_counts_from_zero or squashed(column.name) in _COUNTED_FROM_ZERO:
            raise table.error(
                f"{column.shown} could count the sheet's rows from 0 or from 1: "
                "give the sheet and the results each a column headed run"
            )
        table.doubt(f"{column.shown} was taken to count the sheet's rows from 1, and not from 0")
    return runs.file_order[[number - first for number in numbers]]


def row_numbers_in(column: Column) -> list[int]:
    """Return the number in each cell of a column of ids."""
    for cell, row in zip(column.cells, column.rows, strict=True):
        if not cell or has_failed(cell):
            cause = "has no run's number" if cell else "is blank"
            raise column.table.error(
                f"{column.shown} {cause}, so its results belong to no run", row
            )
    numbers = serial_numbers(column.cells)
    if numbers is None:
        raise column.table.error(
            f"{column.shown} seems to name the runs, and the sheet has no such names: add that "
            "column to the sheet. Only if the rows are in the sheet's order, --ignore it"
        )
    return numbers

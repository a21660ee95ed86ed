"""Pairs results with runs by ids that the two tables head differently, or by row numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._model.runs.record import Runs
from ..._model.runs.source import Role
from ..._support.errors import InputError
from ..tables.cells import looks_numeric
from ..tables.table import Table
from .by_ids import Key, Pairing, runs_by_ids, runs_by_row_numbers
from .columns import Column
from .headings import may_head_ids
from .id_columns import MOSTLY, are_names, holds_times, is_a_plain_index, tells_repeats_apart
from .roles import serial_numbers


@dataclass(frozen=True, eq=False)
class OtherIds:
    """The search for a key when the sheet and the results share no heading of ids.

    Attributes
    ----------
    ours, theirs : sequence of Column
        The sheet's columns beside its factors, and all columns of the table of results.
    candidates : sequence of Column
        Those of `theirs` that may hold ids.
    """

    runs: Runs
    ours: Sequence[Column]
    theirs: Sequence[Column]
    candidates: Sequence[Column]

    @property
    def table(self) -> Table:
        """The table of results."""
        return self.theirs[0].table

    def pairing(self) -> Pairing | None:
        """Join on ids under another heading, or on row numbers. All such columns must agree."""
        ids = [each for each in self.candidates if not tells_repeats_apart(each)]
        pairings = [pairing for each in ids if (pairing := self._on_the_sheets_ids(each))]
        pairings = pairings or self._on_row_numbers([*filter(self._may_number_rows, ids)])
        for other in pairings[1:]:
            if not np.array_equal(other.run_of, pairings[0].run_of):
                raise self.table.error(
                    f"it could be joined {pairings[0].how}, or {other.how}: "
                    "leave the wrong column out with --ignore"
                )
        if not pairings:
            return None
        return replace(pairings[0], ids=[column for each in pairings for column in each.ids])

    @cached_property
    def _our_ids(self) -> list[Column]:
        """The sheet's columns that name its runs."""
        named = [each for each in self.ours if each.role is Role.ID or are_names(each.cells)]
        return [each for each in named if not self._is_our_plain_index(each)]

    def _is_our_plain_index(self, column: Column) -> bool:
        return is_a_plain_index(column.name, [column.cells[run] for run in self.runs.file_order])

    def _on_the_sheets_ids(self, theirs: Column) -> Pairing | None:
        """Join a column on whichever of the sheet's ids it overlaps most, if any."""
        if theirs.role is not Role.ID and not self._looks_like_ids(theirs):
            return None
        keys = [Key(theirs, ours) for ours in self._our_ids if ours.name.lower() != "repeat"]
        one_match = 1 / len(theirs.cells)
        least_overlap = one_match if theirs.role is Role.ID else MOSTLY
        keys = [key for key in keys if key.overlap >= least_overlap]
        if not keys:
            return None
        best = max(key.overlap for key in keys)
        first, *others = (key for key in keys if key.overlap == best)
        run_of = runs_by_ids([first])
        for other in others:
            if not np.array_equal(runs_by_ids([other]), run_of):
                both = f"{first.ours.shown} or its {other.ours.shown}"
                raise self.table.error(f"{theirs.shown} could be the sheet's {both}: head it alike")
        self._doubt_the_first_number(first)
        return Pairing(run_of, f"on {theirs.shown}, as the sheet's {first.ours.shown}", [theirs])

    def _doubt_the_first_number(self, key: Key) -> None:
        """Warn if one table may count its runs from 0 and the other from 1."""
        theirs, ours = (serial_numbers(column.cells) for column in key)
        if not theirs or not ours:
            return
        if min(ours) == 0 and min(theirs) == 1:
            self.table.doubt(
                f"{key.theirs.shown} starts at 1, and was taken for the sheet's {key.ours.shown}, "
                "which starts at 0: if that is right, head them alike"
            )
        elif min(ours) == 1 and max(ours) not in theirs and _are_respelled(key):
            self.table.doubt(
                f"{key.theirs.shown} was taken to count from 1, as the sheet's {key.ours.shown} "
                "does, and not from 0"
            )

    def _looks_like_ids(self, column: Column) -> bool:
        """Say whether a column holds mostly distinct names or serial numbers, beside a result."""
        filled = [cell for cell in column.cells if cell]
        has_a_response = any(each.role is Role.RESPONSE for each in self.theirs if each != column)
        if not has_a_response or len(set(filled)) < MOSTLY * len(column.cells):
            return False
        return are_names(sorted(set(filled))) or serial_numbers(filled) is not None

    def _may_number_rows(self, column: Column) -> bool:
        if column.role is Role.ID:
            return True
        if not self._looks_like_ids(column):
            return False
        numbers = serial_numbers([cell for cell in column.cells if cell])
        if numbers is None:
            return column.at == 0 and not holds_times(column)  # names, which must then be refused
        if may_head_ids(column.name) and column.at == 0:
            return True
        return sum(number <= len(self.runs) for number in numbers) >= MOSTLY * len(numbers)

    def _on_row_numbers(self, columns: list[Column]) -> list[Pairing]:
        """Return the pairing by each column that counts the rows. If none does, say why."""
        pairings = []
        errors = []
        for column in columns:
            try:
                pairings.append(self._on_row_numbers_in(column))
            except InputError as error:
                errors.append(error)
        if errors and not pairings:
            raise errors[0]
        return pairings

    def _on_row_numbers_in(self, column: Column) -> Pairing:
        if unsorted := self.unsorted_ids():
            raise self.table.error(
                f"{column.shown} is not the sheet's {unsorted.shown}, and the sheet seems to have "
                f"been sorted, so it cannot count its rows: add {unsorted.shown} to the results"
            )
        from_zero = any(map(self._is_our_plain_index, self.ours))
        run_of = runs_by_row_numbers(column, self.runs, sheet_counts_from_zero=from_zero)
        is_plainly_ids = column.role is Role.ID or column.at == 0
        if not is_plainly_ids and not np.array_equal(run_of, self.runs.file_order):
            raise self.table.error(
                f"{column.shown} could number the runs, or be a result: "
                "head it run, or name it with --response or --ignore"
            )
        how = f"on {column.shown}, which counts the sheet's rows"
        return Pairing(run_of, how, [column] if is_plainly_ids else [])

    def unsorted_ids(self) -> Column | None:
        """Return the sheet's numbered ids, if it has some and none are in order."""
        unsorted = None
        for column in self._our_ids:
            numbers = serial_numbers([column.cells[run] for run in self.runs.file_order])
            if numbers is None or tells_repeats_apart(column):
                continue
            if numbers == sorted(numbers):
                return None
            unsorted = column
        return unsorted


def _are_respelled(key: Key) -> bool:
    """Say whether ids match only by their numbers, as DP 1 and 1 do: another tool made them."""
    return not all(map(looks_numeric, key.theirs.cells)) and set(key.theirs.cells).isdisjoint(
        key.ours.cells
    )

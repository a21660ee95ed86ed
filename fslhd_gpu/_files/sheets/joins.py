"""Pairs the rows of a table of results with the runs, or refuses to.

The keys are tried from the surest down: ids under one heading, the factors' values, ids under two
headings, and row numbers. Rows are paired in order only if the table has none of these.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._model.runs.record import Runs
from ..._model.runs.source import Role
from ..._support.arrays import Ints
from ..._support.errors import InputError
from ..tables.cells import Row, looks_numeric
from ..tables.table import Table
from .by_ids import Key, runs_by_ids, runs_by_row_numbers
from .by_values import Copy, copies_in, require_same_values, runs_by_values
from .columns import Column, column_named
from .headings import counting, may_head_ids, squashed
from .roles import serial_numbers

_MOSTLY = 0.8  # of a column's cells; the rest may be slips, which the join then names
_DATE_OR_TIME = re.compile(r"\d+([-/.])\d\d?\1\d+|\d:\d\d")


def joined(
    runs: Runs, ours: Sequence[Column], theirs: Sequence[Column], responses: Collection[Column]
) -> list[Column]:
    """Return the columns of a second table, with the row of each run.

    `ours` are the sheet's other columns, and `responses` those of `theirs` that the user named.
    """
    join = _Join(runs, ours, theirs, responses)
    pairing = join.pairing()
    require_same_values(join.copies, pairing.run_of)
    join.table.note(f"joined to the runs {pairing.how}")
    rows: list[Row | None] = [None] * len(runs)
    for run, row in zip(pairing.run_of.tolist(), theirs[0].rows, strict=True):
        rows[run] = row
    roles = {copy.column: Role.FACTOR for copy in join.copies if copy.column.role is Role.RESPONSE}
    roles |= dict.fromkeys(pairing.ids, Role.ID)
    return [replace(each, role=roles.get(each, each.role), rows=rows) for each in theirs]


@dataclass(frozen=True, eq=False)
class _Pairing:
    """The run of each row, how that was found, and the columns that served as ids."""

    run_of: Ints
    how: str
    ids: Sequence[Column] = ()


@dataclass(frozen=True, eq=False)
class _Join:
    runs: Runs
    ours: Sequence[Column]
    theirs: Sequence[Column]
    responses: Collection[Column]

    @property
    def table(self) -> Table:
        return self.theirs[0].table

    @cached_property
    def copies(self) -> list[Copy]:
        return copies_in(self.theirs, self.runs, self.responses)

    @cached_property
    def _may_be_ids(self) -> list[Column]:
        copied = [copy.column for copy in self.copies]
        others = [each for each in self.theirs if each not in copied and each not in self.responses]
        others = [each for each in others if not _is_a_plain_index(each.name, each.cells)]
        # R numbers the rows of any table from 1, so every other key is surer than those numbers.
        surer = [each for each in others if not _is_a_plain_index(each.name, each.cells, first=1)]
        has_a_surer_key = self._copies_a_factor or any(map(_names_runs, surer))
        return surer if has_a_surer_key else others

    @property
    def _copies_a_factor(self) -> bool:
        return any(copy.column.role is not Role.SLICE for copy in self.copies)

    def pairing(self) -> _Pairing:
        if pairing := self._on_shared_ids():
            return pairing
        if not self._copies_a_factor:
            return self._on_other_ids() or self._row_by_row()
        try:
            names = " and ".join(copy.column.shown for copy in self.copies)
            return _Pairing(runs_by_values(self.copies, self.runs), f"on the values of {names}")
        except InputError as by_values:
            # The copies may be too few or too rough to tell the runs apart, and yet bear out ids.
            try:
                pairing = self._on_other_ids() or self._row_by_row()
                require_same_values(self.copies, pairing.run_of)
            except InputError:
                raise by_values from None
            if not pairing.ids:
                self.table.doubt("its factors do not single the runs out, so its order was trusted")
            return pairing

    def _on_shared_ids(self) -> _Pairing | None:
        pairs = ((each, column_named(each.name, self.ours)) for each in self._may_be_ids)
        keys = [Key(theirs, ours) for theirs, ours in pairs if ours and _is_a_key(theirs, ours)]
        if not keys:
            return None
        # A sheet may lack the seeds of its older runs, say.
        whole = [key for key in keys if all(key.ours.cells)]
        keys = whole if _tell_apart(whole, len(self.runs)) else keys
        if not _tell_apart(keys, len(self.runs)):
            if all(_tells_repeats_apart(key.theirs) for key in keys) and self.copies:
                return self._on_values_and(keys)
            keys += self._slice_keys()
        names = " and ".join(key.theirs.shown for key in keys)
        return _Pairing(runs_by_ids(keys), f"on {names}", [key.theirs for key in keys])

    def _on_values_and(self, keys: list[Key]) -> _Pairing:
        """Join runs that were each made with the same few seeds."""
        copies = list(self.copies)
        for key in keys:
            theirs, ours = key.ids()
            codes = {each: float(code) for code, each in enumerate(dict.fromkeys(ours))}
            values = np.array([codes.get(each, -1) for each in theirs], np.float64)
            own = np.array([codes[each] for each in ours])
            copies.append(Copy(key.theirs, values, own, np.zeros(len(values))))
        names = " and ".join(copy.column.shown for copy in copies)
        return _Pairing(runs_by_values(copies, self.runs), f"on the values of {names}")

    def _slice_keys(self) -> list[Key]:
        """Return the slices as a key, for ids that begin again in each slice."""
        rows = [Row.of(0, [str(label)]) for label in self.runs.columns()["slice"]]
        ours = Column(self.table, "slice", 0, Role.SLICE, rows)
        return [Key(each, ours) for each in self.theirs if each.role is Role.SLICE]

    def _on_other_ids(self) -> _Pairing | None:
        """Join on ids under another heading, or on row numbers. All such columns must agree."""
        ids = [each for each in self._may_be_ids if not _tells_repeats_apart(each)]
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
        named = [each for each in self.ours if each.role is Role.ID or _are_names(each.cells)]
        return [each for each in named if not self._is_our_plain_index(each)]

    def _is_our_plain_index(self, column: Column) -> bool:
        return _is_a_plain_index(column.name, [column.cells[run] for run in self.runs.file_order])

    def _on_the_sheets_ids(self, theirs: Column) -> _Pairing | None:
        if theirs.role is not Role.ID and not self._looks_like_ids(theirs):
            return None
        keys = [Key(theirs, ours) for ours in self._our_ids if ours.name.lower() != "repeat"]
        least = _MOSTLY if theirs.role is not Role.ID else 1 / len(theirs.cells)
        keys = [key for key in keys if key.overlap >= least]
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
        return _Pairing(run_of, f"on {theirs.shown}, as the sheet's {first.ours.shown}", [theirs])

    def _doubt_the_first_number(self, key: Key) -> None:
        theirs, ours = (serial_numbers(column.cells) for column in key)
        if theirs and ours and min(ours) == 0 and min(theirs) == 1:
            self.table.doubt(
                f"{key.theirs.shown} starts at 1, and was taken for the sheet's {key.ours.shown}, "
                "which starts at 0: if that is right, head them alike"
            )
        elif theirs and ours and min(ours) == 1 and max(ours) not in theirs and _are_respelled(key):
            self.table.doubt(
                f"{key.theirs.shown} was taken to count from 1, as the sheet's {key.ours.shown} "
                "does, and not from 0"
            )

    def _looks_like_ids(self, column: Column) -> bool:
        """Say whether a column that was not taken for ids holds next to nothing else."""
        filled = [cell for cell in column.cells if cell]
        has_a_response = any(each.role is Role.RESPONSE for each in self.theirs if each != column)
        if not has_a_response or len(set(filled)) < _MOSTLY * len(column.cells):
            return False
        return _are_names(sorted(set(filled))) or serial_numbers(filled) is not None

    def _may_number_rows(self, column: Column) -> bool:
        if column.role is Role.ID:
            return True
        if not self._looks_like_ids(column):
            return False
        numbers = serial_numbers([cell for cell in column.cells if cell])
        if numbers is None:
            return column.at == 0 and not _holds_times(column)  # names, which must then be refused
        if may_head_ids(column.name) and column.at == 0:
            return True
        return sum(number <= len(self.runs) for number in numbers) >= _MOSTLY * len(numbers)

    def _on_row_numbers(self, columns: list[Column]) -> list[_Pairing]:
        """Return the pairing by each column that counts the rows. If none does, say why."""
        pairings, errors = [], []
        for column in columns:
            try:
                pairings.append(self._on_row_numbers_in(column))
            except InputError as error:
                errors.append(error)
        if errors and not pairings:
            raise errors[0]
        return pairings

    def _on_row_numbers_in(self, column: Column) -> _Pairing:
        if unsorted := self._unsorted_ids():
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
        return _Pairing(run_of, how, [column] if is_plainly_ids else [])

    def _unsorted_ids(self) -> Column | None:
        """Return the sheet's numbered ids, if it has some and none are in order."""
        unsorted = None
        for column in self._our_ids:
            numbers = serial_numbers([column.cells[run] for run in self.runs.file_order])
            if numbers is None or _tells_repeats_apart(column):
                continue
            if numbers == sorted(numbers):
                return None
            unsorted = column
        return unsorted

    def _row_by_row(self) -> _Pairing:
        rows = len(self.theirs[0].rows)
        if rows != len(self.runs):
            raise self.table.error(
                f"it has {rows:,} rows for {len(self.runs):,} runs, and no run column: "
                "add one, or give a row for every run"
            )
        if unsorted := self._unsorted_ids():
            self.table.doubt(
                f"it was joined row by row, though the sheet is not in the order of "
                f"{unsorted.shown}: if the results are, add that column to them"
            )
        for column in filter(_may_show_another_order, self._may_be_ids):
            self.table.doubt(
                f"it was joined row by row, though {column.shown} may name the runs: if it does, "
                "add that column to the sheet, and if not, name it with --response or --ignore"
            )
        return _Pairing(self.runs.file_order, "row by row")


def _are_respelled(key: Key) -> bool:
    """Say whether ids match only by their numbers, as DP 1 and 1 do: another tool made them."""
    return not all(map(looks_numeric, key.theirs.cells)) and set(key.theirs.cells).isdisjoint(
        key.ours.cells
    )


def _names_runs(column: Column) -> bool:
    return column.role is Role.ID and not _tells_repeats_apart(column)


def _tells_repeats_apart(column: Column) -> bool:
    return column.name.lower() in ("repeat", "seed")


def _holds_times(column: Column) -> bool:
    return all(map(_DATE_OR_TIME.search, column.cells))


def _may_show_another_order(column: Column) -> bool:
    """Say whether a column that joined nothing has names or seeds that could be those of runs."""
    numbers = serial_numbers(column.cells)
    if numbers is not None:
        is_shuffled = numbers != sorted(numbers)
        return is_shuffled and max(numbers) <= len(numbers) == len(set(numbers))
    if column.role is not Role.REMARK or _holds_times(column):
        return False
    return _are_names(column.cells) and all(re.search(r"\d", cell) for cell in column.cells)


def _is_a_plain_index(name: str, cells: list[str], first: int = 0) -> bool:
    """Say whether a column is the 0, 1, 2 that pandas gives any table, which identifies nothing."""
    return squashed(name) in ("", "unnamed0") and cells == counting(first, len(cells))


def _are_names(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells) and not any(map(looks_numeric, cells))


def _is_a_key(theirs: Column, ours: Column) -> bool:
    """Say whether two columns with one heading are ids, and not results or remarks."""
    if Role.ID in (theirs.role, ours.role):
        return any(theirs.cells)
    is_distinct = all(ours.cells) and len(set(ours.cells)) == len(ours.cells)
    is_numbered = may_head_ids(ours.name) or serial_numbers(ours.cells) is not None
    are_ids = _are_names(ours.cells) or (is_distinct and is_numbered)
    return are_ids and Key(theirs, ours).overlap >= _MOSTLY


def _tell_apart(keys: Sequence[Key], runs: int) -> bool:
    return len(set(zip(*(key.ours.cells for key in keys), strict=True))) == runs

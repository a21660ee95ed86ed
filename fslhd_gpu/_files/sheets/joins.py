"""Pairs the rows of a table of results with the runs, or refuses to.

The keys are tried from the surest down: ids under one heading, the factors' values, ids under two
headings, and row numbers. Rows are paired in order only if the table has none of these.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._model.runs.record import Runs
from ..._model.runs.source import Role
from ..._support.errors import InputError
from ..tables.cells import Row
from ..tables.table import Table
from .by_ids import Key, Pairing, runs_by_ids
from .by_other_ids import OtherIds
from .by_values import Copy, copies_in, require_same_values, runs_by_values
from .columns import Column, column_named
from .id_columns import (
    are_shared_ids,
    is_a_plain_index,
    may_show_another_order,
    names_runs,
    tells_repeats_apart,
)


def joined(
    runs: Runs, ours: Sequence[Column], theirs: Sequence[Column], responses: Collection[Column]
) -> list[Column]:
    """Return the columns of a table of results, reordered to have one row or None for each run.

    `ours` are the sheet's columns beside its factors, `theirs` are those of the table of results,
    and `responses` are those of `theirs` that the user named.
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
class _Join:
    """Chooses the key on which a table of results is joined. `joined` explains the fields."""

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
        others = [each for each in others if not is_a_plain_index(each.name, each.cells)]
        # R numbers the rows of any table from 1, so every other key is surer than those numbers.
        surer = [each for each in others if not is_a_plain_index(each.name, each.cells, first=1)]
        has_a_surer_key = self._copies_a_factor or any(map(names_runs, surer))
        return surer if has_a_surer_key else others

    @cached_property
    def _other_ids(self) -> OtherIds:
        return OtherIds(self.runs, self.ours, self.theirs, self._may_be_ids)

    @property
    def _copies_a_factor(self) -> bool:
        return any(copy.column.role is not Role.SLICE for copy in self.copies)

    def pairing(self) -> Pairing:
        if pairing := self._on_shared_ids():
            return pairing
        if not self._copies_a_factor:
            return self._other_ids.pairing() or self._row_by_row()
        try:
            names = " and ".join(copy.column.shown for copy in self.copies)
            return Pairing(runs_by_values(self.copies, self.runs), f"on the values of {names}")
        except InputError as by_values:
            # The copies may be too few or too rough to tell the runs apart, and yet bear out ids.
            try:
                pairing = self._other_ids.pairing() or self._row_by_row()
                require_same_values(self.copies, pairing.run_of)
            except InputError:
                raise by_values from None
            if not pairing.ids:
                self.table.doubt("its factors do not single the runs out, so its order was trusted")
            return pairing

    def _on_shared_ids(self) -> Pairing | None:
        """Join on the columns of ids that have the same heading in both tables, if any do."""
        pairs = ((each, column_named(each.name, self.ours)) for each in self._may_be_ids)
        keys = [
            Key(theirs, ours) for theirs, ours in pairs if ours and are_shared_ids(theirs, ours)
        ]
        if not keys:
            return None
        # A sheet may lack the seeds of its older runs, say.
        complete = [key for key in keys if all(key.ours.cells)]
        if _tell_apart(complete, len(self.runs)):
            keys = complete
        if not _tell_apart(keys, len(self.runs)):
            if all(tells_repeats_apart(key.theirs) for key in keys) and self.copies:
                return self._on_values_and(keys)
            keys += self._slice_keys()
        names = " and ".join(key.theirs.shown for key in keys)
        return Pairing(runs_by_ids(keys), f"on {names}", [key.theirs for key in keys])

    def _on_values_and(self, keys: list[Key]) -> Pairing:
        """Join on the factors' values together with keys, such as a few seeds that all runs use."""
        copies = list(self.copies)
        for key in keys:
            theirs, ours = key.ids()
            codes = {each: float(code) for code, each in enumerate(dict.fromkeys(ours))}
            values = np.array([codes.get(each, -1) for each in theirs], np.float64)
            own = np.array([codes[each] for each in ours])
            copies.append(Copy(key.theirs, values, own, np.zeros(len(values))))
        names = " and ".join(copy.column.shown for copy in copies)
        return Pairing(runs_by_values(copies, self.runs), f"on the values of {names}")

    def _slice_keys(self) -> list[Key]:
        """Return the slices as a key, for ids that begin again in each slice."""
        rows = [Row.of(0, [str(label)]) for label in self.runs.columns()["slice"]]
        ours = Column(self.table, "slice", 0, Role.SLICE, rows)
        return [Key(each, ours) for each in self.theirs if each.role is Role.SLICE]

    def _row_by_row(self) -> Pairing:
        """Pair the k-th row with the sheet's k-th run, and warn of any sign of another order."""
        rows = len(self.theirs[0].rows)
        if rows != len(self.runs):
            raise self.table.error(
                f"it has {rows:,} rows for {len(self.runs):,} runs, and no run column: "
                "add one, or give a row for every run"
            )
        if unsorted := self._other_ids.unsorted_ids():
            self.table.doubt(
                f"it was joined row by row, though the sheet is not in the order of "
                f"{unsorted.shown}: if the results are, add that column to them"
            )
        for column in filter(may_show_another_order, self._may_be_ids):
            self.table.doubt(
                f"it was joined row by row, though {column.shown} may name the runs: if it does, "
                "add that column to the sheet, and if not, name it with --response or --ignore"
            )
        return Pairing(self.runs.file_order, "row by row")


def _tell_apart(keys: Sequence[Key], runs: int) -> bool:
    """Say whether some keys together have different values for each of the sheet's runs."""
    return len(set(zip(*(key.ours.cells for key in keys), strict=True))) == runs

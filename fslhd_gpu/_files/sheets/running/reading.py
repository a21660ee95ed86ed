"""A sheet as it stood at one moment: the typed values of its runs, and their result cells."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from ...._model.factors import Category, Integer
from ...journal import Entry, Value
from ...tables.cells import PLAIN, looks_numeric, unprotect
from ...tables.table import Table
from ..body import Body, body_of
from ..headings import heading_for
from ..outcomes import NOT_MADE, has_failed
from ..roles import serial_numbers
from ..unused import is_blank, labels_without
from ..values import label_indexes
from .purposes import Known, Purposes, purposes_of

FAILED = "failed"
_WHOLE = re.compile(r"[+-]?\d{1,30}", re.ASCII)
_PADDED = re.compile(r"0\d+", re.ASCII)


class State(Enum):
    """What a result's cell holds."""

    BLANK = auto()
    FAILED = auto()
    NUMBER = auto()
    TEXT = auto()


def state_of(cell: str) -> State:
    """Return what a result's cell holds. Only our own word for a failure counts as one."""
    if cell in NOT_MADE:
        return State.BLANK
    if cell.lower() == FAILED:
        return State.FAILED
    return State.NUMBER if looks_numeric(cell) and cell[-1].isdigit() else State.TEXT


def number_in(table: Table, cell: str) -> int | float | None:
    """Return the finite number that a cell plainly is, or None."""
    plain = table.plain_number(cell) or ""
    if _WHOLE.fullmatch(plain):
        return int(plain)
    return float(plain) if PLAIN.fullmatch(plain) and math.isfinite(float(plain)) else None


def is_padded(cell: str) -> bool:
    """Say whether digits start with a zero, which makes them a name."""
    return bool(_PADDED.fullmatch(cell))


def _are_labels(cells: list[str]) -> bool:
    """Say whether a column's numbers are names too, as 007 is, or 1e5 among words."""
    distinct = {cell for cell in cells if not is_blank(cell) and not has_failed(cell)}
    words = [cell for cell in distinct if not looks_numeric(cell)]
    return 2 * len(words) >= len(distinct) or any(map(is_padded, distinct))


@dataclass(frozen=True)
class Reading:
    """A sheet's content, and what was made of it. Runs are counted in the file's order."""

    data: bytes
    body: Body
    known: Known
    purposes: Purposes

    @classmethod
    def of(cls, data: bytes, table: Table, known: Known, entries: Collection[Entry]) -> Reading:
        """Read a table, whose file held `data`."""
        body = body_of(table, known.factors)
        purposes = purposes_of(body, known, entries)
        cells = [cell for at in purposes.inputs for cell in body.cells(at)]
        # A remark such as 3,4 must not put the inputs' decimal mark in doubt.
        if not any(("." in cell or "," in cell) and looks_numeric(cell) for cell in cells):
            cells = [cell for row in body.rows for cell in row.cells]
        table.learn_decimal_mark(cells)
        return cls(data, body, known, purposes)

    def place_of(self, name: str) -> int | None:
        """Return the column that a name stands for, if the sheet has it."""
        for names in (self.purposes.names, self.body.headings):
            if heading := heading_for(name, names):
                return names.index(heading)
        return None

    @cached_property
    def columns(self) -> list[list[Value]]:
        """The values of each column. A blank cell is ""."""
        return [self._values(at) for at in range(len(self.body.headings))]

    @cached_property
    def own_numbers(self) -> list[int] | None:
        """The number of each run, if a column gives them."""
        for at in sorted(self.purposes.counters, key=lambda at: self.body.headings[at] != "run"):
            if numbers := serial_numbers(self.body.cells(at)):
                return numbers
        return None

    @cached_property
    def numbers(self) -> list[int]:
        """The number of each run: its own, or else its place from 1."""
        return self.own_numbers or list(range(1, len(self.body.rows) + 1))

    def inputs(self, run: int) -> dict[str, Value]:
        """Return the values by which a run is known."""
        return {self.purposes.names[at]: self.columns[at][run] for at in self.purposes.inputs}

    def values(self, run: int) -> dict[str, Value]:
        """Return a run's cells but for its results, with its number as `run` if none is."""
        values = {name: self.columns[at][run] for name, at in self.value_places.items()}
        if values.get("run", "") == "":
            values["run"] = self.numbers[run]
        return values

    @cached_property
    def value_places(self) -> dict[str, int]:
        """The column of each of a run's `values`. A factor's also goes by its heading."""
        results = set(self.purposes.results.values())
        both = [*enumerate(self.body.headings), *enumerate(self.purposes.names)]
        factors = self.purposes.factors.values()
        names = self.purposes.names
        return {
            name: at
            for at, name in both
            if name and at not in results and (name == names[at] or at in factors)
        }

    def result_cells(self, run: int) -> dict[str, str]:
        """Return a run's cell for each response."""
        row = self.body.rows[run]
        return {name: row[at] for name, at in self.purposes.results.items()}

    def _values(self, at: int) -> list[Value]:
        table, rows, name = self.body.table, self.body.rows, self.purposes.names[at]
        cells = self.body.cells(at)
        is_input = at in self.purposes.inputs
        if is_input and not table.delimiter:
            for row in rows:
                table.require_calculated(row, [at])
        factor = self.known.factors[name] if at in self.purposes.factors.values() else None
        if isinstance(factor, Category):
            indexes = label_indexes(table, rows, at, name, factor, any_values=True)
            both = zip(indexes, cells, strict=True)
            return [factor.labels[index] if index >= 0 else unprotect(cell) for index, cell in both]
        if factor is None and _are_labels(cells):
            return [*map(unprotect, cells)]
        numbers = [number_in(table, cell) for cell in cells]
        if is_input and None in numbers:
            self._require_numbers(at, numbers, is_a_factor=factor is not None)
        if isinstance(factor, Integer):
            numbers = [each if each is None or each % 1 else int(each) for each in numbers]
        elif any(isinstance(each, float) for each in numbers) and name not in ("slice", "seed"):
            numbers = [each if each is None else float(each) for each in numbers]
        pairs = zip(numbers, cells, strict=True)
        return [unprotect(cell) if number is None else number for number, cell in pairs]

    def _require_numbers(
        self, at: int, numbers: list[int | float | None], *, is_a_factor: bool
    ) -> None:
        """Refuse a mistyped number among numbers, and a factor's cell that is no number."""
        body = self.body
        categories = [
            body.cells(place)
            for name, place in self.purposes.factors.items()
            if isinstance(self.known.factors[name], Category)
        ]
        is_unused = any(labels_without(body.cells(at), labels) for labels in categories)
        for row, number in zip(body.rows, numbers, strict=True):
            if number is not None or (is_unused and is_blank(row[at])):
                continue
            has_digits = any(map(str.isdigit, row[at]))
            if is_a_factor or (has_digits and self.purposes.names[at] != "slice"):
                body.table.number(row, at, self.purposes.names[at])

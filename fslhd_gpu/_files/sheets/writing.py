"""Writes run sheets. Old runs keep their cells, and new ones follow in the same style."""

import csv
import datetime
import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..._model.runs.record import Runs
from ..._model.runs.source import Counter, Source
from .. import atomic
from ..tables import workbook
from ..tables.cells import Stored, looks_numeric, protect, unprotect

# 007 is a name, and so is a whole number with more digits than a spreadsheet keeps.
_PLAIN_NUMBER = re.compile(r"[+-]?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d{1,3})?")
_DATE = re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")
_SWITCHES = {"TRUE": True, "True": True, "FALSE": False, "False": False}


class _Old(str):
    """A cell of a text file, which is written as it was read."""


class _Sheet:
    """The cells of some runs. With `as_filed`, old rows keep their order, whatever their slices."""

    def __init__(self, runs: Runs, as_filed: bool) -> None:
        self._columns, self._as_filed = runs.columns(), as_filed
        fresh = Source([*self._columns], [], {name: at for at, name in enumerate(self._columns)})
        self.source = runs.source if runs.source and runs.old_slices else fresh
        places = self.source.places
        self._own = {places[name]: cells for name, cells in self._columns.items()}

    def rows(self) -> Iterator[list[Any]]:
        source, old = self.source, len(self.source.rows)
        for run in source.file_order if self._as_filed else range(old):
            cells = enumerate(source.rows[run])
            yield [self._own[at][run] if cell is None else _kept(cell) for at, cell in cells]
        count = len(self._columns["slice"]) - old
        later = (self._later(at, old, count) for at in range(len(source.headings)))
        yield from map(list, zip(*later, strict=True))

    def _later(self, at: int, old: int, count: int) -> list[Any]:
        if at in self._own:
            return self._own[at][old:]
        carried = self.source.carried.get(at)
        if isinstance(carried, Counter):
            return [_Old(carried.cell(run)) for run in range(count)]
        return [None if carried is None else _kept(carried)] * count

    def text(self, cell: Any) -> str:
        if isinstance(cell, _Old):
            return cell
        if isinstance(cell, Stored):  # a workbook's text has no mark yet
            return cell if looks_numeric(cell) else protect(unprotect(cell))
        if isinstance(cell, str):
            return protect(cell)
        return "" if cell is None else repr(cell).replace(".", self.source.decimal_mark)

    def values(self, at: int, cells: Sequence[Any]) -> list[Any]:
        """Return a column as a spreadsheet holds it. A factor has the values that were read."""
        if at not in self._own:
            mark = self.source.decimal_mark
            return [_typed(cell, mark) if isinstance(cell, _Old) else cell for cell in cells]
        old, own = len(self.source.rows), self._own[at]
        order = [*(self.source.file_order if self._as_filed else range(old)), *range(old, len(own))]
        # An old run may have a label that its factor has since lost.
        return [
            own[run] if own[run] != "" else unprotect(str(cell))
            for run, cell in zip(order, cells, strict=True)
        ]


def _kept(cell: str) -> str:
    return cell if isinstance(cell, Stored) else _Old(cell)


def _typed(cell: str, decimal_mark: str) -> Any:
    """Return the number, the date or the switch that some text is, as a spreadsheet would."""
    text = cell.strip()
    if _PLAIN_NUMBER.fullmatch(number := text.replace(decimal_mark, ".")):
        value = int(number) if number.lstrip("+-").isdigit() else float(number)
        return value if abs(value) < 1e308 else text
    if _DATE.fullmatch(text):
        with suppress(ValueError):
            moment = datetime.datetime.fromisoformat(text)
            return moment if ":" in text else moment.date()
    return _SWITCHES.get(text, unprotect(str(cell)) or None)


def source_of(runs: Runs) -> Source:
    """Return the sheet that we would write for some runs."""
    sheet = _Sheet(replace(runs, source=None), as_filed=False)
    return replace(sheet.source, rows=[[*map(sheet.text, row)] for row in sheet.rows()])


def format_sheet(runs: Runs, *, as_filed: bool = False) -> str:
    """Return CSV text in which numbers read back exactly, and text stays text."""
    sheet, text = _Sheet(runs, as_filed), io.StringIO()
    writer = csv.writer(text, delimiter=sheet.source.delimiter, lineterminator="\n")
    writer.writerow(map(protect, sheet.source.headings))
    if sheet.source.units:
        writer.writerow(sheet.text(_kept(unit)) for unit in sheet.source.units)
    writer.writerows(map(sheet.text, row) for row in sheet.rows())
    return text.getvalue()


def sheet_values(runs: Runs, *, as_filed: bool = False) -> list[tuple[str, list[Any]]]:
    """Return each heading and column, with typed cells, and None for an empty one."""
    sheet = _Sheet(runs, as_filed)
    columns = zip(sheet.source.headings, zip(*sheet.rows(), strict=True), strict=True)
    return [(name, sheet.values(at, cells)) for at, (name, cells) in enumerate(columns)]


def frame_columns(runs: Runs) -> dict[str, list[Any]]:
    """Return the sheet for pandas, which wants each heading once."""
    columns: dict[str, list[Any]] = {}
    for name, cells in sheet_values(runs):
        while name in columns:
            name += "_"
        columns[name] = [cell.value if isinstance(cell, Stored) else cell for cell in cells]
    return columns


def write_sheet(path: str | os.PathLike[str], runs: Runs, *, as_filed: bool = False) -> None:
    """Replace a file with a run sheet: a workbook if its name says so, and otherwise CSV."""
    if not workbook.is_wanted(path):
        return atomic.write_text(path, format_sheet(runs, as_filed=as_filed))
    columns = sheet_values(runs, as_filed=as_filed)
    if runs.source and runs.old_slices and runs.source.units:
        units = zip(columns, runs.source.units, strict=True)
        columns = [(name, [unprotect(unit) or None, *cells]) for (name, cells), unit in units]
    return atomic.write(path, lambda stream: workbook.write_sheet(columns, stream))

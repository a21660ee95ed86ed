"""Writes run sheets. Old runs keep their cells, and new ones follow in the same style."""

from __future__ import annotations

import csv
import datetime
import io
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._model.runs.record import Runs
from ..._model.runs.source import Source
from ..._support.arrays import Floats
from ..._support.errors import LOG
from .. import atomic
from ..tables import workbook
from ..tables.cells import Stored, looks_numeric, protect, unprotect
from .replacing import Replacement, keeping_results

# 007 is a name, and so is a whole number with more digits than a spreadsheet keeps.
_PLAIN_NUMBER = re.compile(r"[+-]?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d{1,3})?")
_DATE = re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")
_SWITCHES = {"TRUE": True, "True": True, "FALSE": False, "False": False}


class _Old(str):
    """A cell of a text file, which is written as it was read."""


def _kept(cell: str | None) -> str:
    return cell if isinstance(cell, Stored) else _Old(cell or "")


@dataclass(frozen=True)
class Sheet:
    """Columns of cells, under the headings and in the style of a source.

    Attributes
    ----------
    understood : dict
        For the columns of the slices and the factors, the values that their cells stand for.
    planned : tuple of str
        The headings of the slices and the factors.
    predicted : tuple of str
        The headings of the columns that a model filled.
    """

    style: Source
    columns: list[list[Any]]
    understood: dict[int, list[Any]] = field(default_factory=dict)
    planned: tuple[str, ...] = ()
    predicted: tuple[str, ...] = ()

    @classmethod
    def of(cls, runs: Runs, *, as_filed: bool = False) -> Sheet:
        """Return the sheet of some runs: slice after slice, or with old rows `as_filed`."""
        own = runs.columns()
        source = None if runs.is_old is None else runs.whole_source
        if source is None:
            return cls(
                Source(list(own), [], {}), list(own.values()), planned=("slice", *runs.factors)
            )
        # A factor that was read from the slices' names gets a column of its own.
        slices = source.places["slice"]
        lacking = [name for name in own if source.places.get(name, slices) == slices]
        source = source.with_columns([name for name in lacking if name != "slice"])
        order = runs.file_order if as_filed else np.arange(len(runs))
        by_place = {source.places[name]: cells for name, cells in own.items()}
        by_place |= dict.fromkeys(source.slice_copies, own["slice"])
        blank = [None] * len(runs)
        rows = [(run, source.rows[run]) for run in order.tolist()]
        columns = [
            [
                by_place.get(at, blank)[run] if row[at] is None else _kept(row[at])
                for run, row in rows
            ]
            for at in range(len(source.headings))
        ]
        wanted = {source.places[name] for name in ("slice", *runs.factors)}
        understood = {at: [by_place[at][run] for run in order] for at in wanted}
        return cls(source, columns, understood, tuple(source.headings[at] for at in wanted))

    @classmethod
    def beside(cls, source: Source, added: Mapping[str, Floats]) -> Sheet:
        """Return a file's rows as they were, with more columns, which are slice after slice."""
        order = source.file_order
        first = source.added_columns
        kept = range(first, len(source.headings))
        columns: list[list[Any]] = [[_kept(source.rows[run][at]) for run in order] for at in kept]
        units = source.units and source.units[first:] + [""] * len(added)
        style = replace(source, headings=[*source.headings[first:], *added], units=units)
        columns += [values[order].tolist() for values in added.values()]
        planned = tuple(source.headings[at] for at in source.places.values())
        return cls(style, columns, planned=planned, predicted=tuple(added))

    def _text(self, cell: Any) -> str:
        if isinstance(cell, _Old):
            return cell
        if isinstance(cell, Stored):  # a workbook's text has no mark yet
            return cell if looks_numeric(cell) else protect(unprotect(cell))
        if isinstance(cell, str):
            return protect(cell)
        return "" if cell is None else repr(cell).replace(".", self.style.decimal_mark)

    def text(self) -> str:
        """Return CSV text in which numbers read back exactly, and text stays text."""
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.style.delimiter, lineterminator="\n")
        writer.writerow(map(protect, self.style.headings))
        writer.writerows(self._rows())
        return text.getvalue()

    def _rows(self) -> Iterator[list[str]]:
        """Yield the text of each row under the headings."""
        if self.style.units:
            yield [self._text(_kept(unit)) for unit in self.style.units]
        for row in zip(*self.columns, strict=True):
            yield [*map(self._text, row)]

    def _values(self, at: int) -> list[Any]:
        """Return a column as a spreadsheet holds it, with None for an empty cell."""
        cells = self.columns[at]
        mark = self.style.decimal_mark
        if at not in self.understood:
            return [as_typed(cell, mark) if isinstance(cell, _Old) else cell for cell in cells]
        both = zip(self.understood[at], cells, strict=True)
        # An old run may have a label that its factor has since lost.
        return [unprotect(str(cell)) if value == "" else value for value, cell in both]

    def for_pandas(self) -> dict[str, list[Any]]:
        """Return the columns, with each heading once."""
        columns: dict[str, list[Any]] = {}
        for at, name in enumerate(self.style.headings):
            while name in columns:
                name += "_"
            columns[name] = [c.value if isinstance(c, Stored) else c for c in self._values(at)]
        return columns

    def write(self, path: str | os.PathLike[str], bom: bool | None = None) -> None:
        """Replace a file: with a workbook if its name says so, and otherwise with CSV.

        If the old file holds results that this sheet lacks, a copy is kept, and a warning names it.
        """
        new = Replacement(self.style.headings, self._rows(), self.planned, self.predicted)
        with keeping_results(path, new):
            self._write(path, bom)

    def _write(self, path: str | os.PathLike[str], bom: bool | None) -> None:
        if not workbook.is_wanted(path):
            text = self.text()
            mark = byte_order_mark(path, bom, is_ascii=text.isascii())
            return atomic.write_text(path, mark + text)
        units = [[unprotect(unit) or None] for unit in self.style.units]
        headings = enumerate(self.style.headings)
        columns = [(name, (units[at] if units else []) + self._values(at)) for at, name in headings]
        return atomic.write(path, lambda stream: workbook.write_sheet(columns, stream))


def byte_order_mark(path: str | os.PathLike[str], wanted: bool | None, *, is_ascii: bool) -> str:
    """Return the mark that a CSV file begins with, or "".

    Excel reads letters beyond ASCII rightly only after a byte order mark, which some programs take
    for a part of the first heading. So by default only such text has it, on Windows.
    """
    if wanted is None and not is_ascii:
        wanted = os.name == "nt"
        if not wanted:
            LOG.info("Excel would garble some letters in %s: add --bom, or write .xlsx", path)
    return "\ufeff" if wanted else ""


def source_of(runs: Runs) -> Source:
    """Return the sheet that we would write for some runs."""
    sheet = Sheet.of(replace(runs, source=None))
    rows: list[list[str | None]] = [
        [*map(sheet._text, row)] for row in zip(*sheet.columns, strict=True)
    ]
    names = sheet.style.headings
    return Source(names, rows, {name: names.index(name) for name in ("slice", *runs.factors)})


def as_typed(cell: str, decimal_mark: str) -> Any:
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

"""Writes run sheets. Old runs keep their cells, and new ones follow in the same style."""

import csv
import io
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..._model.runs.record import Runs
from ..._model.runs.source import Source
from .. import atomic
from ..tables import workbook
from ..tables.cells import looks_numeric, protect, unprotect
from ..tables.table import Table
from .layout import DesignLayout

_PLAIN_NUMBER = re.compile(r"[+-]?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d{1,2})?")  # 007 is a name


def source_of_table(table: Table, layout: DesignLayout) -> Source:
    """Return a file's sheet, with a column for the slices if it had none."""
    added = layout.slice_column is None
    headings = ["slice"] * added + list(layout.names)
    places = {name: at + added for name, at in layout.columns.items()}
    places["slice"] = layout.slice_column or 0
    for name, at in places.items():
        headings[at] = headings[at] or name

    def text(cell: str) -> str:  # a workbook's text has no mark yet
        return cell if table.delimiter or looks_numeric(cell) else protect(unprotect(cell))

    rows = [
        ["1"] * added + [text(row[at]) for at in range(len(layout.names))] for row in layout.rows
    ]
    lost = [f"row {row.number}" for row in (*layout.titles, *table.comments)]
    sheets = [f"the sheet {title!r}" for title in table.other_sheets]
    extras = [*map(layout.describe, layout.others), *sheets, *lost]
    lost += [] if table.delimiter else ["the workbook's formulas, formats and other sheets"]
    delimiter = table.delimiter.strip(" |") or ","
    return Source(headings, rows, places, delimiter, table.decimal_mark, extras, lost)


def source_of_columns(columns: Mapping[str, list[Any]]) -> Source:
    """Return the sheet that we would write for some columns."""
    empty = Source(list(columns), [], {name: at for at, name in enumerate(columns)})
    return replace(empty, rows=[*_text_rows(empty, columns)])


def _kept(runs: Runs) -> Source:
    empty = {name: [] for name in ("slice", *runs.factors)}  # type: dict[str, list[Any]]
    return runs.source if runs.source and runs.old_slices else source_of_columns(empty)


def _later_rows(source: Source, columns: Mapping[str, list[Any]]) -> Iterator[tuple[Any, ...]]:
    later = {source.places[name]: cells[len(source.rows) :] for name, cells in columns.items()}
    blank = [None] * len(later[source.places["slice"]])
    return zip(*(later.get(at, blank) for at in range(len(source.headings))), strict=True)


def _text_rows(source: Source, columns: Mapping[str, list[Any]]) -> Iterator[list[str]]:
    def text(cell: Any) -> str:
        if isinstance(cell, str):
            return protect(cell)
        return "" if cell is None else repr(cell).replace(".", source.decimal_mark)

    yield from source.rows
    yield from ([*map(text, row)] for row in _later_rows(source, columns))


def format_sheet(runs: Runs) -> str:
    """Return CSV text in which numbers read back exactly, and text stays text."""
    source, text = _kept(runs), io.StringIO()
    writer = csv.writer(text, delimiter=source.delimiter, lineterminator="\n")
    writer.writerow(map(protect, source.headings))
    writer.writerows(_text_rows(source, runs.columns()))
    return text.getvalue()


def sheet_values(runs: Runs) -> list[tuple[str, list[Any]]]:
    """Return each heading and column, with numbers as numbers and None for an empty cell."""
    source, columns = _kept(runs), runs.columns()
    of_text = {source.places[name] for name, cells in columns.items() if isinstance(cells[0], str)}

    def value(at: int, cell: str) -> Any:
        number = cell.replace(source.decimal_mark, ".")
        if at in of_text or not _PLAIN_NUMBER.fullmatch(number):
            return unprotect(cell) or None
        return int(number) if number.lstrip("+-").isdigit() else float(number)

    rows = [[*map(value, range(len(row)), row)] for row in source.rows]
    cells = zip(*rows, *_later_rows(source, columns), strict=True)
    return [(name, list(own)) for name, own in zip(source.headings, cells, strict=True)]


def write_sheet(path: str | os.PathLike[str], runs: Runs) -> None:
    """Replace a file with a run sheet: a workbook if its name says so, and otherwise CSV."""
    if workbook.is_wanted(path):
        atomic.write(path, lambda stream: workbook.write_sheet(sheet_values(runs), stream))
    else:
        atomic.write_text(path, format_sheet(runs))

"""Writes a sheet's runs anew, for an output that cannot be the sheet's own file with changes."""

import csv
import io
from typing import Any

from ...journal import Value
from ...tables import workbook
from ...tables.cells import Row, Stored, looks_numeric, protect, unprotect
from ..writing import as_typed
from .changes import Changes, headings_after, text_of
from .reading import Reading


def plain_copy(reading: Reading, changes: Changes, *, as_workbook: bool) -> bytes:
    """Return the headings, the units and the runs of a changed sheet, and nothing else."""
    body = reading.body
    headings = headings_after(reading, changes)
    rows: list[tuple[Row, dict[int, Value]]] = [(body.units_row, {})] if body.units_row else []
    rows += [(row, changes.cells.get(run, {})) for run, row in enumerate(body.rows)]
    rows += [(Row.of(0, []), cells) for cells in changes.rows]
    mark = body.table.decimal_mark
    stream = io.BytesIO()
    if as_workbook:
        columns = [
            (name, [cells[at] if at in cells else _value(row, at, mark) for row, cells in rows])
            for at, name in headings.items()
        ]
        workbook.write_sheet(columns, stream)
        return stream.getvalue()
    delimiter = ";" if mark == "," else body.table.delimiter.strip(" |") or ","
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(protect, headings.values()))
    for row, cells in rows:
        new = {at: text_of(value, delimiter, mark) for at, value in cells.items()}
        writer.writerow(new[at] if at in new else _text(row, at) for at in headings)
    return text.getvalue().encode()


def _value(row: Row, at: int, decimal_mark: str) -> Any:
    cell = row.as_written(at)
    return cell if isinstance(cell, Stored) else as_typed(cell, decimal_mark)


def _text(row: Row, at: int) -> str:
    cell = row.as_written(at)
    is_unmarked = isinstance(cell, Stored) and not looks_numeric(cell)
    return protect(unprotect(cell)) if is_unmarked else cell

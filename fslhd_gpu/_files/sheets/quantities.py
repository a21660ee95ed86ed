"""Reads cells that have a unit beside their number, such as 5.5 MPa."""

import re
from collections.abc import Sequence

from ..tables.cells import Row, looks_numeric
from .headings import are_row_numbers
from .outcomes import has_failed

_QUANTITY = re.compile(
    r"(?P<currency>[$€£¥]?)\s*(?P<number>[+\-−]?[\d.,' ]*\d([eE][+-]?\d+)?)\s*"
    r"(?P<unit>(?:[%‰€°]|[^\W\d_])\S{0,11})?"
)


def common_unit(cells: Sequence[str]) -> str:
    """Return the unit that every cell has beside a number, as in 12 % or $7; or else ""."""
    units = set()
    for cell in cells:
        match = _QUANTITY.fullmatch(cell)
        if match is None or looks_numeric(cell):
            return ""
        units.add(match["currency"] + (match["unit"] or ""))
    return units.pop() if len(units) == 1 else ""


def without_unit(cell: str) -> str:
    """Return the number of a cell such as 12 %."""
    match = _QUANTITY.fullmatch(cell)
    return match["number"] if match else cell


def with_numbers_shown(rows: list[Row]) -> list[Row]:
    """Return rows by which to find a table's numbers: copies with no units, if all have one."""
    cells = (cell for row in rows for cell in row.cells)
    if any(looks_numeric(cell) and not has_failed(cell) for cell in cells):
        return rows
    return [Row.of(row.number, [without_unit(cell) for cell in row.cells]) for row in rows]


def with_units_rejoined(rows: list[Row], delimiter: str) -> list[Row]:
    """Return a table of one heading as one column, if it was cut inside 5.5 MPa or 5,5 MPa."""
    header, *below = rows
    cut = [row for row in below if len(row.cells) > 1]
    if len(header.cells) > 1 or not cut or delimiter not in (" ", ","):
        return rows
    if not all(_is_a_cut_quantity(row, delimiter) for row in cut):
        return rows
    if delimiter == "," and are_row_numbers([row[0] for row in below]):
        return rows  # R gives its row numbers no heading
    return [Row.of(row.number, [delimiter.join(row.cells)]) for row in rows]


def _is_a_cut_quantity(row: Row, delimiter: str) -> bool:
    if len(row.cells) != 2 or not common_unit([delimiter.join(row.cells)]):
        return False
    if delimiter == ",":
        return row[1][0].isdigit() and "." not in row[1]
    return not row[1][0].isdigit() and row[1][0] not in "+-−."


def shares_a_unit(row: Row, others: Sequence[Row]) -> bool:
    """Say whether a row has a number whose unit another row has in the same column."""
    return any(
        common_unit([cell, other[at]]) for at, cell in enumerate(row.cells) for other in others
    )

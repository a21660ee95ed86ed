"""Reads cells that have a unit beside their number, such as 5.5 MPa."""

import re
from collections.abc import Sequence

from ..tables.cells import Row, looks_numeric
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


def shares_a_unit(row: Row, others: Sequence[Row]) -> bool:
    """Say whether a row has a number whose unit another row has in the same column."""
    return any(
        common_unit([cell, other[at]]) for at, cell in enumerate(row.cells) for other in others
    )

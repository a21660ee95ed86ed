"""Reads factors from whatever users hold: our tables either way round, and other tools' formats."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._model.factors import Factor, as_factors
from ..._support.errors import InputError
from ..tables.cells import Row, looks_numeric, unprotect
from ..tables.table import Table
from .foreign import doepy_entries, is_salib_problem, salib_entries, salib_problem
from .headed import Entry, Headed, is_header
from .words import NO_BOUNDS, NUMERIC, meaning_of


def read_factors(path: str | os.PathLike[str]) -> dict[str, Factor]:
    """Read a factor table: ours, a SALib parameter file or a doepy table, as text or a workbook.

    Parameters
    ----------
    path : path

    Returns
    -------
    dict
        From names to factor objects, to pass as `factors`.

    Raises
    ------
    InputError
        With the file, the row and the cause.

    Warns
    -----
    UserWarning
        Of each row or column that was left out, and could have changed the meaning.
    """
    return _factors_in(Table.read(path))


def resolve_factors(factors: Any) -> dict[str, Factor]:
    """Check the argument `factors`, in any of its forms."""
    if isinstance(factors, str | os.PathLike):
        return read_factors(factors)
    if hasattr(factors, "columns") and hasattr(factors, "to_csv"):
        return _factors_in(Table.of_frame(factors))
    if is_salib_problem(factors):
        return as_factors(salib_problem(factors))
    if isinstance(factors, list | tuple) or (isinstance(factors, np.ndarray) and factors.ndim):
        if len(factors) and all(isinstance(each, int | float | np.number) for each in factors):
            raise InputError("give a (low, high) for each factor, as in [(0, 1), (5, 9)]")
        return as_factors({f"x{index + 1}": each for index, each in enumerate(factors)})
    return as_factors(factors)


def _factors_in(table: Table) -> dict[str, Factor]:
    found: dict[str, Factor] = {}
    for row, cell, make in _entries(table):
        name = unprotect(cell)
        if not name:
            raise table.error("the factor has no name", row)
        if name in found:
            raise table.error(f"the name {name!r} is repeated", row)
        try:
            factor = make()
        except InputError as error:
            raise table.error(f"factor {name!r}: {error}", row) from None
        try:
            found |= as_factors({name: factor})
        except InputError as error:
            raise table.error(str(error), row) from None
    for row in table.comments:
        if sum(map(looks_numeric, row.cells)) > 1:
            table.doubt(f"{row[0]!r} starts with #, so the row was left out as a comment", row)
    try:
        return as_factors(found)
    except InputError as error:
        raise table.error(str(error)) from None


def _entries(table: Table) -> Iterator[Entry]:
    """Skip titles, and tell the format by the first row that is a header or holds data."""
    for index, row in enumerate(table.rows):
        rest = table.rows[index:]
        if is_header(row, rest[1:]):
            return Headed(table, row, rest[1:]).entries()
        if turned := _turned(rest):
            return Headed(table, turned[0], turned[1:]).entries()
        if not (_holds_data(row, rest[1:2]) or (index and _is_under(table.rows[index - 1], row))):
            continue
        if index and any(looks_numeric(each[0]) for each in rest):
            return doepy_entries(table, table.rows[index - 1], rest)
        _refuse_headings_down_the_side(table, table.rows[:index], rest)
        above = table.rows[index - 1] if index else table.comment_above(row)
        if not index and above and {"mean", "sd"} <= set(map(meaning_of, above.cells)):
            return Headed(table, above, rest).entries()
        if not index and above and not NO_BOUNDS.search(f"{above[1]} {above[2]}"):
            above = None
        return salib_entries(
            table, rest, above if above and len(above.cells) <= row.width + 2 else None
        )
    raise table.error("no factors found: start with the header name,low,high")


def _turned(rows: list[Row]) -> list[Row] | None:
    """Return a row for each column, if the headings stand in the first."""
    first, width = rows[0], max(len(row.cells) for row in rows)
    if len(rows) < 2 or 2 * len(first.cells) <= width:
        return None
    if len(first.cells) + 1 == width and first[0] and not meaning_of(first[0]):
        rows = [Row.of(first.number, ["", *first.cells]), *rows[1:]]  # R leaves the corner out
    header, *found = (Row.of(first.number, [row[at] for row in rows]) for at in range(width))
    found = [row for row in found if row.cells]
    # In a SALib file, a factor may have any name. There the second and third columns are numbers.
    like_salib = all(looks_numeric(row[1]) and looks_numeric(row[2]) for row in rows)
    return [header, *found] if not like_salib and is_header(header, found) else None


def _refuse_headings_down_the_side(table: Table, titles: list[Row], rows: list[Row]) -> None:
    """Refuse a table that seems to be turned, though its bounds were not recognised."""
    headed = [row for row in titles if meaning_of(row[0]) and row[2] and not meaning_of(row[1])]
    bounds = [row for row in rows if meaning_of(row[0]) in ("low", "high")]
    if headed and len(headed) + len(bounds) > 1:
        raise table.error(
            "this could be a factor for each row, or one for each column: head the rows name, low "
            "and high",
            headed[0],
        )


def _holds_data(row: Row, below: list[Row]) -> bool:
    """Tell a row of data, perhaps with a bad cell, from a title that holds a number."""
    numeric = [looks_numeric(cell.partition(" #")[0]) for cell in row.cells[:3]]
    if all(numeric) or sum(numeric) > 1:
        return True
    return any(numeric) and all(looks_numeric(each[1]) for each in below)


def _is_under(above: Row, row: Row) -> bool:
    """Say whether a row has a number under a heading for one, and so cannot be a title."""
    headings = enumerate(above.cells)
    return any(meaning_of(cell) in NUMERIC and looks_numeric(row[at]) for at, cell in headings)

"""Reads factor files: ours, SALib's parameter files and doepy's tables."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from .._errors import InputError
from .._model import factors as kinds
from .._model.factors import Factor
from .table import Row, Table, looks_numeric, unprotect

_HEADINGS = {
    "name": ("name", "factor", "parameter", "variable", "factorname", "parametername"),
    "low": ("low", "min", "lower", "minimum", "lowerbound"),
    "high": ("high", "max", "upper", "maximum", "upperbound"),
    "type": ("type", "distribution", "scale", "dist"),
    "mean": ("mean",),
    "sd": ("sd", "std", "stdev", "stddev", "standarddeviation"),
    "step": ("step",),
    "mode": ("mode",),
    "levels": ("levels",),
}
_MEANINGS = {word: meaning for meaning, words in _HEADINGS.items() for word in words}

_BOUNDS, _MOMENTS = ("low", "high"), ("mean", "sd")
_NUMBERS = (*_BOUNDS, *_MOMENTS, "step", "mode")
# What each type requires, and what it may have too.
_TYPES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "real": (_BOUNDS, ("step",)),
    "log": (_BOUNDS, ("step",)),
    "integer": (_BOUNDS, ("step",)),
    "levels": (("levels",), ()),
    "category": (("levels",), ()),
    "normal": (_MOMENTS, _BOUNDS),
    "lognormal": (_MOMENTS, _BOUNDS),
    "triangular": ((*_BOUNDS, "mode"), ()),
}
_SALIB_TYPES: dict[str, tuple[Callable[[float, float], Factor], tuple[str, str]]] = {
    "unif": (kinds.Real, _BOUNDS),
    "logunif": (kinds.Log, _BOUNDS),
    "norm": (kinds.Normal, _MOMENTS),
    "lognorm": (kinds.LogNormal, _MOMENTS),
    "triang": (lambda high, peak: kinds.Triangular(0, high, peak * high), ("high", "the peak")),
    "weibull": (kinds.Weibull, ("the shape", "the scale")),
}
_TYPE_SYNONYMS = {
    **dict.fromkeys(("", "uniform", "unif", "linear", "lin", "float", "continuous"), "real"),
    **dict.fromkeys(("loguniform", "logunif", "logarithmic"), "log"),
    **dict.fromkeys(("norm", "gaussian"), "normal"),
    "int": "integer",
    "lognorm": "lognormal",
}

_Found = Iterator[tuple[Row, str, Callable[[], Factor]]]


def read_factors(path: str | os.PathLike[str]) -> dict[str, Factor]:
    """Read a factor table: ours, a SALib parameter file or a doepy table.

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
    """
    table = Table(path)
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
            found |= kinds.as_factors({name: factor})
        except InputError as error:
            raise table.error(str(error), row) from None
    try:
        return kinds.as_factors(found)
    except InputError as error:
        raise table.error(str(error)) from None


def resolve_factors(factors: kinds.Factors) -> dict[str, Factor]:
    """Check the argument `factors`: a count, a mapping, or the path of a table."""
    if isinstance(factors, str | os.PathLike):
        return read_factors(factors)
    return kinds.as_factors(factors)


def _squashed(cell: str) -> str:
    """Drop case, spaces, punctuation and a remark in brackets."""
    return re.sub(r"[\s_.\-]|\(.*\)|\[.*\]", "", cell.lower())


def _entries(table: Table) -> _Found:
    """Skip titles, and tell the format by the first row that is a header or holds data."""
    for index, row in enumerate(table.rows):
        meanings = [_MEANINGS.get(_squashed(cell)) for cell in row.cells]
        rest = table.rows[index:]
        if {"low", "high"} <= set(meanings) or ("name" in meanings and len(meanings) > 1):
            return _ours(table, row, meanings, rest[1:])
        if _holds_data(row, rest[1:2]):
            if index and any(looks_numeric(each[0]) for each in rest):
                return _doepy(table, table.rows[index - 1], rest)
            return _salib(table, rest, titled=index > 0)
    raise table.error("no factors found: start with the header name,low,high")


def _holds_data(row: Row, below: list[Row]) -> bool:
    """Tell a row of data, perhaps with a bad cell, from a title that holds a number."""
    numeric = [looks_numeric(cell) for cell in row.cells[:3]]
    if all(numeric) or sum(numeric) > 1:
        return True
    return any(numeric) and all(looks_numeric(each[1]) for each in below)


def _ours(table: Table, header: Row, meanings: list[str | None], rows: list[Row]) -> _Found:
    columns: dict[str, int] = {}
    for index, meaning in enumerate(meanings):
        if meaning in columns:
            both = f"{header[columns[meaning]]!r} and {header[index]!r}"
            raise table.error(f"the columns {both} both give the {meaning}", header)
        if meaning:
            columns[meaning] = index
    if "name" not in columns:
        raise table.error("the header has no name column", header)
    if not rows:
        raise table.error("there are no factors under the header", header)
    numeric = [columns[meaning] for meaning in _NUMBERS if meaning in columns]
    table.learn_decimal_mark(row[column] for row in rows for column in numeric)

    for row in rows:
        if any(map(looks_numeric, row.cells[len(header.cells) :])):
            raise table.error("the row has more cells than the header: is a comma decimal?", row)
        given = row[columns.get("type")]
        kind = _TYPE_SYNONYMS.get(_squashed(given), _squashed(given))
        if kind not in _TYPES:
            raise table.error(f"unknown type {given!r}: choose from {', '.join(_TYPES)}", row)
        required, optional = _TYPES[kind]
        given_too = [what for what in optional if row[columns.get(what)]]
        arguments: dict[str, Any] = {
            what: table.number(row, columns.get(what), what)
            for what in (*required, *given_too)
            if what != "levels"
        }
        if "levels" in required:
            parts = [part.strip() for part in row[columns.get("levels")].split("|")]
            if kind == "category":
                arguments["labels"] = parts
            else:
                arguments["levels"] = [table.number_in(part, row, "a level") for part in parts]
        yield row, row[columns["name"]], partial(kinds.KINDS[kind], **arguments)


def _salib(table: Table, rows: list[Row], *, titled: bool) -> _Found:
    table.learn_decimal_mark(row[column] for row in rows for column in (1, 2))
    for row in rows:
        if looks_numeric(row[0]):
            raise table.error(f"expected a factor's name, not the number {row[0]}", row)
        # Under a header that was not understood, further columns could mean anything.
        unread = len(row.cells) > 5 or (titled and len(row.cells) == 4)
        if unread or (len(row.cells) == 4 and _squashed(row[3]) in {*_TYPES, *_SALIB_TYPES}):
            raise table.error(
                "without the header name,low,high,type a row is name,p1,p2[,group[,distribution]], "
                "with the distribution fifth",
                row,
            )
        kind = row[4].lower() or "unif"
        if kind not in _SALIB_TYPES:
            options = ", ".join(_SALIB_TYPES)
            raise table.error(f"unknown distribution {row[4]!r}: choose from {options}", row)
        make, (first, second) = _SALIB_TYPES[kind]
        yield row, row[0], partial(make, table.number(row, 1, first), table.number(row, 2, second))


def _doepy(table: Table, header: Row, rows: list[Row]) -> _Found:
    table.learn_decimal_mark(cell for row in rows for cell in row.cells)
    if len(rows) < 2:
        raise table.error(
            "a table of factors in columns needs a row of lows and one of highs", rows[0]
        )
    for column in range(max(len(row.cells) for row in (header, *rows))):
        name = header[column]
        cells = [row[column] for row in rows if row[column]]
        remarks = bool(cells) and not any(map(looks_numeric, cells))
        if remarks or (not name and (column == 0 or not cells)):  # or row numbers, or nothing
            continue
        low = table.number(rows[0], column, f"low of {name!r}")
        high = table.number(rows[-1], column, f"high of {name!r}")
        yield rows[-1], name, partial(kinds.Real, low, high)

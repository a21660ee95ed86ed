"""Other tools' ways to give factors: SALib's parameter files and problems, and doepy's tables."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._model import factors as kinds
from ..._model.factors import Factor
from ..._support.errors import InputError
from ..tables.cells import PLAIN, Row, looks_numeric
from .doubts import FactorTable
from .specs import Entry
from .words import BOUNDS, MOMENTS, NO_BOUNDS, SPREADS, meaning_of, type_of


def _triangular(*numbers: float) -> Factor:
    low, high, peak = (0, *numbers)[-3:]
    mode = min(low + peak * (high - low), high) if peak <= 1 else np.inf
    return kinds.Triangular(low, high, mode)


_SALIB_TYPES: dict[str, tuple[Callable[..., Factor], tuple[str, str]]] = {
    "unif": (kinds.Real, BOUNDS),
    "logunif": (kinds.Log, BOUNDS),
    "norm": (kinds.Normal, MOMENTS),
    "lognorm": (kinds.LogNormal, MOMENTS),
    "triang": (_triangular, ("the upper bound", "the peak")),
    "weibull": (kinds.Weibull, ("the shape", "the scale")),
}
_HEADINGS = "head the columns low,high or mean,sd"


def is_salib_problem(factors: Any) -> bool:
    """Tell SALib's dictionary from a mapping of factors."""
    if not isinstance(factors, Mapping) or not factors.keys() & {"names", "num_vars"}:
        return False
    bounds = factors.get("bounds")
    names, dists = factors.get("names", ()), factors.get("dists")
    are_text = (
        np.iterable(each) and all(isinstance(one, str) for one in each)
        for each in (names, () if dists is None else dists)
    )
    is_counted = not np.iterable(count := factors.get("num_vars")) or isinstance(count, str)
    return np.iterable(bounds) and all(map(np.iterable, bounds)) and all(are_text) and is_counted


def _as_number(value: Any) -> Any:
    return float(value) if isinstance(value, str) and PLAIN.fullmatch(value) else value


def salib_problem(problem: Mapping[str, Any]) -> dict[str, Factor]:
    """Return the factors of SALib's dictionary."""
    bounds = [[_as_number(each) for each in pair] for pair in problem["bounds"]]
    names = list(problem.get("names", (f"x{index + 1}" for index in range(len(bounds)))))
    types = ["unif"] * len(bounds) if problem.get("dists") is None else list(problem["dists"])
    counts = {
        len(set(names)),
        len(names),
        len(types),
        _as_number(problem.get("num_vars", len(names))),
    }
    if counts != {len(bounds)}:
        raise InputError("a SALib problem needs a distinct name, and any dist, for all its bounds")
    makers = {name: make for name, (make, _) in _SALIB_TYPES.items()}
    makers["truncnorm"] = lambda low, high, mean, sd: kinds.Normal(mean, sd, low, high)
    found = {}
    for name, kind, numbers in zip(names, types, bounds, strict=True):
        try:
            found[name] = makers[kind](*numbers)
        except InputError as error:
            raise InputError(f"factor {name!r}: {error}") from None
        except (KeyError, TypeError, ValueError):
            raise InputError(f"factor {name!r}: {kind!r} with {[*numbers]} is not known") from None
    return found


def _without_remark(row: Row) -> Row:
    for at, cell in enumerate(row.cells[2:], 2):
        if "#" in cell:
            kept = cell.partition("#")[0].strip()
            before = row.cells[:at]
            return replace(row, cells=[*before, kept] if kept else before)
    return row


def salib_entries(table: FactorTable, rows: list[Row], above: Row | None) -> Iterator[Entry]:
    """Yield the factors of rows name,p1,p2[,group[,dist]]. `above` is a title or a header."""
    rows = [*map(_without_remark, rows)]
    table.learn_decimal_mark(row[column] for row in rows for column in (1, 2))
    headed = above is not None and bool(above[1] and above[2])
    if above is not None and headed:
        _weigh_headings(table, above, rows)
    for row in rows:
        if looks_numeric(row[0]):
            raise table.error(f"expected a factor's name, not the number {row[0]}", row)
        is_type = len(row.cells) == 4 and (type_of(row[3]) or row[3].lower() in _SALIB_TYPES)
        if is_type or (looks_numeric(row[3]) and not re.fullmatch(r"\d+", row[3])):
            raise table.error(
                "without the header name,low,high,type a row is name,p1,p2[,group[,distribution]], "
                "with the distribution fifth",
                row,
            )
        kind = row[4].lower() or "unif"
        if kind not in _SALIB_TYPES:
            options = ", ".join(_SALIB_TYPES)
            raise table.error(f"unknown distribution {row[4]!r}: choose from {options}", row)
        if looks_numeric(row[3]) or len(row.cells) > 5:
            rest = ", ".join(filter(None, [row[3] * looks_numeric(row[3]), *row.cells[5:]]))
            table.doubt(
                f"as in SALib's files, {rest} was left out: a header would name it", row, rest
            )
        make, (first, second) = _SALIB_TYPES[kind]
        numbers = table.number(row, 1, first), table.number(row, 2, second)
        yield Entry(row, row[0], partial(make, *numbers))
    if any(row[3] for row in rows):
        table.note("left out the groups in column 4")


def _weigh_headings(table: FactorTable, header: Row, rows: list[Row]) -> None:
    """Refuse headings that were not understood, unless bounds are the only likely reading."""
    both = f"{header[1]!r} and {header[2]!r}"
    if all(row[4] for row in rows):  # each row names its distribution
        return
    if (
        NO_BOUNDS.search(f"{header[1]} {header[2]}".replace("_", " "))
        or meaning_of(header[2]) in SPREADS
    ):
        raise table.error(f"{both} could be bounds, or a centre and a spread: {_HEADINGS}", header)
    if any(len(row.cells) > 3 for row in rows):
        raise table.error(f"it is not clear which columns are the bounds: {_HEADINGS}", header)
    table.doubt(f"{both} were taken for the bounds: to be sure, {_HEADINGS}", header)


def doepy_entries(table: FactorTable, header: Row, rows: list[Row]) -> Iterator[Entry]:
    """Yield a factor for each column. The first and last rows are the bounds."""
    table.learn_decimal_mark(cell for row in rows for cell in row.cells)
    if len(rows) < 2:
        raise table.error(
            "a table of factors in columns needs a row of lows and one of highs", rows[0]
        )
    if len(rows) > 2:
        table.doubt(
            f"rows {rows[0].number} and {rows[-1].number} are the bounds, as in doepy, and what "
            "lies between them was left out"
        )
    for column in range(max(len(row.cells) for row in (header, *rows))):
        name, cells = header[column], [row[column] for row in rows if row[column]]
        if not name and (column == 0 or not cells):  # row numbers, or nothing
            continue
        if cells and not any(map(looks_numeric, cells)):
            message = f"the column {name!r} holds no numbers, so it was left out"
            if meaning_of(name) == "remark":
                table.note(message)
            else:
                table.doubt(message, subject=repr(name))
        else:
            low = table.number(rows[0], column, f"low of {name!r}")
            high = table.number(rows[-1], column, f"high of {name!r}")
            yield Entry(rows[-1], name, partial(kinds.Real, low, high))

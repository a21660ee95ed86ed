"""The files `results.json` and `results.csv` that a run may leave."""

import csv
import io
import json
import re
from collections.abc import Callable
from pathlib import Path

from ..encodings import text_of, wide_encoding_of
from .numbers import Unreadable, number_in

_MOST_BYTES = 2**24
_DECIMAL_COMMA = re.compile(r"[+−-]?\d*,\d+(?:[eEdD][+-]?\d+)?")
_MAY_BE_THOUSANDS = re.compile(r"[+−-]?[1-9]\d{0,2},\d{3}")


def _text(path: Path) -> str:
    if path.stat().st_size > _MOST_BYTES:
        raise Unreadable(f"{path.name} is too large to hold one number for each result")
    data = path.read_bytes()
    return text_of(data, wide_encoding_of(data)).rstrip("\x1a")


def _from_json(path: Path) -> dict[str, object]:
    try:
        document = json.loads(_text(path))
    except (ValueError, RecursionError) as error:
        raise Unreadable("results.json is not valid JSON", str(error)) from None
    if isinstance(document, list) and len(document) == 1:  # a table of one row
        document = document[0]
    if not isinstance(document, dict):
        raise Unreadable('results.json must hold names and numbers, as in {"mass": 1.5}')
    return {name.strip(): value for name, value in document.items()}


def _rows(text: str, delimiter: str) -> list[list[str]]:
    """Return the rows of a table, without the titles above it."""
    if delimiter == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [[cell.strip() for cell in row] for row in reader]
    rows = [row for row in rows if any(row)]
    while len(rows) > 2 and not any(rows[0][1:]) and any(rows[-1][1:]):
        del rows[0]
    return rows


def _delimiter(lines: list[str]) -> str:
    """Return the mark between cells. A comma comes late, since it may be a decimal one."""
    last_two = [re.sub(r'"[^"]*"', "", line) for line in lines[-2:]]
    for mark in "\t;|,":
        if all(mark in line for line in last_two):
            return mark
    if any("," in line for line in last_two[:1]):
        return ","
    return " " if all(len(line.split()) > 1 for line in last_two) else ";"


def _with_points(cells: dict[str, str]) -> dict[str, object]:
    """Return cells with decimal points for commas, but for a 1,234 that nothing explains."""
    with_comma = [cell for cell in cells.values() if _DECIMAL_COMMA.fullmatch(cell)]
    is_sure = not all(map(_MAY_BE_THOUSANDS.fullmatch, with_comma))
    has_points = any("." in cell and number_in(cell) is not None for cell in cells.values())
    if with_comma and (has_points or not is_sure):
        raise Unreadable("results.csv has a comma in a number: write decimal points", with_comma[0])
    return {
        name: cell.replace(",", ".") if cell in with_comma else cell for name, cell in cells.items()
    }


def _is_name(cell: str) -> bool:
    return bool(cell) and (cell.isalpha() or number_in(cell.replace(",", ".")) is None)


def _from_csv(path: Path) -> dict[str, object]:
    lines = [line for line in _text(path).split("\n") if line.strip(' \t,;"')]
    lines = [line for line in lines if not line.lower().startswith("sep=")]
    uncommented = [line for line in lines if not line.startswith("#")]
    # NumPy writes its header as a comment.
    lines = uncommented if len(uncommented) > 1 else [line.lstrip("# ") for line in lines[-2:]]
    delimiter = _delimiter(lines)
    try:
        rows = _rows("\n".join(lines), delimiter)
    except csv.Error as error:
        raise Unreadable("results.csv is not a table", str(error)) from None
    pairs = _pairs(rows)
    if len({name for name, _ in pairs}) < len(pairs):
        raise Unreadable("results.csv has a name twice")
    return _with_points(dict(pairs))


def _pairs(rows: list[list[str]]) -> list[tuple[str, str]]:
    """Return names with their cells, from a header over one row, or from names down a column."""
    is_two_columns = all(len(row) > 1 and not any(row[2:]) for row in rows)
    if rows and is_two_columns:
        has_header = _is_name(rows[0][1]) and number_in(rows[0][1]) is None
        says_value = rows[0][1].casefold() in ("value", "values", "result", "0")
        has_header = has_header or (says_value and not rows[0][0])
        body = rows[1:] if has_header else rows
        # Under any other heading, the rows may be the points of one result's curve.
        names = [row[0] for row in body]
        if (says_value or not has_header) and names and all(map(_is_name, names)):
            return [(row[0], row[1]) for row in body]
    if len(rows) == 3 and all(_is_name(cell) for cell in rows[1] if cell):
        del rows[1]  # units
    if len(rows) > 2:
        raise Unreadable("results.csv has many rows: write a header, and one row of numbers")
    if len(rows) < 2 or not all(_is_name(cell) for cell in rows[0] if cell):
        raise Unreadable("results.csv needs a header, and one row of numbers")
    header, cells = rows
    width = max(place for place, name in enumerate(header, 1) if name)
    if len(cells) < width or any(cells[width:]):
        raise Unreadable("the row of results.csv does not fit its header: write decimal points")
    return [(name, cell) for name, cell in zip(header, cells, strict=False) if name]


# Where both have a name, the later file counts.
READERS: dict[str, Callable[[Path], dict[str, object]]] = {
    "results.csv": _from_csv,
    "results.json": _from_json,
}

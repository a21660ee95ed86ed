"""A table with a row for each factor, under headings."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from ..._model.factors import KINDS, Factor, Real
from ..tables.cells import PLAIN, Row, looks_numeric
from ..tables.table import Table
from .words import NUMERIC, PLAIN_BOUNDS, meaning_of, squashed, switch_of, type_of

_BOUNDS, _MOMENTS = ("low", "high"), ("mean", "sd")
# What each type requires, and what it may have too.
_TAKES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "real": (_BOUNDS, ("step",)),
    "log": (_BOUNDS, ("step",)),
    "integer": (_BOUNDS, ("step",)),
    "levels": (("levels",), ()),
    "category": (("levels",), ()),
    "normal": (_MOMENTS, _BOUNDS),
    "lognormal": (_MOMENTS, _BOUNDS),
    "triangular": ((*_BOUNDS, "mode"), ()),
}
_NUMBER = r"[+\-−]?[.,]?\d[\d.,]*?(?:[eE][+-]?\d+)?"
_RANGE = re.compile(rf"[\[(]?\s*({_NUMBER})\s*(?:\.\.\.?|…|to|[-–~:;]|,\s)\s*({_NUMBER})\s*[\])]?")
_BRACKETED_PAIR = re.compile(r"[\[(]([^,]+),([^,]+)[\])]")


class Entry(NamedTuple):
    """A factor that a table gives, yet to be checked."""

    row: Row
    name: str
    make: Callable[[], Factor]


def is_header(row: Row, below: list[Row]) -> bool:
    """Say whether a row holds headings, and not a title or the names of factors."""
    meanings = set(map(meaning_of, row.cells))
    if any(map(looks_numeric, row.cells[1:])):
        return False
    paired = bool(_paired_columns(row))
    if below and all(looks_numeric(cell) for each in below for cell in each.cells if cell):
        surely_bounds = bool(PLAIN_BOUNDS & set(map(squashed, row.cells)))
        return paired and (surely_bounds or meaning_of(row[0]) in ("name", "number"))
    lists = len(row.cells) > 1 and bool(meanings & {"levels", "range"})
    return paired or (lists and not _starts_with_paired_header(below))


def _paired_columns(row: Row) -> list[int]:
    """Return the places of two headings that belong together, such as low and high, if any."""
    meanings = list(map(meaning_of, row.cells))
    for pair in (_BOUNDS, _MOMENTS, ("first", "second")):
        if set(pair) <= set(meanings):
            return list(map(meanings.index, pair))
    return []


def _starts_with_paired_header(rows: list[Row]) -> bool:
    """Say whether the rows have their own header, so that a word above only groups its columns."""
    columns = _paired_columns(rows[0]) if rows else []
    return bool(columns) and any(all(looks_numeric(row[at]) for at in columns) for row in rows[1:])


class Headed:
    """Finds the columns by their headings and by what they hold, and then reads the rows."""

    def __init__(self, table: Table, header: Row, rows: list[Row]) -> None:
        self._table, self._header = table, header
        self._rows = [row for row in rows if self._holds_a_factor(row)]
        if not self._rows:
            raise table.error("there are no factors under the header", header)
        self._columns: dict[str, int] = {}
        self._type_columns: list[int] = []
        self._switches: dict[int, str] = {}
        width = max(len(row.cells) for row in (header, *self._rows))
        unused = [at for at in range(width) if self._cells(at) and not self._assign(at)]
        self._find_names(unused)
        if self._ends_in_a_total():
            table.doubt("this row adds the others up, so it was left out", self._rows.pop())
        for at in unused:
            self._leave_out(at)
        self._unknown = [at for at in unused if meaning_of(header[at]) is None]

    def _holds_a_factor(self, row: Row) -> bool:
        if any(map(looks_numeric, row.cells[self._header.width :])):
            raise self._table.error(
                "the row has more cells than the header: is a comma decimal?", row
            )
        if sum(map(bool, row.cells)) == 1 and not looks_numeric(row.cells[-1]):
            self._table.doubt(f"{row.cells[-1]!r} has no range, so it was left out", row)
            return False
        return row.cells != self._header.cells

    def _cells(self, at: int) -> list[str]:
        return [row[at] for row in self._rows if row[at]]

    def _assign(self, at: int) -> bool:
        """Put a column to use, if its heading or its cells say how."""
        meaning, cells = meaning_of(self._header[at]), self._cells(at)
        types = [type_of(cell) for cell in cells]
        by_content = all(types) and meaning not in ("name", "remark")
        if meaning in ("log", "integer") and None not in map(switch_of, cells):
            self._switches[at] = meaning
        elif meaning in (*NUMERIC, "levels", "range"):
            if meaning in self._columns:
                both = f"{self._header[self._columns[meaning]]!r} and {self._header[at]!r}"
                raise self._table.error(f"the columns {both} both give the {meaning}", self._header)
            self._columns[meaning] = at
        elif meaning == "type" or (meaning == "kind" and any(types)) or by_content:
            self._type_columns.append(at)
        else:
            return False
        return True

    def _find_names(self, unused: list[int]) -> None:
        def merit(at: int) -> tuple[bool, ...]:
            meaning, cells = meaning_of(self._header[at]), self._cells(at)
            complete = len(set(cells)) == len(self._rows)
            is_words = complete and not any(map(looks_numeric, cells))
            plain = squashed(self._header[at]).endswith("name")
            named = meaning == "name"
            return (named and plain, named and is_words, is_words and meaning != "remark", named,
                    meaning == "number", is_words and at == 0)  # fmt: skip

        best = max(unused, key=merit, default=None)
        if best is None or not any(merit(best)):
            raise self._table.error("the header has no name column", self._header)
        rivals = [at for at in unused if merit(at)[2]]
        if len(rivals) > 1 and not merit(best)[3]:
            both = " or ".join(repr(self._header[at]) for at in rivals)
            raise self._table.error(f"the names could be under {both}: head one name", self._header)
        self._columns["name"] = best
        unused.remove(best)
        for at in unused:
            if meaning_of(self._header[at]) == "nominal":
                self._columns.setdefault("nominal", at)

    def _ends_in_a_total(self) -> bool:
        *others, last = self._rows
        named = squashed(last[self._columns["name"]]) in ("total", "totals", "sum", "summe")
        cells = [row[self._columns.get("high", self._columns.get("mean"))] for row in self._rows]
        numbers = [
            float(cell) for cell in (c.replace(",", ".") for c in cells) if PLAIN.fullmatch(cell)
        ]
        return (
            named
            and len(others) > 1
            and math.isclose(sum(numbers), 2 * sum(numbers[-1:]), rel_tol=1e-3)
        )

    def _leave_out(self, at: int) -> None:
        heading = self._header[at]
        column = f"the column {heading!r}" if heading else f"column {at + 1}"
        if meaning_of(heading) in ("remark", "number", "name", "nominal"):
            self._table.note(f"left out {column}")
        else:
            self._table.doubt(f"{column} was not understood, so it was left out")

    def entries(self) -> Iterator[Entry]:
        """Yield the factor of each row."""
        given = [self._given(row) for row in self._rows]
        numbers = (self._parts(cell) if what == "levels" else [cell]
                   for cells in given for what, cell in cells.items())  # fmt: skip
        self._table.learn_decimal_mark(part for parts in numbers for part in parts)
        for row, cells in zip(self._rows, given, strict=True):
            name = row[self._columns["name"]]
            numbered = meaning_of(self._header[self._columns["name"]]) == "number"
            name = f"x{name}" if numbered and name.isdigit() else name
            yield Entry(row, name, self._maker(row, cells))

    def _given(self, row: Row) -> dict[str, str]:
        cells = {what: row[at] for what, at in self._columns.items() if what != "name"}
        cells = {what: cell for what, cell in cells.items() if cell not in ("", "-", "–", "—")}
        text = cells.pop("range", "")
        if text and not cells.keys() & {*_BOUNDS}:
            if ends := _RANGE.fullmatch(text) or _BRACKETED_PAIR.fullmatch(text):
                cells |= {"low": ends[1].strip(), "high": ends[2].strip()}
            else:
                cells.setdefault("levels", text)
                if len(self._parts(text)) < 3 and "|" not in text and re.search(r"\d", text):
                    raise self._table.error(f"write the range {text!r} as in 0.2 to 0.8", row)
        return cells

    def _parts(self, cell: str) -> list[str]:
        """Cut a list at its bars, or else at whatever it was written with."""
        if "|" not in cell and cell[0] + cell[-1] in ("[]", "{}", "()"):
            cell = cell[1:-1]
        commas = ", " if self._table.delimiter == ";" else ","  # there a bare comma is decimal
        spaced = all(map(looks_numeric, cell.split()))
        mark = next((mark for mark in ("|", ";", commas) if mark in cell), None if spaced else "|")
        parts = [part.strip() for part in cell.split(mark)]
        return parts if mark == "|" else [part.strip("'\"") for part in parts]

    def _type(self, row: Row, cells: dict[str, str]) -> str:
        said = {kind for at, kind in self._switches.items() if switch_of(row[at])}
        for at in self._type_columns:
            if squashed(row[at]) and type_of(row[at]) is None:
                choices = ", ".join(_TAKES)
                raise self._table.error(f"unknown type {row[at]!r}: choose from {choices}", row)
            said.add(type_of(row[at]) or "")
        uniform = any(squashed(row[at]).startswith("unif") for at in self._type_columns)
        if len(kinds := said - {"", "real"}) > 1:
            raise self._table.error(f"a factor cannot be both {' and '.join(sorted(kinds))}", row)
        kind, parts = "".join(kinds), self._parts(cells["levels"]) if "levels" in cells else []
        bounded = bool(cells.keys() & {*_BOUNDS})
        if (
            parts
            and kind in ("", "discrete", "integer", "levels", "log")
            and (len(parts) > 1 or not bounded)
        ):
            return "levels" if kind == "levels" or all(map(looks_numeric, parts)) else "category"
        if kind or uniform:
            return {"discrete": "real" if "step" in cells else "integer", "": "real"}.get(
                kind, kind
            )
        if "sd" in cells and bounded:
            raise self._table.error(
                "this could be a uniform factor or a truncated normal one: say which in a column "
                "headed type",
                row,
            )
        if not bounded and cells.keys() & {*_MOMENTS}:
            return "normal"
        if cells.keys() == {"nominal"}:
            if unknown := [self._header[at] for at in self._unknown if looks_numeric(row[at])]:
                raise self._table.error(
                    f"this could be a fixed factor, or {unknown[0]!r} could be a bound: give it "
                    "the type fixed, or head the bounds low and high",
                    row,
                )
            return "fixed"
        return "triangular" if "mode" in cells else "real"

    def _maker(self, row: Row, cells: dict[str, str]) -> Callable[[], Factor]:
        kind, number = self._type(row, cells), partial(self._table.number_in, row=row)
        if kind == "fixed":
            sources = [
                what for what in ("nominal", "low", "mean", "first", "levels") if what in cells
            ]
            if sources[:1] == ["low"] and cells.get("high", cells["low"]) != cells["low"]:
                raise self._table.error("a fixed factor needs one value, and has two bounds", row)
            value = number(cells[sources[0]] if sources else "", what="the fixed value")
            return partial(Real, value, value)

        required, optional = _TAKES[kind]
        for place, what in zip(("first", "second"), required, strict=False):
            if place in cells and what not in cells:
                cells[what] = cells.pop(place)
        if kind == "triangular" and "mode" not in cells and "nominal" in cells:
            cells["mode"] = cells["nominal"]
        for what in cells.keys() - {*required, *optional, "nominal"}:
            heading = self._header[self._columns.get(what, self._columns.get("range"))]
            self._table.doubt(f"a {kind} factor has no use for its {heading!r}", row)
        if "levels" in required:
            if "levels" not in cells:
                raise self._table.error("its levels are missing: list them as in a|b|c", row)
            parts = self._parts(cells["levels"])
            listed: Any = (
                parts if kind == "category" else [number(p, what="a level") for p in parts]
            )
            return partial(KINDS[kind], listed)  # type: ignore[call-arg]
        wanted = (*required, *(what for what in optional if what in cells))
        return partial(
            KINDS[kind], **{what: number(cells.get(what, ""), what=what) for what in wanted}
        )

"""A table with a row for each factor, under headings."""

import itertools
import math
from collections.abc import Iterator

from ..tables.cells import PLAIN, Row, Stored, looks_numeric
from .doubts import FactorTable
from .specs import Entry, Spec
from .words import (
    ASIDES,
    BOUNDS,
    LISTS,
    MEANS,
    MOMENTS,
    NUMERIC,
    PLAIN_BOUNDS,
    SPREADS,
    meaning_of,
    meanings_of,
    squashed,
    switch_of,
    type_of,
)

_CENTRES_AND_SPREADS = tuple(itertools.product((*MEANS, "estimate", "beta", "nominal"), SPREADS))


def is_header(row: Row, below: list[Row]) -> bool:
    """Say whether a row holds headings, and not a title or the names of factors."""
    if any(map(looks_numeric, row.cells[1:])):
        return False
    paired = bool(_paired_columns(row))
    if below and all(looks_numeric(cell) for each in below for cell in each.cells if cell):
        surely_bounds = bool(PLAIN_BOUNDS & set(map(squashed, row.cells)))
        return paired and (surely_bounds or meaning_of(row[0]) in ("name", "number"))
    lists = len(row.cells) > 1 and bool({*meanings_of(row)} & {"levels", "range"})
    return paired or (lists and not _starts_with_paired_header(below))


def _paired_columns(row: Row) -> list[int]:
    """Return the places of two headings that belong together, such as low and high, if any."""
    meanings = meanings_of(row)
    has_types = bool({"type", "kind"} & {*meanings})  # "alpha,beta" may also name two factors
    shapes = (("alpha", "beta"), ("shape", "type")) if has_types else ()
    for pair in (BOUNDS, MOMENTS, ("first", "second"), *_CENTRES_AND_SPREADS, *shapes):
        if set(pair) <= set(meanings):
            return list(map(meanings.index, pair))
    return []


def _starts_with_paired_header(rows: list[Row]) -> bool:
    """Say whether the rows have their own header, so that a word above only groups its columns."""
    columns = _paired_columns(rows[0]) if rows else []
    return bool(columns) and any(all(looks_numeric(row[at]) for at in columns) for row in rows[1:])


def headed_entries(table: FactorTable, header: Row, rows: list[Row]) -> Iterator[Entry]:
    """Yield the factor of each row."""
    are_wider = all(len(row.cells) == len(header.cells) + 1 for row in rows)
    if (
        are_wider
        and meaning_of(header[0]) in NUMERIC
        and not any(looks_numeric(r[0]) for r in rows)
    ):
        header = Row.of(header.number, ["name", *header.cells])  # R leaves the corner out
    return _Headed(table, header, rows).entries()


def _as_shown(row: Row, column: int) -> str:
    """Return a cell's text, with a workbook's percentage as it is shown, and not as it is held."""
    cell = row.as_written(column)
    if isinstance(cell, Stored) and "%" in cell.number_format and isinstance(cell.value, float):
        return f"{100 * cell.value:.14e}%"
    return row[column]


class _Headed:
    """Finds the columns by their headings and by what they hold, and then reads the rows."""

    def __init__(self, table: FactorTable, header: Row, rows: list[Row]) -> None:
        self._table, self._header, self._first = table, header, rows[0] if rows else None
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
            name = repr(row.cells[-1])
            self._table.doubt(f"{name} has no range, so it was left out", row, name)
            return False
        return row.cells != self._header.cells and not self._holds_units(row)

    def _holds_units(self, row: Row) -> bool:
        meanings = dict(enumerate(meanings_of(self._header)))
        numeric = [row[at] for at, meaning in meanings.items() if meaning in NUMERIC]
        names = [row[at] for at, meaning in meanings.items() if meaning == "name"] or [row[0]]
        is_unnamed = not any(
            name and name[0] not in "([-" and meaning_of(name) != "remark" for name in names
        )
        is_units = is_unnamed and any(numeric) and not any(map(looks_numeric, row.cells))
        if is_units := is_units and row is self._first:
            self._table.note(f"row {row.number} holds units, and was left out")
        return is_units

    def _cells(self, at: int) -> list[str]:
        return [row[at] for row in self._rows if row[at]]

    def _assign(self, at: int) -> bool:
        """Put a column to use, if its heading or its cells say how."""
        meaning, cells = meaning_of(self._header[at]), self._cells(at)
        types = [type_of(cell) for cell in cells]
        by_content = all(types) and meaning not in ("name", "remark")
        others = {meaning_of(cell) for cell in self._header.cells if squashed(cell) not in ASIDES}
        if squashed(self._header[at]) in ASIDES and (meaning in others or others >= {*BOUNDS}):
            return False
        is_numbers = all(map(looks_numeric, cells))
        if meaning == "type" and is_numbers and squashed(self._header[at]) == "scale":
            meaning = "scale"
        is_idle = meaning in ("estimate", "shape", "alpha", "beta", "offset") and not is_numbers
        if meaning in ("log", "integer") and None not in map(switch_of, cells):
            self._switches[at] = meaning
        elif (
            meaning and meaning in (*NUMERIC, *LISTS, "range", "estimate", "offset") and not is_idle
        ):
            if meaning in self._columns:
                both = f"{self._header[self._columns[meaning]]!r} and {self._header[at]!r}"
                raise self._table.error(f"the columns {both} both give the {meaning}", self._header)
            self._columns[meaning] = at
        elif meaning == "type" or (meaning == "kind" and any(types)) or by_content:
            self._type_columns.append(at)
        else:
            return False
        return True

    def _holds_distinct_words(self, at: int) -> bool:
        cells = self._cells(at)
        return len(set(cells)) == len(self._rows) and not any(map(looks_numeric, cells))

    def _find_names(self, unused: list[int]) -> None:
        meanings = {at: meaning_of(self._header[at]) for at in unused}
        headed = [at for at in unused if meanings[at] == "name"]
        words = [at for at in unused if self._holds_distinct_words(at)]
        unheaded = [at for at in words if meanings[at] != "remark"]
        if len(unheaded) > 1 and not headed:
            both = " or ".join(repr(self._header[at]) for at in unheaded)
            raise self._table.error(f"the names could be under {both}: head one name", self._header)
        likeliest_first = (
            *(at for at in headed if squashed(self._header[at]).endswith("name")),
            *(at for at in headed if at in words),
            *unheaded,
            *headed,
            *(at for at in unused if meanings[at] == "number"),
            *(at for at in words if at == 0),
        )
        if likeliest_first:
            self._columns["name"] = likeliest_first[0]
            unused.remove(likeliest_first[0])
        elif any(
            not all(map(looks_numeric, self._cells(at)))
            for at in unused
            if meanings[at] != "remark"
        ):
            raise self._table.error("the header has no name column", self._header)
        else:
            self._table.note("it has no names, so the factors are x1, x2 and so on")
        for at in unused:
            if meaning_of(self._header[at]) == "nominal":
                self._columns.setdefault("nominal", at)

    def _ends_in_a_total(self) -> bool:
        *others, last = self._rows
        named = squashed(last[self._columns.get("name")]) in ("total", "totals", "sum", "summe")
        cells = [row[self._columns.get("high", self._columns.get("mean"))] for row in self._rows]
        numbers = [float(c) for cell in cells if PLAIN.fullmatch(c := cell.replace(",", "."))]
        adds_up = math.isclose(sum(numbers), 2 * sum(numbers[-1:]), rel_tol=1e-3)
        return named and len(others) > 1 and adds_up

    def _leave_out(self, at: int) -> None:
        heading = self._header[at]
        column = f"the column {heading!r}" if heading else f"column {at + 1}"
        is_index = at == 0 and not heading and all(map(str.isdigit, self._cells(at)))
        if is_index or meaning_of(heading) in ("remark", "number", "name", "nominal"):
            self._table.note(f"left out {column}")
        else:
            self._table.doubt(f"{column} was not understood, so it was left out", subject=column)

    def entries(self) -> Iterator[Entry]:
        """Yield the factor of each row."""
        specs, names = [*map(self._spec, self._rows)], self._columns.get("name")
        self._table.learn_decimal_mark(text for spec in specs for text in spec.texts())
        numbered = meaning_of(self._header[names]) == "number"
        for number, (row, spec) in enumerate(zip(self._rows, specs, strict=True), 1):
            name = f"x{row[names]}" if numbered and row[names].isdigit() else row[names]
            yield Entry(row, f"x{number}" if names is None else name, spec.maker())

    def _spec(self, row: Row) -> Spec:
        used = (*self._columns.values(), *self._type_columns, *self._switches)
        self._table.require_calculated(row, used)
        cells = {what: row[at] for what, at in self._columns.items() if what != "name"}
        if "cv" in cells:
            cells["cv"] = _as_shown(row, self._columns["cv"])
        headings = {what: self._header[at] for what, at in self._columns.items()}
        types = [row[at] for at in self._type_columns if squashed(row[at])]
        types += [kind for at, kind in self._switches.items() if switch_of(row[at])]
        unknown = [self._header[at] for at in self._unknown if looks_numeric(row[at])]
        return Spec(self._table, row, cells, headings, types, unknown)

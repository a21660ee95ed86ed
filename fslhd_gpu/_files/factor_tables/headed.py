"""A table with a row for each factor, under headings."""

import math
from collections.abc import Iterator

from ..tables.cells import PLAIN, Row, looks_numeric
from ..tables.table import Table
from .specs import Entry, Spec
from .words import (
    BOUNDS,
    MOMENTS,
    NUMERIC,
    PLAIN_BOUNDS,
    meaning_of,
    meanings_of,
    squashed,
    switch_of,
    type_of,
)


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
    for pair in (BOUNDS, MOMENTS, ("first", "second")):
        if set(pair) <= set(meanings):
            return list(map(meanings.index, pair))
    return []


def _starts_with_paired_header(rows: list[Row]) -> bool:
    """Say whether the rows have their own header, so that a word above only groups its columns."""
    columns = _paired_columns(rows[0]) if rows else []
    return bool(columns) and any(all(looks_numeric(row[at]) for at in columns) for row in rows[1:])


def headed_entries(table: Table, header: Row, rows: list[Row]) -> Iterator[Entry]:
    """Yield the factor of each row."""
    return _Headed(table, header, rows).entries()


class _Headed:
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
        if not likeliest_first:
            raise self._table.error("the header has no name column", self._header)
        self._columns["name"] = likeliest_first[0]
        unused.remove(likeliest_first[0])
        for at in unused:
            if meaning_of(self._header[at]) == "nominal":
                self._columns.setdefault("nominal", at)

    def _ends_in_a_total(self) -> bool:
        *others, last = self._rows
        named = squashed(last[self._columns["name"]]) in ("total", "totals", "sum", "summe")
        cells = [row[self._columns.get("high", self._columns.get("mean"))] for row in self._rows]
        numbers = [float(c) for cell in cells if PLAIN.fullmatch(c := cell.replace(",", "."))]
        adds_up = math.isclose(sum(numbers), 2 * sum(numbers[-1:]), rel_tol=1e-3)
        return named and len(others) > 1 and adds_up

    def _leave_out(self, at: int) -> None:
        heading = self._header[at]
        column = f"the column {heading!r}" if heading else f"column {at + 1}"
        if meaning_of(heading) in ("remark", "number", "name", "nominal"):
            self._table.note(f"left out {column}")
        else:
            self._table.doubt(f"{column} was not understood, so it was left out")

    def entries(self) -> Iterator[Entry]:
        """Yield the factor of each row."""
        specs, names = [*map(self._spec, self._rows)], self._columns["name"]
        self._table.learn_decimal_mark(text for spec in specs for text in spec.texts())
        numbered = meaning_of(self._header[names]) == "number"
        for row, spec in zip(self._rows, specs, strict=True):
            yield Entry(row, "x" * (numbered and row[names].isdigit()) + row[names], spec.maker())

    def _spec(self, row: Row) -> Spec:
        used = (*self._columns.values(), *self._type_columns, *self._switches)
        self._table.require_calculated(row, used)
        cells = {what: row[at] for what, at in self._columns.items() if what != "name"}
        headings = {what: self._header[at] for what, at in self._columns.items()}
        types = [row[at] for at in self._type_columns if squashed(row[at])]
        types += [kind for at, kind in self._switches.items() if switch_of(row[at])]
        unknown = [self._header[at] for at in self._unknown if looks_numeric(row[at])]
        return Spec(self._table, row, cells, headings, types, unknown)

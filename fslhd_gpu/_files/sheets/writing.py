"""The text of a design's file, so that new runs can be added without changing the old ones."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..tables.cells import looks_numeric, protect, unprotect
from ..tables.table import Table
from .layout import DesignLayout

_PLAIN_NUMBER = re.compile(r"[+-]?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d{1,2})?")  # 007 is a name


@dataclass(frozen=True)
class Source:
    """A sheet's headings and rows, in its own order.

    Attributes
    ----------
    places : dict
        The column of "slice" and of each factor.
    lost : list of str
        What else its file holds, in words.
    """

    headings: list[str]
    rows: list[list[str]]
    places: dict[str, int]
    delimiter: str = ","
    decimal_mark: str = "."
    lost: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table, layout: DesignLayout) -> Source:
        """Return a file's sheet, with a column for the slices if it had none."""
        added = layout.slice_column is None
        headings = ["slice"] * added + list(layout.names)
        places = {"slice": layout.slice_column or 0} | {
            k: at + added for k, at in layout.columns.items()
        }
        for name, at in places.items():
            headings[at] = headings[at] or name

        def text(cell: str) -> str:  # a workbook's text has no mark yet
            return cell if table.delimiter or looks_numeric(cell) else protect(unprotect(cell))

        width = len(layout.names)
        rows = [["1"] * added + [text(row[at]) for at in range(width)] for row in layout.rows]
        lost = [f"row {row.number}" for row in (*layout.titles, *table.comments)]
        lost += [] if table.delimiter else ["the workbook's formulas, formats and other sheets"]
        return cls(
            headings, rows, places, table.delimiter.strip(" |") or ",", table.decimal_mark, lost
        )

    @classmethod
    def of_columns(cls, columns: Mapping[str, list[Any]]) -> Source:
        """Return the sheet that we would write for some columns."""
        empty = cls(list(columns), [], {name: at for at, name in enumerate(columns)})
        return cls(empty.headings, [*empty.as_text(columns)][1:], empty.places)

    def _later_rows(self, columns: Mapping[str, list[Any]]) -> Iterator[tuple[Any, ...]]:
        later = {self.places[name]: cells[len(self.rows) :] for name, cells in columns.items()}
        blank = [None] * len(later[self.places["slice"]])
        return zip(*(later.get(at, blank) for at in range(len(self.headings))), strict=True)

    def as_text(self, columns: Mapping[str, list[Any]]) -> Iterator[list[str]]:
        """Yield the header, the old rows, and the later runs of `columns` in the same style."""

        def text(cell: Any) -> str:
            if isinstance(cell, str):
                return protect(cell)
            return "" if cell is None else repr(cell).replace(".", self.decimal_mark)

        yield [*map(protect, self.headings)]
        yield from self.rows
        yield from ([*map(text, row)] for row in self._later_rows(columns))

    def as_values(self, columns: Mapping[str, list[Any]]) -> list[tuple[str, list[Any]]]:
        """Return the same as columns, with numbers as numbers and None for an empty cell."""
        of_text = {
            self.places[name] for name, cells in columns.items() if isinstance(cells[0], str)
        }

        def value(at: int, cell: str) -> Any:
            number = cell.replace(self.decimal_mark, ".")
            if at in of_text or not _PLAIN_NUMBER.fullmatch(number):
                return unprotect(cell) or None
            return int(number) if number.lstrip("+-").isdigit() else float(number)

        rows = [[*map(value, range(len(row)), row)] for row in self.rows]
        cells = zip(*rows, *self._later_rows(columns), strict=True)
        return [(name, list(own)) for name, own in zip(self.headings, cells, strict=True)]

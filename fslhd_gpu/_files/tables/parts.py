"""Some rows of a table, kept in the form that is quickest to read by the column."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Sequence
from functools import cached_property

from .cells import Row


def is_rule(row: Row) -> bool:
    """Say whether a row is only a line, as under a Markdown table's header."""
    return all(re.fullmatch(r"(:?[-=+]{3,}:?)?", cell) for cell in row.cells)


class Part:
    """Rows as they were written, empty ones too, and the number of each one's last line."""

    def __init__(self, numbers: Sequence[int], cells: list[list[str]]) -> None:
        self.numbers, self.cells = numbers, cells

    def rows(self) -> list[Row]:
        """Return the rows that are not empty, comments included."""
        rows = map(Row.of, self.numbers, self.cells)
        return [row for row in rows if row.cells and not is_rule(row)]

    def lines(self) -> list[str]:
        """Return each row as one text, to be searched."""
        return [*map("\t".join, self.cells)]

    def only(self, kept: list[bool]) -> Part:
        """Return the rows that are marked."""
        numbers = [*itertools.compress(self.numbers, kept)]
        return Part(numbers, [*itertools.compress(self.cells, kept)])

    def has_width(self, width: int) -> bool:
        """Say whether every row has just so many cells."""
        return set(map(len, self.cells)) == {width}

    def of_width(self, width: int) -> list[list[str]]:
        """Return the rows, each cut or filled to so many cells."""
        if self.has_width(width):
            return self.cells
        return [(cells + [""] * width)[:width] for cells in self.cells]

    def columns(self, width: int) -> list[Sequence[str]]:
        """Return so many columns."""
        return [*zip(*self.of_width(width), strict=True)]

    def text_beside(self, width: int, more: list[list[str]], delimiter: str) -> str:
        """Return CSV text of so many of its columns, and then some more."""
        rows = zip(self.of_width(width), *more, strict=True)
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
        writer.writerows(cells + added for cells, *added in rows)
        return text.getvalue()


class PlainLines(Part):
    """Lines with no quotes, which give their columns and their text with no list for each row."""

    def __init__(self, numbers: Sequence[int], lines: list[str], delimiter: str) -> None:
        self.numbers, self._lines, self._delimiter = numbers, lines, delimiter

    @cached_property
    def cells(self) -> list[list[str]]:  # type: ignore[override]
        """Each line's cells."""
        return [line.split(self._delimiter) for line in self._lines]

    @cached_property
    def _delimiter_counts(self) -> set[int]:
        return set(map(str.count, self._lines, itertools.repeat(self._delimiter)))

    def lines(self) -> list[str]:
        return self._lines

    def has_width(self, width: int) -> bool:
        return self._delimiter_counts == {width - 1}

    def columns(self, width: int) -> list[Sequence[str]]:
        if not self.has_width(width):
            return super().columns(width)
        cells = self._delimiter.join(self._lines).split(self._delimiter)
        return [cells[at::width] for at in range(width)]

    def text_beside(self, width: int, more: list[list[str]], delimiter: str) -> str:
        needs_quotes = any(delimiter in "".join(column) for column in more)
        if needs_quotes or delimiter != self._delimiter or not self.has_width(width):
            return super().text_beside(width, more, delimiter)
        return "\n".join(map(delimiter.join, zip(self._lines, *more, strict=True))) + "\n"

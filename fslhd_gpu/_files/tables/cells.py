"""The text of a table's cells: what is a number, and how text is kept from being a formula."""

from __future__ import annotations

import re
from dataclasses import dataclass

PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
LOOK_ALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"})
_NUMBER_LIKE = re.compile(r"[+-]?[.,]?\d[\d.,' ]*([eE][+-]?\d+)?|[+-]?(nan|inf(inity)?)", re.I)
_FORMULA = re.compile(r"'*[=+\-@#]")  # and the mark of a comment


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    """Undo `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def looks_numeric(cell: str) -> bool:
    """Say whether a cell is meant as a number, in any convention."""
    return bool(PLAIN.fullmatch(cell) or _NUMBER_LIKE.fullmatch(cell.translate(LOOK_ALIKES)))


@dataclass(frozen=True)
class Row:
    """A row of a table. `cells` leaves out trailing empty ones, and `width` counts them."""

    number: int
    cells: list[str]
    width: int

    @classmethod
    def of(cls, number: int, cells: list[str]) -> Row:
        """Return the row of some cells as they were written."""
        trimmed = [cell.strip() for cell in cells]
        while trimmed and not trimmed[-1]:
            trimmed.pop()
        return cls(number, trimmed, len(cells))

    def __getitem__(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        """Whether it starts with #, unless that means "number", as in "# of blades"."""
        counts = self[0] == "#" or self[0].lower().startswith("# of ")
        return self[0].startswith("#") and not (counts and len(self.cells) > 1)

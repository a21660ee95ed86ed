"""The text of a table's cells: what is a number, and how text is kept from being a formula."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Floats

PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,9})?", re.ASCII)
LOOK_ALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"})
_NUMBER_LIKE = re.compile(r"[+-]?[.,]?\d[\d.,' ]*([eE][+-]?\d+)?|[+-]?(nan|inf(inity)?)", re.I)
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-ZÜ]+(/0)?[!?])|Err:\d+")
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # or else three decimals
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


def _float_or_nan(cell: str) -> float:
    plain = cell.strip().replace(",", ".")
    return float(plain) if PLAIN.fullmatch(plain) else np.nan


def simple_numbers(cells: Sequence[str]) -> Floats:
    """Read many cells at once, taking a point or a comma for the decimal mark.

    A cell that is anything but such a finite number gives NaN.
    """
    joined = "\0".join(cells)
    pointed = joined.replace(",", ".").split("\0") if "," in joined else cells
    try:
        if "_" in joined or not joined.isascii():
            raise ValueError  # `float` would take 1_000, and the digits of any script
        values = np.fromiter(map(float, pointed), float, len(cells))
    except ValueError:
        values = np.fromiter(map(_float_or_nan, cells), float, len(cells))
    return np.where(np.isfinite(values), values, np.nan)


def composed(text: str) -> str:
    """Spell accents in one way, as Unicode's form NFC does."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


class Stored(str):
    """The text of a workbook's cell, which remembers the `value` and the `number_format` it had."""

    value: object = None
    number_format = "General"
    is_uncalculated = False


@dataclass(frozen=True)
class Row:
    """A row of a table.

    Attributes
    ----------
    cells : list of str
        Cleaned: with no outer spaces, with composed accents, and with no empty ones at the end.
    written : list of str
        As they were. `width` counts these.
    """

    number: int
    cells: list[str]
    width: int
    written: list[str]

    @classmethod
    def of(cls, number: int, cells: list[str]) -> Row:
        """Return the row of some cells as they were written."""
        trimmed = [composed(cell.strip()) for cell in cells]
        while trimmed and not trimmed[-1]:
            trimmed.pop()
        return cls(number, trimmed, len(cells), cells)

    def __getitem__(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def as_written(self, column: int) -> str:
        """Return a cell before it was cleaned."""
        return self.written[column] if column < len(self.written) else ""

    @property
    def is_comment(self) -> bool:
        """Whether it starts with #, unless it is an error value, or as in "# of blades"."""
        counts = self[0] == "#" or self[0].lower().startswith("# of ")
        is_a_cell = counts or SPREADSHEET_ERROR.fullmatch(self[0])
        return self[0].startswith("#") and not (is_a_cell and len(self.cells) > 1)

    @property
    def is_numbered(self) -> bool:
        """Whether it starts as #3 does, which is likelier a name than a comment."""
        return len(self.cells) > 1 and bool(re.fullmatch(r"# ?\d+", self[0]))

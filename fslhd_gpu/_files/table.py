"""Reads a table as people save them. Encodings, delimiters and numbers are settled only here."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from .. import _limits
from .._errors import InputError

_FORMULA = re.compile(r"'*[=+\-@#]")  # and the mark of a comment
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NUMBER_LIKE = re.compile(r"[+-]?[.,]?\d[\d.,' ]*([eE][+-]?\d+)?|[+-]?(nan|inf(inity)?)", re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[., '])\d{3}((?P=mark)\d{3})*(?P<rest>[.,]\d+)?")
_LOOK_ALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"})
# Another code page, or damaged UTF-8, read as Windows-1252.
_GARBLED = re.compile("[^\x00-\x7f]{4}|[\xc2\xc3][\xa0-\xbf]")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_ROWS = 60


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    """Undo `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def looks_numeric(cell: str) -> bool:
    """Say whether a cell is meant as a number, in any convention."""
    return bool(_PLAIN.fullmatch(cell) or _NUMBER_LIKE.fullmatch(cell.translate(_LOOK_ALIKES)))


@dataclass(frozen=True)
class Row:
    """A row that is not empty. `cells` leaves out trailing empty ones, and `width` counts them."""

    number: int
    cells: list[str]
    width: int

    def __getitem__(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class Table:
    """The rows of a delimited text file, without comments and empty rows."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        text = self._decode(self._read())
        if hint := re.match(r'"?sep=(.)"?\s*?\n', text):  # Excel's way to name the delimiter
            text = "\n" + text[hint.end() :]
        self.delimiter = hint[1] if hint else self._sniff(text)
        try:
            self.rows = list(_split(text, self.delimiter))
        except csv.Error as error:
            raise self.error(f"it cannot be read as a table ({error})") from None
        if not self.rows:
            raise self.error("the file is empty")
        self._decimal_marks: set[str] = set()

    def error(self, cause: str, row: Row | None = None) -> InputError:
        """Return an error that names the file, the row and the cause."""
        return InputError(f"{self.path}{f', row {row.number}' if row else ''}: {cause}")

    def _read(self) -> bytes:
        try:
            size = Path(self.path).stat().st_size
            if size <= _limits.FILE_BYTES:
                with Path(self.path).open("rb") as stream:
                    data = stream.read(size or _limits.FILE_BYTES + 1)  # a pipe has no size
                size = len(data)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        if size > _limits.FILE_BYTES:
            raise self.error(f"it has {size:,} bytes, and the limit is {_limits.FILE_BYTES:,}")
        _limits.require_memory(10 * size, f"reading {self.path}")
        return data

    def _decode(self, data: bytes) -> str:
        if data.startswith(_WORKBOOK_MARKS):
            raise self.error("this is a workbook, not text: save it as CSV")
        encodings = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)]
        if not encodings and b"\0" in data[:2]:
            encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
        for encoding in encodings[:1] or ["utf-8", "cp1252"]:
            try:
                text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
            except UnicodeDecodeError:
                continue
            if "\0" not in text and not (encoding == "cp1252" and _GARBLED.search(text)):
                return text.replace("\r\n", "\n").replace("\r", "\n")
        raise self.error("it is not text in UTF-8, UTF-16 or Windows-1252: save it as CSV UTF-8")

    @staticmethod
    def _sniff(text: str) -> str:
        """Return the delimiter that cuts numbers out, and cuts the most rows."""

        def merit(delimiter: str) -> tuple[bool, int]:
            try:
                rows = list(itertools.islice(_split(text, delimiter), _SNIFFED_ROWS))
            except csv.Error:
                return False, 0
            numbers = [sum(map(looks_numeric, row.cells)) for row in rows if len(row.cells) > 1]
            return any(numbers), len(numbers)

        merits = {delimiter: merit(delimiter) for delimiter in ",;\t| "}
        for delimiter in ";\t|":  # these occur in no number, so cutting numbers out settles it
            # A bar also lies between levels, where it cuts fewer rows than the true delimiter.
            if delimiter == "|" and merits["|"][1] < max(merits[other][1] for other in ",;\t"):
                continue
            if merits[delimiter][0] and 2 * merits[delimiter][1] >= merits[","][1]:
                return delimiter
        best = max(", ", key=merits.__getitem__)
        return best if merits[best][0] else max(",;\t", key=merits.__getitem__)

    def learn_decimal_mark(self, cells: Iterable[str]) -> None:
        """Note which decimal marks these cells prove, which then settles cells like 1,250."""
        for cell in cells:
            last = max(cell.rfind("."), cell.rfind(","))
            if last < 0 or cell[last] in self._decimal_marks or cell.count(cell[last]) > 1:
                continue
            if looks_numeric(cell) and not _THOUSANDS.fullmatch(cell.translate(_LOOK_ALIKES)):
                self._decimal_marks.add(cell[last])
        if not self._decimal_marks and self.delimiter != ";":
            self._decimal_marks = {"."}

    def number(self, row: Row, column: int | None, what: str) -> float:
        """Read a cell as a finite number."""
        return self.number_in(row[column], row, what)

    def number_in(self, cell: str, row: Row, what: str) -> float:
        """Read some text of a row as a finite number."""
        if not cell:
            raise self.error(f"{what} is missing", row)
        text = self._plain_number(cell.translate(_LOOK_ALIKES))
        if text is None:
            raise self.error(
                f"{what} {cell!r} could be read two ways: write it with no thousands separator, "
                "and with the same decimal mark as the other numbers",
                row,
            )
        if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text)):
            raise self.error(f"{what} must be a finite number, not {cell!r}", row)
        return value

    def _plain_number(self, text: str) -> str | None:
        """Rewrite a number with a decimal point and no grouping; None if that takes a guess."""
        if _THOUSANDS.fullmatch(text):
            return text.replace(",", ".") if self._decimal_marks == {text[-4]} else None
        grouped = _GROUPED.fullmatch(text)
        if grouped and not (grouped["rest"] or "").startswith(grouped["mark"]):
            text = text.replace(grouped["mark"], "")
        return text.replace(",", ".")


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines = ("\n" if line.lstrip().startswith("#") else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if trimmed := _trimmed(cells):
            yield Row(reader.line_num, trimmed, len(cells))


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells

"""A user's table, from text, a workbook or a frame: its rows, its numbers and its messages."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._support import limits
from ..._support.arrays import Floats
from ..._support.errors import LOG, InputError, doubt, listed
from . import workbook
from .cells import (
    LOOK_ALIKES,
    PLAIN,
    THOUSANDS,
    Row,
    Stored,
    looks_numeric,
    protect,
    simple_numbers,
)
from .size import require_few_enough_runs
from .text import Text

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[., '])\d{3}((?P=mark)\d{3})*(?P<rest>[.,]\d+)?")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(path: str) -> bytes:
    """Read a file or a pipe, up to the limit."""
    try:
        size = Path(path).stat().st_size
        if size <= limits.FILE_BYTES:
            with Path(path).open("rb") as stream:
                data = stream.read(size or limits.FILE_BYTES + 1)  # a pipe has no size
            size = len(data)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if size > limits.FILE_BYTES:
        raise InputError(f"{path}: it has {size:,} bytes, and the limit is {limits.FILE_BYTES:,}")
    limits.require_memory(10 * size, f"reading {path}")
    return data


def is_workbook(data: bytes) -> bool:
    """Say whether a file is a workbook of any kind, and not text."""
    return data.startswith(_WORKBOOK_MARKS)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Add a file's name to an error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def open_text(source: str, data: bytes, *, may_be_one_column: bool) -> Text:
    """Return a file as delimited text, unless it has too many runs."""
    with naming(source):
        text = Text(data, may_be_one_column=may_be_one_column)
        require_few_enough_runs(text)
    return text


def _rows_of(cells: Iterable[list[str]]) -> list[Row]:
    rows = [Row.of(number, each) for number, each in enumerate(cells, 1)]
    width = max((len(row.cells) for row in rows), default=0)
    return [replace(row, width=width) for row in rows if row.cells]


class Table:
    """The rows that are not empty, with the comments apart.

    Attributes
    ----------
    delimiter : str
        Empty if the cells did not come from text.
    other_sheets : sequence of str
        Those of a workbook that hold anything, and were not read.
    """

    def __init__(
        self,
        source: str,
        rows: list[Row],
        delimiter: str = "",
        other_sheets: Sequence[str] = (),
        noun: str = "row",
    ) -> None:
        self._noun, self._is_quiet = noun, False
        self.name, self.delimiter, self.other_sheets = source, delimiter, other_sheets
        self.rows = [row for row in rows if not row.is_comment]
        self.comments = [row for row in rows if row.is_comment]
        self._decimal_marks: set[str] = set()
        if not self.rows:
            raise self.error("the file is empty")
        if other_sheets:
            self.doubt(f"only one sheet was read, and not {', '.join(map(repr, other_sheets))}")

    @classmethod
    def read(cls, path: str | os.PathLike[str], data: bytes | None = None) -> Table:
        """Read delimited text, or one sheet of a workbook.

        `data` is the file, if it was read to see what kind of factor table it is. Such a table
        never has just one column of numbers, so 0,10 is then a pair.
        """
        source = os.fspath(path)
        if data is None:
            return cls.of_bytes(source, read_bytes(source))
        return cls.of_bytes(source, data, may_be_one_column=False)

    @classmethod
    def of_bytes(cls, source: str, data: bytes, *, may_be_one_column: bool = True) -> Table:
        """Read the content of a file, which messages call `source`."""
        if is_workbook(data):
            return cls._of_workbook(source, data)
        return cls.of_text(source, open_text(source, data, may_be_one_column=may_be_one_column))

    @classmethod
    def of_text(cls, source: str, text: Text) -> Table:
        """Read all of some delimited text."""
        with naming(source):
            rows = [row for part in text.parts() for row in part.rows()]
        table = cls(source, rows, text.delimiter)
        if text.doubt:
            table.doubt(text.doubt)
        return table

    @classmethod
    def _of_workbook(cls, source: str, data: bytes) -> Table:
        with naming(source):
            sheet = workbook.read_sheet(data)
        rows = _rows_of(sheet.rows)
        table = cls(source, rows, "", sheet.others)
        if hidden := [row.number for row in rows if row.number in sheet.hidden_rows]:
            table.doubt(f"hidden rows were read too, so delete any that are void: {listed(hidden)}")
        if sheet.hidden_columns:
            table.doubt(f"hidden columns were read too: {listed(sheet.hidden_columns)}")
        return table

    @classmethod
    def of_frame(cls, frame: Any, missing: str = "") -> Table:
        """Take a pandas frame, with its index unless that only counts the rows.

        `missing` stands for NaN in a column of floats.
        """

        def cell(value: Any) -> str:
            if isinstance(value, list | tuple):
                return "|".join(map(str, value))
            return protect(value) if str(value).startswith("#") else str(value)

        filled = frame.astype(object).where(frame.notna(), "")
        for at, dtype in enumerate(frame.dtypes if missing else ()):
            if isinstance(dtype, np.dtype) and dtype.kind == "f":
                filled.iloc[frame.iloc[:, at].isna().to_numpy(), at] = missing
        rows = [[frame.index.name or "", *frame.columns], *filled.itertuples(name=None)]
        counted = frame.index.dtype.kind in "iu"
        return cls("the frame", _rows_of([*map(cell, row[counted:])] for row in rows))

    def _located(self, message: str, row: Row | None) -> str:
        place = f", {self._noun} {row.number}" if row and row.number else ""
        return f"{self.name}{place}: {message}"

    def error(self, cause: str, row: Row | None = None) -> InputError:
        """Return an error that names the file, the row and the cause."""
        return InputError(self._located(cause, row))

    @contextmanager
    def blaming(self, row: Row | None = None, subject: str = "") -> Iterator[None]:
        """Add the file and the row to an error of some check."""
        try:
            yield
        except InputError as error:
            raise self.error(f"{subject}{error}", row) from None

    def doubt(self, message: str, row: Row | None = None) -> None:
        """Warn of a reading that the user may not have meant."""
        if not self._is_quiet:
            doubt(self._located(message, row))

    def note(self, message: str) -> None:
        """Tell the command of something harmless that it should show."""
        if not self._is_quiet:
            LOG.info("%s", self._located(message, None))

    @contextmanager
    def quiet(self) -> Iterator[None]:
        """Say nothing, in a first reading that a second will follow."""
        self._is_quiet = True
        yield
        self._is_quiet = False

    def require_calculated(self, row: Row, columns: Iterable[int]) -> None:
        """Refuse a formula whose result the workbook does not hold."""
        for cell in map(row.as_written, columns):
            if isinstance(cell, Stored) and cell.is_uncalculated:
                remedy = "open the workbook in a spreadsheet program, and save it"
                raise self.error(f"the formula {str(cell)!r} was never calculated: {remedy}", row)

    def uncomment(self, rows: Sequence[Row]) -> None:
        """Take some comments as rows."""
        numbers = {row.number for row in rows}
        self.comments = [row for row in self.comments if row.number not in numbers]
        self.rows = sorted([*self.rows, *rows], key=lambda row: row.number)

    def comment_above(self, row: Row) -> Row | None:
        """Return the comment on the line before a row, without its mark. It may be a header."""
        for comment in self.comments:
            if comment.number == row.number - 1 and not any(map(looks_numeric, comment.cells)):
                return Row.of(comment.number, [comment[0].lstrip("# "), *comment.cells[1:]])
        return None

    def learn_decimal_mark(self, cells: Iterable[str]) -> None:
        """Note which decimal marks these cells prove, which then settles cells like 1,250."""
        for cell in cells:
            last = max(cell.rfind("."), cell.rfind(","))
            if last < 0 or cell[last] in self._decimal_marks or cell.count(cell[last]) > 1:
                continue
            if looks_numeric(cell) and not THOUSANDS.fullmatch(cell.translate(LOOK_ALIKES)):
                self._decimal_marks.add(cell[last])
        if self._noun != "row" or not (self._decimal_marks or self.delimiter == ";"):
            self._decimal_marks = {"."}

    @property
    def decimal_mark(self) -> str:
        """The mark that its numbers use."""
        return "," if self._decimal_marks == {","} else "."

    def number(self, row: Row, column: int | None, what: str) -> float:
        """Read a cell as a finite number."""
        self.require_calculated(row, [] if column is None else [column])
        return self.number_in(row[column], row, what)

    def numbers(self, rows: Sequence[Row], column: int, what: str) -> Floats:
        """Read a column as finite numbers (rows,), as `number` would, but far sooner."""
        cells = [row[column] for row in rows]
        values = simple_numbers(cells)
        needs_care = np.isnan(values)
        if self._decimal_marks != {"."} or "," in "".join(cells):
            needs_care |= np.array([bool(THOUSANDS.fullmatch(cell)) for cell in cells], dtype=bool)
        for at in np.flatnonzero(needs_care).tolist():
            values[at] = self.number(rows[at], column, what)
        return values

    def number_in(self, cell: str, row: Row, what: str) -> float:
        """Read some text of a row as a finite number."""
        if not cell:
            raise self.error(f"{what} is missing", row)
        plain = self.plain_number(cell)
        if plain is None:
            raise self.error(
                f"{what} {cell!r} could be read two ways: write it with no thousands separator, "
                "and with the same decimal mark as the other numbers",
                row,
            )
        if not PLAIN.fullmatch(plain) or not math.isfinite(value := float(plain)):
            raise self.error(f"{what} must be a finite number, not {cell!r}", row)
        return value

    def plain_number(self, cell: str) -> str | None:
        """Rewrite a number with a decimal point and no grouping; None if that takes a guess."""
        number = cell.translate(LOOK_ALIKES).partition(" #")[0].strip()
        if THOUSANDS.fullmatch(number):
            return number.replace(",", ".") if self._decimal_marks == {number[-4]} else None
        grouped = _GROUPED.fullmatch(number)
        if grouped and not (grouped["rest"] or "").startswith(grouped["mark"]):
            number = number.replace(grouped["mark"], "")
        return number.replace(",", ".")

"""Changes some cells of a text file, and leaves every other byte as it was."""

import codecs
import re
from collections.abc import Mapping

from ...journal import Value
from ...tables.cells import Row
from ...tables.encodings import encoding_of
from .changes import Changes, header_rows, headings_after, text_of
from .reading import Reading

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_GAP = "  "  # between cells that spaces align
_BLANK_BETWEEN_SPACES = "-"


def edited_text(reading: Reading, changes: Changes) -> bytes:
    """Return a text file with some changes."""
    encoding = _exact_encoding(reading.data)
    whole = reading.data.decode(encoding)
    text = whole.lstrip("\ufeff")
    start = whole[: len(whole) - len(text)]
    end = text[len(text.rstrip("\x1a")) :]
    editor = _Editor(reading, _LINE.findall(text.rstrip("\x1a")))
    editor.apply(changes)
    text = start + "".join(editor.lines) + end
    try:
        data = text.encode(encoding)
        if encoding != "cp1252" or text.isascii() or encoding_of(data) == encoding:
            return data
    except ValueError:  # the code page lacks a letter, or the result would pass for garbled
        pass
    return text.encode("utf-8-sig")


def _exact_encoding(data: bytes) -> str:
    """Return an encoding that takes a byte order mark for a character, and so keeps it."""
    encoding = encoding_of(data)
    if encoding not in ("utf-16", "utf-32"):
        return encoding
    return encoding + ("-be" if data.startswith(codecs.BOM_UTF16_BE) else "-le")


def _ending(line: str) -> str:
    return line[len(line.rstrip("\r\n")) :]


class _Editor:
    """A file's lines, with their ends. Each keeps its index, whatever is put into it."""

    def __init__(self, reading: Reading, lines: list[str]) -> None:
        self._reading = reading
        self.lines = lines
        self._delimiter = reading.body.table.delimiter
        self._newline = _ending(lines[0]) or "\n"
        other = f"[^{re.escape(self._delimiter)}]*"
        self._cell = re.compile(f' *"(?:[^"]|"")*"{other}|{other}')

    def apply(self, changes: Changes) -> None:
        """Make the changes. Rows get as many cells as the header has."""
        body = self._reading.body
        width = max(changes.headings, default=-1) + 1
        for run, row in enumerate(body.rows):
            if run in changes.cells or width:
                self._set(row, changes.cells.get(run, {}), width)
        if width:
            self._widen_top(changes, width)
        if changes.rows:
            last = body.rows[-1].number - 1
            width = max(width, len(body.headings))
            added = [self._line(cells, width) for cells in changes.rows]
            ending = _ending(self.lines[last])
            old = self.lines[last].removesuffix(ending)
            self.lines[last] = self._newline.join([old, *added]) + ending

    def _widen_top(self, changes: Changes, width: int) -> None:
        body = self._reading.body
        for row in header_rows(self._reading):
            self._append(row, [*changes.headings.values()])
        if body.units_row:
            self._set(body.units_row, {}, width)
        if body.header is None:
            header = self._line(headings_after(self._reading, changes), width)
            first = self._first_line(body.rows[0])
            self.lines[first] = header + self._newline + self.lines[first]

    def _text(self, value: Value) -> str:
        text = text_of(value, self._delimiter, self._reading.body.table.decimal_mark)
        marks = self._delimiter + '"\r\n' + (",;\t|" if isinstance(value, str) else "")
        if any(mark in text for mark in marks):
            return '"' + text.replace('"', '""') + '"'
        return text

    def _line(self, cells: Mapping[int, Value], width: int) -> str:
        texts = [self._text(cells.get(at, "")) for at in range(width)]
        if self._delimiter == " ":
            return _GAP.join(text or _BLANK_BETWEEN_SPACES for text in texts)
        return self._delimiter.join(texts)

    def _first_line(self, row: Row) -> int:
        return row.number - 1 - sum(cell.count("\n") for cell in row.written)

    def _take(self, row: Row) -> tuple[int, str, str]:
        """Empty a row's lines. Return the index of the last, their text, and its line end."""
        first, last = self._first_line(row), row.number - 1
        text = "".join(self.lines[first : last + 1])
        self.lines[first:last] = [""] * (last - first)
        return last, text.rstrip("\r\n"), _ending(text)

    def _cut(self, text: str) -> list[str]:
        """Return a line's cells with their quotes and their spaces."""
        if '"' not in text:
            return text.split(self._delimiter)
        cells: list[str] = []
        start = 0
        while start <= len(text) and (match := self._cell.match(text, start)):
            cells.append(match[0])
            start = match.end() + 1
        return cells

    def _append(self, header: Row, headings: list[str]) -> None:
        """Put headings after those of a header, and after any column that has none."""
        index, text, ending = self._take(header)
        texts = [*map(self._text, headings)]
        if self._delimiter == " ":
            gap = _GAP if _GAP in text.strip() else " "
            self.lines[index] = gap.join([text.rstrip(), *texts]) + ending
            return
        cells = self._cut(text)
        shift = len(cells) - len(
            self._reading.body.headings
        )  # it may lack a corner, or have a mark
        first = self._reading.purposes.width + shift
        cells[first : first + len(texts)] = texts
        self.lines[index] = self._delimiter.join(cells) + ending

    def _set(self, row: Row, values: Mapping[int, Value], width: int) -> None:
        index, text, ending = self._take(row)
        texts = {at: self._text(value) for at, value in values.items()}
        if self._delimiter == " ":
            self.lines[index] = _set_between_spaces(text, row, texts) + ending
            return
        cells = self._cut(text)
        cells += [""] * (max(width, max(texts, default=0) + 1) - len(cells))
        for at, each in texts.items():
            cells[at] = each
        self.lines[index] = self._delimiter.join(cells) + ending


def _set_between_spaces(line: str, row: Row, texts: Mapping[int, str]) -> str:
    """Return a line with new cells. A gap before one of them gets a dash, to keep its place."""
    gap = _GAP if _GAP in line.strip() else " "
    done = ""
    for at in range(max(texts, default=-1) + 1):
        old = row.as_written(at).strip()
        found = re.search(f'"?{re.escape(old)}"?', line) if old else None
        if found:
            done += line[: found.start()] + texts.get(at, found[0])
            line = line[found.end() :]
        else:
            done += gap + texts.get(at, _BLANK_BETWEEN_SPACES)
    return done + line

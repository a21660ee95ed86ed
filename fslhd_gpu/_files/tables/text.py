"""Delimited text as people save it. Encodings and delimiters are settled only here."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator

from ..._support.errors import InputError
from .cells import Row, looks_numeric

# Another code page, or damaged UTF-8, read as Windows-1252.
_GARBLED = re.compile("[^\x00-\x7f]{4}|[\xc2\xc3][\xa0-\xbf]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_ROWS = 60


def read_rows(data: bytes) -> tuple[list[Row], str]:
    """Return the rows that are not empty, comments included, and the delimiter."""
    text = decode(data)
    if hint := re.match(r'"?sep=(.)"?\s*?\n', text):  # Excel's way to name the delimiter
        text = "\n" + text[hint.end() :]
    delimiter = hint[1] if hint else _sniff(text)
    try:
        return list(_split(text, delimiter)), delimiter
    except csv.Error as error:
        raise InputError(f"it cannot be read as a table ({error})") from None


def decode(data: bytes) -> str:
    """Return text with plain line ends, from any of the usual encodings."""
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
    raise InputError("it is not text in UTF-8, UTF-16 or Windows-1252: save it as CSV UTF-8")


def _sniff(text: str) -> str:
    """Return the delimiter that cuts numbers out, and cuts the most rows."""

    def merit(delimiter: str) -> tuple[bool, int]:
        try:
            rows = (row for row in _split(text, delimiter) if row.is_numbered or not row.is_comment)
            cut = [row for row in itertools.islice(rows, _SNIFFED_ROWS) if len(row.cells) > 1]
        except csv.Error:
            return False, 0
        return any(looks_numeric(cell) for row in cut for cell in row.cells), len(cut)

    if text.startswith("slice,"):  # our own, whatever its names hold
        return ","
    merits = {delimiter: merit(delimiter) for delimiter in ",;\t| "}
    first_line = text.lstrip().partition("\n")[0]
    for delimiter in ";\t|":  # these occur in no number, so cutting numbers out settles it
        rows = merits[delimiter][1]
        # A bar or a semicolon may also lie between levels, where it misses the header.
        in_lists = delimiter not in first_line and any(merits[other][1] > rows for other in ",;\t")
        if merits[delimiter][0] and 2 * rows >= merits[","][1] and not in_lists:
            return delimiter
    best, by_rows = max(", ", key=merits.__getitem__), max(",;\t", key=lambda mark: merits[mark][1])
    return best if merits[best][0] and merits[best][1] >= merits[by_rows][1] else by_rows


def _is_rule(row: Row) -> bool:
    """Say whether a row is only a line, as under a Markdown table's header."""
    return all(re.fullmatch(r"(:?[-=+]{3,}:?)?", cell) for cell in row.cells)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    # A quotation mark in a comment must not swallow the lines after it.
    lines = (
        line.replace('"', "") if line.lstrip()[:1] == "#" and line.count('"') % 2 else line
        for line in io.StringIO(text)
    )
    is_padded = delimiter == " " or ' "' in text  # otherwise a cell's own spaces are kept
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=is_padded)
    for cells in reader:
        if delimiter == " " and cells[:1] == ["#"]:  # here the mark is no cell of its own
            cells = ["# " + "".join(cells[1:2]), *cells[2:]]
        if (row := Row.of(reader.line_num, cells)).cells and not _is_rule(row):
            yield row

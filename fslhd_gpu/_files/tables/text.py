"""Delimited text as people save it. How it is cut into cells is settled only here."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from ..._support.errors import InputError
from .aligned import Alignment
from .cells import Row, looks_numeric
from .encodings import blocks_of, encoding_of
from .parts import Part, PlainLines, is_rule

_SNIFFED_ROWS = 60
_SNIFFED_LINES = 1000  # beside comments and empty ones
_PART_ROWS = 2000
_DECIMAL_COMMA = re.compile(
    r"[+\u2212-]?(0|[1-9]\d*|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][+-]?\d+| ?%)?"
)
_NO_PAIR = re.compile(r"-0,.*|.*,0\d+")  # nobody writes two whole numbers so
_BRACKETED = re.compile(r"([\s,;]*(\([^()]*\)|\[[^\[\]]*\]))+\s*")


def decode(data: bytes) -> str:
    """Return text with plain line ends, from any of the usual encodings."""
    return "".join(blocks_of(data, encoding_of(data)))


class Text:
    """A file of text, which can be cut into cells a part at a time, again and again.

    Its first lines settle how. With `may_be_one_column`, 12,14 may be a number and not two.

    Attributes
    ----------
    delimiter : str
    line_count : int
    is_ascii : bool
    doubt : str
        Another plausible way to cut it, in words, if there is one.
    """

    def __init__(self, data: bytes, *, may_be_one_column: bool = True) -> None:
        self._data, self._encoding = data, encoding_of(data)
        self.line_count, self.is_ascii, self.doubt = 0, True, ""
        self._is_padded = False  # otherwise a cell's own spaces are kept
        for block in blocks_of(data, self._encoding):
            self.line_count += block.count("\n") + (not block.endswith("\n"))
            self.is_ascii &= block.isascii()
            self._is_padded |= '"' in block and ' "' in block
        self._alignment: Alignment | None = None
        self._has_percent_marks = False
        self._head = _first_lines(itertools.chain.from_iterable(self._lines_by_block()))
        try:
            self._settle(may_be_one_column)
        except csv.Error as error:
            raise _unreadable(error) from None

    def parts(self) -> Iterator[Part]:
        """Yield all the rows, in order."""
        every = itertools.chain.from_iterable(self._lines_by_block())
        rest: Iterator[str] = itertools.islice(every, len(self._head), None)
        if self._has_percent_marks:
            rest = map(_percent_as_hash, rest)
        lines, done = itertools.chain(self._head, rest), 0
        try:
            while some := list(itertools.islice(lines, _PART_ROWS)):
                part = self._cut(some, lines, done)
                done = part.numbers[-1]
                yield part
        except csv.Error as error:
            raise _unreadable(error) from None

    def _lines_by_block(self) -> Iterator[list[str]]:
        for block in blocks_of(self._data, self._encoding):
            yield block.removesuffix("\n").split("\n")

    def _cut(self, lines: list[str], later: Iterator[str], done: int) -> Part:
        """Cut some lines, and as many later ones as a quoted cell goes on for."""
        numbers = range(done + 1, done + len(lines) + 1)
        is_long = max(map(len, lines)) > csv.field_size_limit()
        if not (is_long or '"' in "".join(lines)):
            if self._alignment:
                return Part(numbers, [*map(self._cut_aligned, lines)])
            if not self._is_padded and self.delimiter != " ":
                return PlainLines(numbers, lines, self.delimiter)
        ends, rows = [], []
        for number, cells in _split(itertools.chain(lines, later), self.delimiter, self._is_padded):
            is_plain = number <= len(lines) and '"' not in lines[number - 1]
            ends.append(done + number)
            rows.append(
                self._cut_aligned(lines[number - 1]) if self._alignment and is_plain else cells
            )
            if number >= len(lines):
                break
        return Part(ends, rows)

    def _cut_aligned(self, line: str) -> list[str]:
        assert self._alignment is not None
        if line.lstrip().startswith("#") and line != self._alignment.header:
            return _with_mark_joined(line.split())
        return self._alignment.cut(line)

    def _settle(self, may_be_one_column: bool) -> None:
        """Find the delimiter, and take out of the first lines what is no part of a cell."""
        head = self._head
        if head and (hint := re.fullmatch(r'"?sep=(.)"?\s*', head[0])):  # Excel's way to name it
            head[0], self.delimiter = "", hint[1]
            return
        filled = [at for at, line in enumerate(head) if line.strip()]
        marked = [*itertools.takewhile(lambda at: head[at].lstrip().startswith("%"), filled)]
        self.delimiter = self._sniff(head[marked[-1] :] if marked else head)
        if marked and len(marked) < len(filled):
            self._take_percent_marks(marked)
        if self.delimiter == " ":
            self._alignment = _alignment_of(head)
        if self.delimiter == "," and may_be_one_column:
            self._weigh_decimal_commas()

    def _rows(self, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
        for number, cells in _split(lines, delimiter, self._is_padded):
            if (row := Row.of(number, cells)).cells and not is_rule(row):
                yield row

    def _sniff(self, lines: list[str]) -> str:
        """Return the delimiter that cuts numbers out, and cuts the most rows."""

        def merit(delimiter: str) -> tuple[bool, int]:
            every = self._rows(lines, delimiter)
            rows = (row for row in every if row.is_numbered or not row.is_comment)
            try:
                cut = [row for row in itertools.islice(rows, _SNIFFED_ROWS) if len(row.cells) > 1]
            except csv.Error:
                return False, 0
            return any(looks_numeric(cell) for row in cut for cell in row.cells), len(cut)

        if lines and lines[0].startswith("slice,"):  # our own, whatever its names hold
            return ","
        merits = {delimiter: merit(delimiter) for delimiter in ",;\t| "}
        first_line = next(filter(None, map(str.lstrip, lines)), "")
        for delimiter in ";\t|":  # these occur in no number, so cutting numbers out settles it
            rows = merits[delimiter][1]
            # A bar or a semicolon may also lie between levels, where it misses the header.
            misses_rows = any(merits[other][1] > rows for other in ",;\t")
            in_lists = delimiter not in first_line and misses_rows
            if merits[delimiter][0] and 2 * rows >= merits[","][1] and not in_lists:
                return delimiter
        best = max(", ", key=merits.__getitem__)
        by_rows = max(",;\t", key=lambda mark: merits[mark][1])
        return best if merits[best][0] and merits[best][1] >= merits[by_rows][1] else by_rows

    def _take_percent_marks(self, marked: list[int]) -> None:
        """Make a header and comments of the first lines, if the % that they start with is a mark.

        Spaces take the place of a header's mark, so that its names stay over their columns.
        """
        head, last = self._head, marked[-1]
        below = [row for row in self._rows(head[last + 1 :], self.delimiter) if not row.is_comment]
        if not below:
            return
        bare = {at: head[at].replace("%", " ", 1) for at in marked}
        width = max(len(row.cells) if self.delimiter == " " else row.width for row in below[:9])
        has_units = len(marked) > 1 and bool(_BRACKETED.fullmatch(bare[last]))
        headers = marked[-2:] if has_units else [last]
        widths = [self._width(head[at]) for at in marked]
        if self.delimiter == " ":
            header, lines = (
                bare[headers[0]],
                _lines_of_numbers(map(_percent_as_hash, head[last + 1 :])),
            )
            stands_apart = head[last].lstrip().startswith("%  ") or "  " not in header.strip()
            if head[last].split()[0] == "%" and stands_apart and widths == [width]:
                return  # the name of a column
            is_aligned = bool(lines and header.strip() and Alignment.of(header, lines))
            fits = is_aligned or self._width(header) == width
        elif self.delimiter == "\t" and head[last].startswith("%\t") and widths[-1] == width + 1:
            bare[last], fits = head[last][2:], True
        elif len(marked) > 2 or any(each != widths[-1] for each in widths):
            bare = {at: line.lstrip(" ") for at, line in bare.items()}
            fits = widths[-1] == width
        else:
            return  # a name such as "% solids", perhaps over its unit
        has_own_header = not any(map(looks_numeric, below[0].cells))
        for at in marked:
            # Quoted, a comment is one cell, and so cannot be taken for a run.
            comment = '"# ' + bare[at].strip().replace('"', "") + '"'
            head[at] = bare[at] if fits and at in headers and not has_own_header else comment
        head[last + 1 :] = map(_percent_as_hash, head[last + 1 :])
        self._has_percent_marks = True

    def _width(self, line: str) -> int:
        return sum(len(row.cells) for row in self._rows([line], self.delimiter))

    def _weigh_decimal_commas(self) -> None:
        """Take lines such as 12,14 for one column, unless they are likelier to be two."""
        rows = [row for row in self._rows(self._head, ",") if not row.is_comment]
        above = [*itertools.takewhile(lambda row: not looks_numeric(row[0]), rows)]
        if above and (above[-1].width > 1 or any(looks_numeric(row[1]) for row in above)):
            return
        rows = rows[len(above) :]
        cut = [",".join(row.written) for row in rows if row.width > 1]
        if not cut or not all(_DECIMAL_COMMA.fullmatch(line.strip()) for line in cut):
            return
        pairs = [row.cells for row in rows if row.width > 1]
        has_fractions = any(_NO_PAIR.fullmatch(line.strip()) for line in cut)
        has_numbered_header = pairs[0] == ["0", "1"] and len(pairs) > 2  # as pandas gives an array
        are_ranks = self._are_ranks(pairs) or (has_numbered_header and self._are_ranks(pairs[1:]))
        if are_ranks and not has_fractions:
            return
        if above or has_fractions:
            self.delimiter = ";"  # which goes with decimal commas
        else:
            self.doubt = (
                f"{cut[0].strip()} was read as two numbers: if it is one with a decimal comma, "
                "put the column's name in a first line"
            )

    def _are_ranks(self, pairs: list[list[str]]) -> bool:
        """Say whether both columns count the runs, each in its own order."""
        for column in zip(*pairs, strict=True):
            if not all(cell.isdecimal() and len(cell) < 9 for cell in column):
                return False
            ranks = set(map(int, column))
            unseen = self.line_count - len(self._head)
            if len(ranks) < max(len(pairs), 2) or max(ranks) > len(pairs) + unseen:
                return False
        return True


def _unreadable(error: csv.Error) -> InputError:
    return InputError(f"it cannot be read as a table ({error})")


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", '"#'))


def _percent_as_hash(line: str) -> str:
    return re.sub(r"^\s*%", "# ", line) if "%" in line else line


def _first_lines(lines: Iterable[str]) -> list[str]:
    first, filled = [], 0
    for line in lines:
        first.append(line)
        filled += line.lstrip()[:1] not in ("", "#", "%")
        if filled == _SNIFFED_LINES:
            break
    return first


def _lines_of_numbers(lines: Iterable[str]) -> list[str]:
    """Return the first few lines that hold a number, and are no comments."""
    plain = (line for line in lines if not _is_comment(line))
    found = (line for line in plain if any(map(looks_numeric, line.split())))
    return list(itertools.islice(found, _SNIFFED_ROWS))


def _alignment_of(lines: list[str]) -> Alignment | None:
    """Return the alignment under the first line, of those above the numbers, that has one."""
    plain = [line for line in lines if line.strip(" -=+") and not _is_comment(line)]
    runs = _lines_of_numbers(plain)
    if not runs or any('"' in line or "\t" in line for line in runs):
        return None
    typical = runs[len(runs) // 2]

    def numbers_in(line: str) -> int:  # a number within a name, as in "Probe 1", is none
        cells = re.split(" {2,}", line.strip()) if "  " in line.strip() else line.split()
        return sum(all(map(looks_numeric, cell.split())) for cell in cells)

    least = max(numbers_in(typical) / 2, 1)
    above = [*itertools.takewhile(lambda line: numbers_in(line) < least, plain)]
    runs = _lines_of_numbers(plain[len(above) :])
    headers = [line for line in above[-2:] if runs and '"' not in line and "\t" not in line]
    if len(headers) == 2 and not _BRACKETED.fullmatch(headers[1]):
        headers.reverse()  # the upper one is likelier a title than the lower one is units
    return next(filter(None, (Alignment.of(header, runs) for header in headers)), None)


def _with_mark_joined(cells: list[str]) -> list[str]:
    """Between spaces, a comment's mark is no cell of its own."""
    return ["# " + "".join(cells[1:2]), *cells[2:]] if cells[:1] == ["#"] else cells


def _split(
    lines: Iterable[str], delimiter: str, is_padded: bool
) -> Iterator[tuple[int, list[str]]]:
    # A quotation mark in a comment must not swallow the lines after it.
    ended = (
        (line.replace('"', "") if line.lstrip()[:1] == "#" and line.count('"') % 2 else line) + "\n"
        for line in lines
    )
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=is_padded or delimiter == " ")
    for cells in reader:
        yield reader.line_num, _with_mark_joined(cells) if delimiter == " " else cells

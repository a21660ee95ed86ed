"""Reads the table of runs to predict, which may be far longer than any sheet of results.

A long table is read a part at a time. Most of its rows hold simple numbers, which are read by the
column. The others are gathered, with the first rows, into a short table that is read as any sheet
is. So that one reading settles the columns, the decimal mark, the labels, and what to say.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._model.factors import Category, Factor
from ..._model.runs.record import Runs
from ..._model.runs.source import Source
from ..._support import limits
from ..._support.arrays import Bools, Floats, Ints
from ..._support.errors import listed
from ..tables.cells import THOUSANDS, Row, looks_numeric, simple_numbers
from ..tables.parts import Part
from ..tables.size import too_many
from ..tables.table import Table, is_workbook, naming, open_text, read_bytes
from ..tables.text import Text
from .headings import folded
from .layout import Expected
from .other_rows import without_summaries
from .reading import Purpose, read_runs

_FIRST_ROWS = 2500
_WORD = re.compile(r"(?<=\0)\s*[^\W\d_][^\0\d]*(?=\0)")
# Finds 1.250, but not 0.250 or 1234.250. It starts at the mark, which is quick to search for.
_THREE_DECIMALS = {
    mark: re.compile(rf"[{mark}]\d\d\d(?<!\D0....)(?<!\d{{4}}....)\s*\0") for mark in ".,"
}


@dataclass(frozen=True)
class Points:
    """Runs to predict, in the order of their file.

    Attributes
    ----------
    values : (count, factors) array
    style : Source
        The file's headings and manner, with no rows.
    numbers : (count,) array
        Where each run stands in the file.
    cells : Text or Part
        The file, if it is too long to hold as cells, and otherwise its rows.
    """

    values: Floats
    style: Source
    numbers: Ints
    cells: Text | Part

    @property
    def width(self) -> int:
        """How many columns the file has."""
        return _width(self.style)

    def parts(self) -> Iterator[Part]:
        """Yield the runs' rows as they were written, a part at a time."""
        is_run = np.zeros(self.numbers[-1] + 2, dtype=bool)
        is_run[self.numbers] = True
        for part in self.cells.parts() if isinstance(self.cells, Text) else [self.cells]:
            kept = is_run.take(part.numbers, mode="clip")
            yield part if kept.all() else part.only(kept.tolist())


def read_points(path: str, runs: Runs) -> Points:
    """Read runs to predict. They need no column for a factor that is fixed or derived."""
    data = read_bytes(path)
    if is_workbook(data):
        return _read_whole(Table.read(path, data), runs)
    text = open_text(path, data, may_be_one_column=len(runs.varying.indexes) == 1)
    points = _read_long(path, text, runs) if text.line_count > _FIRST_ROWS else None
    return points or _read_whole(Table.of_text(path, text), runs)


def _width(source: Source) -> int:
    return len(source.headings) - (not source.has_slices)


def _place(source: Source, name: str) -> int:
    return source.places[name] - (not source.has_slices)


def _headings(table: Table) -> set[str]:
    return {folded(cell) for row in table.rows[:9] for cell in row.cells}


def _factors_in(table: Table, runs: Runs) -> dict[str, Factor]:
    """Return the factors that a table is to have columns for."""
    names, headings = list(runs.factors), _headings(table)
    needed = {names[index]: runs.factors[names[index]] for index in runs.varying.indexes}
    is_whole = headings >= {*map(folded, names)} or not headings & {*map(folded, needed)}
    return runs.factors if is_whole else needed


def _read(table: Table, factors: dict[str, Factor], runs: Runs) -> tuple[Floats, Source, Ints]:
    """Return a table's values, its style and its runs' row numbers, in the order of the file."""
    place_of = {list(runs.factors).index(name): place for place, name in enumerate(factors)}
    unused = tuple(
        each._replace(factor=place_of[each.factor], category=place_of[each.category])
        for each in runs.unused
        if each.factor in place_of and each.category in place_of
    )
    read = read_runs(table, factors, None, (), Purpose.OLD_RUNS, Expected(unused=unused))
    _require_known_labels(table, read)
    assert read.source is not None
    numbers, order = np.array(read.source.row_numbers), read.source.file_order
    return read.values[order], replace(read.source, rows=[], row_numbers=[]), numbers[order]


def _require_known_labels(table: Table, read: Runs) -> None:
    assert read.source is not None
    for (name, factor), column in zip(read.factors.items(), read.values.T, strict=True):
        if isinstance(factor, Category) and (column < 0).any():
            run = int((column < 0).argmax())
            label = read.source.rows[run][read.source.places[name]] or ""
            cause = (
                f"{label.strip()!r} is a value of {name!r} that is none of {listed(factor.labels)}"
            )
            raise table.error(cause, Row.of(read.source.row_numbers[run], []))


def _completed(values: Floats, runs: Runs) -> Floats:
    """Return values (count, factors) with those of the fixed and the derived factors."""
    if values.shape[1] == len(runs.factors):
        return values
    middle = [factor.ppf(np.array([0.5]))[0] for factor in runs.factors.values()]
    every = np.tile(middle, (len(values), 1))
    every[:, runs.varying.indexes] = values
    runs.region.derive(every, np.full(every.shape, 0.5))
    return every


def _read_whole(table: Table, runs: Runs) -> Points:
    values, style, numbers = _read(table, _factors_in(table, runs), runs)
    cells = Part([row.number for row in table.rows], [row.written for row in table.rows])
    return Points(_completed(values, runs), style, numbers, cells)


class _Preview(Table):
    """First rows, which are read only for their columns. Later ones may settle what 1,250 is."""

    def plain_number(self, cell: str) -> str | None:
        return super().plain_number(cell) or cell.replace(",", ".")


def _read_long(path: str, text: Text, runs: Runs) -> Points | None:
    """Read a table in parts, or return None if only all its rows together show what it means."""
    with naming(path):
        every = (row for part in text.parts() for row in part.rows())
        first = list(itertools.islice(every, _FIRST_ROWS))
    if 2 * sum(not row.is_comment for row in first) < _FIRST_ROWS:
        return None
    preview = _Preview(path, first, text.delimiter)
    factors = _factors_in(preview, runs)
    are_named = _headings(preview) >= {*map(folded, factors)}
    with preview.quiet():
        _, style, numbers = _read(preview, factors, runs)

    scan = _Scan(factors, style, text.line_count, first_run=numbers[0])
    with naming(path):
        for part in text.parts():
            scan.add(part)
    later = [row for row in scan.telling_rows() if row.number > first[-1].number]
    has_spare_columns = _width(style) > len(factors) + style.has_slices
    if has_spare_columns and not are_named:  # a column of run numbers is known by having no gaps
        later = [row for row in later if row.number != scan.last_number]
        if later:
            return None
    if scan.has_statistics or scan.ends_with_a_sum():  # such rows are judged against all others
        return None

    table = Table(path, first + later, text.delimiter)
    values, style, numbers = _read(table, factors, runs)
    values, numbers = scan.joined_with(values, numbers)
    if len(numbers) > limits.SAMPLE_RUNS:
        raise table.error(too_many(len(numbers)))
    return Points(_completed(values, runs), style, numbers, text)


@lru_cache(maxsize=4096)
def _may_title_a_summary(word: str) -> bool:
    """Say whether a row with this word would be left out, if its numbers were the others' too."""
    rows = [Row.of(number, [name, "1"]) for number, name in enumerate(["", "", word], 1)]
    table = Table("", rows)
    with table.quiet():
        return bool(without_summaries(table, rows, lambda at, _: at == 1, ())[1])


class _Scan:
    """Reads a long table's simple rows, and gathers those that need the care of a full reading.

    Those are the rows that are not simple, and the first to show each label and each use of a
    decimal mark. Arrays are indexed by the number of a row.
    """

    def __init__(
        self, factors: dict[str, Factor], style: Source, line_count: int, first_run: int
    ) -> None:
        self._factors = [(_place(style, name), factor) for name, factor in factors.items()]
        self._slices = _place(style, "slice") if style.has_slices else None
        self._width, self._first_run = _width(style), first_run
        self._values = np.empty((line_count + 1, len(factors)))
        self._is_simple = np.zeros(line_count + 1, dtype=bool)
        self._telling: dict[int, list[str]] = {}
        self._last: list[str] = []
        self._marks_seen: set[tuple[int, str, bool]] = set()
        self._first_with: dict[int, dict[str, int]] = {}  # by column and label
        self._copies: list[tuple[int, Ints, Ints]] = []  # a factor, rows, and the rows they follow
        self.last_number, self.has_statistics = 0, False

    def add(self, part: Part) -> None:
        """Take the next rows."""
        numbers, width = np.array(part.numbers), self._width
        columns = part.columns(width)
        values = np.zeros((len(numbers), len(self._factors)))
        is_simple = numbers >= self._first_run
        for index, (at, factor) in enumerate(self._factors):
            if isinstance(factor, Category):
                is_simple &= [bool(cell.strip(" \t-=+:")) for cell in columns[at]]
            else:
                values[:, index] = simple_numbers(columns[at])
        is_simple &= ~np.isnan(values).any(axis=1)
        if not part.has_width(width):
            is_simple &= [not any(cells[width:]) for cells in part.cells]
        if "#" in "".join(columns[0]):
            is_simple &= [not cell.lstrip().startswith("#") for cell in columns[0]]

        kept = np.flatnonzero(is_simple)
        if len(kept) < len(numbers):
            columns = [tuple(itertools.compress(each, is_simple.tolist())) for each in columns]
        others = np.flatnonzero(~is_simple & (numbers >= self._first_run)).tolist()
        telling = {at for at in others if any(part.cells[at])}
        self._look_for_statistics(columns, [part.cells[at] for at in telling])
        if len(kept):
            telling.update(kept[self._first_uses(columns, values[kept], numbers[kept])].tolist())
            self.last_number, self._last = int(numbers[kept[-1]]), [each[-1] for each in columns]
        self._telling |= {part.numbers[at]: part.cells[at] for at in telling}
        self._values[numbers], self._is_simple[numbers] = values, is_simple

    def _first_uses(self, columns: list[Sequence[str]], values: Floats, numbers: Ints) -> list[int]:
        """Return the places of the simple rows that show something new."""
        found = []
        for index, (at, factor) in enumerate(self._factors):
            if not isinstance(factor, Category):
                found += self._new_marks(at, columns[at])
            if factor.discrete and (are_labels := _are_labels(factor, values[:, index])).any():
                cells = [*itertools.compress(columns[at], are_labels.tolist())]
                firsts = self._firsts(at, cells, numbers[are_labels])
                self._copies.append((index, numbers[are_labels], firsts))
                found += np.flatnonzero(are_labels)[firsts == numbers[are_labels]].tolist()
        if self._slices is not None:
            firsts = self._firsts(self._slices, columns[self._slices], numbers)
            found += np.flatnonzero(firsts == numbers).tolist()
        return found

    def _look_for_statistics(self, columns: list[Sequence[str]], others: list[list[str]]) -> None:
        """Note any row that has every number, and a word such as "mean" which is no label."""
        labels = {at: each.labels for at, each in self._factors if isinstance(each, Category)}
        numeric = {at for at, _ in self._factors} - labels.keys()
        rows = (Row.of(0, cells) for cells in others)
        full = [row for row in rows if all(looks_numeric(row[at]) for at in numeric)]
        for at in set(range(self._width)) - numeric:
            cells = {*columns[at], *(row[at] for row in full)} - {*labels.get(at, ())}
            words = _WORD.findall("\0".join(["", *cells, ""]))
            self.has_statistics |= any(map(_may_title_a_summary, words))

    def _firsts(self, at: int, cells: Sequence[str], numbers: Ints) -> Ints:
        """Return, for each cell, the first row that has the same text in its column."""
        first_with = self._first_with.setdefault(at, {})
        return np.array([*map(first_with.setdefault, cells, numbers.tolist())])

    def _new_marks(self, at: int, cells: Sequence[str]) -> list[int]:
        """Return the first cells that prove a decimal mark, and the first that need such proof."""
        found, joined = [], "\0".join(["", *cells, ""])
        for mark, is_doubtful in itertools.product(".,", (False, True)):
            if (at, mark, is_doubtful) in self._marks_seen or mark not in joined:
                continue
            if is_doubtful and not _THREE_DECIMALS[mark].search(joined):
                continue
            for place, cell in enumerate(cells):
                if mark in cell and bool(THOUSANDS.fullmatch(cell.strip())) == is_doubtful:
                    self._marks_seen.add((at, mark, is_doubtful))
                    found.append(place)
                    break
        return found

    def ends_with_a_sum(self) -> bool:
        """Say whether the last simple row may be the total of the others, in some column."""
        last = self._values[self.last_number]
        others = self._values[: self.last_number]
        is_run = self._is_simple[: self.last_number, None]
        with np.errstate(all="ignore"):
            sums = others.sum(axis=0, where=is_run)
        lowest = others.min(axis=0, where=is_run, initial=0)
        highest = others.max(axis=0, where=is_run, initial=0)
        stands_out = (last < lowest) | (last > highest)
        return bool((stands_out & np.isclose(last, sums, rtol=0.05)).any())

    def telling_rows(self) -> list[Row]:
        """Return the rows for a full reading. The last simple one shows what may be a footnote."""
        telling = self._telling | {self.last_number: self._last}
        numbers = sorted(telling)
        return Part(numbers, [telling[number] for number in numbers]).rows()

    def joined_with(self, values: Floats, numbers: Ints) -> tuple[Floats, Ints]:
        """Return all the runs' values and row numbers, given those from the full reading."""
        self._values[numbers] = values
        for index, rows, firsts in self._copies:
            self._values[rows, index] = self._values[firsts, index]
        is_run = self._is_simple.copy()
        is_run[[*self._telling]] = False
        is_run[numbers] = True
        return self._values[is_run], np.flatnonzero(is_run)


def _are_labels(factor: Factor, values: Floats) -> Bools:
    """Mark the cells that stand for a value: a category's, and a level that may be rounded."""
    if isinstance(factor, Category):
        return np.ones(len(values), dtype=bool)
    with np.errstate(all="ignore"):
        low, high = factor.span(values)
    return ~((low >= 0) & (high <= 1))

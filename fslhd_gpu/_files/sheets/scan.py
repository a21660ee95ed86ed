"""Reads the plain numbers of a long table by the column, and sets other rows aside."""

import itertools
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._model.factors import Category, Factor
from ..._model.runs.source import Source
from ..._support.arrays import Bools, Floats, Ints
from ..tables.cells import THOUSANDS, Row, looks_numeric, simple_numbers
from ..tables.parts import Part
from ..tables.table import Table
from .other_rows import without_summaries

_WORD = re.compile(r"(?<=\0)\s*[^\W\d_][^\0\d]*(?=\0)")
# Finds 1.250, but not 0.250 or 1234.250. It starts at the mark, which is quick to search for.
_THREE_DECIMALS = {
    mark: re.compile(rf"[{mark}]\d\d\d(?<!\D0....)(?<!\d{{4}}....)\s*\0") for mark in ".,"
}


@lru_cache(maxsize=4096)
def _may_title_a_summary(word: str) -> bool:
    """Say whether a word, such as "mean", may mark a row as a summary of the others."""
    rows = [Row.of(number, [name, "1"]) for number, name in enumerate(["", "", word], 1)]
    table = Table("", rows)
    with table.quiet():
        return bool(without_summaries(table, rows, lambda at, _: at == 1, ())[1])


class Scan:
    """Reads a long table's simple rows, and samples those that need the care of a full reading.

    A row is *simple* if it has a plain number or a label for every factor, and no extra cells. The
    sample has all other rows, and the first to show each label and each use of a decimal mark.
    Arrays are indexed by the number of a row.
    """

    def __init__(
        self, factors: dict[str, Factor], style: Source, line_count: int, first_run: int
    ) -> None:
        self._factors = [(style.place_in_file(name), factor) for name, factor in factors.items()]
        self._slices = style.place_in_file("slice") if style.has_slices else None
        self._width = style.file_width
        self._first_run = first_run
        self._values = np.empty((line_count + 1, len(factors)))
        self._is_simple = np.zeros(line_count + 1, dtype=bool)
        self._sampled: dict[int, list[str]] = {}
        self._last: list[str] = []
        self._marks_seen: set[tuple[int, str, bool]] = set()
        self._first_with: dict[int, dict[str, int]] = {}  # by column and label
        # Each is a factor, some rows, and for each of those the first row with the same label.
        self._copies: list[tuple[int, Ints, Ints]] = []
        self.last_number = 0  # of the last simple row
        self.has_statistics = False

    def add(self, part: Part) -> None:
        """Read the next rows of the table."""
        numbers = np.array(part.numbers)
        width = self._width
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
        sampled = {at for at in others if any(part.cells[at])}
        self._look_for_statistics(columns, [part.cells[at] for at in sampled])
        if len(kept):
            sampled.update(kept[self._first_uses(columns, values[kept], numbers[kept])].tolist())
            self.last_number = int(numbers[kept[-1]])
            self._last = [column[-1] for column in columns]
        self._sampled |= {part.numbers[at]: part.cells[at] for at in sampled}
        self._values[numbers] = values
        self._is_simple[numbers] = is_simple

    def _first_uses(self, columns: list[Sequence[str]], values: Floats, numbers: Ints) -> list[int]:
        """Return the places of the simple rows that first show a label or a decimal mark."""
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
        found = []
        joined = "\0".join(["", *cells, ""])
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

    def sampled_rows(self) -> list[Row]:
        """Return the rows for a full reading. The last simple one shows what may be a footnote."""
        sampled = self._sampled | {self.last_number: self._last}
        numbers = sorted(sampled)
        return Part(numbers, [sampled[number] for number in numbers]).rows()

    def joined_with(self, values: Floats, numbers: Ints) -> tuple[Floats, Ints]:
        """Return all the runs' values and row numbers, given those from the full reading."""
        self._values[numbers] = values
        for index, rows, firsts in self._copies:
            self._values[rows, index] = self._values[firsts, index]
        is_run = self._is_simple.copy()
        is_run[[*self._sampled]] = False
        is_run[numbers] = True
        return self._values[is_run], np.flatnonzero(is_run)


def _are_labels(factor: Factor, values: Floats) -> Bools:
    """Mark the cells that must be looked up: labels, and numbers that are no exact level."""
    if isinstance(factor, Category):
        return np.ones(len(values), dtype=bool)
    with np.errstate(all="ignore"):
        low, high = factor.span(values)
    return ~((low >= 0) & (high <= 1))

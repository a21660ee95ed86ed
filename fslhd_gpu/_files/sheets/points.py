"""Reads the table of runs to predict, which may be far longer than any sheet of results.

A long table is read a part at a time. Most of its rows hold simple numbers, which are read by the
column. The others are gathered, with the first rows, into a short table that is read as any sheet
is. So that one reading settles the columns, the decimal mark, the labels, and what to say.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._model.factors import Category, Factor
from ..._model.runs.record import Runs
from ..._model.runs.source import Source
from ..._support import limits
from ..._support.arrays import Floats, Ints
from ..._support.errors import doubt, listed
from ..tables.cells import Row
from ..tables.parts import Part
from ..tables.size import too_many
from ..tables.table import Table, is_workbook, naming, open_text, read_bytes
from ..tables.text import Text
from .headings import folded
from .layout import Expected
from .reading import Purpose, read_runs
from .scan import Scan
from .sliced import disagreement, read_sliced

_FIRST_ROWS = 2500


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
        return self.style.file_width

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


def _headings(table: Table) -> set[str]:
    """Return every cell of a table's first rows, any of which may be a heading."""
    return {folded(cell) for row in table.rows[:9] for cell in row.cells}


def _factors_in(table: Table, runs: Runs) -> dict[str, Factor]:
    """Return the factors to look for: only the varying ones, if the others are not named."""
    names = list(runs.factors)
    headings = _headings(table)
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
    headings = _headings(table)
    # The slices stand in for a slicing factor that has no column, as they may in the runs' sheet.
    in_slices = [name for name in runs.slice_by if folded(name) not in headings]
    if len(in_slices) == 1 and "slice" in headings:
        expected = Expected(unused=None if unused else ())
        read = read_sliced(table, factors, None, in_slices, (), Purpose.OLD_RUNS, expected)
    else:
        read = read_runs(table, factors, None, (), Purpose.OLD_RUNS, Expected(unused=unused))
        if sentence := disagreement(read, [name for name in runs.slice_by if name in factors]):
            doubt(sentence)
    _require_known_labels(table, read)
    assert read.source is not None
    numbers = np.array(read.source.row_numbers)
    order = read.source.file_order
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
    """Add the columns of the fixed and the derived factors to values, if they lack them."""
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

    scan = Scan(factors, style, text.line_count, first_run=numbers[0])
    with naming(path):
        for part in text.parts():
            scan.add(part)
    later = [row for row in scan.sampled_rows() if row.number > first[-1].number]
    has_spare_columns = len(style.headings) > len(factors) + 1  # the one is for the slices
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

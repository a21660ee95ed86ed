"""Tells a sheet's runs from its other rows: units, summaries, footnotes and comments."""

import math
import re
import statistics
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import TypeAlias

from ..._support.errors import listed
from ..tables.cells import PLAIN, SPREADSHEET_ERROR, Row, looks_numeric
from ..tables.table import Table
from .outcomes import has_failed

IsFactor: TypeAlias = Callable[[int, str], bool]
Statistic: TypeAlias = Callable[[list[float]], float]

_MOST_SUMMARIES = 200
_FEWEST_SUMMED = 4
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%°^·²³].*|[-–1]|[^\W\d_]{1,4}\d?|degrees?|hours?|years?|units?"
)
_NO_UNIT = {"n/a", "na", "nan", "none", "null", "tbd", "todo", "#n/a"}
_STATISTICS: dict[str, Statistic] = {
    word: statistic
    for words, statistic in (
        ("mean average avg mittelwert moyenne", statistics.fmean),
        ("median", statistics.median),
        ("min minimum lowest", min),
        ("max maximum highest", max),
    )
    for word in words.split()
}
_NEVER_A_RUN = re.compile(
    r"(sub|grand)?totals?|sum(me)?|gesamt|sd|std|st(an)?d(ard)?dev(iation)?|stdev|variance|count"
)
_TOTALS: tuple[Statistic, ...] = (  # what those words may stand for
    math.fsum,
    statistics.stdev,
    statistics.pstdev,
    statistics.variance,
    statistics.pvariance,
    len,
)


def are_units(cells: Sequence[str]) -> bool:
    """Say whether most of a row's cells look like units, and none like a number."""
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if _UNIT.fullmatch(cell) and cell.lower() not in _NO_UNIT]
    has_numbers = any(looks_numeric(cell) and cell != "1" for cell in filled)
    return not has_numbers and bool({*units} - {"1"}) and 2 * len(units) > len(filled)


def uncomment_runs(table: Table) -> None:
    """Take rows like `#3,7.5,330` as runs if the first column holds names, or else warn."""
    plain = [row for row in table.rows if any(map(looks_numeric, row.cells))]
    header = next((row for row in table.rows if len(row.cells) > 1), None)
    width = len(plain[len(plain) // 2].cells) if plain else len(header.cells) if header else 0
    alike = [
        row
        for row in table.comments
        if 2 * len(row.cells) > width and any(map(looks_numeric, row.cells[1:]))
    ]
    holds_names = not any(looks_numeric(row[0]) for row in plain)
    holds_slices = bool(plain) and header is not None and header[0].lower() == "slice"
    top = table.rows[0].number if plain else 0
    named = [row for row in alike if row.is_numbered or (row.number > top and row[0][1:2] != " ")]
    runs = named if holds_names and not holds_slices else []
    table.uncomment(runs)
    if left := sorted({row.number for row in alike} - {row.number for row in runs}):
        table.doubt(f"rows that start with # were left out as comments: {listed(left)}")


def _word(cell: str) -> str:
    return re.sub(r"[\s_.:]|values?$", "", cell.lower())


@lru_cache(maxsize=1024)
def _names_a_statistic(cell: str) -> bool:
    return _word(cell) in _STATISTICS or bool(_NEVER_A_RUN.fullmatch(_word(cell)))


def _number(table: Table, cell: str) -> Decimal | None:
    plain = table.plain_number(cell) or cell.replace(",", ".")
    return Decimal(plain) if PLAIN.fullmatch(plain) and abs(float(plain)) < 1e300 else None


def _has_statistic(
    table: Table, row: Row, statistic: Statistic, runs: Sequence[Row], columns: list[int]
) -> bool:
    """Say whether a row has a statistic of some runs, to within its printed digits."""
    for at in columns:
        shown = _number(table, row[at])
        numbers = [float(each) for run in runs if (each := _number(table, run[at])) is not None]
        if shown is None or len(numbers) < 2:
            return False
        last_digit = float(Decimal(1).scaleb(max(min(int(shown.as_tuple().exponent), 300), -300)))
        slack = 0.51 * last_digit + 1e-9 * abs(float(shown))
        if abs(statistic(numbers) - float(shown)) > slack:
            return False
    return True


class _Summaries:
    """Recognises rows that are totals, means or footnotes.

    `is_factor` says whether a cell of some column is, or may be, the value of a factor.
    """

    def __init__(
        self, table: Table, rows: list[Row], is_factor: IsFactor, slices: Collection[int]
    ) -> None:
        self._table = table
        self._slices = slices
        self._titled = {
            row.number: at
            for row in rows
            for at, cell in enumerate(row.cells)
            if cell[:1].isalpha() and _names_a_statistic(cell) and not is_factor(at, cell)
        }
        self._plain = [row for row in rows if row.number not in self._titled]
        fullest = max(self._plain[:3], key=lambda row: len(row.cells), default=rows[0])
        self._numeric = [
            at
            for at, cell in enumerate(fullest.cells)
            if at not in slices and looks_numeric(cell) and is_factor(at, cell)
        ]

    def is_summary(self, row: Row) -> bool:
        """Say whether a row is the statistic that it names. A run may be called "max" too."""
        at = self._titled.get(row.number)
        if at is None or not self._plain or len(self._titled) > _MOST_SUMMARIES:
            return False
        if not all(looks_numeric(row[each]) for each in self._numeric):
            return True
        word = _word(row[at])
        if word not in _STATISTICS and at not in self._slices:
            return True
        meanings = [_STATISTICS[word]] if word in _STATISTICS else _TOTALS
        above = [run for run in self._plain if run.number < row.number]
        since = max((k for k in self._titled if above and k < above[-1].number), default=0)
        block = [run for run in above if run.number > since]
        if any(
            _has_statistic(self._table, row, statistic, runs, self._numeric)
            for statistic in meanings
            for runs in (self._plain, block)
        ):
            return True
        if at not in self._slices:
            self._table.doubt(f"{row[at]!r} is not that of the others, so it counts as a run", row)
        return False

    def is_bare_total(self, row: Row) -> bool:
        """Say whether a last row, under any name or none, is the sum of all the others."""
        runs = [run for run in self._plain if run.number < row.number]
        columns = [at for at in self._numeric if looks_numeric(row[at])]
        if len(runs) < _FEWEST_SUMMED or len(columns) < 2:
            return False
        if not any(self._exceeds_all(row, runs, at) for at in columns):
            return False
        return _has_statistic(self._table, row, math.fsum, runs, columns)

    def is_bare_mean(self, row: Row) -> bool:
        """Say whether a last row has no name, unlike the others, and is their mean."""
        runs = [run for run in self._plain if run.number < row.number]
        if row[0] or not all(run[0] for run in runs):
            return False
        columns = [at for at in self._numeric if at]
        if len(runs) < _FEWEST_SUMMED or len(columns) < 2:
            return False
        return _has_statistic(self._table, row, statistics.fmean, runs, columns)

    def _exceeds_all(self, row: Row, runs: Sequence[Row], at: int) -> bool:
        sizes = (abs(float(_number(self._table, each[at]) or 0)) for each in (row, *runs))
        total = next(sizes)
        return all(total > 1.5 * size for size in sizes)

    def is_footnote(self, row: Row) -> bool:
        if any(
            has_failed(cell) and not SPREADSHEET_ERROR.fullmatch(cell) for cell in row.cells[1:]
        ):
            return False  # a failed run has no numbers either
        return len(self._numeric) > 1 and not any(looks_numeric(row[at]) for at in self._numeric)


def without_summaries(
    table: Table, rows: list[Row], is_factor: IsFactor, slices: Collection[int]
) -> tuple[list[Row], list[Row]]:
    """Return the runs, and the rows that only sum them up or follow them with a remark."""
    if not rows:
        return [], []
    judge = _Summaries(table, rows, is_factor, slices)
    numbers = {row.number for row in rows if judge.is_summary(row)}
    for row in reversed(rows[1:]):
        is_bare = judge.is_bare_total(row) or judge.is_bare_mean(row)
        if not (row.number in numbers or judge.is_footnote(row) or is_bare):
            break
        numbers.add(row.number)
    if left_out := [row for row in rows if row.number in numbers]:
        named = [f"{row.number} ({next(filter(None, row.cells))!r})" for row in left_out]
        table.doubt(f"these rows are no runs, so they were left out: {listed(named)}")
    return [row for row in rows if row.number not in numbers], left_out

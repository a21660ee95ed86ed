"""Finds a sheet's header, by trying each of the shapes that the top of a sheet may have.

The runs begin at the first row that looks like most rows. The shapes differ in what stands above
that row, and the first one in `SHAPES` that claims a sheet reads it.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from ..tables.cells import Row, looks_numeric, unprotect
from ..tables.table import Table
from .headings import are_row_numbers, counting, folded, surely_heads_ids
from .outcomes import NOT_MADE, has_failed
from .quantities import with_numbers_shown

NO_RUNS = "no runs found: expected a row of numbers for each run"
_MOST_SETTINGS = 30  # rows


class Claim(NamedTuple):
    """How a shape reads a sheet. `headings` is empty if the columns have no names."""

    titles: list[Row]
    headings: list[str]
    rows: list[Row]
    header: Row | None = None


def is_known_header(row: Row, factor_names: Collection[str]) -> bool:
    """Say whether a row is plainly a header, since it names the slices or all the factors."""
    cells = {folded(unprotect(cell)) for cell in row.cells}
    if factor_names and cells >= {folded(name) for name in factor_names}:
        return True
    return len(row.cells) > 1 and not cells.isdisjoint(("slice", "[run number]"))


@dataclass(frozen=True)
class Top:
    """A sheet, cut where its numbers begin, with what several shapes ask about it."""

    table: Table
    factor_names: Collection[str]

    @cached_property
    def _every_row(self) -> list[Row]:
        return with_numbers_shown(self.table.rows)

    @cached_property
    def _start(self) -> int:
        for index in range(len(self.table.rows)):
            if self._begins_data(index):
                return self._with_unfinished_runs(index)
        raise self.table.error(NO_RUNS)

    def _with_unfinished_runs(self, start: int) -> int:
        """Move the start up to the header, past runs that failed or have few results as yet."""
        every = self._every_row
        typical = self._typical_row(start)
        numeric = [at for at, cell in enumerate(typical.cells) if looks_numeric(cell)]
        first = start
        while first and _is_an_unfinished_run(every[first - 1], numeric):
            first -= 1
        if not first or not numeric:
            return start
        header = every[first - 1]
        heads_numbers = all(header[at] and not looks_numeric(header[at]) for at in numeric)
        return first if heads_numbers else start

    @property
    def above(self) -> list[Row]:
        """The rows above the first run."""
        return self.table.rows[: self._start]

    @cached_property
    def rows(self) -> list[Row]:
        """The first run, and every row below it."""
        return self.table.rows[self._start :]

    @property
    def width(self) -> int:
        """The number of cells in a typical run."""
        return len(self._typical_row(0).cells)

    def _typical_row(self, first: int) -> Row:
        """Return a row with numbers, from near the middle of those after some first one."""
        every = self._every_row
        middle = (first + len(every)) // 2
        nearest_first = chain(range(middle, len(every)), range(middle - 1, first, -1))
        with_numbers = (
            every[at] for at in nearest_first if any(map(looks_numeric, every[at].cells))
        )
        return next(with_numbers, every[middle])

    def _begins_data(self, index: int) -> bool:
        row = self._every_row[index]
        if index and is_known_header(self.table.rows[index - 1], self.factor_names):
            return True
        if is_known_header(row, self.factor_names):
            return False
        if all(map(looks_numeric, row.cells)):
            return True
        typical = self._typical_row(index)
        numeric = [at for at, cell in enumerate(typical.cells) if looks_numeric(cell)]
        alike = sum(looks_numeric(row[at]) for at in numeric)
        is_wide = 2 * len(row.cells) > len(typical.cells)
        return is_wide and 2 * alike >= max(len(numeric), 1)

    def headings_in(self, header: Row) -> list[str]:
        """Return a heading for each column. R's write.table gives its row names none."""
        headings = [unprotect(header[at]) for at in range(header.width)]
        if len(headings) == self.width - 1 and _holds_row_names([row[0] for row in self.rows]):
            return ["", *headings]
        return headings

    def is_title(self, row: Row) -> bool:
        """Say whether a row is one cell above several columns, and so names none of them."""
        return len(row.cells) == 1 and self.width > 1 and row[0].lower() != "slice"


def numbered_header(top: Top) -> Claim | None:
    """Claim the header 0,1,2 that pandas gives an array."""
    first = top.rows[0]
    # Under a heading for each of its cells, it is a run that happens to have those values.
    is_headed = bool(top.above and first[0]) and len(top.above[-1].cells) == len(first.cells)
    if not is_headed and _is_numbered_header(first, top.rows[1:]):
        titles, header, rows = top.above, first, top.rows[1:]
    elif top.above and _is_numbered_header(top.above[-1], top.rows):
        titles, header, rows = top.above[:-1], top.above[-1], top.rows
    else:
        return None
    numbers = [header[at] for at in range(header.width)]
    headings = [f"x{int(number) + 1}" if number else "" for number in numbers]
    if len(headings) == top.width - 1 and _holds_row_names([row[0] for row in rows]):
        headings.insert(0, "")
    if top.is_title(header) and len(headings) < top.width:
        return Claim([*titles, header], [], rows)
    return Claim(titles, headings, rows, header)


def after_settings(top: Top) -> Claim | None:
    """Claim runs whose header follows a small table of settings, as NetLogo writes them."""
    if top.above and is_known_header(top.above[-1], top.factor_names):
        return None
    for index, row in enumerate(top.rows[1:_MOST_SETTINGS], 1):
        settings, below = top.rows[:index], top.rows[index + 1 :]
        if not below or any(map(looks_numeric, row.cells)) or len(row.cells) < 2:
            continue
        if top.above and sorted(row.cells) == sorted(top.above[-1].cells):
            return None  # the header again
        is_header = is_known_header(row, top.factor_names) and bool(top.above or index == 1)
        are_narrower = all(len(each.cells) < len(row.cells) for each in [*top.above, *settings])
        heads_numbers = len(below[0].cells) == len(row.cells) and len(below) > index
        if is_header or (
            are_narrower and heads_numbers and any(map(looks_numeric, below[0].cells))
        ):
            top.table.note(f"the runs begin under row {row.number}")
            return Claim([*top.above, *settings], top.headings_in(row), below, row)
    return None


def plain_header(top: Top) -> Claim | None:
    """Claim runs under a row of headings."""
    if not top.above or top.is_title(top.above[-1]):
        return None
    return Claim(top.above[:-1], top.headings_in(top.above[-1]), top.rows, top.above[-1])


def commented_header(top: Top) -> Claim | None:
    """Claim runs under a comment that names their columns, as NumPy's savetxt writes them."""
    header = None if top.above else top.table.comment_above(top.rows[0])
    if header is None or top.is_title(header):
        return None
    # Read by position, a column called y would lose that name to the last one.
    names_results = "y" in header.cells or surely_heads_ids(header[0])
    is_plain = names_results and not top.factor_names and len(header.cells) == top.width
    if not is_plain and not is_known_header(header, top.factor_names):
        return None
    return Claim([], top.headings_in(header), top.rows, header)


SHAPES: tuple[Callable[[Top], Claim | None], ...] = (
    numbered_header,
    after_settings,
    plain_header,
    commented_header,
)


def claim_of(table: Table, factor_names: Collection[str]) -> Claim:
    """Read a sheet of any shape. One that no shape claims is bare numbers, perhaps with titles."""
    top = Top(table, factor_names)
    for shape in SHAPES:
        if claim := shape(top):
            return claim
    return Claim(top.above, [], top.rows)


def _is_an_unfinished_run(row: Row, numeric: list[int]) -> bool:
    """Say whether a row has no heading in any of the columns where runs have numbers."""
    words = [row[at] for at in numeric if row[at] not in NOT_MADE and not looks_numeric(row[at])]
    has_a_digit = any(character.isdigit() for cell in row.cells for character in cell)
    return has_a_digit and all(map(has_failed, words))


def _is_numbered_header(row: Row, below: list[Row]) -> bool:
    """Tell the header 0,1,2 from a run with those ranks."""
    has_index = not row[0]  # pandas leaves the corner above its index empty
    headings = row.cells[1:] if has_index else row.cells
    if not below or headings != counting(0, len(headings)):
        return False
    first_column = sorted(each[0] for each in below)
    last_column = sorted(each[len(row.cells) - 1] for each in below)
    if has_index or not all(map(str.isdigit, last_column)):
        return True
    # Without this row the columns hold the same ranks, so it cannot be one of the runs.
    return len(row.cells) > 1 and first_column == last_column


def _holds_row_names(cells: list[str]) -> bool:
    if not all(map(looks_numeric, cells)):
        return len(set(cells)) == len(cells)
    return are_row_numbers(cells)

"""Finds the parts of anyone's design table: its header, its slices and its factors' columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

from ..._model.factors import Category, Factor
from ..._model.runs.repeats import HEADINGS
from ..._support import checks, limits
from ..tables.cells import Row, composed, looks_numeric, unprotect
from ..tables.table import Table
from .carry_on import is_counter_heading
from .other_rows import IsFactor, are_units, uncomment_runs, without_summaries

_NO_RUNS = "no runs found: expected a row of numbers for each run"


def counting(start: int, count: int) -> list[str]:
    """Return so many numbers from `start` up, as text."""
    return [str(number) for number in range(start, start + count)]


def folded(name: str) -> str:
    """Drop a heading's case, and a unit in brackets."""
    return re.sub(r"\s*(\(.*\)|\[.*\])$", "", composed(name)).casefold()


class DesignLayout:
    """Which rows and columns are what.

    Attributes
    ----------
    names : list of str
        Each column's heading, or "" if it has none.
    columns : dict
        The column of each factor, by its name.
    others : list of int
        The columns that hold anything else.
    titles : list of Row
        The rows that are neither headings, units nor runs.
    units_row : Row or None
    repeat_columns : list of int
        Those headed run, repeat and seed, if it has all three and none is a factor.
    """

    def __init__(
        self,
        table: Table,
        factors: dict[str, Factor] | int | None,
        sizes: tuple[int, ...] | None,
        ignore: Collection[str],
        *,
        finds_factors: bool = True,
    ) -> None:
        self._table, self._factors = table, factors if isinstance(factors, dict) else {}
        uncomment_runs(table)
        self.units_row = self._take_units_row()
        self.titles, headings, self.rows = self._split()
        slices = [at for at, name in enumerate(headings) if name.lower() == "slice"]
        is_factor = self._factor_test([*map(folded, headings)])
        self.rows, summaries = without_summaries(table, self.rows, is_factor, slices)
        self.titles += summaries
        if not self.rows:
            raise table.error(_NO_RUNS)
        width = len(headings) or len(self.rows[0].cells)
        for row in self.rows:
            if len(row.cells) > width:
                raise table.error(f"it has {len(row.cells)} cells, and should have {width}", row)
        self.names, self._headed = headings or [""] * width, bool(headings)
        if not finds_factors:
            return
        filled = [at for at in range(width) if any(row[at] for row in self.rows)]
        self.repeat_columns = self._find_repeats()
        ignored = {*self._ignored(ignore), *self.repeat_columns}
        free = [at for at in range(width) if at not in ignored]
        self.slice_column = self._find_slices(free, sizes)
        free = [at for at in free if at != self.slice_column]
        self.columns = self._by_name(free) or self._by_content(free, factors)
        with table.blaming():
            checks.whole_number("the number of factors", len(self.columns), 1, limits.FACTORS)
        self.others = [at for at in filled if at not in (self.slice_column, *self.columns.values())]

    def describe(self, at: int) -> str:
        """Return how a message names a column."""
        return f"the column {self.names[at]!r}" if self.names[at] else f"column {at + 1}"

    def _cells(self, at: int) -> list[str]:
        return [row[at] for row in self.rows]

    def _factor_test(self, headings: list[str]) -> IsFactor:
        factors = {folded(name): factor for name, factor in self._factors.items()}
        are_named = bool(factors) and factors.keys() <= {*headings}

        def is_factor(at: int, cell: str) -> bool:
            heading = headings[at] if at < len(headings) else ""
            if isinstance(factor := factors.get(heading), Category):
                return cell in factor.labels
            may_be = (
                factor is not None if are_named else not (heading and is_counter_heading(heading))
            )
            return may_be and looks_numeric(cell)

        return is_factor

    def _take_units_row(self) -> Row | None:
        """Remove a row of units that lies between the names and the numbers, and return it."""
        every = self._table.rows
        for at, (names, row, data) in enumerate(zip(every[:9], every[1:], every[2:], strict=False)):
            if self._may_lie_under(names, row) and self._are_units(names, row, data):
                self._table.note(f"row {row.number} holds units")
                return every.pop(at + 1)
        return None

    def _may_lie_under(self, names: Row, row: Row) -> bool:
        slices = [row[at] for at, name in enumerate(names.cells) if name.lower() == "slice"]
        is_run = any(label not in ("", "-") and label[0] not in "([" for label in slices)
        return not (is_run or self._is_header(row) or any(map(looks_numeric, names.cells)))

    def _are_units(self, names: Row, row: Row, data: Row) -> bool:
        over_numbers = [row[at] for at, cell in enumerate(data.cells) if looks_numeric(cell)]
        is_known, is_full = self._is_header(names), len(names.cells) >= len(data.cells)
        # Short names look like units, so with no header that we know, one must be plainly so.
        is_plain = is_known or any(re.search("[/%°^]", cell) for cell in over_numbers)
        if is_full and is_plain and are_units(over_numbers):
            return True
        if not over_numbers or any(map(looks_numeric, row.cells)):
            return False
        is_marked = all(cell[:1] in "([-" for cell in row.cells) or bool(names[0] and not row[0])
        if is_text := (is_known and len(over_numbers) > 1) or (is_marked and is_full):
            self._table.doubt("this row holds no numbers, so it was taken for units", row)
        return is_text

    def _split(self) -> tuple[list[Row], list[str], list[Row]]:
        """Return the titles, the headings if there are any, and the rows of data."""
        every = self._table.rows
        first = next((at for at in range(len(every)) if self._begins_data(at)), len(every))
        first += first < len(every) and _is_numbered_header(every[first], every[first + 1 :])
        rows, width = every[first:], len(every[len(every) // 2].cells)
        if not rows:
            raise self._table.error(_NO_RUNS)
        header = every[first - 1] if first else self._table.comment_above(rows[0])
        if header is None or not (first or self._is_header(header)):
            return [], [], rows
        names = [unprotect(header[column]) for column in range(header.width)]
        if _is_numbered_header(header, rows):
            names = [f"x{int(name) + 1}" if name else "" for name in names]
        if len(names) == width - 1 and _holds_row_names([row[0] for row in rows]):
            names.insert(0, "")  # as R's write.table leaves it
        if len(header.cells) == 1 and width > 1 and header[0].lower() != "slice":
            return every[:first], [], rows
        return every[: max(first - 1, 0)], names, rows

    def _is_header(self, row: Row) -> bool:
        cells = {folded(unprotect(cell)) for cell in row.cells}
        names_all = bool(self._factors) and cells >= {*map(folded, self._factors)}
        return names_all or (len(row.cells) > 1 and "slice" in cells)

    def _begins_data(self, at: int) -> bool:
        every = self._table.rows
        if at and self._is_header(every[at - 1]):
            return True
        row, typical = every[at], every[(at + len(every)) // 2]
        if self._is_header(row):
            return False
        numbers = [column for column, cell in enumerate(typical.cells) if looks_numeric(cell)]
        alike = sum(looks_numeric(row[column]) for column in numbers)
        wide = 2 * len(row.cells) > len(typical.cells)
        return all(map(looks_numeric, row.cells)) or (wide and 2 * alike >= max(len(numbers), 1))

    def _ignored(self, ignore: Collection[str]) -> set[int]:
        found = set()
        for name in ignore:
            wanted = composed(name).casefold()
            named = [at for at, own in enumerate(self.names) if own.casefold() == wanted]
            number = wanted if self._headed else wanted.removeprefix("x")
            if not named and number not in counting(1, len(self.names)):
                raise self._table.error(f"it has no column {name!r} to leave out")
            found.update(named or [int(number) - 1])
        return found

    def _find_repeats(self) -> list[int]:
        names = [name.lower() for name in self.names]
        if not {*HEADINGS} <= {*names} - {*map(folded, self._factors)}:
            return []
        counts = {cell.removesuffix(".0") or "1" for cell in self._cells(names.index("repeat"))}
        return [*map(names.index, HEADINGS)] if all(map(str.isdecimal, counts)) else []

    def _find_slices(self, free: list[int], sizes: tuple[int, ...] | None) -> int | None:
        for at in free:
            if self.names[at].lower() == "slice":
                return at
        factors = {*map(folded, self._factors)}
        for at in free:
            labels = Counter(self._cells(at))
            is_factor = folded(self.names[at]) in factors
            if is_factor or "" in labels or not 1 < len(labels) < len(self.rows):
                continue
            numbered = set(labels) == set(counting(1, len(labels)))
            if not numbered and any(map(looks_numeric, labels)):
                continue
            spare = len(free) > len(self._factors) if self._factors else len(free) > 1
            fits = sizes is not None and sorted(labels.values()) == sorted(sizes)
            if spare and fits and (not numbered or at == free[0] or self._headed):
                self._table.note(f"took {self.describe(at)} for the slices")
                return at
            if not numbered and sizes is None and 2 * len(labels) <= len(self.rows):
                self._table.doubt(
                    f"{self.describe(at)} was left out: if it holds slices, head it slice"
                )
        return None

    def _by_name(self, free: list[int]) -> dict[str, int]:
        """Return the factors' columns if all are named. The others may then hold anything."""
        for simplified in (composed, lambda name: composed(name).casefold(), folded):
            found = {
                name: [at for at in free if simplified(self.names[at]) == simplified(name)]
                for name in self._factors
            }
            if all(found.values()) and len({at[0] for at in found.values()}) == len(found):
                for name, places in found.items():
                    if len(places) > 1:
                        raise self._table.error(f"the column name {name!r} is repeated")
                return {name: places[0] for name, places in found.items()}
        return {}

    def _by_content(
        self, free: list[int], factors: dict[str, Factor] | int | None
    ) -> dict[str, int]:
        used = [at for at in free if any(map(looks_numeric, self._cells(at)))]
        count = len(factors) if isinstance(factors, dict) else factors
        for at in used[:]:
            if len(used) > (count or 1) and self._counts_runs(at, used):
                used.remove(at)
        if isinstance(factors, int) and len(used) > factors:
            in_cube = [
                at for at in used if all(re.match(r"0?[.,]\d|[01]$", c) for c in self._cells(at))
            ]
            kept = in_cube if len(in_cube) == factors else used[:factors]
            for at in sorted(set(used) - set(kept)):
                self._table.doubt(f"{self.describe(at)} was left out, to leave {factors} factors")
            used = kept
        labels = [self.names[at] or f"x{index + 1}" for index, at in enumerate(used)]
        with self._table.blaming():
            checks.names("column", labels)
        if self._factors:
            labels = self._by_position(labels)
        if count is not None and count != len(used):
            raise self._table.error(f"it has {len(used)} factors, not {count}")
        return dict(zip(labels, used, strict=True))

    def _counts_runs(self, at: int, used: list[int]) -> bool:
        cells, heading = self._cells(at), re.sub(r"[\s_.\-%:]", "", self.names[at].lower())
        in_order = cells in (counting(0, len(cells)), counting(1, len(cells)))
        distinct = len(set(cells)) == len(cells)
        if self._headed and not heading:
            return at == 0
        if self._headed and is_counter_heading(heading):
            return distinct and not any(re.search(r"\d[.,]\d*[1-9]", cell) for cell in cells)
        if at != used[0] or not in_order or len(cells) < 3:
            return False
        # A design of ranks is often sorted by its first factor, so only other numbers settle it.
        if not all(cell.isdigit() for other in used[1:] for cell in self._cells(other)):
            self._table.doubt(f"{self.describe(at)} counts the runs, so it was left out")
            return True
        stems = {self.names[other].rstrip("0123456789") for other in used}
        if len(stems) > 1 and len(self.names[at]) > 1:
            self._table.doubt(f"{self.describe(at)} was taken for a factor: if not, use --ignore")
        return False

    def _by_position(self, labels: list[str]) -> list[str]:
        if all(label.casefold().rstrip("0123456789") in ("x", "v") for label in labels):
            if len(labels) == len(self._factors):
                return list(self._factors)
            if not self._headed:
                raise self._table.error(
                    f"it has {len(labels)} columns for {len(self._factors)} factors, and no header "
                    "to say which is which: add one, or use --ignore"
                )
        headings = {*map(folded, self.names)}
        missing = next((name for name in self._factors if folded(name) not in headings), None)
        cause = f"no column for the factor {missing!r}" if missing else "columns of no factor"
        shown = [name for name in self.names if name] or labels
        raise self._table.error(f"it has {cause}; its columns are {', '.join(shown)}")


def _is_numbered_header(row: Row, below: list[Row]) -> bool:
    """Tell the header 0,1,2 that pandas gives an array from a run with those ranks."""
    has_index = not row[0]  # pandas leaves the corner above its index empty
    headings = row.cells[1:] if has_index else row.cells
    if not below or headings != counting(0, len(headings)):
        return False
    first, last = (sorted(each[at] for each in below) for at in (0, len(row.cells) - 1))
    are_ranks = all(map(str.isdigit, last))
    # Without this row the columns hold the same ranks, so it cannot be one of the runs.
    return has_index or not are_ranks or (len(row.cells) > 1 and first == last)


def _holds_row_names(cells: list[str]) -> bool:
    if not all(map(looks_numeric, cells)):
        return len(set(cells)) == len(cells)
    return set(cells) in (set(counting(0, len(cells))), set(counting(1, len(cells))))

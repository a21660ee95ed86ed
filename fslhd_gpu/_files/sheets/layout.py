"""Finds the parts of anyone's design table: its header, its slices and its factors' columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

from ..._model.factors import Factor
from ..._support import checks, limits
from ..tables.cells import Row, looks_numeric, unprotect
from ..tables.table import Table

_COUNTER = re.compile(
    r"|unnamed0|#|(run|row|case|sample|trial|eval|evaluation|sim|simulation|exp|experiment|test|job|"
    r"point|design|std|obs|realization|realisation|member)?(id|no|nr|num|number|index|idx|order|#)?"
)


def counting(start: int, count: int) -> list[str]:
    """Return so many numbers from `start` up, as text."""
    return [str(number) for number in range(start, start + count)]


def _folded(name: str) -> str:
    """Drop a heading's case, and a unit in brackets."""
    return re.sub(r"\s*(\(.*\)|\[.*\])$", "", name).casefold()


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
    """

    def __init__(
        self,
        table: Table,
        factors: dict[str, Factor] | int | None,
        sizes: tuple[int, ...] | None,
        ignore: Collection[str],
    ) -> None:
        self._table, self._units = table, factors if isinstance(factors, dict) else {}
        units_row = self._take_units_row()
        self.titles, headings, self.rows = self._split()
        self.titles += units_row
        width = len(headings) or len(self.rows[0].cells)
        for row in self.rows:
            if len(row.cells) > width:
                raise table.error(f"it has {len(row.cells)} cells, and should have {width}", row)
        self.names, self._headed = headings or [""] * width, bool(headings)
        filled = [at for at in range(width) if any(row[at] for row in self.rows)]
        free = [at for at in range(width) if at not in self._ignored(ignore)]
        self.slice_column = self._find_slices(free, sizes)
        free = [at for at in free if at != self.slice_column]
        self.columns = self._by_name(free) or self._by_content(free, factors)
        with table.blaming():
            checks.whole_number("the number of factors", len(self.columns), 1, limits.FACTORS)
        self.others = [at for at in filled if at not in (self.slice_column, *self.columns.values())]
        for at in self.others:
            table.note(f"left out {self.describe(at)}")

    def describe(self, at: int) -> str:
        """Return how a message names a column."""
        return f"the column {self.names[at]!r}" if self.names[at] else f"column {at + 1}"

    def _cells(self, at: int) -> list[str]:
        return [row[at] for row in self.rows]

    def _take_units_row(self) -> list[Row]:
        """Remove a row of units that lies between the names and the numbers, and return it."""
        every = self._table.rows
        for at, (names, row, data) in enumerate(zip(every[:9], every[1:], every[2:], strict=False)):
            too_narrow = len(names.cells) < len(data.cells)
            if too_narrow or any(map(looks_numeric, (*names.cells, *row.cells))):
                continue
            bracketed = all(cell[:1] in "([-" for cell in row.cells)
            under_a_name = bool(names[0]) and not row[0] and not self._is_header(row)
            if any(map(looks_numeric, data.cells)) and (bracketed or under_a_name):
                self._table.doubt("this row holds no numbers, so it was left out as units", row)
                return [every.pop(at + 1)]
        return []

    def _split(self) -> tuple[list[Row], list[str], list[Row]]:
        """Return the titles, the headings if there are any, and the rows of data."""
        every = self._table.rows
        first = next((at for at in range(len(every)) if self._begins_data(at)), len(every))
        first += first < len(every) and _is_numbered_header(every[first], every[first + 1 :])
        rows, width = every[first:], len(every[len(every) // 2].cells)
        if not rows:
            raise self._table.error("no runs found: expected a row of numbers for each run")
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
        cells = {_folded(unprotect(cell)) for cell in row.cells}
        names_all = bool(self._units) and cells >= {*map(_folded, self._units)}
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
            named = [at for at, own in enumerate(self.names) if own.casefold() == name.casefold()]
            if not named and name not in counting(1, len(self.names)):
                raise self._table.error(f"it has no column {name!r} to leave out")
            found.update(named or [int(name) - 1])
        return found

    def _find_slices(self, free: list[int], sizes: tuple[int, ...] | None) -> int | None:
        for at in free:
            if self.names[at].lower() == "slice":
                return at
        factors = {*map(_folded, self._units)}
        for at in free:
            labels = Counter(self._cells(at))
            is_factor = _folded(self.names[at]) in factors
            if is_factor or "" in labels or not 1 < len(labels) < len(self.rows):
                continue
            numbered = set(labels) == set(counting(1, len(labels)))
            if not numbered and any(map(looks_numeric, labels)):
                continue
            spare = len(free) > len(self._units) if self._units else len(free) > 1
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
        for simplified in (str, str.casefold, _folded):
            found = {
                name: [at for at in free if simplified(self.names[at]) == simplified(name)]
                for name in self._units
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
        if self._units:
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
        if self._headed and _COUNTER.fullmatch(heading):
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
            if len(labels) == len(self._units):
                return list(self._units)
            if not self._headed:
                raise self._table.error(
                    f"it has {len(labels)} columns for {len(self._units)} factors, and no header "
                    "to say which is which: add one, or use --ignore"
                )
        headings = {*map(_folded, self.names)}
        missing = next((name for name in self._units if _folded(name) not in headings), None)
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

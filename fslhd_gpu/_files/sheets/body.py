"""Finds the body of anyone's sheet: its headings, and the rows that are runs."""

import copy
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ..._model.factors import Category, Factor
from ..._support.errors import listed
from ..tables.cells import Row, looks_numeric, unprotect
from ..tables.table import Table
from .headings import folded, is_counter_heading
from .other_rows import IsFactor, are_units, uncomment_runs, without_summaries
from .quantities import shares_a_unit
from .shapes import NO_RUNS, claim_of, is_known_header

_MOST_ROWS_ABOVE_UNITS = 9
_ROWS_COMPARED = 30


@dataclass(frozen=True)
class Body:
    """A sheet's runs under their headings.

    Attributes
    ----------
    headings : list of str
        One for each column. It is "" if the column has none.
    titles : list of Row
        The rows that are neither headings, units nor runs.
    """

    table: Table
    headings: list[str]
    rows: list[Row]
    has_header: bool
    titles: list[Row]
    units_row: Row | None
    header: Row | None

    def cells(self, at: int) -> list[str]:
        """Return a column's cell in each run."""
        return [row[at] for row in self.rows]

    def describe(self, at: int) -> str:
        """Return how a message names a column."""
        return f"the column {self.headings[at]!r}" if self.headings[at] else f"column {at + 1}"


def body_of(table: Table, factors: Mapping[str, Factor]) -> Body:
    """Return the body of a table. `factors` are those that it should have, if any are known."""
    uncomment_runs(table)
    units_row = _take_units_row(table, factors)
    titles, headings, rows, header = claim_of(table, factors)
    rows, repeated = _without_repeated_headers(table, rows, headings, [*titles, units_row])
    slices = [at for at, heading in enumerate(headings) if heading.lower() == "slice"]
    rows, summaries = without_summaries(table, rows, _factor_test(headings, factors), slices)
    if not rows:
        raise table.error(NO_RUNS)
    width = len(headings) or len(rows[0].cells)
    for row in rows:
        if len(row.cells) > width:
            raise table.error(f"it has {len(row.cells)} cells, and should have {width}", row)
    return Body(
        table,
        headings or [""] * width,
        rows,
        bool(headings),
        titles + repeated + summaries,
        units_row,
        header,
    )


def first_look(table: Table) -> Body:
    """Return a table's body before its factors are known, in silence, and leave it unchanged."""
    unread = copy.copy(table)
    unread.rows, unread.comments = list(table.rows), list(table.comments)
    with unread.quiet():
        return body_of(unread, {})


def _without_repeated_headers(
    table: Table, rows: list[Row], headings: list[str], top: list[Row | None]
) -> tuple[list[Row], list[Row]]:
    """Return the runs, and the headers between them where exports were strung together."""
    header = [heading for heading in headings if heading]
    names = set(header)
    titles = [row.cells for row in top if row and not any(map(looks_numeric, row.cells))]
    runs = []
    repeated = []
    for row in rows:
        ends_with_a_heading = unprotect(row.cells[-1]) in names  # a quick test, to spare the next
        is_header = ends_with_a_heading and names == {unprotect(cell) for cell in row.cells} - {""}
        if is_header and [unprotect(cell) for cell in row.cells if cell] != header:
            raise table.error("this header has the columns in another order than the first", row)
        if is_header or row.cells in titles:
            repeated.append(row)
        else:
            runs.append(row)
    if repeated:
        table.note(f"these rows repeat the header: {listed([row.number for row in repeated])}")
    return runs, repeated


def _factor_test(headings: list[str], factors: Mapping[str, Factor]) -> IsFactor:
    """Return a test of whether a cell, in the column at some index, may be a factor's value."""
    names = [folded(heading) for heading in headings]
    by_name = {folded(name): factor for name, factor in factors.items()}
    are_named = bool(by_name) and by_name.keys() <= set(names)

    def is_factor(at: int, cell: str) -> bool:
        name = names[at] if at < len(names) else ""
        factor = by_name.get(name)
        if isinstance(factor, Category):
            return cell in factor.labels
        if are_named and factor is None:
            return False
        if not are_named and name and is_counter_heading(name):
            return False
        return looks_numeric(cell)

    return is_factor


def _take_units_row(table: Table, factor_names: Collection[str]) -> Row | None:
    """Remove a row of units that lies between the names and the numbers, and return it."""
    every = table.rows
    for index in range(min(_MOST_ROWS_ABOVE_UNITS, len(every) - 2)):
        names, row, run = every[index : index + 3]
        if not _may_lie_under(names, row, factor_names):
            continue
        neighbours = [names, *every[index + 2 : index + 2 + _ROWS_COMPARED]]
        if shares_a_unit(row, neighbours):
            continue  # it is a run, with a result such as 5 %
        is_known = is_known_header(names, factor_names)
        if not _looks_like_units(names, row, run, is_known=is_known):
            if not _is_a_second_header(names, row, run, is_known=is_known):
                continue
            table.doubt("this row holds no numbers, so it was taken for units", row)
        table.note(f"row {row.number} holds units")
        return every.pop(index + 1)
    return None


def _may_lie_under(names: Row, row: Row, factor_names: Collection[str]) -> bool:
    """Say whether two rows could be a header and the row of units under it."""
    slices = [row[at] for at, name in enumerate(names.cells) if name.lower() == "slice"]
    if any(label not in ("", "-") and label[0] not in "([" for label in slices):
        return False  # it has a slice, so it is a run
    return not is_known_header(row, factor_names) and not any(map(looks_numeric, names.cells))


def _over_numbers(row: Row, run: Row) -> list[str]:
    """Return the cells of a row in the columns where a run has numbers."""
    return [row[at] for at, cell in enumerate(run.cells) if looks_numeric(cell)]


def _looks_like_units(names: Row, row: Row, run: Row, *, is_known: bool) -> bool:
    cells = _over_numbers(row, run)
    # Short names look like units, so with no header that we know, one must be plainly so.
    is_plain = is_known or any(re.search("[/%°^]|^[-–]$", cell) for cell in cells)
    return len(names.cells) >= len(run.cells) and is_plain and are_units(cells)


def _is_a_second_header(names: Row, row: Row, run: Row, *, is_known: bool) -> bool:
    """Say whether a row between the names and a run is no run, though its units are unknown."""
    cells = _over_numbers(row, run)
    if not cells or any(map(looks_numeric, row.cells)):
        return False
    if is_known and len(cells) > 1:
        return True
    is_bracketed = all(cell[:1] in "([-" for cell in row.cells)
    lacks_a_corner = bool(names[0]) and not row[0]
    return (is_bracketed or lacks_a_corner) and len(names.cells) >= len(run.cells)

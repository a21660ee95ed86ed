"""Carries what the user typed into an output over to the one that replaces it."""

from collections.abc import Iterator

from ...journal import Entry, Value
from .matching import matches
from .progress import Progress
from .reading import Reading, number_in
from .rounding import is_within, own_half_unit
from .workbook_editing import would_lose


def carry_over(earlier: Reading, progress: Progress) -> None:
    """Add to a sheet's changes the cells that it lacks, and that an earlier output has."""
    reading, changes = progress.reading, progress.changes
    pairs = list(_pairs(earlier, reading))
    width = max(at for at, name in enumerate(reading.purposes.names) if name) + 1
    for old, name in enumerate(earlier.purposes.names):
        if not name or not any(earlier.body.cells(old)):
            continue
        new_places = {heading: at for at, heading in changes.headings.items()}
        at = new_places.get(name, reading.place_of(name))
        if at is None:
            at = width + len(changes.headings)
            changes.headings[at] = name
        if at in reading.purposes.inputs:
            continue
        for was, run in pairs:
            value = earlier.columns[old][was]
            is_blank = reading.body.rows[run][at] in ("", "-")
            is_retried = reading.body.rows[run][at] == "failed" and not isinstance(value, str)
            if value not in ("", "-") and (is_blank or is_retried):
                changes.cells.setdefault(run, {})[at] = value


def is_held_by(earlier: Reading, new: Reading) -> bool:
    """Say whether a new output holds all that an earlier one did."""
    table = earlier.body.table
    if not table.delimiter and (table.other_sheets or would_lose(earlier.data)):
        if table.other_sheets != new.body.table.other_sheets or would_lose(earlier.data):
            return False
    if not _words_beside(earlier) <= _words_beside(new):
        return False
    pairs = list(_pairs(earlier, new))
    if len(pairs) < len(earlier.body.rows):
        return False
    for old, name in enumerate(earlier.purposes.names):
        at = new.place_of(name) if name else old
        for was, run in pairs:
            cell = earlier.body.rows[was][old]
            if cell in ("", "-", "failed"):
                continue
            if at is None or not _shows(earlier, cell, new, new.body.rows[run][at]):
                return False
    return True


def _shows(earlier: Reading, cell: str, new: Reading, new_cell: str) -> bool:
    if cell == new_cell:
        return True
    shown, exact = number_in(earlier.body.table, cell), number_in(new.body.table, new_cell)
    if shown is None or exact is None:
        return cell == "'" + new_cell or new_cell == "'" + cell
    return is_within(shown, exact, own_half_unit(earlier.body.table, cell))


def _words_beside(reading: Reading) -> set[Value]:
    """Return the cells of the titles, comments and summaries."""
    body = reading.body
    rows = [*body.titles, *body.table.comments]
    return {cell for row in rows for cell in row.cells} - {"", *body.headings}


def _pairs(earlier: Reading, reading: Reading) -> Iterator[tuple[int, int]]:
    """Yield the index of each run in both sheets."""
    table = reading.body.table
    entries = []
    for run, number in enumerate(reading.numbers):
        shown = {name: number_in(table, cell) for name, cell in reading.result_cells(run).items()}
        results = {name: value for name, value in shown.items() if value is not None}
        entries.append(Entry(str(run), number, reading.inputs(run), results))
    for was, entry in enumerate(matches(earlier, entries)):
        if entry:
            yield was, int(entry.key)

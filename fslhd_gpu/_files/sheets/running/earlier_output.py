"""Carries what the user typed into an output over to the one that replaces it."""

from collections.abc import Iterator

from ...journal import Entry, Value
from ...tables.cells import unprotect
from .changes import Changes
from .matching import matches
from .progress import Progress
from .reading import Reading, State, is_padded, number_in, state_of
from .workbook_editing import other_sheets_of, would_lose


def carry_over(earlier: Reading, progress: Progress) -> None:
    """Add to a sheet's changes the cells that it lacks, and that an earlier output has."""
    reading, changes = progress.reading, progress.changes
    pairs = list(_pairs(earlier, reading))
    for old, name in enumerate(earlier.purposes.names):
        cells = {run: earlier.body.rows[was][old] for was, run in pairs}
        filled = {run: cell for run, cell in cells.items() if state_of(cell) is not State.BLANK}
        if not name or not filled:
            continue
        at = _place_for(name, reading, changes)
        for run, cell in filled.items() if at not in reading.purposes.inputs else ():
            state = state_of(reading.body.rows[run][at])
            is_retried = state is State.FAILED and state_of(cell) is State.NUMBER
            if state is State.BLANK or is_retried:
                changes.cells.setdefault(run, {})[at] = _value_of(earlier, cell)


def _place_for(name: str, reading: Reading, changes: Changes) -> int:
    """Return the column with some name, which is added if there is none."""
    new_places = {heading: at for at, heading in changes.headings.items()}
    at = new_places.get(name, reading.place_of(name))
    if at is None:
        at = reading.purposes.width + len(changes.headings)
        changes.headings[at] = name
    return at


def _value_of(earlier: Reading, cell: str) -> Value:
    number = None if is_padded(cell) else number_in(earlier.body.table, cell)
    return unprotect(cell) if number is None else number


def is_held_by(earlier: Reading, new: Reading) -> bool:
    """Say whether a new output holds all that an earlier one did."""
    table = earlier.body.table
    if not table.delimiter and would_lose(earlier.data):
        return False
    if table.other_sheets and other_sheets_of(earlier.data) != other_sheets_of(new.data):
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
            if state_of(cell) in (State.BLANK, State.FAILED):
                continue
            if old in earlier.purposes.inputs and at in new.purposes.inputs:
                continue  # they were paired, so it is at most rounded
            if at is None or not _shows(earlier, cell, new, new.body.rows[run][at]):
                return False
    return True


def _shows(earlier: Reading, cell: str, new: Reading, new_cell: str) -> bool:
    if cell == new_cell:
        return True
    shown, exact = number_in(earlier.body.table, cell), number_in(new.body.table, new_cell)
    if shown is None or exact is None:
        return unprotect(cell) == unprotect(new_cell)
    return shown == exact


def _words_beside(reading: Reading) -> set[str]:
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

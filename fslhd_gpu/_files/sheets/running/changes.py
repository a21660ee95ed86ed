"""What is to be written into a sheet, and the check that nothing else came of it."""

from dataclasses import dataclass, field

from ...journal import Value
from ...tables.cells import THOUSANDS, Row, composed, protect, unprotect
from ...tables.table import Table
from .reading import Reading, number_in


@dataclass
class Changes:
    """New cells, each by the index of its column.

    Attributes
    ----------
    headings : dict
        Those of new columns.
    cells : dict
        Those of old rows, by the index of the run.
    rows : list of dict
        Those of new rows, which follow the last run.
    """

    headings: dict[int, str] = field(default_factory=dict)
    cells: dict[int, dict[int, Value]] = field(default_factory=dict)
    rows: list[dict[int, Value]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.headings or self.cells or self.rows)


def text_of(value: Value, delimiter: str, decimal_mark: str) -> str:
    """Return a cell of a text file: a number in full, or text that stays text."""
    if isinstance(value, str):
        return protect(value)
    text = repr(value).replace(".", decimal_mark)
    may_be_misread = (delimiter, decimal_mark) != (",", ".") and THOUSANDS.fullmatch(text)
    return text + "0" if may_be_misread else text


def header_rows(reading: Reading) -> list[Row]:
    """Return the header, and its repeats where exports were strung together."""
    header = reading.body.header
    if header is None:
        return []
    return [header, *(row for row in reading.body.titles if row.cells == header.cells)]


def headings_after(reading: Reading, changes: Changes) -> dict[int, str]:
    """Return the heading of every column once a sheet is changed."""
    body = reading.body
    old = body.headings if body.has_header else reading.purposes.names
    return dict(enumerate(old)) | changes.headings


def is_faithful(old: Reading, changes: Changes, new: Reading) -> bool:
    """Say whether a changed sheet reads back as the old one with just those changes."""
    before, after = old.body, new.body
    if len(after.rows) != len(before.rows) + len(changes.rows):
        return False
    if changes.headings:
        wanted = {at: name for at, name in headings_after(old, changes).items() if name}
        if wanted != {at: name for at, name in enumerate(after.headings) if name}:
            return False
    olds = [*before.rows, *(Row.of(0, []) for _ in changes.rows)]
    every = changes.cells | dict(enumerate(changes.rows, len(before.rows)))
    for run, (was, row) in enumerate(zip(olds, after.rows, strict=True)):
        cells = every.get(run, {})
        for at in range(max(len(was.cells), len(row.cells), max(cells, default=0) + 1)):
            if at in cells:
                if not _holds(after.table, row[at], cells[at]):
                    return False
            elif row[at] != was[at] and (was[at], row[at]) != ("", "-"):
                return False
    return True


def _holds(table: Table, cell: str, value: Value) -> bool:
    if isinstance(value, str):
        return unprotect(cell) == composed(value.strip()) or (value, cell) == ("", "-")
    return number_in(table, cell) == value

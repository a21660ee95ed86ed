"""Shows the first rows of a table that was refused, as we would accept them.

An offer never changes a table's meaning. So one that may hold more than names and bounds, such as
a type, a step or a spread, gets an example instead.
"""

import csv
import io
import math

from ..tables.cells import PLAIN, looks_numeric
from ..tables.table import Table
from .words import BOUNDS, MEANS, NO_BOUNDS, SPREADS, meaning_of, type_of

_MOST_ROWS, _LOOKED_AT, _LONGEST_NAME = 3, 40, 40
_HARMLESS = (None, "name", "number", "remark", *BOUNDS)
_OF_BOUNDS = [["name", "low", "high"], ["speed", "10", "90"]]
_OF_MOMENTS = [["name", "type", "mean", "sd"], ["load", "normal", "500", "40"]]


def _bounds_in(table: Table, cells: list[str], *, may_swap: bool) -> list[str] | None:
    """Return a row as its name and two bounds, if that is all that it holds."""
    words = [cell for cell in cells if cell and not looks_numeric(cell)]
    numbers = [table.plain_number(cell) or "" for cell in cells if looks_numeric(cell)]
    if len(words) != 1 or len(words[0]) > _LONGEST_NAME or not words[0].isprintable():
        return None
    if len(numbers) != 2 or not all(
        PLAIN.fullmatch(n) and math.isfinite(float(n)) for n in numbers
    ):
        return None
    rising = sorted(numbers, key=float)
    return [*words, *rising] if may_swap or rising == numbers else None


def _as_bounds(table: Table, rows: list[list[str]]) -> list[list[str]]:
    """Return rows of a name and two bounds, or none if the table may say anything else."""
    top = next((at for at, row in enumerate(rows) if any(map(looks_numeric, row))), len(rows))
    headings = [cell for row in rows[:top] for cell in row]
    if any(meaning_of(cell) not in _HARMLESS or NO_BOUNDS.search(cell) for cell in headings):
        return []
    meanings = [*map(meaning_of, rows[top - 1])] if top else []
    remarks = {at for at, meaning in enumerate(meanings) if meaning == "remark"}
    may_swap = {*BOUNDS} <= {*meanings}
    found = {}
    for row in rows[top:]:
        cells = [cell for at, cell in enumerate(row) if at not in remarks]
        offer = _bounds_in(table, cells, may_swap=may_swap)
        if (
            offer is None
            or offer[0] in found
            or meaning_of(offer[0]) in (*BOUNDS, *MEANS, *SPREADS)
        ):
            return []
        found[offer[0]] = offer
    return [*found.values()]


def suggestion(table: Table) -> str:
    """Return indented lines. Where they have the table's own numbers, they say so."""
    rows = [row.cells for row in table.rows[:_LOOKED_AT]]
    width = min(max(map(len, rows)), _LOOKED_AT)
    columns = [[row[at] for row in table.rows[:_LOOKED_AT]] for at in range(width)]
    cells = [cell for column in columns for cell in column]
    table.learn_decimal_mark(cells)
    is_turned = bool(columns) and bool({*BOUNDS} & {*map(meaning_of, columns[0])})
    by_row, by_column = _as_bounds(table, rows), _as_bounds(table, columns)
    offered = by_column if is_turned else by_row
    if offered and not (by_row and by_column):  # or it would choose one of two readings
        shown = [_OF_BOUNDS[0], *offered[:_MOST_ROWS]]
        return _indented("if those are the bounds, this would be read:", shown)
    has_moments = any(meaning_of(cell) in MEANS or type_of(cell) == "normal" for cell in cells)
    return _indented("a table looks like this:", _OF_MOMENTS if has_moments else _OF_BOUNDS)


def _indented(lead: str, rows: list[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return "\n".join([f"  {lead}", *(f"    {line}" for line in text.getvalue().splitlines())])

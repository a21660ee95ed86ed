"""Shows the first rows of a table that was refused, as we would accept them."""

import csv
import io
import math
from collections.abc import Iterator

from ..tables.cells import LOOK_ALIKES, PLAIN, looks_numeric
from ..tables.table import Table
from .specs import ITEM_END
from .words import meaning_of, type_of

_MOST_ROWS, _LOOKED_AT, _LONGEST_NAME = 3, 40, 40


def _guesses(rows: list[list[str]]) -> Iterator[tuple[str, str, str]]:
    """Yield a word, the least number and the greatest of each row that has two numbers."""
    count = 0
    for cells in rows:
        plain = (cell.translate(LOOK_ALIKES).replace(",", ".") for cell in cells)
        numbers = sorted(
            (c for c in plain if PLAIN.fullmatch(c) and math.isfinite(float(c))), key=float
        )
        words = (cell for cell in cells if cell and not looks_numeric(cell) and not type_of(cell))
        name = " ".join(next(words, "").replace(ITEM_END, " ").split())[:_LONGEST_NAME]
        if len(numbers) > 1 and meaning_of(name) not in ("low", "high"):
            count += 1
            yield name if name and name.isprintable() else f"x{count}", numbers[0], numbers[-1]


def suggestion(table: Table) -> str:
    """Return indented lines. Their numbers are a guess, and they say so."""
    rows = [row.cells[:_LOOKED_AT] for row in table.rows[:_LOOKED_AT]]
    columns = [[row[at] for row in table.rows[:_LOOKED_AT]] for at in range(max(map(len, rows)))]
    is_turned = {"low", "high"} & {*map(meaning_of, columns[0])} if columns else False
    found = {name: ends for name, *ends in _guesses(columns if is_turned else rows)}
    text = io.StringIO()
    shown = [[name, *ends] for name, ends in found.items()][:_MOST_ROWS] or [["speed", "10", "90"]]
    csv.writer(text, lineterminator="\n").writerows([["name", "low", "high"], *shown])
    lead = "if those are the bounds, this would be read:" if found else "a table looks like this:"
    return "\n".join([f"  {lead}", *(f"    {line}" for line in text.getvalue().splitlines())])

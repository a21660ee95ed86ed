"""Keeps the cells of a sheet that was read, so that new runs can be added below them."""

from collections.abc import Sequence

import numpy as np

from ..._model.runs.source import Source
from ..tables.cells import Row, composed, unprotect
from .body import Body
from .carry_on import carried_on
from .layout import Layout


def source_of_table(
    body: Body, layout: Layout, rows: list[Row], labels: list[str], sizes: Sequence[int]
) -> Source:
    """Return the sheet of rows that are grouped by slice, with a slice column if it had none."""
    table = body.table
    width = len(body.headings)
    added_headings = ["slice"] if layout.slices is None else []
    added = len(added_headings)
    headings = [*added_headings, *body.headings]
    places = {name: at + added for name, at in layout.factors.items()}
    places["slice"] = slices = layout.slices or 0
    for name, at in places.items():
        headings[at] = headings[at] or name

    def cells(row: Row) -> list[str]:
        return ["" for _ in added_headings] + [row.as_written(at) for at in range(width)]

    kept: list[list[str | None]] = [list(cells(row)) for row in rows]
    for row, own, label in zip(rows, kept, np.repeat(labels, sizes).tolist(), strict=True):
        if added or composed(label) not in (unprotect(row[slices]), row[slices].removesuffix(".0")):
            own[slices] = None

    lost = [f"row {row.number}" for row in (*body.titles, *table.comments)]
    units = [body.units_row] if body.units_row else []
    extras = [*map(body.describe, layout.others), *lost, *(f"row {row.number}" for row in units)]
    is_workbook = not table.delimiter
    if is_workbook:
        lost.append("the workbook's formulas, formats and other sheets")
    return Source(
        headings,
        kept,
        places,
        name=table.name,
        has_slices=not added,
        row_numbers=[row.number for row in rows],
        units=[cell for row in units for cell in cells(row)],
        roles={at + added: role for at, role in layout.roles.items()},
        carried={
            at + added: each for at in layout.others if (each := carried_on(body, layout, at))
        },
        delimiter=table.delimiter.strip(" |") or ",",
        decimal_mark=table.decimal_mark,
        extras=extras + [f"the sheet {title!r}" for title in table.other_sheets],
        lost=lost,
    )

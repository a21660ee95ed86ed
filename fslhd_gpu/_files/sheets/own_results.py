"""The results that a table of runs to predict has of its own."""

import numpy as np

from ..._support.arrays import Floats
from ..tables.cells import THOUSANDS, simple_numbers
from .headings import heading_for
from .points import Points


def own_results(
    points: Points, response: str, fidelity: str, fidelity_heading: str = "slice"
) -> Floats | None:
    """Return a response's results (count,), or None if the table has no column of them.

    A result is NaN if its cell is no plain number, or if its slice is not the `fidelity`. A column
    with the `fidelity_heading` stands for the slices.
    """
    style = points.style
    headings = style.headings if style.has_slices else style.headings[1:]
    heading = heading_for(response, headings)
    if heading is None or {f"{heading}_low", f"{heading}_high"} <= {*headings}:
        return None  # a column with such a range beside it is an earlier prediction
    other_mark = "," if style.decimal_mark == "." else "."
    holder = heading_for(fidelity_heading, headings)
    found = []
    for part in points.parts():
        if not len(part.numbers):
            continue
        columns = part.columns(points.width)
        cells = columns[headings.index(heading)]
        results = simple_numbers(cells)
        if other_mark in "".join(cells):  # 1,250 may then be over a thousand, or just over one
            results[[other_mark in cell and _may_be_grouped(cell) for cell in cells]] = np.nan
        if fidelity and (holder or style.has_slices):
            slices = columns[headings.index(holder) if holder else style.places["slice"]]
            results[[cell.strip() != fidelity for cell in slices]] = np.nan
        found.append(results)
    return np.concatenate(found)


def _may_be_grouped(cell: str) -> bool:
    return bool(THOUSANDS.fullmatch(cell.strip()))

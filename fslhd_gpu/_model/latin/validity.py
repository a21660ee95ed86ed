"""Whether anyone's design is Latin.

A value is known as a span of the unit interval: a point for a real factor, and its share of the
range for a discrete one.
"""

from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Floats
from .grid import WALL_TOLERANCE, Cells
from .matching import earliest_deadline_first


@dataclass(frozen=True)
class Fault:
    """A column that is not Latin in one slice, or in the whole design if `slice` is None."""

    factor: int
    slice: int | None
    cause: str


def _cell_fault(points: Floats, closed_above: bool) -> str | None:
    """Describe the first crowded cell, with cells (a, b] if `closed_above` and [a, b) if not."""
    count = len(points)
    if closed_above:
        cells = np.ceil((points - WALL_TOLERANCE) * count) - 1
    else:
        cells = np.floor((points + WALL_TOLERANCE) * count)
    runs = np.bincount(np.clip(cells, 0, count - 1).astype(np.int64), minlength=count)
    if runs.max() == 1:
        return None
    crowded, empty = int((runs > 1).argmax()), int(runs.argmin())
    return f"cell {crowded + 1} of {count} holds {runs[crowded]} runs, and cell {empty + 1} none"


def _balance_fault(lows: Floats, highs: Floats) -> str | None:
    """Describe the first cell that the values, taken in order, leave empty."""
    count, order = len(lows), np.argsort(lows)
    walls = np.arange(count + 1) / count
    too_low = highs[order] < walls[:-1] + WALL_TOLERANCE
    too_high = lows[order] > walls[1:] - WALL_TOLERANCE
    if not (too_low | too_high).any():
        return None
    cell = int((too_low | too_high).argmax())
    side = "low" if too_low[cell] else "high"
    return (
        f"its values are not balanced: too many are {side}, and cell {cell + 1} of {count} has none"
    )


def _may_be_latin(lows: Floats, highs: Floats) -> bool:
    first = np.floor((lows + WALL_TOLERANCE) * len(lows)).astype(np.int64)
    last = np.floor((highs - WALL_TOLERANCE) * len(lows)).astype(np.int64)
    return earliest_deadline_first(first, last) is not None


def is_latin_within(lows: Floats, highs: Floats, cells: Cells) -> bool:
    """Say whether a column of rounded numbers, known as spans, may have been Latin."""
    groups = [slice(None), *map(cells.rows, range(len(cells.sizes)))]
    return all(_may_be_latin(lows[rows], highs[rows]) for rows in groups)


def find_faults(lows: Floats, highs: Floats, cells: Cells) -> list[Fault]:
    """Return every fault of the spans (runs, factors). Either convention for walls may be used."""
    groups: list[tuple[int | None, slice]] = [(None, slice(None))]
    if len(cells.sizes) > 1:
        groups += [(index, cells.rows(index)) for index in range(len(cells.sizes))]

    faults: list[Fault] = []
    for factor, (low, high) in enumerate(zip(lows.T, highs.T, strict=True)):
        if (low < high).any():
            causes = [_balance_fault(low[rows], high[rows]) for _, rows in groups]
        else:
            readings = (
                [_cell_fault(low[rows], top) for _, rows in groups] for top in (True, False)
            )
            causes = max(readings, key=lambda reading: reading.count(None))
        for (index, _), cause in zip(groups, causes, strict=True):
            faults += [Fault(factor, index, cause)] if cause else []
    return faults

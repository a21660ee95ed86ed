"""Whether anyone's design is Latin, and how it is placed on the grid.

A value is known as a span of the unit interval: a point for a real factor, and its share of the
range for an integer one.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints, Levels
from .grid import Cells, Grid

WALL_TOLERANCE = 1e-12  # a point this near a wall is on it; spreadsheets keep 15 digits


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
        faults += [
            Fault(factor, index, cause)
            for (index, _), cause in zip(groups, causes, strict=True)
            if cause
        ]
    return faults


def _earliest_deadline_first(first: Ints, last: Ints) -> Ints | None:
    """Give each run its own whole cell from first..last, if that can be done."""
    waiting: list[tuple[int, int]] = []
    arrivals = np.argsort(first, kind="stable").tolist()[::-1]
    cells = np.empty_like(first)
    for cell in range(len(first)):
        while arrivals and first[arrivals[-1]] <= cell:
            heapq.heappush(waiting, (last[arrivals[-1]], arrivals.pop()))
        if not waiting or waiting[0][0] < cell:
            return None
        cells[heapq.heappop(waiting)[1]] = cell
    return cells


def place_column(low: Floats, high: Floats, grid: Grid) -> Levels | None:
    """Return the valid levels nearest to a column that has no faults, if there are any."""
    middle = (low + high) / 2
    slice_cells = grid.ranks(middle)
    whole_cells: Ints | None = middle.argsort(kind="stable").argsort()
    if (low < high).any():  # equal values have no order, so one must be found that suits the slices
        first = np.floor((low + WALL_TOLERANCE) * grid.runs).astype(np.int64)
        last = np.floor((high - WALL_TOLERANCE) * grid.runs).astype(np.int64)
        whole_cells = _earliest_deadline_first(
            np.maximum(first, grid.whole_cell(grid.first_level[slice_cells])),
            np.minimum(last, grid.whole_cell(grid.last_level[slice_cells])),
        )
    if whole_cells is None:
        return None
    first, last = grid.overlap(slice_cells, whole_cells)
    nearest = np.ceil((middle - WALL_TOLERANCE) * grid.resolution)
    return np.clip(nearest, first, last).astype(np.int32) if (first <= last).all() else None

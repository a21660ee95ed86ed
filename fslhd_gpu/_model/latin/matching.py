"""Gives each run of a column a whole cell of its own, and a place or a level in it."""

import heapq

import numpy as np

from ..._support.arrays import Floats, Ints, LevelArray
from .grid import WALL_TOLERANCE, Grid


def most_matched(first: Ints, last: Ints) -> Ints:
    """Give as many runs as possible a cell of their own from first..last, and the others -1.

    Each cell goes to the run whose window closes soonest.
    """
    waiting: list[tuple[int, int]] = []
    arrivals = np.argsort(first, kind="stable").tolist()[::-1]
    opens, closes = first.tolist(), last.tolist()
    cells = np.full(len(first), -1)
    for cell in range(max(closes, default=-1) + 1):
        while arrivals and opens[arrivals[-1]] <= cell:
            heapq.heappush(waiting, (closes[arrivals[-1]], arrivals.pop()))
        while waiting and waiting[0][0] < cell:
            heapq.heappop(waiting)
        if waiting:
            cells[heapq.heappop(waiting)[1]] = cell
    return cells


def earliest_deadline_first(first: Ints, last: Ints) -> Ints | None:
    """Give each run its own whole cell from first..last, if that can be done."""
    cells = most_matched(first, np.minimum(last, len(first) - 1))
    return cells if cells.min() >= 0 else None


def nearest_matching(first: Ints, last: Ints, wanted: Ints) -> Ints | None:
    """Do the same, with no run much further from the cell that it wants than some run must be."""
    wanted, slack = np.clip(wanted, first, last), 0
    while True:
        window = np.maximum(first, wanted - slack), np.minimum(last, wanted + slack)
        cells = earliest_deadline_first(*window)
        if cells is not None or slack >= (last - first).max():
            return cells
        slack = max(1, 2 * slack)


def place_column(low: Floats, high: Floats, grid: Grid) -> tuple[Floats, LevelArray] | None:
    """Return Latin shares within spans that have no faults, and the nearest valid levels."""
    shares = middle = (low + high) / 2
    slice_cells = grid.ranks(middle)
    whole_cells: Ints | None = middle.argsort(kind="stable").argsort()
    if (low < high).any():  # equal values have no order, so one must be found that suits the slices
        first = np.floor((low + WALL_TOLERANCE) * grid.runs).astype(np.int64)
        last = np.floor((high - WALL_TOLERANCE) * grid.runs).astype(np.int64)
        whole_cells = earliest_deadline_first(
            np.maximum(first, grid.whole_cell(grid.first_level[slice_cells])),
            np.minimum(last, grid.whole_cell(grid.last_level[slice_cells])),
        )
    if whole_cells is None:
        return None
    if (low < high).any():
        bottom, top = grid.overlap_walls(slice_cells, whole_cells)
        shares = (np.maximum(low, bottom) + np.minimum(high, top)) / 2
    first, last = grid.overlap(slice_cells, whole_cells)
    if (first > last).any():
        return None
    nearest = np.ceil((middle - WALL_TOLERANCE) * grid.resolution)
    return shares, np.clip(nearest, first, last).astype(np.int32)

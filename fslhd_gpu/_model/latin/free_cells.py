"""Where new runs must go to fill the most cells of a column that old runs already occupy."""

import numpy as np

from ..._support.arrays import Floats, Ints
from .grid import WALL_TOLERANCE, Cells
from .matching import most_matched


def occupied(low: Floats, high: Floats, cells: int) -> tuple[Ints, Ints]:
    """Return the first and last cell that each run within the range may count for.

    A discrete value spans several. A point on a wall counts for the side that fills more cells.
    """
    inside = (high >= -WALL_TOLERANCE) & (low <= 1 + WALL_TOLERANCE)
    above = np.floor((low[inside] + WALL_TOLERANCE) * cells).astype(np.int64).clip(0, cells - 1)
    below = np.ceil((high[inside] - WALL_TOLERANCE) * cells - 1).astype(np.int64).clip(0, cells - 1)
    if (low < high).any():
        return above, np.maximum(above, below)
    best = max(below, above, key=lambda reading: len(np.unique(reading)))
    return best, best


def empty_cells(low: Floats, high: Floats) -> int:
    """Return how many cells of a column hold no run."""
    return len(low) - int(np.count_nonzero(most_matched(*occupied(low, high, len(low))) >= 0))


def free_intervals(new: Cells, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the ends of the room for each new slice cell's run, given the old runs' spans."""
    total = new.runs + len(low)
    first, last = new.rank_of * total // new.size_of, ((new.rank_of + 1) * total - 1) // new.size_of
    old_first, old_last = occupied(low, high, total)
    matched = most_matched(np.append(old_first, first), np.append(old_last, last))
    taken, cells = set(matched.tolist()), matched[len(old_first) :]
    # A run that fills no cell may go anywhere in its slice cell, and the others into spare cells.
    bottom, top = np.where(cells < 0, first, cells), np.where(cells < 0, last, cells)
    for run in np.flatnonzero(cells >= 0).tolist():
        while top[run] < last[run] and top[run] + 1 not in taken:
            top[run] += 1
            taken.add(int(top[run]))
    floor, ceiling = new.rank_of / new.size_of, (new.rank_of + 1) / new.size_of
    return np.maximum(bottom / total, floor), np.minimum((top + 1) / total, ceiling)

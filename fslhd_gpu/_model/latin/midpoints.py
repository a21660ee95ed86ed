"""Matches each slice cell with a whole cell whose middle lies in it."""

import heapq

import numpy as np

from ..._support.arrays import Floats
from .grid import Cells


def midpoints(cells: Cells, rng: np.random.Generator) -> Floats:
    """Return a middle of a whole cell (runs,) for each slice cell, each of them once.

    The middles are given out from low to high, each to the open cell that closes first. That always
    works: a slice cell is at least as wide as a whole one, so any span of the unit interval holds
    as many middles as it holds slice cells.
    """
    runs, twice = cells.runs, 2 * cells.size_of
    # The whole cell h serves the cell j of m if j / m < (h + 1/2) / runs <= (j + 1) / m.
    first, last = ((2 * runs * (cells.rank_of + end) - cells.size_of) // twice for end in (0, 1))
    waiting = sorted(zip((first + 1).tolist(), last.tolist(), range(runs), strict=True))[::-1]
    ties, open_cells = rng.random(runs).tolist(), list[tuple[int, float, int]]()
    found = np.empty(runs)
    for whole in range(runs):
        while waiting and waiting[-1][0] <= whole:
            _, closes, cell = waiting.pop()
            heapq.heappush(open_cells, (closes, ties[cell], cell))
        found[heapq.heappop(open_cells)[2]] = (whole + 0.5) / runs
    return found

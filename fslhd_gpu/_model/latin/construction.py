"""The construction of section 2 of Zhang et al. (2019), for any slice sizes."""

from bisect import bisect_left
from functools import lru_cache

import numpy as np

from ..._support.arrays import Ints
from .grid import Cells, Grid


def closing_cells(cells: Cells) -> Ints:
    """Return, for each slice cell, the last whole cell whose top it holds.

    The paper's theta_j counts the slice cells that close at whole cell j - 1.
    """
    return (cells.rank_of + 1) * cells.runs // cells.size_of - 1


@lru_cache(maxsize=32)
def matching(cells: Cells) -> Ints:
    """Return the whole cell of each slice cell: the paper's sets H, less one, end to end.

    When a slice cell closes, it takes the lowest free whole cell whose top it holds.
    """
    opens = (cells.rank_of * cells.runs // cells.size_of).tolist()
    closes = closing_cells(cells)
    matched = [0] * cells.runs
    free: list[int] = []
    seen = 0
    order = np.argsort(closes, kind="stable")
    for cell, last in zip(order.tolist(), closes[order].tolist(), strict=True):
        free.extend(range(seen, last + 1))
        seen = last + 1
        matched[cell] = free.pop(bisect_left(free, opens[cell]))
    return np.array(matched, dtype=np.int64)


def start_levels(grid: Grid) -> Ints:
    """Return the level of each slice cell: the top of its whole cell."""
    return (matching(grid) + 1) * grid.per_cell

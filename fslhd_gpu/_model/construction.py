"""The paper's construction (section 2), for any slice sizes."""

from bisect import bisect_left
from functools import lru_cache

import numpy as np

from .._arrays import Ints, Levels
from . import philox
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


def construct(grid: Grid, factors: int, key: int, chains: Ints) -> Levels:
    """Return the random design (chains, runs, factors) of each chain, as `construction.h` does."""
    entries = grid.runs * factors
    words = philox.draw(key, chains[:, None], np.arange(-(-entries // 4)), philox.CONSTRUCTION_SLOT)
    words = np.moveaxis(words, 0, -1).reshape(len(chains), -1)[:, :entries].reshape(-1, grid.runs)
    others = grid.offsets[grid.slice_of] + philox.below(words, grid.rank_of + 1)

    columns = np.zeros(others.shape, dtype=np.int32)
    every = np.arange(len(columns))
    for run, level in enumerate(start_levels(grid)):
        columns[:, run] = columns[every, others[:, run]]
        columns[every, others[:, run]] = level
    return np.ascontiguousarray(columns.reshape(len(chains), factors, grid.runs).swapaxes(1, 2))

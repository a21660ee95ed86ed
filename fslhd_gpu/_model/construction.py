"""The paper's construction (section 2), for any slice sizes."""

from __future__ import annotations

from bisect import bisect_left
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from .._support.arrays import Ints, Levels
from . import philox
from .grid import Cells, Grid

if TYPE_CHECKING:
    from .columns import Columns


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


def construct(columns: Columns, key: int, chains: Ints) -> Levels:
    """Return the random design (chains, runs, factors) of each chain, as `construction.h` does."""
    grid, factors = columns.grid, len(columns)
    entries = grid.runs * factors
    words = philox.draw(key, chains[:, None], np.arange(-(-entries // 4)), philox.CONSTRUCTION_SLOT)
    words = np.moveaxis(words, 0, -1).reshape(len(chains), -1)[:, :entries].reshape(-1, grid.runs)
    others = grid.offsets[grid.slice_of] + philox.below(words, grid.rank_of + 1)

    levels = np.zeros(others.shape, dtype=np.int32)
    every = np.arange(len(levels))
    starts = columns.start(every % factors, np.arange(grid.runs)[:, None])
    for run, start in enumerate(starts):
        levels[:, run] = levels[every, others[:, run]]
        levels[every, others[:, run]] = start
    return np.ascontiguousarray(levels.reshape(len(chains), factors, grid.runs).swapaxes(1, 2))

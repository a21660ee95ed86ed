"""The random design that a chain starts from. `construction.h` is the twin."""

import numpy as np

from ..._support import philox
from ..._support.arrays import Ints, LevelArray
from .columns import Columns


def construct(columns: Columns, key: int, chains: Ints) -> LevelArray:
    """Return the random design (chains, runs, factors) of each chain."""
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

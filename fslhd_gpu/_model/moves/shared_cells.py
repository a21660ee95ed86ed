"""Runs that share a cell of one slice's coarse grid: the paper's P(ceil(M / t_i))."""

import numpy as np

from ..._support.arrays import Ints
from .moves import Designs, Move


class SharedCells:
    """Counts repeated cells in a tensor of designs, on the grid of one slice."""

    def __init__(self, designs: Designs, slice_index: int) -> None:
        self._designs, self._slice = designs, slice_index

    def _coarse(self, levels: Ints) -> Ints:
        return self._designs.grid.slice_cell(self._slice, levels)

    def total(self) -> Ints:
        """Return the number of pairs that share a cell, for each chain."""
        designs = self._coarse(self._designs.levels)
        counts = (np.unique(cells, axis=0, return_counts=True)[1] for cells in designs)
        return np.array([(count * (count - 1) // 2).sum() for count in counts])

    def of(self, chains: Ints, runs: Ints) -> Ints:
        """Return how many others share each run's cell."""
        return self._sharing(chains, runs, runs, self._designs.levels[chains, runs])

    def change(self, move: Move) -> Ints:
        """Return the change in `total` under each of the paper's exchanges."""
        before = self._designs.levels[move.chain, move.runs]
        is_moved = np.arange(before.shape[-1]) == move.factor[..., None]
        after = np.where(is_moved, move.levels[..., None], before)
        chains = np.broadcast_to(move.chain, move.runs.shape)
        # The two runs only trade levels, so whether they share a cell does not change.
        now = self._sharing(chains, move.runs, move.runs[::-1], before)
        then = self._sharing(chains, move.runs, move.runs[::-1], after)
        change: Ints = (then - now).sum(axis=0)
        return change

    def _sharing(self, chains: Ints, runs: Ints, ignored: Ints, levels: Ints) -> Ints:
        """Count the others that would share a cell with runs that had `levels` (..., factors)."""
        wanted = self._coarse(levels).reshape(runs.size, -1)
        cells = self._coarse(self._designs.levels)
        chain = chains.ravel()
        asker, other = np.nonzero(cells[chain, :, 0] == wanted[:, :1])
        same = (cells[chain[asker], other] == wanted[asker]).all(axis=1)
        same &= (other != runs.ravel()[asker]) & (other != ignored.ravel()[asker])
        return np.bincount(asker[same], minlength=runs.size).reshape(runs.shape)

"""The moves, for many candidates of many chains at once. Each keeps every Latin property.

`moves.h` has the same moves, and turns the same random words into the same choices.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support import philox
from ..._support.arrays import Bools, Ints, LevelArray, Words
from ..axes import Axes
from ..problem.columns import Columns


@dataclass(frozen=True)
class Move:
    """New levels for two runs in one column, with a candidate in each place of the trailing axes.

    If only one run moves, the second entry repeats that run with its present level.

    Attributes
    ----------
    chain, factor, exists : (...) arrays
    runs, levels : (2, ...) arrays
    """

    chain: Ints
    factor: Ints
    runs: Ints
    levels: Ints
    exists: Bools

    def take(self, index: Bools | tuple[Ints, ...]) -> Move:
        """Return some of the candidates."""
        both: Any = (slice(None), *index) if isinstance(index, tuple) else (slice(None), index)
        return Move(
            self.chain[index],
            self.factor[index],
            self.runs[both],
            self.levels[both],
            self.exists[index],
        )

    def unless(self, condition: Bools, other: Move) -> Move:
        """Return these candidates, but the other's where the condition holds."""
        return Move(
            self.chain,
            self.factor,
            np.where(condition, other.runs, self.runs),
            np.where(condition, other.levels, self.levels),
            np.where(condition, other.exists, self.exists),
        )

    def only(self, condition: Bools) -> Move:
        """Return these candidates, with those that fail the condition struck out."""
        return Move(self.chain, self.factor, self.runs, self.levels, self.exists & condition)


def value_reaches(axes: Axes, runs: int) -> Ints:
    """Return how many whole cells a near move must span in each column, to find another value."""
    return (1.5 * runs * axes.ties).astype(np.int64)


class Designs:
    """A tensor of levels (chains, runs, factors), with the run in each whole and slice cell."""

    def __init__(self, columns: Columns, levels: LevelArray) -> None:
        self.columns, grid = columns, columns.grid
        self.grid = grid
        self.levels: Ints = levels.astype(np.int64)
        # Each column is contiguous, because moves and distances work column by column.
        self.points = np.ascontiguousarray(columns.places(levels).swapaxes(1, 2)).swapaxes(1, 2)
        self.owners: Ints = np.argsort(self.levels, axis=1)
        slice_cells = grid.slice_cell(grid.slice_of[:, None], self.levels)
        self.holders: Ints = np.argsort(slice_cells, axis=1)

    def apply(self, move: Move) -> None:
        """Make a list of moves, at most one for each chain."""
        # In this order, because the second entry may only repeat the first run's old level.
        for run, level in zip(move.runs[::-1], move.levels[::-1], strict=True):
            slice_cell = self.grid.slice_cell(self.grid.slice_of[run], level)
            self.levels[move.chain, run, move.factor] = level
            self.points[move.chain, run, move.factor] = self.columns.place(move.factor, level)
            self.owners[move.chain, self.grid.whole_cell(level), move.factor] = run
            self.holders[move.chain, slice_cell, move.factor] = run


class Moves:
    """The moves of given runs in given columns. The index arrays broadcast together."""

    def __init__(self, designs: Designs, chain: Ints, factor: Ints | int, run: Ints) -> None:
        self._designs, self._grid = designs, designs.grid
        self._chain, self._factor, self._run = np.broadcast_arrays(chain, factor, run)
        self._slice = self._grid.slice_of[self._run]
        self._level = self._level_of(self._run)
        self._whole_cell = self._grid.whole_cell(self._level)
        self._slice_cell = self._grid.slice_cell(self._slice, self._level)
        self._first, last = self._overlap(self._slice_cell, self._whole_cell)
        self.out_slice_count: Ints = np.maximum(last - self._first, 0)

    def _overlap(self, slice_cells: Ints, whole_cells: Ints) -> tuple[Ints, Ints]:
        return self._designs.columns.overlap(self._factor, slice_cells, whole_cells)

    def _level_of(self, run: Ints) -> Ints:
        levels: Ints = self._designs.levels[self._chain, run, self._factor]
        return levels

    def _slice_cell_of(self, run: Ints) -> Ints:
        return self._grid.slice_cell(self._grid.slice_of[run], self._level_of(run))

    def _move(self, other: Ints, level: Ints, other_level: Ints, exists: Bools) -> Move:
        runs, levels = np.stack([self._run, other]), np.stack([level, other_level])
        return Move(self._chain, self._factor, runs, levels, exists)

    def _swap(self, other: Ints) -> Move:
        return self._move(other, self._level_of(other), self._level, other != self._run)

    def within_slice(self, words: Words) -> Move:
        """Return the paper's within-slice exchange, with a random partner."""
        size = self._grid.size_of[self._run]
        other = self._grid.offsets[self._slice] + philox.below(words, size - 1)
        return self._swap(other + ((other >= self._run) & (size > 1)))

    def out_slice(self, index: Ints) -> Move:
        """Return the paper's out-slice exchange to the index-th other level of the overlap."""
        target = self._first + index
        target += target >= self._level
        return self._move(self._run, target, self._level, index < self.out_slice_count)

    def _neighbours(self) -> tuple[Ints, Bools]:
        """Return, as (cells, ...), the runs that a slice cell meets, and which can be exchanged."""
        grid, columns = self._grid, self._designs.columns
        first, last = columns.slice_span(self._factor, self._slice_cell)
        low, high = grid.whole_cell(first), grid.whole_cell(last)
        cells = np.add.outer(np.arange((high - low).max(initial=0) + 1), low)
        other = self._designs.owners[self._chain, np.minimum(cells, high), self._factor]
        level, cell = self._level_of(other), self._slice_cell_of(other)
        fits_here = (cells <= high) & (first <= level) & (level <= last)
        their_first, their_last = columns.slice_span(self._factor, cell)
        fits_there = (their_first <= self._level) & (self._level <= their_last)
        return other, fits_here & fits_there & (grid.slice_of[other] > self._slice)

    def exchange_count(self) -> Ints:
        """Return the size of the paper's tau(b)."""
        count: Ints = self.out_slice_count + self._neighbours()[1].sum(axis=0)
        return count

    def exchange(self, index: Ints) -> Move:
        """Return the index-th of tau(b): out-slice exchanges, then those with later slices."""
        other, allowed = self._neighbours()
        chosen = allowed & (self.out_slice_count + allowed.cumsum(axis=0) == index + 1)
        partner = np.take_along_axis(other, chosen.argmax(axis=0)[None], axis=0)[0]
        return self.out_slice(index).unless(chosen.any(axis=0), self._swap(partner))

    def near(self, offset: Ints, words: Words) -> Move:
        """Trade whole cells with the run `offset` cells away.

        Across slices, both runs take fresh positions in their new overlaps. Where the slices
        forbid that, the run swaps within its slice.
        """
        grid = self._grid
        cell = np.clip(self._whole_cell + offset, 0, grid.runs - 1)
        other = self._designs.owners[self._chain, cell, self._factor]
        my_first, my_last = self._overlap(self._slice_cell, cell)
        their_first, their_last = self._overlap(self._slice_cell_of(other), self._whole_cell)
        traded = self._move(
            other,
            my_first + philox.below(words, my_last - my_first + 1),
            their_first + philox.below(philox.rotated(words), their_last - their_first + 1),
            (my_first <= my_last) & (their_first <= their_last),
        )
        _, top = self._designs.columns.whole_span(self._factor, cell)
        target = grid.slice_cell(self._slice, top)
        holder = self._designs.holders[self._chain, target, self._factor]
        same_slice = grid.slice_of[other] == self._slice
        swapped = self._swap(np.where(same_slice, other, holder))
        move = swapped.unless(traded.exists & ~same_slice, traded)
        return move.only(cell == self._whole_cell + offset)

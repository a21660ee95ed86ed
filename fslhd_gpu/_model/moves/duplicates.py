"""Equal runs, which only a design of discrete factors can have: as few as possible, and even."""

import math
import random
from collections import Counter

import numpy as np

from ..._support.arrays import LevelArray
from ..problem.columns import Columns

_PATIENCE = 30_000  # swaps that are tried after the last gain


def can_repeat(columns: Columns) -> bool:
    """Say whether two runs of a Latin design can be equal, and swaps alone can mend that."""
    return not columns.any_pinned and all(len(column.piece_levels) for column in columns.distinct)


def cyclic_design(columns: Columns) -> LevelArray:
    """Return a design that goes through the full factorial, with every stretch of it balanced.

    Each column counts round its values, and skips one whenever the columns so far would repeat.
    """
    grid, runs = columns.grid, np.arange(columns.grid.runs)
    levels = np.empty((grid.runs, len(columns)), dtype=np.int32)
    counts = [len(column.piece_levels) for column in columns.each]
    period = 1
    for factor in np.argsort(counts, kind="stable")[::-1].tolist():
        count = counts[factor]
        skips = runs // min(math.lcm(period, count), grid.runs) if period > 1 else 0
        levels[:, factor] = columns.start(factor, grid.ranks((runs + skips) % count))
        period *= count
    return levels


class _Spreading:
    """Swaps values within slices, which keeps a design valid, until few pairs of runs are equal.

    A pair counts once in the whole design, and once more if both runs are in one slice. Each run is
    coded as one number, with a digit for each factor.

    Attributes
    ----------
    excess : int
        The pairs beyond those that the most even design would have.
    """

    def __init__(self, columns: Columns, levels: LevelArray) -> None:
        self.levels, grid = levels.copy(), columns.grid
        self._offsets, self._slice_of = grid.offsets.tolist(), grid.slice_of.tolist()
        self._digits: list[list[int]] = []
        combinations = 1
        for column, own in zip(columns.each, levels.T, strict=True):
            values = np.searchsorted(column.piece_levels, own, side="right") - 1
            self._digits.append([value * combinations for value in values.tolist()])
            combinations *= len(column.piece_levels)
        self._codes = [sum(digits) for digits in zip(*self._digits, strict=True)]

        groups = [*map(grid.rows, range(len(grid.sizes))), slice(None)]
        self._counts = [Counter(self._codes[rows]) for rows in groups]
        self._fair = [max(1, counts.total() // combinations) for counts in self._counts]
        self.excess = 0
        for counts in self._counts:
            each, more = divmod(counts.total(), combinations)
            fewest = combinations * math.comb(each, 2) + more * each
            self.excess += sum(math.comb(count, 2) for count in counts.values()) - fewest

    def spread(self) -> None:
        """Take swaps that add no pairs, until there is no excess or no more progress."""
        choose = random.Random(0)
        crowded = [run for run in range(len(self._codes)) if self._is_crowded(run)]
        idle = 0
        while self.excess and crowded and (idle := idle + 1) < _PATIENCE:
            place = choose.randrange(len(crowded))
            run, other = crowded[place], choose.choice(crowded)
            if not self._is_crowded(run):
                crowded[place] = crowded[-1]
                crowded.pop()
                continue
            own = self._slice_of[run]
            if self._slice_of[other] != own or choose.random() < 0.5:
                other = choose.randrange(self._offsets[own], self._offsets[own + 1])
            factor = choose.randrange(len(self._digits))
            if self._digits[factor][run] == self._digits[factor][other]:
                continue
            change = self._swap(run, other, factor)
            if change > 0:
                self._swap(run, other, factor)
                continue
            self.levels[[run, other], factor] = self.levels[[other, run], factor]
            crowded.append(other)
            self.excess, idle = self.excess + change, 0 if change else idle

    def _is_crowded(self, run: int) -> bool:
        code, groups = self._codes[run], (self._slice_of[run], -1)
        return any(self._counts[group][code] > self._fair[group] for group in groups)

    def _swap(self, run: int, other: int, factor: int) -> int:
        """Swap two digits, and return the change in the number of pairs."""
        digits, change = self._digits[factor], 0
        step = digits[other] - digits[run]
        digits[run], digits[other] = digits[other], digits[run]
        for moved, by in ((run, step), (other, -step)):
            before = self._codes[moved]
            after = self._codes[moved] = before + by
            for counts in (self._counts[self._slice_of[run]], self._counts[-1]):
                counts[before] -= 1
                change += counts[after] - counts[before]
                counts[after] += 1
        return change


def with_repeats_spread(columns: Columns, levels: LevelArray) -> LevelArray:
    """Return the design, mended if a search left it more equal runs than it needs to have."""
    if not can_repeat(columns):
        return levels
    best = _Spreading(columns, levels)
    best.spread()
    if best.excess:
        regular = _Spreading(columns, cyclic_design(columns))
        regular.spread()
        best = regular if regular.excess < best.excess else best
    return best.levels

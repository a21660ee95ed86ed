"""The columns of a sheet that has each run several times, for simulators with random numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Ints

HEADINGS = "run", "repeat", "seed"
_LARGEST_SEED = 2**31 - 1  # which a simulator's 32-bit integer holds


class Repeats(NamedTuple):
    """Each is (rows,). A row that has no seed has 0."""

    run: Ints
    repeat: Ints
    seed: Ints

    @classmethod
    def once(cls, runs: int) -> Repeats:
        """Return the columns for runs that were made once each, with no seed."""
        return cls(np.arange(1, runs + 1), np.ones(runs, np.int64), np.zeros(runs, np.int64))

    def more(self, runs: int, times: int, rng: np.random.Generator) -> Repeats:
        """Return the columns for further runs, with numbers and seeds that these do not have."""
        drawn = 1 + rng.choice(_LARGEST_SEED, runs * times + len(self.seed), replace=False)
        numbers, counts = np.divmod(np.arange(runs * times), times)
        seeds = drawn[~np.isin(drawn, self.seed)][: runs * times]
        return Repeats(numbers + self.run.max(initial=0) + 1, counts + 1, seeds)

    def only(self, rows: Ints) -> Repeats:
        """Return some rows."""
        return Repeats(*(column[rows] for column in self))

"""What a controller may ask of a backend.

A chain's course depends on the key, its number and the stages, and on nothing else: not on its
batch, and not on how a stage's steps are cut into launches.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._arrays import Levels, Records, Scores
from .._model.problem import Problem
from .abi import RECORD
from .stages import Launch

NO_MEMO = "none"


@dataclass(frozen=True)
class Batch:
    """Consecutive chains of one run."""

    problem: Problem
    key: int
    first: int
    count: int

    def part(self, start: int, stop: int) -> Batch:
        """Return the chains start..stop-1 of this batch."""
        return Batch(self.problem, self.key, self.first + start, stop - start)


@dataclass(frozen=True)
class Snapshot:
    """A batch's whole state, on the host.

    Attributes
    ----------
    memo : (chains, words) array
        The running sums, laid out as `memo_format` names. A backend with another format computes
        them again, which changes the course of a chain only by rounding.
    """

    levels: Levels
    best: Levels
    records: Records
    memo: NDArray[Any]
    memo_format: str

    def part(self, start: int, stop: int) -> Snapshot:
        """Return the chains start..stop-1."""
        own = slice(start, stop)
        return Snapshot(
            self.levels[own], self.best[own], self.records[own], self.memo[own], self.memo_format
        )


@dataclass(frozen=True)
class Capacity:
    """What planning needs to know of a backend. The speeds are nominal, never measured.

    Attributes
    ----------
    width : int
        The chains that advance at once.
    slowness : float
        The time of one chain's step, where one CPU core takes 1.
    standard_width : int
        The width that a run with no time limit is planned for. On a CPU it does not follow the
        threads, so that a seed gives one design.
    launch_seconds : float
        How long a launch should take.
    efficient_batch : int
        The fewest chains that repay a launch, where that is more than `width`.
    """

    width: int
    slowness: float
    standard_width: int
    launch_seconds: float = 0.05
    efficient_batch: int = 1


class Chains(Protocol):
    """A batch of chains in a backend's memory. The controller may change `records` in place."""

    records: Records

    def advance(self, launch: Launch) -> None:
        """Take the launch's steps in every chain, and update `records`."""

    def best(self, index: int) -> Levels:
        """Return the best design (runs, factors) of one chain."""

    def snapshot(self) -> Snapshot:
        """Copy the whole state."""


class Backend(Protocol):
    """Builds, advances and scores designs. One object serves one run."""

    name: str

    def capacity(self, problem: Problem) -> Capacity:
        """Describe the backend's size and speed on this problem."""

    def batch_limit(self, problem: Problem) -> int:
        """Return how many chains fit in memory."""

    def start(self, batch: Batch, given: Mapping[int, Levels]) -> Chains:
        """Build and score each chain's random design, or the one given for its place."""

    def restore(self, batch: Batch, snapshot: Snapshot) -> Chains:
        """Pick a batch up where a snapshot left it."""

    def survey(self, batch: Batch) -> Scores:
        """Return the score of each chain's random design."""

    def score(self, problem: Problem, levels: Levels) -> Scores:
        """Return the scores of the designs (count, runs, factors)."""


def new_records(count: int) -> Records:
    """Return the records of chains that have not been scored."""
    records = np.zeros(count, dtype=RECORD)
    records["best_score"] = np.inf
    return records

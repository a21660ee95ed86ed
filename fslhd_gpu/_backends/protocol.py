"""What a controller may ask of a backend.

A chain's course depends on the key, its number and the stages, and on nothing else: not on its
batch, and not on how a stage's steps are cut into launches.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._model.lattices.genomes import Generation, Genomes
from .._model.problem.problem import Problem
from .._support.arrays import LevelArray, Motion, Records, Scores
from .._support.pacer import LAUNCH_OVERHEAD
from . import cost
from .abi import RECORD
from .stages import Launch
from .summary import Summary

NO_MEMO = "none"
_MOST_DEPTH = 8
# Of two cores' time, for a GPU that was asked for. The rest is for compiling, and a wrong estimate.
_DEEPENED_SHARE = 0.4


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
    motion : (chains, words) array
        That of a relaxation, and with no words at other times.
    """

    levels: LevelArray
    best: LevelArray
    records: Records
    memo: NDArray[Any]
    memo_format: str
    motion: Motion

    def part(self, start: int, stop: int) -> Snapshot:
        """Return the chains start..stop-1."""
        arrays = {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        parts: dict[str, Any] = {name: array[start:stop] for name, array in arrays.items()}
        return replace(self, **parts)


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
    launch_overhead : float
        The seconds that it takes however little it does.
    efficient_batch : int
        The fewest chains that repay a launch, where that is more than `width`.
    force_slowness : float
        As `slowness`, for an iteration of a relaxation.
    crew, standard_crew : float
        How many times quicker a large design relaxes if it has the backend to itself; and the same
        for a run with no time limit. With 0 it has no such way.
    least_iteration_seconds : float
        What launching an iteration costs.
    relaxes_in_turn : bool
        Whether chains relax one after another, however wide the backend is.
    caution : float
        How many times the nominal cost the first launches assume, until they have been timed.
    spare_seconds : float or None
        If a GPU was taken for the time that it saves on the CPU's plan, how much of that a deeper
        plan may spend.
    """

    width: int
    slowness: float
    standard_width: int
    launch_seconds: float = 0.05
    launch_overhead: float = LAUNCH_OVERHEAD
    efficient_batch: int = 1
    force_slowness: float = 1.0
    crew: float = 1.0
    standard_crew: float = 1.0
    least_iteration_seconds: float = 0.0
    caution: float = 1.0
    relaxes_in_turn: bool = False
    is_gpu: bool = False
    spare_seconds: float | None = None

    def _speed_alone(self, problem: Problem, crew: float) -> float:
        return crew if self.is_gpu else min(crew, cost.useful_crew(problem))

    def relaxes_alone(self, problem: Problem, *, standard: bool = False) -> bool:
        """Say whether one relaxing design is the best use of the backend."""
        crew = self.standard_crew if standard and not self.is_gpu else self.crew
        return self._speed_alone(problem, crew) > 1 or self.relaxes_in_turn

    def iteration_seconds(self, problem: Problem, chains: int) -> float:
        """Return the time of one iteration of a relaxation, in so many chains."""
        each = cost.iteration_seconds(problem, all_pairs=self.is_gpu) * self.force_slowness
        in_turn = chains / max(self._speed_alone(problem, self.crew), 1e-9)
        at_once = math.ceil(chains / self.width)
        work = each * (in_turn if self.relaxes_in_turn else min(in_turn, at_once))
        return work + chains * self.least_iteration_seconds

    def extra_depth(self, problem: Problem, iterations: int, chains: int) -> float:
        """Return how many times a CPU's iterations a GPU takes, if it relaxes on its whole grid."""
        if self.spare_seconds is None:
            on_two_cores = cost.iteration_seconds(problem) / 2
            depth = _DEEPENED_SHARE * on_two_cores / self.iteration_seconds(problem, 1)
        else:
            depth = 1 + self.spare_seconds / (iterations * self.iteration_seconds(problem, chains))
        return min(max(depth, 1), _MOST_DEPTH)


@dataclass(frozen=True)
class Workload:
    """What a job asks of a backend, as planned for the CPU.

    Attributes
    ----------
    moves, iterations : float
        In each chain.
    designs : float
        That are scored from nothing.
    """

    kernels: frozenset[str]
    chains: int = 1
    moves: float = 0
    iterations: float = 0
    designs: float = 0
    time_limit: float | None = None

    @property
    def is_one_relaxation(self) -> bool:
        """Whether its single moves would leave all but one warp of a device idle."""
        return self.chains == 1 and self.iterations > 0

    def seconds(self, problem: Problem, capacity: Capacity) -> float:
        """Return the nominal time of all its work, whatever its limit."""
        moves = (
            self.moves * cost.candidate_seconds(problem) * math.ceil(self.chains / capacity.width)
        )
        scores = self.designs * cost.scoring_seconds(problem) / capacity.width
        seconds = (moves + scores) * capacity.slowness
        if self.iterations:
            seconds += self.iterations * capacity.iteration_seconds(problem, self.chains)
        return seconds


class Chains(Protocol):
    """A batch of chains in a backend's memory. The controller may change `records` in place."""

    records: Records

    def advance(self, launch: Launch) -> None:
        """Take the launch's steps in every chain, and update `records`."""

    def best(self, index: int) -> LevelArray:
        """Return the best design (runs, factors) of one chain."""

    def snapshot(self) -> Snapshot:
        """Copy the whole state."""


class Screened(NamedTuple):
    """Periodic designs' genomes (count, words), and scores, infinite if two runs are too near."""

    genomes: Genomes
    scores: Scores

    @classmethod
    def joined(cls, parts: Iterable[Screened]) -> Screened:
        """Return the designs of several, end to end."""
        genomes, scores = zip(*parts, strict=True)
        return cls(np.concatenate(genomes), np.concatenate(scores))


class Backend(Protocol):
    """Builds, advances and scores designs. One object serves one run."""

    name: str

    def capacity(self, problem: Problem) -> Capacity:
        """Describe the backend's size and speed on this problem."""

    def batch_limit(self, problem: Problem) -> int:
        """Return how many chains fit in memory."""

    def build(self, batch: Batch) -> LevelArray:
        """Return each chain's random design (chains, runs, factors)."""

    def start(self, batch: Batch, given: Mapping[int, LevelArray]) -> Chains:
        """Build and score each chain's random design, or the one given for its place."""

    def restore(self, batch: Batch, snapshot: Snapshot) -> Chains:
        """Pick a batch up where a snapshot left it."""

    def survey(self, batch: Batch, thresholds: Sequence[float] = ()) -> Summary:
        """Score each chain's random design, up to `MOST_DESIGNS`, and return the distribution."""

    def score(self, problem: Problem, levels: LevelArray) -> Scores:
        """Return the scores of the designs (count, runs, factors)."""

    def screen(self, batch: Batch, parents: Genomes, generation: Generation) -> Screened:
        """Breed and score a periodic design for each chain's number."""

    def lattices(self, problem: Problem, key: int, genomes: Genomes) -> LevelArray:
        """Return the periodic designs (count, runs, factors) that were screened with this key."""


class Choice(NamedTuple):
    """A backend, why it was taken, and the seconds that went into compiling and checking it."""

    backend: Backend
    reason: str
    seconds: float = 0.0
    spare_seconds: float | None = None

    def capacity(self, problem: Problem) -> Capacity:
        """Return the capacity to plan for."""
        capacity = self.backend.capacity(problem)
        if self.spare_seconds is None:
            return capacity
        return replace(capacity, spare_seconds=self.spare_seconds)


def new_records(count: int) -> Records:
    """Return the records of chains that have not been scored."""
    records = np.zeros(count, dtype=RECORD)
    records["best_score"] = np.inf
    return records


def new_motion(problem: Problem, count: int) -> Motion:
    """Return the motion of chains that have not begun to relax."""
    return np.zeros((count, 2 * problem.factors * problem.points + len(problem.groups)), np.float32)


def motion_parts(problem: Problem, motion: Motion) -> tuple[Any, Any, Any]:
    """Return views of motion (..., words), whose rows may be padded.

    Returns
    -------
    positions, velocities : (..., factors, runs) arrays
        Positions are centred on zero, and those of any anchors follow.
    scales : (..., groups) array
        Each group's mean gap to a nearest neighbour, or 0 before the first iteration.
    """
    groups = len(problem.groups)
    both = motion[..., :-groups].reshape(*motion.shape[:-1], 2, problem.factors, -1)
    return both[..., 0, :, : problem.points], both[..., 1, :, : problem.runs], motion[..., -groups:]


def copy_motion(problem: Problem, source: Motion, target: Motion) -> Motion:
    """Fill and return a motion whose rows are padded otherwise."""
    for part, room in zip(*(motion_parts(problem, side) for side in (source, target)), strict=True):
        room[...] = part
    return target

"""A batch of chains: their designs, scores and best designs. The twin of `chain.h`."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._model.moves.moves import Designs, Move, Moves
from ..._model.problem.problem import Problem
from ..._support import philox
from ..._support.arrays import Bools, Floats, Ints, LevelArray, Motion, Records, Words
from ..._support.pulse import pulse
from ..protocol import Batch
from ..stages import Launch
from .tallies import Tallies

# From chains (chains, 1) and their ticks (chains, ahead): moves, and the most that each may cost.
Trial: TypeAlias = Callable[[Ints, Ints], tuple[Move, Floats | float]]

_MOVES_PER_RUN_BEFORE_REFRESH = 8
_ROUNDING = 2e-7
_MOST_AHEAD = 256


class State:
    """What the three kernels work on."""

    def __init__(
        self, batch: Batch, levels: LevelArray, best: LevelArray, records: Records
    ) -> None:
        self.batch, self.problem, self.grid = batch, batch.problem, batch.problem.grid
        self.every: Ints = np.arange(batch.count)
        self.best, self.records = best, records
        self.motion: Motion = np.zeros((batch.count, 0), np.float32)
        self.load(levels)

    def load(self, levels: LevelArray) -> None:
        """Take up designs, whose tallies are yet to be computed."""
        self.designs = Designs(self.problem.columns, levels)
        self.tallies = Tallies(self.problem, self.designs)

    def measure_by(self, problem: Problem) -> None:
        """Change to a stage's stand-in for the measure, and keep the running sums."""
        if problem != self.problem:
            memo = self.tallies.memo
            self.problem, self.tallies = problem, Tallies(problem, self.designs)
            self.tallies.memo[...] = memo

    def rescore(self) -> None:
        """Score every chain afresh."""
        self._refresh(self.every)
        self._note_scores(self.every)

    def draw(self, chains: Ints, ticks: Ints | int, slots: Ints | int) -> Words:
        """Return the random words (4, ...) of some of the batch's chains."""
        return philox.draw(self.batch.key, self.batch.first + chains, ticks, slots)

    def moves(self, chains: Ints, factor: Ints | int, runs: Ints) -> Moves:
        """Return the moves of some runs."""
        return Moves(self.designs, chains, factor, runs)

    def accept(self, move: Move) -> None:
        """Make a list of moves, at most one for each chain."""
        if not move.chain.size:
            return
        self.tallies.commit(move)
        self.records["accepted"][move.chain] += 1
        self.records["age"][move.chain] += 1
        old = self.records["age"][move.chain] >= _MOVES_PER_RUN_BEFORE_REFRESH * self.grid.runs
        if old.any():
            self._refresh(move.chain[old])
        self._note_scores(move.chain)

    def walk(self, launch: Launch, trial: Trial) -> None:
        """Take steps of one candidate each.

        Several steps are tried at once, and all after the first to pass are tried again. So the
        walk is the one that single steps would take, however far it looks ahead.
        """
        ticks = np.full(self.batch.count, launch.origin + launch.first_step)
        end = launch.origin + launch.first_step + launch.moves
        ahead = 8
        while (chains := np.flatnonzero(ticks < end)).size:
            pulse()
            tried = ticks[chains, None] + np.arange(ahead)
            move, limit = trial(chains[:, None], tried)
            move = move.only(tried < end)
            changes = self.tallies.changes(move)
            passed: Bools = (changes <= limit) & (changes < np.inf)
            won, winner = passed.any(axis=1), passed.argmax(axis=1)
            used = np.where(won, winner + 1, ahead)
            counted = move.exists & (np.arange(ahead) < used[:, None])
            self.records["evaluations"][chains] += counted.sum(axis=1)
            self.accept(move.take((np.flatnonzero(won), winner[won])))
            ticks[chains] += used
            ahead = min(_MOST_AHEAD, 2 + int(1.5 * used.mean()))

    def _refresh(self, chains: Ints) -> None:
        self.tallies.recompute(chains)
        self.records["age"][chains] = 0

    def _note_scores(self, chains: Ints) -> None:
        scores = self.records["score"][chains] = self.tallies.totals(chains)
        if self.problem.criterion.by_closest_pair:
            scores = self.problem.score(self.designs.levels[chains])
        better = scores < self.records["best_score"][chains] * (1 - _ROUNDING)
        improved = chains[better]
        self.records["best_score"][improved] = scores[better]
        self.records["improved"][improved] += 1
        self.best[improved] = self.designs.levels[improved]

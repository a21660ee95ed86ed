"""The NumPy side of the backend protocol."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._model.lattices.breeding import breed
from ..._model.lattices.designs import arrange, levels_at
from ..._model.lattices.genomes import MOST_RIVALS, SEPARATION, Generation, Genomes
from ..._model.problem.problem import Problem
from ..._model.problem.random_designs import construct
from ..._support import limits
from ..._support.arrays import LevelArray, Scores
from .. import cost
from ..protocol import NO_MEMO, Batch, Capacity, Screened, Snapshot, new_records
from ..stages import RESCORE, Entry, Launch
from ..summary import Summary
from . import kernels
from .state import State

_MEMO_FORMAT = "numpy-1"
_BATCH_BYTES = 64 * 2**20
_CHUNK_PAIRS = _CHUNK_ENTRIES = 2**17
_WIDTH = 4
_RUNS_OF_WIDE = 1000  # past this, one chain's arrays already repay NumPy's overhead


class NumpyChains:
    """A batch of chains in NumPy arrays."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.records = state.records
        self.memo_format = NO_MEMO

    def advance(self, launch: Launch) -> None:
        # A term may overflow, and a run's term with itself is computed before it is dropped.
        with np.errstate(all="ignore"):
            if launch.stage.on_grid:
                self._enter(launch.afresh() if self.memo_format == NO_MEMO else launch)
            self.memo_format = _MEMO_FORMAT if launch.stage.on_grid else NO_MEMO
            kernels.BY_NAME[launch.stage.kernel](self._state, launch, launch.stage)

    def _enter(self, launch: Launch) -> None:
        self._state.measure_by(self._state.batch.problem.with_power(launch.stage.power))
        if launch.entry == Entry.FROM_BEST:
            self._state.load(self._state.best)
        if launch.entry != Entry.CONTINUE:
            self._state.rescore()

    def best(self, index: int) -> LevelArray:
        return np.array(self._state.best[index])

    def snapshot(self) -> Snapshot:
        state = self._state
        memo = state.tallies.memo.reshape(state.batch.count, -1).copy()
        levels = state.designs.levels.astype(np.int32)
        records, motion = self.records.copy(), state.motion.copy()
        return Snapshot(levels, state.best.copy(), records, memo, self.memo_format, motion)


class NumpyBackend:
    """Needs no compiler, and works in float64 on one thread."""

    name = "numpy"

    def capacity(self, problem: Problem) -> Capacity:
        candidate = cost.candidate_seconds(problem)
        step = 2e-4 + 600 * candidate
        if problem.criterion.by_closest_pair:
            step += 30 * cost.scoring_seconds(problem)
        batch = min(256, 2**14 // (problem.runs * problem.factors))
        width = _WIDTH if problem.runs <= _RUNS_OF_WIDE else 1
        iteration = 2e-4 * len(problem.groups) + 8 * cost.iteration_seconds(problem, all_pairs=True)
        return Capacity(
            width,
            step / candidate,
            width,
            launch_seconds=0.1,
            efficient_batch=batch,
            force_slowness=iteration / cost.iteration_seconds(problem),
            relaxes_in_turn=True,
        )

    def batch_limit(self, problem: Problem) -> int:
        candidates = 2**16 + 256 * problem.points + 32 * min(problem.points, 120) ** 2
        per_chain = 64 * problem.points * problem.factors + candidates
        limits.require_memory(per_chain, "a search")
        return max(1, _BATCH_BYTES // per_chain)

    def build(self, batch: Batch) -> LevelArray:
        return _random_designs(batch)

    def start(self, batch: Batch, given: Mapping[int, LevelArray]) -> NumpyChains:
        levels = _random_designs(batch)
        for index, design in given.items():
            levels[index] = design
        chains = NumpyChains(State(batch, levels, levels, new_records(batch.count)))
        chains.advance(RESCORE)
        return chains

    def restore(self, batch: Batch, snapshot: Snapshot) -> NumpyChains:
        state = State(batch, snapshot.levels, snapshot.best.copy(), snapshot.records.copy())
        state.records["at_best"] = 0  # this backend copies a best design at once
        state.motion = snapshot.motion.copy()
        chains = NumpyChains(state)
        if snapshot.memo_format == _MEMO_FORMAT:
            state.tallies.memo[...] = snapshot.memo.reshape(state.tallies.memo.shape)
            chains.memo_format = _MEMO_FORMAT
        return chains

    def survey(self, batch: Batch, thresholds: Sequence[float] = ()) -> Summary:
        parts = (batch.part(part.start, part.stop) for part in _chunks(batch.problem, batch.count))
        scores = [self.score(part.problem, _random_designs(part)) for part in parts]
        return Summary.of(np.concatenate(scores), batch.first, thresholds)

    def score(self, problem: Problem, levels: LevelArray) -> Scores:
        scores = np.empty(len(levels), dtype=np.float32)
        for part in _chunks(problem, len(levels)):
            scores[part] = problem.score(levels[part])
        return scores

    def screen(self, batch: Batch, parents: Genomes, generation: Generation) -> Screened:
        size = max(
            1, _CHUNK_ENTRIES // (batch.problem.factors * max(batch.problem.runs, MOST_RIVALS))
        )
        starts = range(0, batch.count, size)
        parts = (batch.part(start, min(start + size, batch.count)) for start in starts)
        return Screened.joined(self._screen_at_once(part, parents, generation) for part in parts)

    def _screen_at_once(self, batch: Batch, parents: Genomes, generation: Generation) -> Screened:
        problem, numbers = batch.problem, np.arange(batch.first, batch.first + batch.count)
        genomes = breed(problem.columns, batch.key, numbers, parents, generation)
        cells, separations = arrange(problem.runs, batch.key, genomes, generation.least_separation)
        genomes[:, SEPARATION] = separations
        scores, spread = np.full(batch.count, np.inf, np.float32), separations > 0
        scores[spread] = self.score(problem, levels_at(problem.columns, cells[spread]))
        return Screened(genomes, scores)

    def lattices(self, problem: Problem, key: int, genomes: Genomes) -> LevelArray:
        cells, _ = arrange(problem.runs, key, genomes, least=0)
        return levels_at(problem.columns, cells)


def _random_designs(batch: Batch) -> LevelArray:
    numbers = np.arange(batch.first, batch.first + batch.count)
    return construct(batch.problem.columns, batch.key, numbers)


def _chunks(problem: Problem, count: int) -> list[slice]:
    size = max(1, _CHUNK_PAIRS // problem.points**2)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]

"""The backend for one large design, and for any that are too large for one warp.

The device does the work on all pairs, spread over its grid in short launches: it relaxes, and it
scores if it has the kernel `sum_rows`. Building, settling and single moves are serial, so the host
does those.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._model.criteria import Criterion
from ..._model.lattices.genomes import Generation, Genomes
from ..._model.problem.problem import Problem
from ..._support.arrays import Floats, LevelArray, Scores
from .. import exact
from ..protocol import NO_MEMO, Backend, Batch, Capacity, Chains, Screened, Snapshot, new_records
from ..stages import RESCORE, Launch, RelaxStage, ScoreStage
from ..summary import Summary
from .backend import CudaBackend
from .device import BLOCK_THREADS, KernelLaunch
from .relaxing import parts_of
from .source import Build

_DOUBLE_WORK = 16  # a float64 instruction, in those of float32, averaged with the loads among them


def row_parts(runs: int, criterion: Criterion) -> tuple[int, float]:
    """Return the parts of each run's earlier runs, and a thread's instructions for one."""
    parts = 8 * parts_of(runs)
    return parts, _DOUBLE_WORK * 2 * criterion.pair_work * runs / parts


class SpreadBackend:
    """Moves a batch to the device or to the host, as each stage needs."""

    name = "cuda"

    def __init__(self, gpu: CudaBackend, host: Backend) -> None:
        self.gpu, self.host = gpu, host

    def capacity(self, problem: Problem) -> Capacity:
        on_gpu = self.gpu.capacity(problem)
        own = {
            name: getattr(on_gpu, name)
            for name in ("force_slowness", "crew", "caution", "least_iteration_seconds")
        }
        return replace(self.host.capacity(problem), **own, is_gpu=True)

    def batch_limit(self, problem: Problem) -> int:
        return min(self.gpu.batch_limit(problem), self.host.batch_limit(problem))

    def build(self, batch: Batch) -> LevelArray:
        return self.host.build(batch)

    def start(self, batch: Batch, given: Mapping[int, LevelArray]) -> Chains:
        levels, nothing = self.build(batch), np.zeros((batch.count, 0), np.float32)
        for index, design in given.items():
            levels[index] = design
        snapshot = Snapshot(levels, levels, new_records(batch.count), nothing, NO_MEMO, nothing)
        chains = self.restore(batch, snapshot)
        chains.advance(RESCORE)
        return chains

    def restore(self, batch: Batch, snapshot: Snapshot) -> Chains:
        return _SpreadChains(self, batch, snapshot)

    def survey(self, batch: Batch, thresholds: Sequence[float] = ()) -> Summary:
        each = (self.build(batch.part(index, index + 1)) for index in range(batch.count))
        scores = [self.score(batch.problem, levels) for levels in each]
        return Summary.of(np.concatenate(scores), batch.first, thresholds)

    def score(self, problem: Problem, levels: LevelArray) -> Scores:
        # The kernel cannot leave out pairs of anchors.
        if "sum_rows" not in self.gpu.kernels or problem.points > problem.runs:
            return self.host.score(problem, levels)
        axes, places = problem.columns.axes, map(problem.columns.places, levels)
        tally = partial(self.tally, self.gpu.build_of("sum_rows", problem))
        scores = [problem.measure.score(each, problem.grid, axes, tally) for each in places]
        return np.array(scores, np.float32)

    def screen(self, batch: Batch, parents: Genomes, generation: Generation) -> Screened:
        return self.host.screen(batch, parents, generation)

    def lattices(self, problem: Problem, key: int, genomes: Genomes) -> LevelArray:
        return self.host.lattices(problem, key, genomes)

    def tally(self, build: Build, criterion: Criterion, points: Floats) -> tuple[Floats, Floats]:
        """Stand in for `Criterion.tally`."""
        device, runs = self.gpu.device, len(points)
        columns, kinds = exact.row_inputs(criterion, points)
        parts, thread_work = row_parts(runs, criterion)
        results = [device.zeros((parts, columns.shape[1]), np.float64) for _ in range(2)]
        arrays = device.holding(columns), device.holding(kinds), *results

        def launch(first: int, last: int) -> KernelLaunch:
            rows = first * BLOCK_THREADS, min(last * BLOCK_THREADS, runs)
            arguments = exact.row_job(criterion, columns.shape[1], *rows), *arrays, np.int32(parts)
            return KernelLaunch(build, (last - first) * parts, BLOCK_THREADS, arguments)

        work = parts * BLOCK_THREADS * thread_work
        device.in_short_launches(None, -(-runs // BLOCK_THREADS), work, launch)
        sums, smallest = (device.download(each).ravel() for each in results)
        return exact.combine_rows(criterion, points, sums, smallest)


class _SpreadChains:
    def __init__(self, backend: SpreadBackend, batch: Batch, snapshot: Snapshot) -> None:
        self._backend, self._batch = backend, batch
        self._owner: Backend = backend.host
        self._tries_left = 2
        self._chains = backend.host.restore(batch, snapshot)
        self.records = snapshot.records.copy()

    def advance(self, launch: Launch) -> None:
        self._chains.records[:] = self.records
        if isinstance(launch.stage, ScoreStage):
            self._move_to(self._backend.host, self._rescored())
        elif not (isinstance(launch.stage, RelaxStage) and self._relaxed_on_the_device(launch)):
            self._on(self._backend.host).advance(launch)
        self.records[:] = self._chains.records

    def _relaxed_on_the_device(self, launch: Launch) -> bool:
        """Memory is taken before anything moves, so a launch that lacks it can be tried again."""
        while self._tries_left:
            try:
                self._on(self._backend.gpu).advance(launch)
                return True
            except MemoryError:
                self._tries_left -= 1
                self._backend.gpu.device.release_unused()
                if not self._tries_left:
                    warnings.warn("the GPU is out of memory, so the CPU goes on", stacklevel=2)
        return False

    def _on(self, owner: Backend) -> Chains:
        if owner is not self._owner:
            self._move_to(owner, self._chains.snapshot())
        return self._chains

    def _move_to(self, owner: Backend, snapshot: Snapshot) -> None:
        self._owner, self._chains = owner, owner.restore(self._batch, snapshot)

    def _rescored(self) -> Snapshot:
        state = self._chains.snapshot()
        scores = state.records["score"] = self._backend.score(self._batch.problem, state.levels)
        better = scores < state.records["best_score"]
        state.records["best_score"][better] = scores[better]
        state.best[better] = state.levels[better]
        state.records["at_best"] = 0
        return replace(state, memo_format=NO_MEMO)

    def best(self, index: int) -> LevelArray:
        return self._chains.best(index)

    def snapshot(self) -> Snapshot:
        return replace(self._chains.snapshot(), records=self.records.copy())

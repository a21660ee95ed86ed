"""Several backends as one: each takes a run of consecutive chains."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import pairwise
from typing import TypeVar

import numpy as np

from .._model.lattices.genomes import Generation, Genomes
from .._model.problem.problem import Problem
from .._support.arrays import Floats, LevelArray, Scores
from .._support.pulse import in_threads
from .protocol import NO_MEMO, Backend, Batch, Capacity, Chains, Screened, Snapshot
from .stages import Launch
from .summary import Summary

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def _in_parallel(work: Callable[[_In], _Out], items: Sequence[_In]) -> list[_Out]:
    return in_threads(partial(work, item) for item in items)


@dataclass(frozen=True)
class _Shard:
    backend: Backend
    start: int
    stop: int


class ShardedChains:
    """A batch whose parts live on different backends."""

    def __init__(self, parts: list[Chains]) -> None:
        self._parts = parts
        self._starts = np.cumsum([0, *(len(part.records) for part in parts)])
        self.records = np.concatenate([part.records for part in parts])

    def advance(self, launch: Launch) -> None:
        def advance_part(index: int) -> None:
            part, own = self._parts[index], slice(*self._starts[index : index + 2])
            part.records[:] = self.records[own]
            part.advance(launch)
            self.records[own] = part.records

        _in_parallel(advance_part, range(len(self._parts)))

    def best(self, index: int) -> LevelArray:
        part = int(np.searchsorted(self._starts, index, side="right")) - 1
        return self._parts[part].best(index - int(self._starts[part]))

    def snapshot(self) -> Snapshot:
        parts = [part.snapshot() for part in self._parts]
        alike = len({part.memo_format for part in parts}) == 1
        return Snapshot(
            levels=np.concatenate([part.levels for part in parts]),
            best=np.concatenate([part.best for part in parts]),
            records=self.records.copy(),
            memo=np.concatenate([part.memo[:, : None if alike else 0] for part in parts]),
            memo_format=parts[0].memo_format if alike else NO_MEMO,
            motion=np.concatenate([part.motion for part in parts]),
        )


class ShardedBackend:
    """Shares chains among GPUs or a cluster's workers, in proportion to their width."""

    def __init__(self, backends: Sequence[Backend]) -> None:
        self._backends = backends
        self.name = "+".join(sorted({backend.name for backend in backends}))

    def capacity(self, problem: Problem) -> Capacity:
        each = [backend.capacity(problem) for backend in self._backends]
        slowest = max(each, key=lambda capacity: capacity.slowness)
        width = sum(capacity.width for capacity in each)
        return replace(
            slowest,
            width=width,
            standard_width=width if "cuda" in self.name else slowest.standard_width,
            is_gpu=all(capacity.is_gpu for capacity in each),
            efficient_batch=sum(capacity.efficient_batch for capacity in each),
        )

    def batch_limit(self, problem: Problem) -> int:
        shares = np.diff(self._cuts(problem))
        limits = [backend.batch_limit(problem) for backend in self._backends]
        return max(1, int((limits / shares).min()))

    def _cuts(self, problem: Problem) -> Floats:
        each = [backend.capacity(problem) for backend in self._backends]
        widths = np.cumsum([0, *(capacity.width for capacity in each)])
        return np.asarray(widths / widths[-1], dtype=np.float64)

    def _shards(self, batch: Batch) -> list[_Shard]:
        cuts = np.rint(self._cuts(batch.problem) * batch.count).astype(int).tolist()
        pairs = zip(self._backends, pairwise(cuts), strict=True)
        return [_Shard(backend, start, stop) for backend, (start, stop) in pairs if start < stop]

    def build(self, batch: Batch) -> LevelArray:
        return self._backends[0].build(batch)

    def start(self, batch: Batch, given: Mapping[int, LevelArray]) -> ShardedChains:
        def start_part(shard: _Shard) -> Chains:
            places = range(shard.start, shard.stop)
            own = {place - shard.start: given[place] for place in places if place in given}
            return shard.backend.start(batch.part(shard.start, shard.stop), own)

        shards = self._shards(batch)
        parts = _in_parallel(start_part, shards)
        for index, (shard, part) in enumerate(zip(shards, parts, strict=True)):
            if len(part.records) < shard.stop - shard.start:  # a batch may not have a hole
                return ShardedChains(parts[: index + 1])
        return ShardedChains(parts)

    def restore(self, batch: Batch, snapshot: Snapshot) -> ShardedChains:
        def restore_part(shard: _Shard) -> Chains:
            ends = (shard.start, shard.stop)
            return shard.backend.restore(batch.part(*ends), snapshot.part(*ends))

        return ShardedChains(_in_parallel(restore_part, self._shards(batch)))

    def survey(self, batch: Batch, thresholds: Sequence[float] = ()) -> Summary:
        def survey_part(shard: _Shard) -> Summary:
            return shard.backend.survey(batch.part(shard.start, shard.stop), thresholds)

        return reduce(Summary.merged, _in_parallel(survey_part, self._shards(batch)))

    def score(self, problem: Problem, levels: LevelArray) -> Scores:
        return self._backends[0].score(problem, levels)

    def screen(self, batch: Batch, parents: Genomes, generation: Generation) -> Screened:
        def screen_part(shard: _Shard) -> Screened:
            return shard.backend.screen(batch.part(shard.start, shard.stop), parents, generation)

        return Screened.joined(_in_parallel(screen_part, self._shards(batch)))

    def lattices(self, problem: Problem, key: int, genomes: Genomes) -> LevelArray:
        return self._backends[0].lattices(problem, key, genomes)

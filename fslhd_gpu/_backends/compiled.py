"""The host side of the C++ kernels, shared by the CPU and CUDA backends."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._model.lattices.genomes import Generation, Genomes
from .._model.problem.problem import Problem
from .._support.arrays import LevelArray, Records, Scores
from . import abi
from .layout import Layout, with_stand_in
from .protocol import NO_MEMO, Batch, Screened, Snapshot, copy_motion, new_motion, new_records
from .stages import RESCORE, LatticeStage, Launch, SettleStage
from .summary import EVERY_BIN, MOST_DESIGNS, Ring, Summary, Words

_MEMO_FORMAT = "kernels-1"
_USUAL_BINS = 2**16  # enough unless one score is 65,536 times another


class Arrays(NamedTuple):
    """A launch's arrays, in the backend's memory and in the kernels' order."""

    tables: Any
    levels: Any
    best: Any
    memo: Any
    records: Any
    scores: Any
    motion: Any
    summary: Any
    genomes: Any


class CompiledBackend(ABC):
    """A backend that runs `kernels/`. A subclass only moves memory and launches."""

    name: str
    _idle_room: _SurveyRoom | None = None

    @abstractmethod
    def layout(self, problem: Problem) -> Layout:
        """Return the layout, with the padding that this processor needs."""

    @abstractmethod
    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        """Return an array of zeros in the backend's memory."""

    @abstractmethod
    def upload(self, target: Any, source: NDArray[Any]) -> None:
        """Fill an array of the backend from one of the host with the same shape and type."""

    @abstractmethod
    def download(self, source: Any) -> NDArray[Any]:
        """Return a host copy of an array of the backend."""

    @abstractmethod
    def download_to(self, target: NDArray[Any], source: Any) -> None:
        """Fill an array of the host from one of the backend with the same shape and type."""

    @abstractmethod
    def launch(self, kernel: str, layout: Layout, job: Records, arrays: Arrays) -> None:
        """Run a kernel over the job's chains."""

    def launch_on(
        self, records: NDArray[np.uint8], kernel: str, layout: Layout, job: Records, arrays: Arrays
    ) -> None:
        """Run a kernel on the bytes of the host's records, and update them."""
        self.upload(arrays.records, records)
        self.launch(kernel, layout, job, arrays)
        self.download_to(records, arrays.records)

    def arrays(
        self,
        layout: Layout,
        *,
        designs: int = 0,
        chains: int = 0,
        scores: int = 0,
        summary: int = 0,
    ) -> Arrays:
        """Allocate a launch's arrays."""
        shape = (layout.problem.runs, layout.problem.factors)
        arrays = Arrays(
            tables=self.allocate(layout.tables.shape, np.int32),
            levels=self.allocate((designs, *shape), np.int32),
            best=self.allocate((chains, *shape), np.int32),
            memo=self.allocate((chains, layout.memo_words), np.float32),
            records=self.allocate((chains * abi.RECORD.itemsize,), np.uint8),
            scores=self.allocate((scores,), np.float32),
            motion=self.allocate((0,), np.float32),
            summary=self.allocate((summary,), np.uint64),
            genomes=self.allocate((0,), np.int32),
        )
        self.upload(arrays.tables, layout.tables)
        return arrays

    def build(self, batch: Batch) -> LevelArray:
        layout = self.layout(batch.problem)
        arrays = self.arrays(layout, designs=batch.count)
        self.launch("build", layout, layout.job(batch), arrays)
        return self.download(arrays.levels)

    def start(self, batch: Batch, given: Mapping[int, LevelArray]) -> CompiledChains:
        chains = CompiledChains(self, batch, new_records(batch.count))
        self.launch("build", chains.layout, chains.layout.job(batch), chains.arrays)
        for index, levels in given.items():
            self.upload(chains.arrays.levels[index], levels)
        chains.advance(RESCORE)
        return chains

    def restore(self, batch: Batch, snapshot: Snapshot) -> CompiledChains:
        chains = CompiledChains(self, batch, snapshot.records.copy())
        self.upload(chains.arrays.levels, snapshot.levels)
        self.upload(chains.arrays.best, snapshot.best)
        if snapshot.memo_format == _MEMO_FORMAT:
            self.upload(chains.arrays.memo, snapshot.memo)
            chains.memo_format = _MEMO_FORMAT
        if snapshot.motion.size:
            padded = np.zeros((batch.count, chains.layout.motion_words), np.float32)
            self.upload(chains.motion(), copy_motion(batch.problem, snapshot.motion, padded))
        return chains

    def survey(self, batch: Batch, thresholds: Sequence[float] = ()) -> Summary:
        assert batch.count <= MOST_DESIGNS
        layout, ring = self.layout(batch.problem), Ring(tuple(thresholds), _USUAL_BINS)
        room, self._idle_room = self._idle_room, None  # one that fails may be left in any state
        if room is None or room.layout is not layout or room.ring != ring:
            room = _SurveyRoom(self, layout, ring)
        if summary := room.survey(self, batch):
            self._idle_room = room
            return summary
        summary = _SurveyRoom(self, layout, replace(ring, bins=EVERY_BIN)).survey(self, batch)
        assert summary is not None
        return summary

    def score(self, problem: Problem, levels: LevelArray) -> Scores:
        layout = self.layout(problem)
        arrays = self.arrays(layout, designs=len(levels), scores=len(levels))
        self.upload(arrays.levels, levels)
        job = layout.job(Batch(problem, 0, 0, len(levels)), given=True)
        self.launch("survey", layout, job, arrays)
        return self.download(arrays.scores)

    def screen(self, batch: Batch, parents: Genomes, generation: Generation) -> Screened:
        genomes = np.zeros((len(parents) + batch.count, parents.shape[1]), np.int32)
        genomes[: len(parents)] = parents
        arrays = self._launch_lattices(batch, genomes, generation, given=False)
        return Screened(self.download(arrays.genomes)[len(parents) :], self.download(arrays.scores))

    def lattices(self, problem: Problem, key: int, genomes: Genomes) -> LevelArray:
        batch = Batch(problem, key, 0, len(genomes))
        return self.download(self._launch_lattices(batch, genomes, Generation(), given=True).levels)

    def _launch_lattices(
        self, batch: Batch, genomes: Genomes, generation: Generation, *, given: bool
    ) -> Arrays:
        layout = self.layout(batch.problem)
        arrays = self.arrays(layout, designs=batch.count if given else 0, scores=batch.count)
        arrays = arrays._replace(genomes=self.allocate(genomes.shape, np.int32))
        self.upload(arrays.genomes, genomes)
        stage = LatticeStage(parents=len(genomes) - batch.count, **generation._asdict())
        self.launch(stage.kernel, layout, layout.job(batch, Launch.of(stage), given=given), arrays)
        return arrays


class _SurveyRoom:
    """The arrays of a survey. A study uses them again, because fresh pages are slow."""

    def __init__(self, backend: CompiledBackend, layout: Layout, ring: Ring) -> None:
        self.layout, self.ring = layout, ring
        self._arrays = backend.arrays(layout, summary=ring.words)
        self._opening = ring.opening()

    def survey(self, backend: CompiledBackend, batch: Batch) -> Summary | None:
        """Return the summary and leave zeros behind, or return None if the ring is too small."""
        words, job = self._arrays.summary, self.layout.job(batch)
        job["thresholds"], job["bins"] = len(self.ring.thresholds), self.ring.bins
        backend.upload(words[: len(self._opening)], self._opening)
        backend.launch("survey", self.layout, job, self._arrays)

        def take(start: int, stop: int) -> Words:
            taken = backend.download(words[start:stop])
            backend.upload(words[start:stop], np.zeros(stop - start, np.uint64))
            return taken

        return self.ring.read(take, batch.first)


class CompiledChains:
    """A batch whose designs stay in the backend's memory. Only the records travel."""

    def __init__(self, backend: CompiledBackend, batch: Batch, records: Records) -> None:
        self._backend, self._batch = backend, batch
        self.layout = backend.layout(batch.problem)
        self.arrays = backend.arrays(self.layout, designs=batch.count, chains=batch.count)
        self.records, self._record_bytes = records, records.view(np.uint8)
        self.memo_format = NO_MEMO
        self._relaxing = False

    def reserve_motion(self) -> None:
        """Take the memory of a relaxation, which is given back when that ends."""
        if not self.arrays.motion.size:
            shape = (self._batch.count, self.layout.motion_words)
            self.arrays = self.arrays._replace(motion=self._backend.allocate(shape, np.float32))

    def motion(self) -> Any:
        """Return the motion of a relaxation, which this begins."""
        self.reserve_motion()
        self._relaxing = True
        return self.arrays.motion

    def advance(self, launch: Launch) -> None:
        stage = launch.stage
        if not stage.on_grid:
            self.motion()
        layout = self.layout if stage.power is None else with_stand_in(self.layout, stage.power)
        job = layout.job(self._batch, launch.afresh() if self.memo_format == NO_MEMO else launch)
        self._backend.launch_on(self._record_bytes, stage.kernel, layout, job, self.arrays)
        self.memo_format = _MEMO_FORMAT if stage.on_grid else NO_MEMO
        if isinstance(stage, SettleStage):
            self.arrays = self.arrays._replace(motion=self._backend.allocate((0,), np.float32))
            self._relaxing = False

    def best(self, index: int) -> LevelArray:
        return self._backend.download(self.arrays.best[index])

    def snapshot(self) -> Snapshot:
        stored = (self.arrays.levels, self.arrays.best, self.arrays.memo)
        levels, best, memo = map(self._backend.download, stored)
        problem, motion = self._batch.problem, np.zeros((self._batch.count, 0), np.float32)
        if self._relaxing:
            padded = self._backend.download(self.arrays.motion)
            motion = copy_motion(problem, padded, new_motion(problem, self._batch.count))
        return Snapshot(levels, best, self.records.copy(), memo, self.memo_format, motion)

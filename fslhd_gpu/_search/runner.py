"""The loop that runs any controller on any backend, one batch of chains after another."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from .._backends.protocol import Backend, Batch, Chains
from .._support.arrays import Floats, LevelArray, Packed
from .._support.pacer import Pacer
from .._support.pulse import Abandoned
from .batch_run import BatchRun
from .batching import batch_size
from .controller import Controller, Effort, new_notes
from .monitor import Monitor
from .state import Cursor, SearchState


@dataclass
class Runner:
    """Carries a search on from `state`, which it updates."""

    controller: Controller[Any]
    backend: Backend
    key: int
    state: SearchState
    initial: LevelArray | None
    monitor: Monitor
    _batch: BatchRun | None = None
    _pacers: dict[object, Pacer] = field(default_factory=dict)

    def run(self) -> Effort:
        """Search until the work or the time is used up, and return the effort that repeats it."""
        try:
            while self._has_work() and self._run_batch():
                pass
        except Abandoned:
            self._salvage()
        effort: Effort = self.controller.repeating(self.state.cursor.first, self.state.steps_taken)
        if not self.monitor.stopped:
            self.state.effort = replace(self.state.effort, chains=effort.chains)
            self.monitor.save(self._pack, now=True)
        return effort

    def _run_batch(self) -> bool:
        """Take the next batch as far as it may go, and say whether that was to its end."""
        state, batch = self.state, self._open_batch()
        self._batch = batch
        finished = batch.run()
        if self.monitor.stopped and not finished:
            self.monitor.save(self._pack, now=True)
        if finished or self.monitor.stopped or not state.cursor.first:
            batch.close()
            self._collect(batch)
        else:  # the time is up, and a part of a later batch could not be repeated
            state.evaluations += int(batch.chains.records["evaluations"].sum())
            state.cursor = Cursor(state.cursor.first)
        self._batch = None
        if finished and self.monitor.stopped:
            self.monitor.save(self._pack, now=True)
        return finished

    def _salvage(self) -> None:
        """Keep what is known after a launch was given up. The last checkpoint stays as it is."""
        batch, self._batch = self._batch, None
        if batch is None:
            if self.state.best is None:
                raise Abandoned
            return
        self.monitor.renew_grace()
        try:
            batch.close(calm=False)
        except Abandoned:
            # A relaxed design that there is no time to score is still the best in hand.
            now = batch.chains.snapshot()
            if self.state.best is None and batch.cursor.origin and not now.motion.size:
                self.state.best, self.state.best_score = now.levels[0], math.nan
        self._collect(batch)

    @property
    def _total(self) -> int:
        return self.state.effort.chains or 1

    def _has_work(self) -> bool:
        done, between_batches = self.state.cursor.first, self.state.snapshot is None
        return done < self._total and not (self.monitor.must_end and done and between_batches)

    def _open_batch(self) -> BatchRun:
        state, capacity = self.state, self.backend.capacity(self.controller.problem)
        chains, notes = self._restored() or self._started()
        return BatchRun(
            self.controller,
            capacity,
            self.monitor,
            chains,
            notes,
            state.cursor,
            state.steps_taken,
            self._after_launch,
            self._pacers,
        )

    def _next(self, count: int) -> Batch:
        return Batch(self.controller.problem, self.key, self.state.cursor.first, count)

    def _restored(self) -> tuple[Chains, Floats] | None:
        snapshot, notes = self.state.snapshot, self.state.notes
        if snapshot is None or notes is None:
            return None
        self.state.snapshot = self.state.notes = None
        return self.backend.restore(self._next(len(notes)), snapshot), notes

    def _started(self) -> tuple[Chains, Floats]:
        first = self.state.cursor.first
        notes = new_notes(min(batch_size(self.controller, self.backend), self._total - first))
        starts = self.controller.starts(first, notes, self.state.starts, self.initial)
        chains = self.backend.start(self._next(len(notes)), starts)
        return chains, notes[: len(chains.records)]  # a backend short of memory starts fewer

    def _after_launch(self, stage_fraction: float) -> None:
        assert self._batch is not None
        state, records = self.state, self._batch.chains.records
        best_score = min(state.best_score, float(records["best_score"].min()))
        state.note_score(self.monitor.seconds, best_score)
        if self.monitor.watched:
            batch_fraction = (state.cursor.stage + stage_fraction) / self.controller.stage_count
            done = (state.cursor.first + len(records) * batch_fraction) / self._total
            evaluations = state.evaluations + int(records["evaluations"].sum())
            self.monitor.report(best_score, evaluations, done)
        self.monitor.save(self._pack, now=False)

    def _collect(self, batch: BatchRun) -> None:
        state, chains = self.state, batch.chains
        if not state.cursor.first and state.cursor.stage < self.controller.stage_count:
            state.steps_taken.append(state.cursor.step)
        scores = chains.records["best_score"].copy()
        winner = int(scores.argmin())
        if state.best is None or scores[winner] < state.best_score:
            state.best, state.best_score = chains.best(winner), float(scores[winner])
        state.note_score(self.monitor.seconds, state.best_score)
        state.chain_scores.append(scores)
        state.evaluations += int(chains.records["evaluations"].sum())
        state.cursor = Cursor(state.cursor.first + len(scores))

    def _pack(self) -> Packed:
        if self._batch is None:
            return self.state.pack()
        snapshot, notes = self._batch.chains.snapshot(), self._batch.notes
        return replace(self.state, snapshot=snapshot, notes=notes).pack()

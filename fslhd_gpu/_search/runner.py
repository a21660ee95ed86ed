"""The loop that runs any controller on any backend, one batch of chains after another."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from .._arrays import Floats, Levels, Packed
from .._backends.protocol import Backend, Batch, Chains
from .batch_run import BatchRun
from .controller import Controller, Effort, new_notes
from .monitor import Monitor
from .pacing import Pacer, batch_size
from .state import Cursor, SearchState


@dataclass
class Runner:
    """Carries a search on from `state`, which it updates."""

    controller: Controller[Any]
    backend: Backend
    key: int
    state: SearchState
    initial: Levels | None
    monitor: Monitor
    _batch: BatchRun | None = None
    _pacers: dict[object, Pacer] = field(default_factory=dict)

    def run(self) -> Effort:
        """Search until the work or the time is used up, and return the effort that repeats it."""
        state, finished = self.state, True
        while finished and self._has_work():
            batch = self._batch = self._open_batch()
            finished = batch.run()
            if self.monitor.stopped and not finished:
                self.monitor.save(self._pack, now=True)
                self._collect(batch)
                break
            if finished or not state.cursor.first:
                self._collect(batch)
            else:  # a part of a later batch could not be repeated
                state.evaluations += int(batch.chains.records["evaluations"].sum())
                state.cursor = Cursor(state.cursor.first)
            self._batch = None
        else:
            if not self.monitor.stopped:
                state.effort = replace(state.effort, chains=state.cursor.first)
            self.monitor.save(self._pack, now=True)
        effort: Effort = self.controller.repeating(state.cursor.first, state.steps_taken)
        return effort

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
        state.chain_scores.append(scores)
        state.evaluations += int(chains.records["evaluations"].sum())
        state.cursor = Cursor(state.cursor.first + len(scores))

    def _pack(self) -> Packed:
        if self._batch is None:
            return self.state.pack()
        snapshot, notes = self._batch.chains.snapshot(), self._batch.notes
        return replace(self.state, snapshot=snapshot, notes=notes).pack()

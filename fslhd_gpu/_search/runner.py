"""The loop that runs any controller on any backend, one batch of chains after another."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from .._backends.protocol import Backend, Batch, Snapshot
from .._support.arrays import LevelArray, Packed
from .._support.errors import NoRoomError
from .._support.pacer import Pacer
from .._support.pulse import Abandoned
from .batch_run import BatchRun
from .batching import batch_size, first_part
from .controller import Controller, Effort, new_notes
from .in_hand import Halves, InHand, Whole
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
        finally:
            if self._batch is not None:
                self._batch.chains.release()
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
        batch.chains.at_rest()
        if self.monitor.stopped and not finished:
            self.monitor.save(self._pack, now=True)
        if finished or self.monitor.stopped or not state.cursor.first:
            batch.close()
            self._collect(batch)
        else:  # the time is up, and a part of a later batch could not be repeated
            state.evaluations += batch.chains.evaluations()
            state.cursor = Cursor(state.cursor.first)
        batch.chains.release()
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
        batch.chains.release()
        self.monitor.renew_grace()
        try:
            batch.close(calm=False)
        except Abandoned:
            # A relaxed design that there is no time to score is still the best in hand.
            now = batch.chains.at_rest().snapshot()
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
        chains = self._started() if state.snapshot is None else self._restored(state.snapshot)
        return BatchRun(
            self.controller,
            capacity,
            self.monitor,
            chains,
            state.cursor,
            state.steps_taken,
            self._after_launch,
            self._pacers,
        )

    def _next(self, count: int) -> Batch:
        return Batch(self.controller.problem, self.key, self.state.cursor.first, count)

    def _cut(self, count: int) -> int:
        return first_part(self.controller, self.backend.capacity(self.controller.problem), count)

    def _restored(self, snapshot: Snapshot) -> InHand:
        notes, restore = self.state.notes, self.backend.restore
        assert notes is not None
        self.state.snapshot = self.state.notes = None
        batch, cut = self._next(len(notes)), self._cut(len(notes))
        first = restore(batch.part(0, cut), snapshot.part(0, cut))
        if cut == batch.count:
            return Whole(first, notes, self.monitor.clock)
        second = restore(batch.part(cut, batch.count), snapshot.part(cut, batch.count))
        return Halves(first, second, notes, self.monitor.clock)

    def _started(self) -> InHand:
        """Start the next batch. A backend that is short of memory starts fewer chains."""
        done = self.state.cursor.first
        notes = new_notes(min(batch_size(self.controller, self.backend), self._total - done))
        starts = self.controller.starts(done, notes, self.state.starts, self.initial)
        batch, cut = self._next(len(notes)), self._cut(len(notes))
        early = {place: levels for place, levels in starts.items() if place < cut}
        first = self.backend.start(batch.part(0, cut), early)
        if len(first.records) == cut < batch.count:
            late = {place - cut: levels for place, levels in starts.items() if place >= cut}
            with suppress(NoRoomError):  # the first half took all the memory
                second = self.backend.start(batch.part(cut, batch.count), late)
                return Halves(first, second, notes[: cut + len(second.records)], self.monitor.clock)
        return Whole(first, notes[: len(first.records)], self.monitor.clock)

    def _after_launch(self, stage_fraction: float) -> None:
        assert self._batch is not None
        state, chains = self.state, self._batch.chains
        best_score = min(state.best_score, chains.best_score())
        state.note_score(self.monitor.seconds, best_score)
        if self.monitor.watched:
            batch_fraction = (state.cursor.stage + stage_fraction) / self.controller.stage_count
            done = (state.cursor.first + len(chains.notes) * batch_fraction) / self._total
            self.monitor.report(best_score, state.evaluations + chains.evaluations(), done)
        self.monitor.save(self._pack, now=False)

    def _collect(self, batch: BatchRun) -> None:
        state, chains = self.state, batch.chains.at_rest()
        if not state.cursor.first and state.cursor.stage < self.controller.stage_count:
            state.steps_taken.append(state.cursor.step)
        scores = chains.records["best_score"].copy()
        winner = int(scores.argmin())
        if state.best is None or scores[winner] < state.best_score:
            state.best, state.best_score = chains.best(winner), float(scores[winner])
        state.note_score(self.monitor.seconds, state.best_score)
        state.chain_scores.append(scores)
        state.evaluations += batch.chains.evaluations()
        state.cursor = Cursor(state.cursor.first + len(scores))

    def _pack(self) -> Packed:
        if self._batch is None:
            return self.state.pack()
        snapshot, notes = self._batch.chains.at_rest().snapshot(), self._batch.chains.notes
        return replace(self.state, snapshot=snapshot, notes=notes).pack()

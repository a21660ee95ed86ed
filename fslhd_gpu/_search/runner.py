"""The loop that runs any controller on any backend: batches, stages and launches."""

from __future__ import annotations

import math
from dataclasses import replace

from .._arrays import Floats, Levels, Packed
from .._backends import cost
from .._backends.abi import Entry
from .._backends.protocol import Backend, Batch, Chains, Launch, Stage
from .controller import Controller, Effort, new_notes
from .monitor import Monitor
from .pacing import Pacer
from .state import Cursor, SearchState

_LAUNCH_CANDIDATES = 4000  # a batch is small enough for each chain to score this many per launch
_MOST_LAUNCH_STEPS = 2**30
_BATCHES_PER_TIME_LIMIT = 16  # the batch that the clock cuts short is lost, so keep it small


class Runner:
    """Carries a search on from `state`, which it updates."""

    def __init__(
        self,
        controller: Controller,
        backend: Backend,
        key: int,
        state: SearchState,
        initial: Levels | None,
        monitor: Monitor,
    ) -> None:
        self._controller, self._problem, self._effort = controller, controller.problem, state.effort
        self._backend, self._capacity = backend, backend.capacity(controller.problem)
        self._key, self._state, self._initial = key, state, initial
        self._monitor = monitor
        self._total: int = self._effort.chains or 1
        self._stage_count = len(self._effort.steps or ()) or controller.stage_count
        self._candidate_seconds = cost.candidate_seconds(self._problem) * self._capacity.slowness
        self._pacers: dict[tuple[str, int, int], Pacer] = {}
        self._chains: Chains | None = None
        self._notes: Floats = new_notes(0)

    def run(self) -> Effort:
        """Search until the work or the time is used up, and return the effort that repeats it."""
        state = self._state
        while state.cursor.first < self._total:
            if self._monitor.must_end and state.cursor.first and state.snapshot is None:
                break
            chains = self._chains = self._open_batch()
            finished = self._run_batch(chains)
            if self._monitor.stopped and not finished:
                self._monitor.save(self._pack, now=True)
                self._collect(chains)
                return self._effort_done()
            if finished or not state.cursor.first:
                self._collect(chains)
            else:  # a part of a later batch could not be repeated
                state.evaluations += int(chains.records["evaluations"].sum())
                state.cursor = Cursor(state.cursor.first)
            self._chains = None
            if not finished:
                break
        if not self._monitor.stopped:
            state.effort = replace(state.effort, chains=state.cursor.first)
        self._monitor.save(self._pack, now=True)
        return self._effort_done()

    def _effort_done(self) -> Effort:
        state, steps = self._state, self._effort.steps
        taken = tuple(state.steps_taken)
        if self._controller.planned_by_steps:
            steps = taken + (0,) * (self._stage_count - len(taken))
        elif steps or sum(taken) < sum(
            self._controller.stage(index).steps for index in range(self._stage_count)
        ):
            steps = taken
        return replace(
            self._effort, chains=state.cursor.first, steps=steps, time_limit=None, stages=None
        )

    def _stage(self, index: int) -> Stage:
        stage = self._controller.stage(index)
        steps = self._state.steps_taken if self._state.cursor.first else self._effort.steps
        return replace(stage, steps=steps[index]) if steps else stage

    def _batch_size(self) -> int:
        capacity, stage = self._capacity, self._controller.stage(0)
        per_launch = min(stage.steps * stage.candidates, _LAUNCH_CANDIDATES) + self._problem.runs
        rounds = capacity.launch_seconds / (per_launch * self._candidate_seconds)
        size = max(int(rounds) * capacity.width, capacity.efficient_batch)
        if self._effort.time_limit and not self._controller.elastic:
            per_chain = self._controller.candidates_per_chain() + self._problem.runs
            seconds = self._effort.time_limit / _BATCHES_PER_TIME_LIMIT
            size = min(size, int(seconds / (per_chain * self._candidate_seconds)) * capacity.width)
        return min(max(size, capacity.width), self._backend.batch_limit(self._problem))

    def _open_batch(self) -> Chains:
        state, first = self._state, self._state.cursor.first
        if state.snapshot is not None and state.notes is not None:
            snapshot, self._notes = state.snapshot, state.notes
            state.snapshot = state.notes = None
            batch = Batch(self._problem, self._key, first, len(self._notes))
            return self._backend.restore(batch, snapshot)

        notes = new_notes(min(self._batch_size(), self._total - first))
        starts = self._controller.starts(first, notes, state.starts, self._initial)
        chains = self._backend.start(Batch(self._problem, self._key, first, len(notes)), starts)
        self._notes = notes[: len(chains.records)]  # a backend short of memory starts fewer
        return chains

    def _run_batch(self, chains: Chains) -> bool:
        """Take the batch through its stages, and say whether it got to their end."""
        state, cursor = self._state, self._state.cursor
        stretching = self._controller.elastic and not cursor.first
        began, first_stage = self._monitor.seconds, cursor.stage
        batches = math.ceil(self._total / len(chains.records))
        share = 1 if batches == 1 else 0.9 / batches
        span = (self._monitor.deadline - began) * share / max(1, self._stage_count - first_stage)

        self._after_launch(chains, 0.0)
        while cursor.stage < self._stage_count:
            stage = self._stage(cursor.stage)
            if not cursor.prepared:
                self._controller.prepare(cursor.stage, chains.records, self._notes)
                cursor.prepared = True
            if stretching:
                self._run_until(chains, stage, began + span * (cursor.stage + 1 - first_stage))
            else:
                self._run_steps(chains, stage)
            if self._monitor.stopped or not (stretching or cursor.step == stage.steps):
                return False
            if not cursor.first:
                state.steps_taken.append(cursor.step)
            cursor.origin += cursor.step
            cursor.stage, cursor.step, cursor.prepared = cursor.stage + 1, 0, False
        return True

    def _run_steps(self, chains: Chains, stage: Stage) -> None:
        monitor, cursor = self._monitor, self._state.cursor
        while cursor.step < stage.steps and not monitor.must_end:
            seconds = min(self._capacity.launch_seconds, monitor.deadline - monitor.seconds)
            self._launch(chains, stage, seconds, stage.steps - cursor.step)
            self._after_launch(chains, cursor.step / stage.steps)

    def _run_until(self, chains: Chains, stage: Stage, end: float) -> None:
        longest = self._capacity.launch_seconds
        while not self._monitor.stopped and (left := end - self._monitor.seconds) > 0:
            self._launch(chains, stage, min(left, longest), _MOST_LAUNCH_STEPS)
            self._after_launch(chains, 0.0)
            if left <= longest:  # what that launch leaves over goes to the next stage
                break

    def _launch(self, chains: Chains, stage: Stage, seconds: float, most_steps: int) -> None:
        cursor = self._state.cursor
        rounds = math.ceil(len(chains.records) / self._capacity.width)
        nominal = rounds * stage.candidates * self._candidate_seconds
        pacer = self._pacers.setdefault((stage.kernel, stage.part, rounds), Pacer(nominal))
        steps = min(pacer.units(seconds), most_steps, _MOST_LAUNCH_STEPS)
        entry = Entry.CONTINUE if cursor.step else stage.entry
        began = self._monitor.seconds
        chains.advance(Launch(stage, cursor.origin, cursor.step, steps, entry))
        pacer.observe(steps, self._monitor.seconds - began)
        cursor.step += steps

    def _after_launch(self, chains: Chains, stage_fraction: float) -> None:
        state, records = self._state, chains.records
        best_score = min(state.best_score, float(records["best_score"].min()))
        state.note_score(self._monitor.seconds, best_score)
        if self._monitor.watched:
            batch_fraction = (state.cursor.stage + stage_fraction) / self._stage_count
            done = (state.cursor.first + len(records) * batch_fraction) / self._total
            evaluations = state.evaluations + int(records["evaluations"].sum())
            self._monitor.report(best_score, evaluations, done)
        self._monitor.save(self._pack, now=False)

    def _collect(self, chains: Chains) -> None:
        state, scores = self._state, chains.records["best_score"].copy()
        if not state.cursor.first and state.cursor.stage < self._stage_count:
            state.steps_taken.append(state.cursor.step)
        winner = int(scores.argmin())
        if state.best is None or scores[winner] < state.best_score:
            state.best, state.best_score = chains.best(winner), float(scores[winner])
        state.chain_scores.append(scores)
        state.evaluations += int(chains.records["evaluations"].sum())
        state.cursor = Cursor(state.cursor.first + len(scores))

    def _pack(self) -> Packed:
        if self._chains is None:
            return self._state.pack()
        return replace(self._state, snapshot=self._chains.snapshot(), notes=self._notes).pack()

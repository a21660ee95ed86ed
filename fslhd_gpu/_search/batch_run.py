"""Takes one batch of chains through a controller's stages, launch by launch."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .._arrays import Floats
from .._backends import cost
from .._backends.protocol import Capacity, Chains
from .._backends.stages import Entry, Launch, Stage
from .controller import Controller
from .monitor import Monitor
from .pacing import Pacer
from .state import Cursor

_MOST_LAUNCH_STEPS = 2**30


@dataclass
class BatchRun:
    """A batch in hand.

    Attributes
    ----------
    steps_taken : list of int
        In each stage. The first batch writes them, and later ones take the same.
    after_launch : callable
        Called with the share of the stage that is done.
    """

    controller: Controller[Any]
    capacity: Capacity
    monitor: Monitor
    chains: Chains
    notes: Floats
    cursor: Cursor
    steps_taken: list[int]
    after_launch: Callable[[float], None]
    pacers: dict[object, Pacer] = field(default_factory=dict)

    def run(self) -> bool:
        """Carry on from the cursor, and say whether the batch got to the end of its stages."""
        cursor, ends = self.cursor, self._stage_ends()
        self.after_launch(0.0)
        while cursor.stage < self.controller.stage_count:
            stage = self._stage()
            if not cursor.prepared:
                self.controller.prepare(cursor.stage, self.chains.records, self.notes)
                cursor.prepared = True
            if cursor.stage in ends:
                self._run_until(stage, ends[cursor.stage])
            elif not self._run_steps(stage, to_the_end=bool(ends)):
                return False
            if self.monitor.stopped:
                return False
            if not cursor.first:
                self.steps_taken.append(cursor.step)
            cursor.next_stage()
        return True

    def _stage(self) -> Stage:
        stage = self.controller.stage(self.cursor.stage)
        if self.cursor.first:
            return replace(stage, steps=self.steps_taken[self.cursor.stage])
        return stage

    def _stage_ends(self) -> dict[int, float]:
        """Return when each stage that stretches must end. Only the first batch's do."""
        if not self.controller.elastic or self.cursor.first:
            return {}
        stages: Sequence[int] = range(self.cursor.stage, self.controller.stage_count)
        shares = {index: share for index in stages if (share := self.controller.time_share(index))}
        batches = math.ceil((self.controller.effort.chains or 1) / len(self.notes))
        end = self.monitor.seconds
        span = (self.monitor.deadline - end) * (1 if batches == 1 else 0.9 / batches)
        total = sum(shares.values())
        return {index: (end := end + span * share / total) for index, share in shares.items()}

    def _run_steps(self, stage: Stage, *, to_the_end: bool) -> bool:
        """Take the stage's own steps, and say whether there was time for all."""
        monitor, cursor = self.monitor, self.cursor
        while cursor.step < stage.steps and not (
            monitor.stopped if to_the_end else monitor.must_end
        ):
            self._launch(stage, monitor.deadline - monitor.seconds, stage.steps - cursor.step)
            self.after_launch(cursor.step / stage.steps)
        return cursor.step == stage.steps

    def _run_until(self, stage: Stage, end: float) -> None:
        while not self.monitor.stopped and (left := end - self.monitor.seconds) > 0:
            self._launch(stage, left, _MOST_LAUNCH_STEPS)
            self.after_launch(0.0)
            if left <= self.capacity.launch_seconds:  # what is left over goes to the next stage
                break

    def _pacer(self, stage: Stage) -> Pacer:
        rounds = math.ceil(len(self.notes) / self.capacity.width)
        each = cost.candidate_seconds(self.controller.problem) * self.capacity.slowness
        kind = stage.kernel, getattr(stage, "part", None), rounds
        return self.pacers.setdefault(kind, Pacer(rounds * stage.candidates * each))

    def _launch(self, stage: Stage, most_seconds: float, most_steps: int) -> None:
        cursor, pacer = self.cursor, self._pacer(stage)
        steps = pacer.units(min(most_seconds, self.capacity.launch_seconds))
        steps = min(steps, most_steps, _MOST_LAUNCH_STEPS)
        entry = Entry.CONTINUE if cursor.step else stage.entry
        began = self.monitor.seconds
        self.chains.advance(Launch(stage, cursor.origin, cursor.step, steps, entry))
        pacer.observe(steps, self.monitor.seconds - began)
        cursor.step += steps

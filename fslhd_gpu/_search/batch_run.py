"""Takes one batch of chains through a controller's stages, launch by launch."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from .._backends import cost
from .._backends.protocol import Capacity
from .._backends.stages import Entry, Launch, RelaxStage, Stage
from .._support.pacer import Pacer
from .batching import step_seconds
from .controller import Controller
from .in_hand import InHand
from .monitor import Monitor
from .state import Cursor

_MOST_LAUNCH_STEPS = 2**30
_STRETCH = 1.5  # a launch may be so much longer, if that spares its stage a short last one
_CALMING_SECONDS, _CALMING_STEPS = 0.2, 40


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
    chains: InHand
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
                self.chains.decide(partial(self.controller.prepare, cursor.stage))
                cursor.prepared = True
            if cursor.stage in ends:
                self._run_until(stage, ends[cursor.stage])
            elif not self._run_steps(
                stage, to_the_end=self.controller.elastic and not cursor.first
            ):
                return False
            if self.monitor.stopped:
                return False
            self._end_stage()
        return True

    def close(self, *, calm: bool = True) -> None:
        """Skip to the stages that bring stopped chains back to the grid, and take those.

        A relaxation shakes its designs until near its end, so it gets a moment to `calm` them.
        """
        cursor, closing = self.cursor, self.controller.closing_stages()
        while cursor.stage < closing.stop:
            stage = self.controller.stage(cursor.stage)
            if not isinstance(stage, RelaxStage) and not cursor.step:
                self._launch(stage, self._pacer(stage), 0.0, stage.steps)
            elif cursor.stage == closing.start and calm:
                pacer = self._pacer(stage)
                steps = min(int(_CALMING_SECONDS / pacer.seconds), _CALMING_STEPS)
                while cursor.step < steps:
                    self._launch(stage, pacer, _CALMING_SECONDS, steps - cursor.step)
            self._end_stage()

    def _end_stage(self) -> None:
        if not self.cursor.first:
            self.steps_taken.append(self.cursor.step)
        self.cursor.next_stage()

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
        batches = math.ceil((self.controller.effort.chains or 1) / len(self.chains.notes))
        end = self.monitor.seconds
        span = (self.monitor.deadline - end) * (1 if batches == 1 else 0.9 / batches)
        total = sum(shares.values())
        return {index: (end := end + span * share / total) for index, share in shares.items()}

    def _run_steps(self, stage: Stage, *, to_the_end: bool) -> bool:
        """Take the stage's own steps, and say whether there was time for all."""
        monitor, cursor, pacer = self.monitor, self.cursor, self._pacer(stage)
        while cursor.step < stage.steps and not (
            monitor.stopped if to_the_end else monitor.must_end
        ):
            self._launch(stage, pacer, self._seconds_left(), stage.steps - cursor.step)
            self.after_launch(cursor.step / stage.steps)
        return cursor.step == stage.steps

    def _seconds_left(self) -> float:
        """Return the time for the next launch. Near the deadline, earlier ones must end first."""
        monitor = self.monitor
        in_flight = self.chains.lag * self.capacity.launch_seconds
        if in_flight and monitor.deadline - monitor.seconds < 2 * in_flight:
            self.chains.at_rest()
        return monitor.deadline - monitor.seconds

    def _run_until(self, stage: Stage, end: float) -> None:
        monitor, cursor, pacer = self.monitor, self.cursor, self._pacer(stage)
        limit = self.controller.effort.time_limit or math.inf
        shortest = pacer.shortest(limit * self.controller.time_share(cursor.stage))
        while not monitor.stopped:
            now, step = monitor.seconds, pacer.seconds
            is_late = 2 * (end - now) < step or now + step > monitor.deadline
            if is_late and not self._is_owed_a_launch(stage, pacer):
                break
            self._launch(stage, pacer, max(end - now, shortest), _MOST_LAUNCH_STEPS)
            self.after_launch(0.0)
            if end - now <= self.capacity.launch_seconds:  # what is left goes to the next stage
                break

    def _is_owed_a_launch(self, stage: Stage, pacer: Pacer) -> bool:
        """However late it is, a batch takes one step, and a stage one launch if that is quick."""
        if self.cursor.step:
            return False
        problem, is_scored = self.controller.problem, stage.entry != Entry.CONTINUE
        entering = cost.scoring_seconds(problem) * self.capacity.slowness if is_scored else 0.0
        return not self.cursor.origin or pacer.is_quick(entering)

    def _pacer(self, stage: Stage) -> Pacer:
        capacity, count = self.capacity, len(self.chains.notes)
        kind = stage.kernel, getattr(stage, "part", None), math.ceil(count / capacity.width)
        if kind not in self.pacers:
            step = step_seconds(self.controller.problem, stage, capacity, count)
            self.pacers[kind] = Pacer(step * capacity.caution, capacity.launch_overhead)
        return self.pacers[kind]

    def _launch(self, stage: Stage, pacer: Pacer, most_seconds: float, most_steps: int) -> None:
        cursor = self.cursor
        steps = pacer.units(min(most_seconds, self.capacity.launch_seconds))
        has_time = most_seconds > _STRETCH * self.capacity.launch_seconds
        if has_time and most_steps <= _STRETCH * steps:
            steps = most_steps
        steps = min(steps, most_steps, _MOST_LAUNCH_STEPS)
        entry = Entry.CONTINUE if cursor.step else stage.entry
        self.chains.advance(Launch(stage, cursor.origin, cursor.step, steps, entry), pacer)
        cursor.step += steps

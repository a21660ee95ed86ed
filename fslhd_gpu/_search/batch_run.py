"""Takes one batch of chains through a controller's stages, launch by launch."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .._backends import cost
from .._backends.protocol import Capacity, Chains
from .._backends.stages import Entry, Launch, RelaxStage, Stage
from .._support.arrays import Floats
from .._support.pacer import Pacer
from .controller import Controller
from .monitor import Monitor
from .state import Cursor

_MOST_LAUNCH_STEPS = 2**30
_SHORT_CALL_SECONDS, _LEAST_SECONDS = 0.02, 1e-4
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
                self._launch(stage, 0.0, stage.steps)
            elif cursor.stage == closing.start and calm:
                steps = min(int(_CALMING_SECONDS / self._pacer(stage).seconds), _CALMING_STEPS)
                while cursor.step < steps:
                    self._launch(stage, _CALMING_SECONDS, steps - cursor.step)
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
        # In a very short call, the host's own work could leave the later stages none at all.
        limit = self.controller.effort.time_limit or math.inf
        is_quick = self._pacer(stage).nominal < _LEAST_SECONDS
        if limit < _SHORT_CALL_SECONDS and is_quick and not self.monitor.stopped:
            least = min(_LEAST_SECONDS, limit * self.controller.time_share(self.cursor.stage))
            self._launch(stage, max(end - self.monitor.seconds, least), _MOST_LAUNCH_STEPS)
            self.after_launch(0.0)
            return
        while not self.monitor.stopped:
            left, step = end - self.monitor.seconds, self._pacer(stage).seconds
            begun = self.cursor.origin + self.cursor.step  # however late it is, one step is taken
            if begun and (2 * left < step or self.monitor.seconds + step > self.monitor.deadline):
                break
            self._launch(stage, left, _MOST_LAUNCH_STEPS)
            self.after_launch(0.0)
            if left <= self.capacity.launch_seconds:  # what is left over goes to the next stage
                break

    def _pacer(self, stage: Stage) -> Pacer:
        rounds = math.ceil(len(self.notes) / self.capacity.width)
        problem, capacity = self.controller.problem, self.capacity
        kind = stage.kernel, getattr(stage, "part", None), rounds
        if kind not in self.pacers:
            moves = rounds * stage.candidates * cost.candidate_seconds(problem) * capacity.slowness
            step = moves if stage.on_grid else capacity.iteration_seconds(problem, len(self.notes))
            self.pacers[kind] = Pacer(step * capacity.caution)
        return self.pacers[kind]

    def _launch(self, stage: Stage, most_seconds: float, most_steps: int) -> None:
        cursor, pacer = self.cursor, self._pacer(stage)
        steps = pacer.units(min(most_seconds, self.capacity.launch_seconds))
        steps = min(steps, most_steps, _MOST_LAUNCH_STEPS)
        entry = Entry.CONTINUE if cursor.step else stage.entry
        began = self.monitor.seconds
        self.chains.advance(Launch(stage, cursor.origin, cursor.step, steps, entry))
        pacer.observe(steps, self.monitor.seconds - began)
        cursor.step += steps
        if isinstance(stage, RelaxStage):  # each iteration is a candidate
            self.chains.records["evaluations"] += steps

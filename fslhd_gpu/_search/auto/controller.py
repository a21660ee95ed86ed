"""The default search: simulated annealing from random and periodic starts, tuned by formula.

The constants were fitted over 20 to 500 runs, 2 to 30 factors and every criterion.
`experiments/robustness.py` tests them on other sizes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import _limits
from ..._arrays import Floats, Levels, Records
from ..._backends.protocol import Backend, Capacity
from ..._backends.stages import AnnealStage, Entry, Stage
from ..._model.problem import Problem
from ..controller import Controller
from ..monitor import Monitor
from .lattice_search import find_lattices
from .plan import FEWEST_STAGES, AutoEffort, plan_annealing, steps_for

# Temperatures, in units of the freezing temperature.
_HOT = 5.0
_HOT_IF_ORDER_COMES_EARLY = 9.0  # slices and the discrepancy settle before the closest pairs do
_POLISHING = 1.2  # warm enough to mend a good start, and too cold to melt it
_COLD = 0.5
_QUENCHED = 0.01
_QUENCH_SHARE = 0.12  # of the stages

_FAR_SHARE = 0.03
_SMOOTH_POWER = 50


def freezing_temperature(problem: Problem, power: float | None) -> float:
    """Return the temperature at which a design settles, in units of its score per run."""
    return problem.with_power(power).criterion.freezing_temperature


class Auto(Controller[AutoEffort]):
    """One stage is one temperature. Even chains polish a given start, if there is one."""

    name, effort_type = "auto", AutoEffort

    def __init__(self, problem: Problem, effort: AutoEffort, capacity: Capacity) -> None:
        self.problem = problem
        self.elastic = effort.time_limit is not None and effort.steps is None
        self.effort = plan_annealing(problem, effort, capacity)
        self.stage_count = self.effort.stages or 1

        # The depth is read back from the number of stages, so that a timed run can be repeated.
        sweeps = steps_for(self.stage_count) / (problem.runs * problem.factors)
        self._depth = int(steps_for(self.stage_count)) // self.stage_count + 1
        # A short run has no time to melt and freeze, and must cover more ground in each move.
        self._reach = max(2, round(problem.runs * min(0.028 + 0.6 / sweeps**0.75, 0.33)))
        self._haste = min(1.0, sweeps / 50) ** 0.8
        early = len(problem.groups) > 1 or problem.criterion.orders_early
        self._hot = _HOT_IF_ORDER_COMES_EARLY if early else _HOT

    def _progress(self, index: int) -> float:
        return (index + 0.5) / self.stage_count

    def _stand_in(self, index: int) -> float | None:
        """Return a power that is easier to search on. A large one sees only the closest pair."""
        criterion, progress = self.problem.criterion, self._progress(index)
        if self._haste < 1:  # a change of power scores every pair again
            return None
        if criterion.by_closest_pair:
            return min(2 * math.ceil(criterion.power / 6 * 6**progress), _limits.POWER)
        steep = "power" in criterion.options and criterion.power > 2 * _SMOOTH_POWER
        return _SMOOTH_POWER if steep and progress < 1 - 2 * _QUENCH_SHARE else None

    def stage(self, index: int) -> Stage:
        power = self._stand_in(index)
        entry = Entry.CONTINUE if power is None else Entry.RESCORE
        # A chain's best is seldom at the bottom of its valley, so the last stage goes back to it.
        last = index == self.stage_count - 1 and self.stage_count > 2 * FEWEST_STAGES
        if last or (power is None and self._stand_in(0) is not None):
            entry = Entry.FROM_BEST
        has_room = self.problem.grid.per_cell > 1
        return AnnealStage(
            steps=self._steps(index, self._depth),
            entry=entry,
            reach=self._reach,
            shift_share=min(max(8 / self.problem.runs, 0.08), 0.3) if has_room else 0.0,
            far_share=_FAR_SHARE,
            power=power,
        )

    def candidates_per_chain(self) -> float:
        return sum(self.effort.steps) if self.effort.steps else self._depth * self.stage_count

    def repeating(self, chains: int, taken: Sequence[int]) -> AutoEffort:
        steps = (*taken, *[0] * (self.stage_count - len(taken)))
        return replace(self.effort, chains=chains, steps=steps, time_limit=None)

    def find_starts(self, backend: Backend, key: int, monitor: Monitor) -> Levels:
        count, designs = find_lattices(
            self.problem, self.effort.lattices or 0, backend, key, monitor
        )
        self.effort = replace(self.effort, lattices=count)
        return designs

    def starts(
        self, first: int, notes: Floats, found: Levels, initial: Levels | None
    ) -> dict[int, Levels]:
        starts = super().starts(first, notes, found, initial)
        even = range(first % 2, len(notes), 2)
        if initial is None and len(found):
            starts = {place: found[(first + place) // 2 % len(found)] for place in even}
        notes[even, 0] = bool(starts)
        return starts

    def prepare(self, index: int, records: Records, notes: Floats) -> None:
        unit = self._haste * freezing_temperature(self.problem, self._stand_in(index))
        usual, polishing = (
            unit * _cooled(hot, self._progress(index)) / self.problem.runs
            for hot in (self._hot, _POLISHING)
        )
        records["threshold"] = records["score"] * np.where(notes[:, 0], polishing, usual)


def _cooled(hot: float, progress: float) -> float:
    """Return the temperature: falling geometrically to cold, and then much faster."""
    cooling = progress / (1 - _QUENCH_SHARE)
    if cooling < 1:
        return hot * math.pow(_COLD / hot, cooling)
    return _COLD * math.pow(_QUENCHED / _COLD, 1 - (1 - progress) / _QUENCH_SHARE)

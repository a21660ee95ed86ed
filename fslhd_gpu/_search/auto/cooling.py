"""The stages of annealing, by formula.

The constants were fitted over 20 to 500 runs, 2 to 30 factors and every criterion.
`experiments/robustness.py` tests them on other sizes.
"""

import math
from functools import lru_cache

from ..._backends.stages import AnnealStage, Entry
from ..._model.problem.problem import Problem
from ..._support import limits

FEWEST_STAGES = 5
_STEPS_OF_FEWEST = 1000

# Temperatures, in units of the freezing temperature.
_HOT = 5.0
_HOT_IF_ORDER_COMES_EARLY = 9.0  # slices and the discrepancy settle before the closest pairs do
_POLISHING = 1.2  # warm enough to mend a good start, and too cold to melt it
_COLD = 0.5
_QUENCHED = 0.01
_QUENCH_SHARE = 0.12  # of the stages

# A small maximin search roams: see `roams`.
_ROAMING_SWEEPS = 30  # times the square of the runs
_ROAMING_SHARE = 0.8  # of the stages
_ROAMING_POWER = 0.48  # of the measure's
_ROAMING, _ROAMING_IF_TINY = 1.8, 300  # the second is divided by the square of the runs
_ROAMING_RANGE = 1.3  # it starts so many times hotter than that, and ends so many times colder

_FAR_SHARE = 0.03
_SMOOTH_POWER = 50


def stages_for(steps: float) -> int:
    """Return the number of temperatures for a chain of this length."""
    return round(FEWEST_STAGES * math.pow(max(1.0, steps / _STEPS_OF_FEWEST), 0.25))


def _steps_of(stages: int) -> float:
    return _STEPS_OF_FEWEST * (stages / FEWEST_STAGES) ** 4


def roams(problem: Problem, stages: int) -> bool:
    """Say whether a chain with so many stages should stay just warm enough to wander.

    The design with the furthest closest pair is seldom the best by any smooth measure. A chain
    keeps the best that it passes, so with steps to spare it should pass many good designs, and not
    perfect one.
    """
    is_plain = len(problem.groups) == 1 and not problem.columns.any_pieces
    sweeps = _steps_of(stages) / (problem.runs * problem.factors)
    has_time = sweeps >= _ROAMING_SWEEPS * problem.runs**2
    return problem.criterion.by_closest_pair and is_plain and has_time


class Cooling:
    """One stage is one temperature. `relaxed` chains come from a relaxation, and are only polished.

    The depth is read back from the number of stages, so that a timed run can be repeated.
    """

    def __init__(self, problem: Problem, stages: int, *, relaxed: bool) -> None:
        self._problem, self._stages, self._relaxed = problem, stages, relaxed
        self.steps = _steps_of(stages)
        sweeps = max(self.steps, 1) / (problem.runs * problem.factors)
        # A short run has no time to melt and freeze, and must cover more ground in each move.
        reach = 0.018 if relaxed else 0.028 + 0.6 / sweeps**0.75
        self._reach = max(2, round(problem.runs * min(reach, 0.33)))
        self._haste = min(1.0, sweeps / 50) ** 0.8
        self._roams = not relaxed and roams(problem, stages)
        self.stage = lru_cache(maxsize=256)(self._stage)
        self.temperature = lru_cache(maxsize=256)(self._temperature)

    def _progress(self, index: int) -> float:
        return (index + 0.5) / self._stages

    def _stand_in(self, index: int) -> float | None:
        """Return a power that is easier to search on. A large one sees only the closest pair."""
        criterion, progress = self._problem.criterion, self._progress(index)
        if self._haste < 1:  # a change of power scores every pair again
            return None
        if self._roams and progress < _ROAMING_SHARE:
            return 2 * math.ceil(_ROAMING_POWER * criterion.power / 2)
        if criterion.by_closest_pair:
            progress = (1 + progress) / 2 if self._relaxed else progress
            return min(2 * math.ceil(criterion.power / 6 * 6**progress), limits.POWER)
        steep = "power" in criterion.options and criterion.power > 2 * _SMOOTH_POWER
        return _SMOOTH_POWER if steep and progress < 1 - 2 * _QUENCH_SHARE else None

    def _stage(self, index: int, steps: int) -> AnnealStage:
        """Describe one stage."""
        power = self._stand_in(index)
        entry = Entry.CONTINUE if power is None else Entry.RESCORE
        # A chain's best is seldom at the bottom of its valley, so the last stage goes back to it.
        last = index == self._stages - 1 and self._stages > 2 * FEWEST_STAGES
        after_stand_in = power is None and self._stand_in(0) is not None
        if last or after_stand_in or (self._relaxed and index == 0):
            entry = Entry.FROM_BEST
        has_room = self._problem.grid.per_cell > 1
        return AnnealStage(
            steps=steps,
            entry=entry,
            reach=self._reach,
            shift_share=min(max(8 / self._problem.runs, 0.08), 0.3) if has_room else 0.0,
            far_share=_FAR_SHARE,
            power=power,
        )

    def _temperature(self, index: int, *, polishing: bool) -> float:
        """Return a stage's temperature, as a share of the score."""
        problem = self._problem
        early = len(problem.groups) > 1 or problem.criterion.orders_early
        hot = _HOT_IF_ORDER_COMES_EARLY if early else _HOT
        unit: float = self._haste * freezing_temperature(problem, self._stand_in(index))
        if self._roams and not polishing:
            return unit * _roamed(problem.runs, self._progress(index)) / problem.runs
        start = _POLISHING if polishing or self._relaxed else hot
        return unit * _cooled(start, self._progress(index)) / problem.runs


cooling_of = lru_cache(maxsize=8)(Cooling)


def freezing_temperature(problem: Problem, power: float | None) -> float:
    """Return the temperature at which a design settles, in units of its score per run."""
    return problem.with_power(power).criterion.freezing_temperature


def _roamed(runs: int, progress: float) -> float:
    """Return the temperature: falling slowly through the range for roaming, and then as usual."""
    middle = _ROAMING + _ROAMING_IF_TINY / runs**2
    if progress < _ROAMING_SHARE:
        return middle * math.pow(_ROAMING_RANGE, 1 - 2 * progress / _ROAMING_SHARE)
    return _cooled(middle / _ROAMING_RANGE, (progress - _ROAMING_SHARE) / (1 - _ROAMING_SHARE))


def _cooled(hot: float, progress: float) -> float:
    """Return the temperature: falling geometrically to cold, and then much faster."""
    cooling, cold = progress / (1 - _QUENCH_SHARE), min(_COLD, hot / 2)
    if cooling < 1:
        return hot * math.pow(cold / hot, cooling)
    return cold * math.pow(_QUENCHED / cold, 1 - (1 - progress) / _QUENCH_SHARE)

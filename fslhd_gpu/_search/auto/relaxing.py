"""The stages of the relaxation, and when it is worth having, by formula.

Each setting is a `_Fit`: typical * (iterations / 200)^a * (factors / 8)^b * (runs / 400)^c. Its
numbers were fitted to give the least final score on thousands of random sizes within `_FITTED`,
and it stays constant beyond.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..._backends import cost
from ..._backends.protocol import Capacity
from ..._backends.stages import RelaxStage
from ..._model.criteria.phi import Phi
from ..._model.problem.problem import Problem

_STAGES_PER_E_FOLD = 3
_FEWEST_RUNS = 16
_FEWEST_SWEEPS, _PLANAR_SWEEPS = 4, 1000
_COARSE_TIE, _COARSE_SHARE, _COARSE_SWEEPS = 1 / 8, 0.3, 1000
_MOST_MOMENTS = 5e7  # runs * factors^2, past which ortho-phi's penalty costs more than its pairs
_LAST_POWER = 50  # a larger one is no better at spreading runs, and annealing takes it from there
_FURTHEST = 1.45  # times the mean distance to a nearest neighbour
_LARGEST_TERM = 1000.0
_CALMING = 14  # the rate is high enough to shake a design, so at the very end it falls away
_SETTLING_DECAY, _SETTLING_RUNS = 0.45, 400
_STEADY_ITERATIONS = 1200  # the laws of maxpro and cd2 stop here, or they shake a design apart
_FITTED = np.array([[12, 3, 70], [6000, 26, 3000]])
_TYPICAL = np.array([200, 8, 400])


class _Fit(NamedTuple):
    """A value for a typical problem, its exponents, and its ratio with slices to that without."""

    typical: float
    iterations: float = 0
    factors: float = 0
    runs: float = 0
    slices: float = 1


_RATE = _Fit(7.5, -0.15, 0.66, 0, 1.5), _Fit(9.8, -0.05, 1.0, 0, 1.3)  # first and last
_FRICTION = _Fit(0.059, -0.69, -1.0, 0.35, 2.0), _Fit(0.083, -0.49, -0.49, 0, 0.7)
_NOISE = _Fit(0.35, -0.39, -0.16, 0.12, 1.6)
_NOISE_DECAY = _Fit(4.4, -1.3, -0.18, 1.0, 0.87)
_FIRST_POWER = _Fit(8.1, 0.27, 1.0, -0.17, 0.73)
_FIRST_PULL = _Fit(0.37, -0.21, 0, 0.2)
_SMALLEST_TERM = _Fit(0.0146, -0.07, 0.29, 0.4, 2.2)

# The same for maxpro, whose softening starts wide and ends as a share of a whole cell.
_MAXPRO_RATE = _Fit(2.0, 0.11, 0, -0.1, 0.65), _Fit(43, -0.29, 0.23, 0.18)
_MAXPRO_FRICTION = _Fit(0.13, -0.53, 0.36, 0.18, 0.8)
_MAXPRO_NOISE = _Fit(0.07, 0.44, -0.43, 0.36)
_SOFTENING = _Fit(0.2, 0.13, 0.57, -0.27, 0.84), _Fit(0.31, 0, -0.17, 0.22)
_MAXPRO_PULL = _Fit(0.28, -0.38, -0.17, 0, 1.5)
_LARGEST_MAXPRO_TERM = 30.0
_NO_CUTOFF = 1e12

# The same for cd2. Its forces jump whenever two runs pass each other, which is noise enough.
_CD2_RATE = _Fit(14, 0.25, -0.06, -0.08), _Fit(5.9, -0.07, 0.09, 0.25, 0.73)
_CD2_FRICTION = _Fit(0.17, -0.1, -0.09, -0.05, 1.1)
_CD2_PULL = _Fit(0.97)
_STIFF_SHARE = 0.035
_CD2_RUNS, _CD2_FACTORS, _CD2_SWEEPS = 250, 6, 500  # short of these, annealing alone wins


def is_possible(problem: Problem) -> bool:
    """Say whether a problem can be relaxed."""
    moments = problem.runs * problem.factors**2 if problem.criterion.penalty_weight else 0
    ordered = int(np.count_nonzero(~problem.columns.axes.unordered))
    unconstrained = problem.columns.inequalities is None  # the projection knows nothing of a region
    has_law = problem.factors <= problem.criterion.most_relaxed
    return has_law and unconstrained and ordered > 1 and moments <= _MOST_MOMENTS


def time_share(problem: Problem, capacity: Capacity, seconds: float) -> float:
    """Return the share of the time that is best spent on relaxing."""
    if not is_possible(problem) or problem.runs < _FEWEST_RUNS:
        return 0.0
    # Annealing gains nothing unless it can try each entry many times, and then ever more.
    step = cost.candidate_seconds(problem) * capacity.slowness
    sweeps = seconds / (step * problem.runs * problem.factors)
    suits_cd2 = problem.runs >= _CD2_RUNS and problem.factors >= _CD2_FACTORS
    if not problem.criterion.scaled and not (suits_cd2 and sweeps < _CD2_SWEEPS):
        return 0.0
    if problem.columns.axes.ties.max() >= _COARSE_TIE:  # only moves can choose among a few values
        return _COARSE_SHARE if sweeps < _COARSE_SWEEPS else 0.0
    if problem.factors == 2 and sweeps > _PLANAR_SWEEPS:  # in a plane, runs cannot pass each other
        return 0.0
    if sweeps < _FEWEST_SWEEPS:
        return 1.0
    return max(0.95 - 0.18 * math.log10(sweeps / _FEWEST_SWEEPS), 0.25)


def stages_for(iterations: float) -> int:
    """Return the number of stages for so many iterations."""
    return round(_STAGES_PER_E_FOLD * math.log(1 + iterations))


def _between(first: float, last: float, progress: float) -> float:
    return first * math.pow(last / first, progress)


class Relaxing:
    """The iterations are read back from the stages, so that a timed run can be repeated."""

    def __init__(self, problem: Problem, stages: int) -> None:
        self._problem, self._stages = problem, stages
        self.iterations = math.expm1(stages / _STAGES_PER_E_FOLD)
        shape = np.clip([self.iterations, problem.factors, problem.runs], *_FITTED)
        if not isinstance(problem.criterion, Phi):
            shape[0] = min(shape[0], _STEADY_ITERATIONS)
        self._ratios = (shape / _TYPICAL).tolist()
        self._value = cache(self._fitted)
        self.stage = lru_cache(maxsize=256)(self._stage)

    def _fitted(self, fit: _Fit) -> float:
        slices = math.pow(fit.slices, (len(self._problem.groups) > 1) - 0.5)
        return fit.typical * slices * math.prod(map(math.pow, self._ratios, fit[1:4]))

    def _course(self, fit: tuple[_Fit, _Fit], progress: float) -> float:
        return _between(self._value(fit[0]), self._value(fit[1]), progress)

    def _stage(self, index: int, steps: int) -> RelaxStage:
        """Describe one stage."""
        criterion, progress = self._problem.criterion, (index + 0.5) / self._stages
        if isinstance(criterion, Phi):
            return self._for_phi(criterion, steps, progress, self._pull(_FIRST_PULL, index))
        if not criterion.scaled:
            return self._for_discrepancy(steps, progress, self._pull(_CD2_PULL, index))
        return self._for_maxpro(steps, progress, self._pull(_MAXPRO_PULL, index))

    def _pull(self, first: _Fit, index: int) -> float:
        pull = min(self._value(first), 1)
        return pull + (1 - pull) * ((index + 1) / self._stages) ** 6

    def _noise_decay(self, *, steep: bool) -> float:
        # Annealing can settle a design that is left shaking only if it is small, and its law steep.
        size = min(self._problem.runs / _SETTLING_RUNS, 1) if steep else 1
        return max(self._value(_NOISE_DECAY), _SETTLING_DECAY * size**2)

    def _for_discrepancy(self, steps: int, progress: float, pull: float) -> RelaxStage:
        # A run's own term grows faster with the factors than its pairs do, and is much stiffer.
        own_share = (15 / 13) ** self._problem.factors / self._problem.runs
        rate = self._course(_CD2_RATE, progress) / (1 + (own_share / _STIFF_SHARE) ** 2)
        return RelaxStage(
            steps=steps,
            rate=rate * (1 - progress**_CALMING),
            momentum=1 - min(self._value(_CD2_FRICTION), 0.9),
            noise=0.0,
            pull=pull,
            softening=0.0,
            cutoff=_NO_CUTOFF,
            cap=0.0,
        )

    def _for_maxpro(self, steps: int, progress: float, pull: float) -> RelaxStage:
        widest, in_cells = map(self._value, _SOFTENING)
        return RelaxStage(
            steps=steps,
            rate=self._course(_MAXPRO_RATE, progress),
            momentum=1 - min(self._value(_MAXPRO_FRICTION), 0.9),
            noise=self._value(_MAXPRO_NOISE) * (1 - progress) ** 2,
            pull=pull,
            softening=_between(widest, in_cells / self._problem.runs, progress),
            cutoff=_NO_CUTOFF,
            cap=_LARGEST_MAXPRO_TERM,
        )

    def _for_phi(self, phi: Phi, steps: int, progress: float, pull: float) -> RelaxStage:
        last = min(phi.power, 2 * _LAST_POWER if phi.by_closest_pair else _LAST_POWER)
        first = min(max(self._value(_FIRST_POWER), 2), last)
        power = max(phi.order * round(_between(first, last, progress) / phi.order), phi.order)
        exponent = power / phi.order
        cutoff = math.pow(self._value(_SMALLEST_TERM), -1 / exponent)
        steep = 2 * phi.power >= _LAST_POWER
        # A small power is meant to reach far, and only a stand-in may be cut short.
        furthest = _FURTHEST**phi.order if steep else math.inf
        return RelaxStage(
            steps=steps,
            power=power,
            rate=self._course(_RATE, progress) * (1 - progress**_CALMING),
            momentum=1 - min(self._course(_FRICTION, progress), 0.9),
            noise=self._value(_NOISE) * math.pow(1 - progress, self._noise_decay(steep=steep)),
            pull=pull,
            softening=0.0,
            cutoff=min(cutoff, furthest),
            cap=math.pow(_LARGEST_TERM, 1 / exponent),
        )


relaxing_of = lru_cache(maxsize=8)(Relaxing)

"""The paper's sliced enhanced stochastic evolutionary algorithm (section 3.3): its outer loops."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from .._backends.protocol import Capacity
from .._backends.stages import Entry, SeseStage, Stage
from .._model.problem.problem import Problem
from .._support import checks, limits
from .._support.arrays import Bools, Floats, Records
from . import planning
from .controller import Controller, Effort, option

_OUTER = 10  # N
_FIRST_THRESHOLD = 0.005  # of the initial design's score
_TOLERANCE = 0.1  # tol, which the paper sets for phi_t
_RELATIVE_TOLERANCE = 0.01  # of the initial score: the same, for criteria on other scales
_IMPROVING = 0.8  # beta_1
_HEATING = 0.7  # beta_2
_COOLING = 0.9  # beta_3
_FEW, _MOST = 0.1, 0.8  # shares of steps accepted
_HOTTEST = 1e30  # a chain with no moves would otherwise heat until it overflows


def _factor(gained: bool, many_accepted: bool, fewer_improved: bool, cooling: bool) -> float:
    """Return what the paper multiplies the threshold by."""
    if not gained:
        return _COOLING if cooling else 1 / _HEATING
    if not many_accepted:
        return 1 / _IMPROVING
    return _IMPROVING if fewer_improved else 1.0


_FACTORS = np.array([_factor(*case) for case in product((False, True), repeat=4)])


def next_thresholds(
    threshold: Floats, cooling: Bools, gained: Bools, accepted: Floats, improved: Floats
) -> tuple[Floats, Bools]:
    """Apply the threshold rule after an inner loop. All arrays are (chains,).

    Parameters
    ----------
    cooling
        The direction of each chain's exploration.
    gained
        The paper's flag_im: the best score fell by more than the tolerance.
    accepted, improved
        The shares of the loop's steps: p_ac and p_im.

    Returns
    -------
    threshold, cooling
    """
    cooling = ~gained & ((cooling & (accepted >= _FEW)) | (accepted > _MOST))
    # Each condition is a bit of the chain's case. One look-up is far quicker than many choices.
    case = np.zeros(len(threshold), np.uint8)
    for condition in gained, accepted > _FEW, improved < accepted, cooling:
        case += case + condition.view(np.uint8)
    return np.minimum(threshold * _FACTORS.take(case), _HOTTEST), cooling


@dataclass(frozen=True)
class SeseEffort(Effort):
    """Adds the paper's P and N."""

    inner: int | None = option(checks.whole_number, 1, limits.LOOPS)
    outer: int | None = option(checks.whole_number, 1, limits.LOOPS)


class Sese(Controller[SeseEffort]):
    """One stage is one inner loop: `outer` of them for each slice in turn."""

    name, effort_type = "sese", SeseEffort

    def __init__(self, problem: Problem, effort: SeseEffort, capacity: Capacity) -> None:
        self.problem, self.effort = problem, effort
        # The paper takes P = 20, 30 and 40 for 24, 45 and 60 runs, and never more than 100.
        self._inner = effort.inner or min(max(20, 2 * problem.runs // 3), 100)
        self._outer = effort.outer or _OUTER
        self._loops = len(problem.grid.sizes) * self._outer
        self.stage_count = self._count_stages(self._loops)
        chains = planning.fixed_length_chains(
            problem, effort, capacity, self.candidates_per_chain()
        )
        self.effort = replace(effort, chains=chains, inner=self._inner, outer=self._outer)

    def candidates_per_chain(self) -> float:
        return self._loops * self._inner * SeseStage.candidates

    def stage(self, index: int) -> Stage:
        slice_index, loop = divmod(index, self._outer)
        entry = Entry.CONTINUE if loop else Entry.FROM_BEST
        return SeseStage(steps=self._steps(index, self._inner), entry=entry, slice=slice_index)

    def prepare(self, index: int, records: Records, notes: Floats) -> None:
        initial, previous_best, cooling = notes.T
        best = records["best_score"].copy()  # a field is slow to read, so it is read once
        if index == 0:
            initial[:] = records["score"]
        if index % self._outer == 0:
            records["threshold"], cooling[:] = _FIRST_THRESHOLD * initial, False
        else:
            like_phi = "power" in self.problem.criterion.options
            tolerance = _TOLERANCE if like_phi else _RELATIVE_TOLERANCE * initial
            records["threshold"], cooling[:] = next_thresholds(
                records["threshold"],
                cooling != 0,
                previous_best - best > tolerance,
                records["accepted"] / self._inner,
                records["improved"] / self._inner,
            )
        previous_best[:] = best
        records["accepted"] = records["improved"] = 0

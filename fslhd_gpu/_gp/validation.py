"""Cross-validation: what an ensemble would have said of each point, had it never seen it.

Leaving a point out of the processes alone flatters them, since their hyperparameters have seen it.
So the points are cut into folds, and the hyperparameters and weights are fitted without each. Even
that flatters them a little, since each fold starts from the whole fit. The remaining *optimism*
was measured on test functions and real studies, against the hyperparameters for each point.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Ints, root_mean_square
from .ensemble import Ensemble
from .member import Moments
from .parallel import THREADS_PAY_FROM, in_parallel
from .selection import fit_each
from .weights import conditioned, weighed

_FOLDS, _STEPS = 5, 15
# With so many points, and so few hyperparameters for each, folds are not worth their time.
_FEWEST_AMPLE, _LIGHT_LOAD = 90, 0.28
_MOST_REFITTED = 400  # points
_OPTIMISM_OF_FOLDS = 2.5  # times the square of the hyperparameters for each point
_USUAL_MISS, _MOST_EXCESS = 0.02, 1.15  # on the transformed scale; times the usual excess
_VERY_FEW = 4  # points, at which the choice among the forms alone would double the misses
_OPTIMISM_OF_LEAVING_OUT = 2.3  # times the hyperparameters for each point


@dataclass(frozen=True, eq=False)
class Validation:
    """The `moments` at each point given the others. New runs miss by `optimism` times as much."""

    moments: Moments
    optimism: float


def cross_validate(ensemble: Ensemble) -> Validation:
    """Return the validation of an ensemble, on its common scale."""
    data = ensemble.data.without_exact_repeats()
    sizes = [member.form.size for member in ensemble.members]
    load = min(float(ensemble.weights @ sizes) / len(data), 1.0)
    is_ample = len(data) >= _FEWEST_AMPLE and load <= _LIGHT_LOAD
    if is_ample or len(data) > _MOST_REFITTED:
        moments = ensemble.leave_one_out(np.arange(len(data)), ensemble.transform)
        return Validation(moments, _by_miss(ensemble, moments, _OPTIMISM_OF_LEAVING_OUT * load))

    def without(held: Ints) -> Moments:
        kept = data.only(np.setdiff1d(data.shuffled, held))
        fits = fit_each([member.form for member in ensemble.members], kept, _STEPS)
        members, weights = weighed([each.form for each in fits], kept)
        whole = Ensemble(data, conditioned([member.form for member in members], data), weights)
        return whole.leave_one_out(held, ensemble.transform)

    for cheaper in ensemble.cheaper:
        _ = cheaper.calibration  # now, or each fold's thread would work it out for itself
    folds = [data.shuffled[fold::_FOLDS] for fold in range(min(_FOLDS, len(data)))]
    found = in_parallel(without, folds, pays=len(data) >= THREADS_PAY_FROM)
    order = np.argsort(np.concatenate(folds))
    moments = Moments(*(np.concatenate(parts)[order] for parts in zip(*found, strict=True)))
    optimism = _by_miss(ensemble, moments, _OPTIMISM_OF_FOLDS * load**2)
    return Validation(moments, optimism + (_VERY_FEW / len(data)) ** 2)


def _by_miss(ensemble: Ensemble, moments: Moments, usual_excess: float) -> float:
    """Return the optimism. A nearly exact fit cannot be luck, and a rough one may well be."""
    means = ensemble.data.by_point(ensemble.transform(ensemble.data.results))[0]
    miss = root_mean_square(means - moments.mean)
    return 1 + usual_excess * min(math.sqrt(miss / _USUAL_MISS), _MOST_EXCESS)

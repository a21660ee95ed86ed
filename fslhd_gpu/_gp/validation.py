"""Cross-validation: what an ensemble would have said of each point, had it never seen it.

Leaving a point out of the processes alone flatters them, since their hyperparameters have seen it.
So the points are cut into folds, and the hyperparameters and weights are fitted without each. Even
that flatters them a little, since each fold starts from the whole fit. The remaining *optimism*
was measured on test functions and real studies, against the hyperparameters for each point.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Ints
from .ensemble import Ensemble, Moments
from .parallel import in_parallel
from .selection import THREADS_PAY_FROM, fit_each

_FOLDS, _STEPS = 5, 15
_AMPLE = 10  # points for each hyperparameter, from which folds are not worth their time
_MOST_REFITTED = 400  # points
_OPTIMISM_OF_FOLDS = 2.5  # times the square of the hyperparameters for each point
_VERY_FEW = 4  # points, at which the choice among the forms alone would double the misses
_OPTIMISM_OF_LEAVING_OUT = 2.3  # times the hyperparameters for each point


@dataclass(frozen=True, eq=False)
class Validation:
    """The `moments` at each point given the others. New runs miss by `optimism` times as much."""

    moments: Moments
    optimism: float


def cross_validate(ensemble: Ensemble) -> Validation:
    """Return the validation of an ensemble, on its common scale."""
    data = ensemble.data
    sizes = [member.form.size for member in ensemble.members]
    load = min(float(ensemble.weights @ sizes) / len(data), 1.0)
    if load <= 1 / _AMPLE or len(data) > _MOST_REFITTED:
        moments = ensemble.leave_one_out(np.arange(len(data)), ensemble.transform)
        return Validation(moments, 1 + _OPTIMISM_OF_LEAVING_OUT * load)

    def without(held: Ints) -> Moments:
        kept = data.only(np.setdiff1d(data.shuffled, held))
        fits = fit_each([member.form for member in ensemble.members], kept, _STEPS)
        return Ensemble.by_fits(data, fits, len(kept)).leave_one_out(held, ensemble.transform)

    folds = [data.shuffled[fold::_FOLDS] for fold in range(min(_FOLDS, len(data)))]
    found = in_parallel(without, folds, pays=len(data) >= THREADS_PAY_FROM)
    order = np.argsort(np.concatenate(folds))
    moments = Moments(*(np.concatenate(parts)[order] for parts in zip(*found, strict=True)))
    return Validation(moments, 1 + _OPTIMISM_OF_FOLDS * load**2 + (_VERY_FEW / len(data)) ** 2)

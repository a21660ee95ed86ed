"""Predictions and their cautions, for the command and for `Response` alike."""

import warnings
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._learn.surrogate import Surrogate
from .._model.factors import Category
from .._model.runs.inspection import Inspection
from .._model.runs.record import Runs
from .._support.arrays import Floats
from .._support.errors import InputError

_PREDICTED_AT_ONCE = 2**16
_MOST_COORDINATES = 2**24  # of those points, which have a column for each label


def require_predictable(runs: Runs, values: Floats, stacklevel: int = 2) -> None:
    """Refuse values (count, factors) with unknown labels, and warn of any beyond the region."""
    points = Runs.at(runs.region, (len(values),), None, values)
    for (name, factor), column in zip(points.factors.items(), values.T, strict=True):
        if isinstance(factor, Category) and not np.isin(column, range(len(factor.labels))).all():
            raise InputError(f"a point has a value of {name!r} that is none of {[*factor.labels]}")
    outside = Inspection(replace(points, source=None)).outside(between_values=True)
    if counts := [f"{which.sum():,} outside {what}" for what, which in outside.items()]:
        warnings.warn(
            f"predictions are guesses where no run could be: {'; '.join(counts)}",
            stacklevel=stacklevel,
        )


def warn_of_guesses(
    model: Surrogate, values: Floats, but_not: Collection[str] = (), stacklevel: int = 2
) -> set[str]:
    """Warn of values (count, factors) that the runs say little of, and return the reasons."""
    cautions = [caution for caution in model.cautions_at(values) if caution not in but_not]
    for caution in cautions:
        warnings.warn(f"{caution}, so predictions there are guesses", stacklevel=stacklevel)
    return set(cautions)


def predicted(model: Surrogate, values: Floats, level: float = 0.95) -> Floats:
    """Return the prediction and its range's two ends (3, count), for values (count, factors)."""
    columns = np.empty((3, len(values)))
    step = min(_PREDICTED_AT_ONCE, _MOST_COORDINATES // len(model.inputs.factor_of))
    for first in range(0, len(values), step):
        part = slice(first, first + step)
        columns[:, part] = model.interval(values[part], level)
    return columns

"""How predictions fared on results that the model never saw."""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Bools, Floats, root_mean_square
from .surrogate import Surrogate


@dataclass(frozen=True)
class Holdout:
    """The root mean square `miss` on so many `new` results, and how many their ranges `held`.

    Attributes
    ----------
    known : int
        The results that were left out, since they are of the study's own runs.
    missing : int
        The rows that had no result.
    """

    new: int
    miss: float
    held: int
    known: int
    missing: int


def holdout_of(model: Surrogate, values: Floats, predictions: Floats, results: Floats) -> Holdout:
    """Compare predictions (3, count) at values (count, factors) with results, which may be NaN."""
    has_result = ~np.isnan(results)
    is_known = _are_among(values, model.runs.values[model.used])
    is_new = has_result & ~is_known
    mean, low, high = predictions[:, is_new]
    actual = results[is_new]
    return Holdout(
        new=len(actual),
        miss=root_mean_square(actual - mean) if len(actual) else 0.0,
        held=int(((low <= actual) & (actual <= high)).sum()),
        known=int((has_result & is_known).sum()),
        missing=int((~has_result).sum()),
    )


def _are_among(values: Floats, others: Floats) -> Bools:
    """Mark the rows that are rows of `others`. Columns are compared first, which is quick."""
    may_be = np.ones(len(values), bool)
    for column, other_column in zip(values.T, others.T, strict=True):
        may_be[may_be] = np.isin(column[may_be], other_column)
    rows = set(map(tuple, others.tolist()))
    may_be[may_be] = [tuple(row) in rows for row in values[may_be].tolist()]
    return may_be

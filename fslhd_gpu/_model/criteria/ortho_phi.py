"""phi_t, with a penalty on correlated columns."""

import numpy as np

from ..._support.arrays import Floats
from .base import pairs_of
from .phi import Phi


class OrthoPhi(Phi):
    """phi_t times 1 + weight * (runs - 1) * the mean squared correlation.

    A random design has (runs - 1) * mean squared correlation = 1 on average, at any size.
    """

    name = "ortho-phi"
    options = (*Phi.options, "correlation_weight")

    @property
    def penalty_weight(self) -> float:
        return self.correlation_weight if np.count_nonzero(~self.axes.unordered) > 1 else 0.0

    def penalty(self, points: Floats) -> Floats:
        runs = points.shape[-2]
        if not self.penalty_weight:
            return super().penalty(points)
        if runs == 2:  # they lie on a line, even where a discrete factor has one value in both
            return np.full(points.shape[:-2], 1 + self.penalty_weight)
        squares = np.square(correlations(points[..., ~self.axes.unordered]))
        penalty: Floats = 1 + self.penalty_weight * int(runs - 1) * squares.mean(axis=-1)
        return penalty


def standardized(centred: Floats, axis: int) -> Floats:
    """Scale centred columns to length 1. A constant one, which is all rounding, becomes 0."""
    lengths = np.sqrt(np.square(centred).sum(axis=axis, keepdims=True))
    constant = np.ptp(centred, axis=axis, keepdims=True) == 0
    scaled: Floats = centred / np.where(constant, np.inf, lengths)
    return scaled


def correlations(points: Floats) -> Floats:
    """Return the correlations (..., pairs of factors). A constant column has none."""
    unit = standardized(points - points.mean(axis=-2, keepdims=True), -2)
    first, second = pairs_of(points.shape[-1])
    return np.ascontiguousarray((unit.swapaxes(-1, -2) @ unit)[..., first, second])


def penalty_slopes(points: Floats) -> Floats:
    """Return half the gradient (runs, factors) of the sum of the squared correlations."""
    centred = points - points.mean(axis=0)
    cross = centred.T @ centred
    inverse = 1 / np.maximum(cross.diagonal(), 1e-6)
    shares = cross * inverse[:, None] * inverse
    slopes: Floats = centred @ shares - centred * (shares * cross).sum(axis=0) * inverse
    return slopes

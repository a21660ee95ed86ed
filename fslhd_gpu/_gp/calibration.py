"""Calibration: how far results really fall from an ensemble's mean, in its own deviations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Floats
from .libraries import scipy

_LEVEL = 0.95
_FREEDOMS = 3, 5, 10, 30  # of Student's distribution: from heavy tails to nearly normal ones
_SCALES = np.geomspace(0.1, 1.2, 25)  # of a t distribution, over the scores' root mean square
_PRIOR_POINTS, _FEW_POINTS = 4, 20
_SMALLEST_SCORE = 1e-3
_LARGEST_SCORE = 1e6  # a fold of equal results may leave the model no doubt at all


@dataclass(frozen=True)
class Calibration:
    """A miss, over the ensemble's deviation, follows Student's t with a `freedom` and a `scale`.

    `inflation` is the root mean square of such misses.
    """

    freedom: float
    scale: float
    inflation: float

    def quantile(self, probability: float) -> float:
        """Return the score that misses stay below with some probability."""
        return self.scale * float(scipy("special").stdtrit(self.freedom, probability))

    def cdf(self, scores: Floats) -> Floats:
        """Return the probability that a miss stays below each score."""
        probabilities: Floats = scipy("special").stdtr(self.freedom, scores / self.scale)
        return probabilities


def calibrate(scores: Floats, points: int, optimism: float) -> Calibration:
    """Return the calibration by the standardised misses (runs,) of a cross-validation.

    The 95 % range is the wider of the misses' own quantile, as in conformal prediction, and
    Student's, which fades with more `points`. It is then widened by the validation's `optimism`.
    """
    sizes = np.minimum(np.abs(scores), _LARGEST_SCORE)
    # A few small misses may be luck, so the ensemble's own deviation counts as a few more points.
    observed = max(math.sqrt(np.mean(sizes**2)), _SMALLEST_SCORE)
    typical = max(observed, math.pow(observed, points / (points + _PRIOR_POINTS)))
    upper = (1 + _LEVEL) / 2
    by_student = typical * scipy("special").stdtrit(points - 1, upper)
    # The more points there are, the more their own quantile can be trusted.
    by_student *= min(math.pow(_FEW_POINTS / points, 0.25), 1)
    reach = optimism * max(float(np.quantile(sizes, _LEVEL, method="higher")), by_student)
    freedom = min(_likeliest_freedom(sizes / typical), max(points - 1, _FREEDOMS[0]))
    scale = reach / float(scipy("special").stdtrit(freedom, upper))
    return Calibration(freedom, scale, optimism * typical)


def _likeliest_freedom(sizes: Floats) -> int:
    def log_likelihood(freedom: int) -> float:
        constant = math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2) - math.log(freedom) / 2
        tails = np.log1p(np.square(sizes / _SCALES[:, None]) / freedom).mean(axis=1)
        return constant + float(np.max(-np.log(_SCALES) - (freedom + 1) / 2 * tails))

    return max(_FREEDOMS, key=log_likelihood)

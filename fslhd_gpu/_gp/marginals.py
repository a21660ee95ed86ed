"""The distribution of a response at each of some points by itself, in the response's units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.arrays import Floats
from .calibration import Calibration
from .transforms import BoxCox

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Units:
    """The way back from a transformed scale. If it `keeps_sign`, no result passes zero.

    Under a strong transform, a mean counts no result beyond `reach` times the largest one seen.
    """

    transform: BoxCox
    keeps_sign: bool
    reach: float = np.inf

    def __call__(self, transformed: Floats) -> Floats:
        """Return results in their own units."""
        results = self.transform.inverse(transformed)
        if not self.keeps_sign:
            return results
        return np.maximum(results, 0) if self.transform.is_rising else np.minimum(results, 0)

    def within_reach(self, transformed: Floats) -> Floats:
        """Return results in their own units, as a mean counts them."""
        largest = self.reach * abs(self.transform.unit) if self.transform.keeps_sign else np.inf
        return np.clip(self(transformed), -largest, largest)

    def mean(self, location: Floats, deviation: Floats) -> Floats:
        """Return the mean of results whose transform is normal, by Gauss-Hermite quadrature."""
        if self.transform.power == 1 and not self.keeps_sign:
            return self(location)
        mean: Floats = _WEIGHTS @ self.within_reach(location + _NODES[:, None] * deviation)
        return mean


@dataclass(frozen=True, eq=False)
class Marginals:
    """On a transformed scale, each is its `location` plus `deviation` times a calibrated score.

    Every array, and every answer, has the shape (count,).

    Attributes
    ----------
    shift : array or 0
        Added in the response's units. Without noise, it is what the noise adds to the mean.
    extra_variance : array or 0
        Doubt that the ensemble knows nothing of, on the transformed scale. See `widened`.
    """

    units: Units
    calibration: Calibration
    location: Floats
    deviation: Floats
    shift: Floats | float = 0.0
    extra_variance: Floats | float = 0.0

    @cached_property
    def mean(self) -> Floats:
        """The expected result."""
        # One wild result may inflate the ranges, but must not drag every mean along.
        deviation = min(self.calibration.inflation, 1) * self.deviation
        return self.units.mean(self.location, deviation) + self.shift

    @cached_property
    def sd(self) -> Floats:
        """The standard deviation, as half the gap between the results one deviation either side."""
        step = self.calibration.inflation * self._width
        below, above = self.units.within_reach(
            np.stack([self.location - step, self.location + step])
        )
        gap: Floats = np.abs(above - below)
        return gap / 2

    @cached_property
    def _width(self) -> Floats:
        """What a calibrated score is multiplied by."""
        return np.hypot(self.deviation, np.sqrt(self.extra_variance) / self.calibration.inflation)

    @property
    def _direction(self) -> int:
        return 1 if self.units.transform.is_rising else -1

    def quantile(self, probability: float) -> Floats:
        """Return the value that the result stays below with some probability."""
        score = self._direction * self.calibration.quantile(probability)
        return self.units(self.location + score * self._width) + self.shift

    def cdf(self, values: Floats) -> Floats:
        """Return the probability that the result is at most each of some values."""
        values = values - self.shift
        gaps = self._direction * (self.units.transform(values) - self.location)
        probabilities = self.calibration.cdf(gaps / np.maximum(self._width, 1e-150))
        if not self.units.keeps_sign:
            return probabilities
        if self.units.transform.is_rising:
            return np.where(values < 0, 0, probabilities)
        return np.where(values >= 0, 1, probabilities)

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """Return the range with an equal chance beyond either end, stretched to hold the mean."""
        low, high = self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)
        return np.minimum(low, self.mean), np.maximum(high, self.mean)

    def widened(self, variance: Floats) -> Marginals:
        """Return them with more doubt: a `variance`, as a part of that of all the results.

        The mean stays where it was, since knowing less is no reason to expect more.
        """
        return replace(self, extra_variance=self.extra_variance + variance)

"""The scales on which a response may be modelled: its own, its square root and its logarithm."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Floats

_FURTHEST = 3.0  # beyond the largest logarithm that was seen


@dataclass(frozen=True)
class Scale:
    """Takes y to ((sign y)^power - centre) / spread, where the power 0 is the logarithm."""

    power: float
    sign: float = 1.0
    centre: float = 0.0
    spread: float = 1.0
    least: float = -np.inf
    most: float = np.inf

    @classmethod
    def all_for(cls, results: Floats) -> list[Scale]:
        """Return those that suit some results, each of which they standardise."""
        sign, found = -1.0 if results.max() <= 0 else 1.0, []
        least = float((sign * results).min())
        for power in (1.0, *[0.5] * (least >= 0), *[0.0] * (least > 0)):
            plain = cls(power, sign, least=least / 4 if power < 1 else -np.inf)
            raised = plain.of(results)
            unit = float(np.abs(raised).max())  # squares of very large results would overflow
            spread = unit * float((raised / unit).std()) if unit else 0.0
            if spread > 0:
                found.append(replace(plain, centre=raised.mean(), spread=spread, most=raised.max()))
        return found

    def of(self, results: Floats) -> Floats:
        """Return results on this scale."""
        positive = np.maximum(self.sign * results, self.least)
        raised = positive**self.power if self.power else np.log(positive)
        return (raised - self.centre) / self.spread

    def undo(self, scaled: Floats) -> Floats:
        """Return results in their own units."""
        raised = self.centre + self.spread * scaled
        if not self.power:
            return self.sign * np.exp(np.minimum(raised, self.most + _FURTHEST))
        return self.sign * (raised if self.power == 1 else np.maximum(raised, 0) ** 2)

    def deviation(self, scaled: Floats, variance: Floats | float) -> Floats:
        """Return a standard deviation in the results' units, for a variance on this scale."""
        step = np.sqrt(variance)
        if self.power == 0.5:  # near zero, one side would vanish
            root = np.abs(self.centre + self.spread * scaled)
            return np.asarray(self.spread * step * (2 * root + self.spread * step))
        return np.abs(self.undo(scaled + step) - self.undo(scaled - step)) / 2

    def cost(self, results: Floats) -> float:
        """Return minus the log of the Jacobian, which makes densities on any scales comparable."""
        cost = len(results) * np.log(self.spread / (self.power or 1))
        if self.power == 1:
            return float(cost)
        # A zero has no finite slope, so it counts as a small result. Only the square root meets
        # zeros, and if these are all zeros, its centre still knows the size of the whole response.
        size = np.abs(results)
        usual = size.mean() or self.centre**2
        return float(cost + (1 - self.power) * np.log(np.where(size, size, 1e-3 * usual)).sum())

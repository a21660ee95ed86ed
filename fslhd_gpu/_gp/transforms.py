"""Box-Cox transforms of a response: the identity, a root, the logarithm, and the powers between."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Floats

_FURTHEST = 20.0  # times the largest result, and under the least, that a transform reaches
_KEEPS_SIGN = 0.75  # the power up to which a response is taken never to change its sign
_AS_LOGARITHM = 1e-9  # a power
_NEARLY_LOGARITHM = 1e-6  # a power below which the derivative's formula would lose its digits
_LARGEST_EXPONENT = 200  # so that squares stay finite
_UNDERFLOW = 1e-300  # of the largest result: a smaller one may round to zero beside it
_ZERO = 1e-3  # of the mean result: a zero has no finite Jacobian, so it counts as this


def powers_for(results: Floats) -> list[float]:
    """Return the powers to try first: 1, and for results of one sign a root and the logarithm."""
    sizes = -results if results.max() <= 0 else results
    if sizes.min() < 0:
        return [1.0]
    has_a_logarithm = sizes.min() > _UNDERFLOW * sizes.max()
    return [1.0, 0.5, 0.0] if has_a_logarithm else [1.0, 0.5]


@dataclass(frozen=True)
class BoxCox:
    """Takes y to (((y / unit)^power - 1) / power - centre) / spread. The power 0 is the logarithm.

    A positive power goes on through zero as an odd function, as in Bickel and Doksum (1981). The
    others stop at `least` and `most`, which are in units.
    """

    power: float
    unit: float
    centre: float = 0.0
    spread: float = 1.0
    least: float = 0.0
    most: float = math.inf

    @classmethod
    def fitted(cls, results: Floats, power: float) -> BoxCox:
        """Return the transform that takes some results to a mean of 0 and a deviation of 1."""
        largest = float(np.abs(results).max())  # squares of the results themselves may overflow
        unit = -largest if results.max() <= 0 else largest
        # The inverse of a negative power has a pole, near which a small miss becomes a huge one.
        most = _FURTHEST ** (1 / (1 + max(-power, 0)))
        plain = cls(power, unit, least=float((results / unit).min()) / _FURTHEST, most=most)
        raised = plain(results)
        return replace(plain, centre=float(raised.mean()), spread=float(raised.std()) or 1.0)

    def with_power(self, power: float) -> BoxCox:
        """Return the transform with another power, and all else as it is."""
        return BoxCox(power, self.unit, self.centre, self.spread, self.least, self.most)

    @property
    def keeps_sign(self) -> bool:
        """Whether it stands for a response that cannot pass zero."""
        return self.power <= _KEEPS_SIGN

    @property
    def is_rising(self) -> bool:
        """Whether a larger result has a larger transform. Not so if all results are negative."""
        return self.unit > 0

    def __call__(self, results: Floats) -> Floats:
        """Return results on the transformed scale."""
        sizes = results / self.unit
        if self.power == 1:
            raised = sizes - 1
        elif self.power > 0.01:
            raised = (np.copysign(np.abs(sizes) ** self.power, sizes) - 1) / self.power
        else:
            logs = np.log(np.maximum(sizes, self.least))
            is_logarithm = abs(self.power) < _AS_LOGARITHM
            exponents = np.minimum(self.power * logs, _LARGEST_EXPONENT)
            raised = logs if is_logarithm else np.expm1(exponents) / self.power
        return (raised - self.centre) / self.spread

    def inverse(self, transformed: Floats) -> Floats:
        """Return results in their own units."""
        raised = self.centre + self.spread * transformed
        if self.power == 1:
            return self.unit * (raised + 1)
        if abs(self.power) < _AS_LOGARITHM:
            return self.unit * np.exp(np.minimum(raised, math.log(self.most)))
        base, edge = 1 + self.power * raised, self.most**self.power
        if self.power < 0:
            base = np.maximum(base, edge)
        elif self.power < 0.5:  # a small power's inverse grows nearly as the exponential does
            base = np.clip(base, 0, edge)
        sizes: Floats = np.copysign(np.abs(base) ** (1 / self.power), base)
        return self.unit * sizes

    def jacobian_cost(self, results: Floats) -> float:
        """Return minus the log of the Jacobian, which makes densities on any scales comparable."""
        cost = len(results) * (math.log(self.spread) + math.log(abs(self.unit)))
        if self.power == 1:
            return cost
        sizes = np.abs(results / self.unit)
        if not sizes.all():
            typical = max(1 + self.power * self.centre, 1e-9) ** (1 / self.power)
            sizes = np.where(sizes > 0, sizes, _ZERO * typical)
        return cost + (1 - self.power) * float(np.log(sizes).sum())

    def by_power(self, results: Floats) -> tuple[Floats, float]:
        """Return the power's derivatives of results of one sign, and of their `jacobian_cost`."""
        logs = np.log(results / self.unit)
        if abs(self.power) < _NEARLY_LOGARITHM:
            derivatives = logs**2 / 2
        else:
            exponents = np.minimum(self.power * logs, _LARGEST_EXPONENT)
            derivatives = ((exponents - 1) * np.expm1(exponents) + exponents) / self.power**2
        return derivatives / self.spread, -float(logs.sum())

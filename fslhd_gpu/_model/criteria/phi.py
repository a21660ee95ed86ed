"""The paper's criterion: phi_t = (sum of d**-t)**(1/t), over the distances of all pairs."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._support import limits
from ..._support.arrays import Floats, Ints
from ..axes import CATEGORY_DISTANCE, Index
from .base import Criterion

_MOST_MULTIPLIED = 256  # the largest exponent that is multiplied out


class Phi(Criterion):
    """phi_t. The gap is the distance to the power of its order."""

    name = "phi"
    kernels = ("phi-50", "phi-euclidean", "phi-manhattan")
    options: ClassVar[tuple[str, ...]] = ("power", "metric")
    most_factors = most_relaxed = limits.FACTORS
    by_distance = True
    force_work = 0.052
    _fold = np.add

    @property
    def exponent(self) -> float:
        return self.power / self.order

    @property
    def kernel(self) -> str:
        if self.order == 1:
            return "phi-manhattan"
        return "phi-50" if self.power == 50 else "phi-euclidean"

    @property
    def pair_work(self) -> float:
        multiplied = self.exponent.is_integer() and self.exponent < _MOST_MULTIPLIED
        return (16 if self.exponent == 25 else 28 if multiplied else 70) + len(self.axes)

    def numpy_pair_work(self, runs: int) -> float:
        by_product = self._by_product and runs > 400
        return 10 + 0.1 * len(self.axes) if by_product else super().numpy_pair_work(runs)

    @property
    def _by_product(self) -> bool:
        return self.order == 2 and not self.axes.any_unordered

    @property
    def freezing_temperature(self) -> float:
        factors = len(self.axes)  # it rises with the power, until the closest pair alone counts
        euclidean = 1 / (50 * factors**2.7 / self.power + 6 * factors**1.5)
        return float(euclidean * (1.7 if self.order == 1 else 1))

    @property
    def repeat_gap(self) -> float:
        return self.axes.repeat_distance**self.order

    def separation(self, a: Floats, b: Floats, factor: Index) -> Floats:
        difference = a - b
        if self.axes.any_unordered:
            labels = self.axes.unordered[factor] & (difference != 0)
            difference = np.where(labels, CATEGORY_DISTANCE, difference)
        return (np.square if self.order == 2 else np.abs)(difference, out=difference)

    def cross_gaps(self, a: Floats, b: Floats) -> Floats:
        if not self._by_product:
            return super().cross_gaps(a, b)
        if a.ndim > 2:
            return np.stack([self.cross_gaps(*pair) for pair in zip(a, b, strict=True)])
        # A matrix product is far quicker for a large design, but cancels for close pairs.
        a_norms, b_norms = (np.square(side).sum(axis=1) for side in (a, b))
        gaps: Floats = (
            np.vstack([-2 * a.T, a_norms, np.ones(len(a))]).T
            @ np.vstack([b.T, np.ones(len(b)), b_norms])
        )  # fmt: skip
        close = 1e-3 * (a_norms.max() + b_norms.max())
        if gaps.min() < close:
            rows, others = np.nonzero(gaps < close)
            gaps[rows, others] = self.gaps(a[rows], b[others])
        return gaps

    def terms(self, gaps: Floats, scale: Floats) -> Floats:
        return self.raised(scale / gaps)

    def raised(self, ratios: NDArray[Any]) -> NDArray[Any]:
        """Return ratios of gaps to the power of `exponent`."""
        if not self.exponent.is_integer() or self.exponent > _MOST_MULTIPLIED or ratios.ndim == 0:
            return np.asarray(ratios**self.exponent)
        result = ratios.copy()  # multiplying is several times quicker than `pow`
        for bit in bin(int(self.exponent))[3:]:
            result *= result
            if bit == "1":
                result *= ratios
        return result

    def inverse_distance(self, gaps: Floats) -> Floats:
        """Return one over the distance that a gap stands for."""
        return gaps ** (-1 / self.order)

    def value(self, total: Floats, scale: Floats, runs: Ints | int) -> Floats:
        value: Floats = total ** (1 / self.power) * self.inverse_distance(scale)
        return value

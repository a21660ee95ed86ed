"""How runs repel each other, under each criterion that can be relaxed. `laws.h` is the twin.

A pair's *ratio* is a scale over its gap, or the gap itself if the criterion has no scale. Its
*term* is its share of the criterion's sum, and its *weight* is how strongly it pushes.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..criteria import Criterion
from ..criteria.discrepancy import Discrepancy
from ..criteria.maxpro import MaxPro, gains
from ..criteria.phi import Phi

Array: TypeAlias = NDArray[np.floating[Any]]  # float32 for speed, or float64


class Law(ABC):
    """Points are (runs, factors), and pairs are (own runs, other runs)."""

    @abstractmethod
    def gaps(self, own: Array, others: Array) -> Array:
        """Return the pairs' gaps, in an array that the caller may change."""

    @abstractmethod
    def weigh(self, ratios: Array) -> tuple[Array, Array]:
        """Return the pairs' terms and weights."""

    @abstractmethod
    def push(self, weights: Array, own: Array, others: Array) -> Array:
        """Return each own run's force. Times `slope` * value / sum, it is minus the gradient."""

    @abstractmethod
    def value(self, total: float, scale: float, runs: int) -> float:
        """Return the criterion of a sum of terms."""

    @abstractmethod
    def slope(self, scale: float) -> float:
        """See `push`."""

    @abstractmethod
    def curvature(self, scale: float) -> float:
        """Return what turns a sum of weights into a stiffness, in the units of `push`."""

    @abstractmethod
    def length(self, scale: float) -> float:
        """Return the distance over which a term changes much."""


@dataclass(frozen=True)
class PhiLaw(Law):
    """The law of phi_t. Euclidean gaps and forces are matrix products."""

    phi: Phi

    def gaps(self, own: Array, others: Array) -> Array:
        if self.phi.order == 1 or self.phi.axes.any_unordered:
            return self.phi.cross_gaps(own, others).astype(own.dtype, copy=False)  # type: ignore[arg-type]
        own_norms, other_norms = (np.square(side).sum(axis=1) for side in (own, others))
        left = np.column_stack([-2 * own, own_norms, np.ones_like(own_norms)])
        gaps: Array = left @ np.column_stack([others, np.ones_like(other_norms), other_norms]).T
        return gaps

    def weigh(self, ratios: Array) -> tuple[Array, Array]:
        terms = self.phi.raised(ratios)
        return terms, terms * ratios

    def push(self, weights: Array, own: Array, others: Array) -> Array:
        if self.phi.order == 2:
            both = weights @ np.column_stack([others, np.ones_like(others[:, 0])])
            force: Array = both[:, -1:] * own - both[:, :-1]
            return force
        return _signed_sums(weights, own, others)

    def value(self, total: float, scale: float, runs: int) -> float:
        return math.pow(total, 1 / self.phi.power) * math.pow(scale, -1 / self.phi.order)

    def slope(self, scale: float) -> float:
        return 1 / scale

    def curvature(self, scale: float) -> float:
        return self.phi.power * (1 if self.phi.order == 2 else len(self.phi.axes) / scale)

    def length(self, scale: float) -> float:
        distance = math.sqrt(scale if self.phi.order == 2 else scale**2 / len(self.phi.axes))
        return distance / self.phi.power


@dataclass(frozen=True)
class MaxProLaw(Law):
    """The law of maxpro. Each squared separation gets the square of a softening."""

    maxpro: MaxPro
    softening: float

    def _separations(self, own: Array, others: Array, factor: int) -> Array:
        apart = self.maxpro.separation(own[:, None, factor], others[:, factor], factor)  # type: ignore[arg-type]
        return apart.astype(own.dtype, copy=False)

    def gaps(self, own: Array, others: Array) -> Array:
        gaps = np.ones((len(own), len(others)), own.dtype)
        for factor, gain in enumerate(gains(self.maxpro.axes).tolist()):
            softened = np.square(self._separations(own, others, factor)) + self.softening**2
            gaps *= softened * gain**2
        return gaps

    def weigh(self, ratios: Array) -> tuple[Array, Array]:
        return ratios, ratios

    def push(self, weights: Array, own: Array, others: Array) -> Array:
        force = np.empty_like(own)
        for factor, tie in enumerate(self.maxpro.axes.ties.tolist()):
            apart = self._separations(own, others, factor)
            away = np.sign(own[:, None, factor] - others[:, factor]) * apart
            away /= np.square(apart) + self.softening**2
            force[:, factor] = (weights * away).sum(axis=1) / (1 - tie)
        return force

    def value(self, total: float, scale: float, runs: int) -> float:
        """Return the criterion, short of a factor that all groups share."""
        return math.pow(total / (runs * (runs - 1) * scale), 1 / len(self.maxpro.axes))

    def slope(self, scale: float) -> float:
        return 2 / len(self.maxpro.axes)

    def curvature(self, scale: float) -> float:
        return 1 / self.softening**2

    def length(self, scale: float) -> float:
        return self.softening


@dataclass(frozen=True)
class DiscrepancyLaw(Law):
    """The law of cd2. A run feels only those that lie further out on its side of the centre.

    The sum cancels too far for float32. So groups are weighed by how a good design's discrepancy
    falls with its runs: as 1/runs in few factors, and as the root of that in many.
    """

    discrepancy: Discrepancy

    def gaps(self, own: Array, others: Array) -> Array:
        return self.discrepancy.cross_gaps(own + 0.5, others + 0.5).astype(own.dtype, copy=False)  # type: ignore[arg-type]

    def weigh(self, ratios: Array) -> tuple[Array, Array]:
        return ratios, ratios

    def push(self, weights: Array, own: Array, others: Array) -> Array:
        offset = np.abs(own)
        diagonal, mean = self.discrepancy.lone_products(offset)
        outward = len(others) * mean[:, None] * (1 - 2 * offset) / (2 + offset * (1 - offset))
        inward = np.sign(own) * (weights.sum(1) + diagonal)[:, None]
        pairs = _signed_sums(weights, own, others) - inward
        force: Array = pairs / (2 + 2 * offset) + np.sign(own) * outward
        return force

    def value(self, total: float, scale: float, runs: int) -> float:
        decay = 0.5 + 50 / (100 + len(self.discrepancy.axes) ** 2)
        return total * math.pow(runs, decay - 2)

    def slope(self, scale: float) -> float:
        return 1.0

    def curvature(self, scale: float) -> float:
        return 1.0

    def length(self, scale: float) -> float:
        return 0.0


def _signed_sums(weights: Array, own: Array, others: Array) -> Array:
    """Return the weights of the others below each own run, less those above, in each factor."""
    columns = zip(own.T, others.T, strict=True)
    return np.column_stack([(weights * np.sign(a[:, None] - b)).sum(1) for a, b in columns])


def law_of(criterion: Criterion, softening: float) -> Law:
    """Return the law of a criterion that can be relaxed."""
    if isinstance(criterion, MaxPro):
        return MaxProLaw(criterion, softening)
    if isinstance(criterion, Discrepancy):
        return DiscrepancyLaw(criterion)
    assert isinstance(criterion, Phi)
    return PhiLaw(criterion)

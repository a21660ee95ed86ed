"""What every criterion is: a root of a sum of terms, one for each pair of runs.

A pair's *gap* folds its separations over the factors: its squared distance, say. Terms like d**-500
overflow even float64, so they are taken relative to a *scale*, the smallest gap.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, TypeAlias

import numpy as np

from ..._support import limits
from ..._support.arrays import Floats, Ints
from ..._support.pulse import pulse
from ..axes import Axes, Index

Tally: TypeAlias = Callable[["Criterion", Floats], tuple[Floats, Floats]]

_TILE = 120  # runs; a tile of pairs stays in the processor's cache


@dataclass(frozen=True)
class Criterion(ABC):
    """A criterion. Points are (..., runs, factors), and leading axes hold separate designs.

    A subclass gives the arithmetic, and overrides those facts that differ from the defaults.

    Attributes
    ----------
    power, order
        The paper's t, and the order of the distance: 2 for Euclidean, and 1 for Manhattan.
    name : str
        What users call it.
    kernels : tuple of str
        Its compiled variants.
    options : tuple of str
        Those options of the measure that have an effect, beside the weight.
    scaled : bool
        Whether terms are taken relative to the smallest gap. If not, `lone_terms` count too.
    by_distance : bool
        Whether the gap is a distance, so that far pairs hardly count.
    by_closest_pair : bool
        Whether designs are ranked by the smallest gap, and the sum only guides the search.
    orders_early : bool
        Whether annealing settles the design as a whole before its closest pairs.
    suits_lattices : bool
        Whether periodic designs make good starts.
    most_relaxed : int
        The most factors that its law in `laws.py` serves: 0 if it has none.
    force_work : float
        The nominal nanoseconds of that law, for one pair and factor.
    origin : float
        The place that its kernel must see as 0, if any.
    """

    axes: Axes
    power: float
    order: int
    correlation_weight: float

    name: ClassVar[str]
    kernels: ClassVar[tuple[str, ...]]
    options: ClassVar[tuple[str, ...]] = ()
    most_factors: ClassVar[int] = limits.PRODUCT_FACTORS
    scaled: ClassVar[bool] = True
    by_distance: ClassVar[bool] = False
    by_closest_pair: ClassVar[bool] = False
    orders_early: ClassVar[bool] = False
    suits_lattices: ClassVar[bool] = True
    most_relaxed: ClassVar[int] = 0
    force_work: ClassVar[float] = 0.4
    origin: ClassVar[float] = 0.0
    _fold: ClassVar[np.ufunc] = np.multiply

    @abstractmethod
    def separation(self, a: Floats, b: Floats, factor: Index) -> Floats:
        """Return one factor's share of a gap."""

    @abstractmethod
    def terms(self, gaps: Floats, scale: Floats) -> Floats:
        """Return each pair's share of the sum."""

    @abstractmethod
    def value(self, total: Floats, scale: Floats, runs: Ints | int) -> Floats:
        """Return the criterion of a sum."""

    @property
    @abstractmethod
    def freezing_temperature(self) -> float:
        """The temperature at which annealing settles, in units of the score per run."""

    @property
    def kernel(self) -> str:
        """The compiled variant that serves these options."""
        return self.kernels[0]

    @property
    def kernel_gain(self) -> float:
        """What its kernel multiplies each gap by."""
        return 1.0

    @property
    def exponent(self) -> float:
        """The power of a ratio of gaps in a term."""
        return 1.0

    @property
    def pair_work(self) -> float:
        """The nominal work on one pair, where adding one squared difference takes 1."""
        return 12 + 2.5 * len(self.axes)

    def numpy_pair_work(self, runs: int) -> float:
        """Return the nominal nanoseconds that `tally` spends on one pair."""
        return 10 + (2 if self.scaled else 4) * len(self.axes)

    @property
    def penalty_weight(self) -> float:
        """The weight that correlations really have."""
        return 0.0

    @property
    def repeat_gap(self) -> float:
        """The gap that stands in for 0."""
        return 0.0

    def penalty(self, points: Floats) -> Floats:
        """Return what multiplies the value of the sum."""
        return np.ones(points.shape[:-2])

    def lone_terms(self, points: Floats, runs: Ints | int) -> Floats:
        """Return the share of the sum that each of the points (..., factors) has by itself."""
        return np.zeros(points.shape[:-1])

    def score(self, total: Floats, scale: Floats, points: Floats) -> Floats:
        """Return the criterion of points, given their `tally`."""
        return self.value(total, scale, points.shape[-2]) * self.penalty(points)

    def of(self, points: Floats, tally: Tally | None = None, anchors: int = 0) -> Floats:
        """Return the criterion of points. A gap of 0 gives inf."""
        with np.errstate(all="ignore"):
            total, scale = self.tally(points, anchors) if tally is None else tally(self, points)
            return np.where(scale == 0, np.inf, self.score(total, scale, points))

    def gaps(self, a: Floats, b: Floats) -> Floats:
        """Return the gaps between points (..., factors) that broadcast together."""
        gaps = self.separation(a[..., 0], b[..., 0], 0)
        for factor in range(1, a.shape[-1]):
            self._fold(gaps, self.separation(a[..., factor], b[..., factor], factor), out=gaps)
        return gaps

    def empty_gaps(self, shape: tuple[int, ...]) -> Floats:
        """Return gaps over no factors."""
        return np.full(shape, self._fold.identity, dtype=np.float64)

    def extend(self, gaps: Floats, a: Floats, b: Floats, factor: Index) -> Floats:
        """Return gaps with one more factor, in which the two runs stand at `a` and `b`."""
        extended: Floats = self._fold(gaps, self.separation(a, b, factor))
        return extended

    def closed(self, gaps: Floats) -> Floats:
        """Return gaps over all factors, with `repeat_gap` for those of equal runs."""
        return np.where(gaps == 0, self.repeat_gap, gaps) if self.repeat_gap else gaps

    def cross_gaps(self, a: Floats, b: Floats) -> Floats:
        """Return the gap from each of the points `a` to each of the points `b`."""
        return self.gaps(a[..., :, None, :], b[..., None, :, :])

    def pair_gaps(self, points: Floats, anchors: int) -> Iterator[Floats]:
        """Yield the gaps of all pairs but those of two anchors, in tiles (..., pairs)."""
        # With the runs adjacent in memory, the loops over factors read whole rows.
        columns = np.ascontiguousarray(points.swapaxes(-1, -2))
        moving, still = (
            [part[..., at : at + _TILE] for at in range(0, part.shape[-1], _TILE)]
            for part in np.split(columns, [points.shape[-2] - anchors], axis=-1)
        )
        for index, tile in enumerate(moving):
            if tile.shape[-1] > 1:
                pairs = pairs_of(tile.shape[-1])
                gaps = self.empty_gaps((*points.shape[:-2], len(pairs[0])))
                for factor in range(points.shape[-1]):
                    a, b = (tile[..., factor, :].take(side, -1) for side in pairs)
                    gaps = self.extend(gaps, a, b, factor)
                yield self.closed(gaps)
            for other in moving[:index] + still:
                pulse()
                gaps = self.cross_gaps(tile.swapaxes(-1, -2), other.swapaxes(-1, -2))
                yield self.closed(gaps.reshape(*points.shape[:-2], -1))

    def tally(self, points: Floats, anchors: int = 0) -> tuple[Floats, Floats]:
        """Return the sum and its scale. One run has a sum of 0 and an infinite scale.

        A scaled sum leaves out pairs of anchors, or else a close one would hide all others.
        """
        total: Floats = np.zeros(points.shape[:-2])
        scale: Floats = np.full(points.shape[:-2], np.inf)
        for gaps in self.pair_gaps(points, anchors if self.scaled else 0):
            if self.scaled:
                smallest = np.minimum(scale, gaps.min(axis=-1))
                total, scale = total * self.terms(scale, smallest), smallest
            total = total + self.terms(gaps, scale[..., None]).sum(axis=-1)
        if not self.scaled:
            total = total + self.lone_terms(points, points.shape[-2]).sum(axis=-1)
        return total, scale


@lru_cache(maxsize=64)
def pairs_of(count: int) -> tuple[Ints, ...]:
    """Return the first and the second member of each pair."""
    return np.nonzero(np.tri(count, k=-1, dtype=bool))

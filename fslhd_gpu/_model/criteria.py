"""The criteria of one set of runs. Each is a root of a sum of terms, one for each pair of runs.

A pair's *gap* folds its separations over the factors: its squared distance, say. Terms like d**-500
overflow even float64, so they are taken relative to a *scale*, the smallest gap.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._arrays import Floats, Ints

_TILE = 120  # runs; a tile of pairs stays in the processor's cache


class Criterion(ABC):
    """A criterion. Points are (..., runs, factors), and leading axes hold separate designs."""

    scaled = True
    _fold: np.ufunc = np.add

    @abstractmethod
    def _separation(self, a: Floats, b: Floats) -> Floats:
        """Return one factor's share of a gap."""

    @abstractmethod
    def terms(self, gaps: Floats, scale: Floats) -> Floats:
        """Return each pair's share of the sum."""

    @abstractmethod
    def value(self, total: Floats, scale: Floats, runs: Ints | int) -> Floats:
        """Return the criterion of a sum."""

    def lone_terms(self, points: Floats, runs: Ints | int) -> Floats:
        """Return the share of the sum that each of the points (..., factors) has by itself."""
        return np.zeros(points.shape[:-1])

    def gaps(self, a: Floats, b: Floats) -> Floats:
        """Return the gaps between points (..., factors) that broadcast together."""
        gaps = self._separation(a[..., 0], b[..., 0])
        for factor in range(1, a.shape[-1]):
            self._fold(gaps, self._separation(a[..., factor], b[..., factor]), out=gaps)
        return gaps

    def empty_gaps(self, shape: tuple[int, ...]) -> Floats:
        """Return gaps over no factors."""
        return np.full(shape, self._fold.identity, dtype=np.float64)

    def extend(self, gaps: Floats, a: Floats, b: Floats) -> Floats:
        """Return gaps with one more factor, in which the two runs stand at `a` and `b`."""
        extended: Floats = self._fold(gaps, self._separation(a, b))
        return extended

    def cross_gaps(self, a: Floats, b: Floats) -> Floats:
        """Return the gap from each of the points `a` to each of the points `b`."""
        return self.gaps(a[..., :, None, :], b[..., None, :, :])

    def pair_gaps(self, points: Floats) -> Iterator[Floats]:
        """Yield the gaps of all pairs, in tiles (..., pairs)."""
        # With the runs adjacent in memory, the loops over factors read whole rows.
        columns = np.ascontiguousarray(points.swapaxes(-1, -2))
        tiles = [columns[..., at : at + _TILE] for at in range(0, points.shape[-2], _TILE)]
        for index, tile in enumerate(tiles):
            if tile.shape[-1] > 1:
                first, second = _pairs(tile.shape[-1])
                gaps = self.empty_gaps((*points.shape[:-2], len(first)))
                for factor in range(points.shape[-1]):
                    column = tile[..., factor, :]
                    gaps = self.extend(gaps, column.take(first, -1), column.take(second, -1))
                yield gaps
            for other in tiles[:index]:
                gaps = self.cross_gaps(tile.swapaxes(-1, -2), other.swapaxes(-1, -2))
                yield gaps.reshape(*points.shape[:-2], -1)

    def tally(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the sum and its scale. One run has a sum of 0 and an infinite scale."""
        total: Floats = np.zeros(points.shape[:-2])
        scale: Floats = np.full(points.shape[:-2], np.inf)
        for gaps in self.pair_gaps(points):
            if self.scaled:
                smallest = np.minimum(scale, gaps.min(axis=-1))
                total, scale = total * self.terms(scale, smallest), smallest
            total = total + self.terms(gaps, scale[..., None]).sum(axis=-1)
        if not self.scaled:
            total = total + self.lone_terms(points, points.shape[-2]).sum(axis=-1)
        return total, scale


@lru_cache(maxsize=64)
def _pairs(runs: int) -> tuple[Ints, ...]:
    return np.nonzero(np.tri(runs, k=-1, dtype=bool))


@dataclass(frozen=True)
class Phi(Criterion):
    """The phi_t criterion, with t = `power`, over the distance of order 1 or 2."""

    power: float
    order: int

    def _separation(self, a: Floats, b: Floats) -> Floats:
        difference = a - b
        return (np.square if self.order == 2 else np.abs)(difference, out=difference)

    def cross_gaps(self, a: Floats, b: Floats) -> Floats:
        if self.order == 1:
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
        ratios: Floats = scale / gaps
        exponent = self.power / self.order
        if not exponent.is_integer() or exponent > 256 or ratios.ndim == 0:
            return ratios**exponent
        result = ratios.copy()  # multiplying is several times quicker than `pow`
        for bit in bin(int(exponent))[3:]:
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


@dataclass(frozen=True)
class MaxPro(Criterion):
    """Maximum projection (Joseph, Gul and Ba 2015). The gap is the product of the separations."""

    factors: int
    _fold = np.multiply

    def _separation(self, a: Floats, b: Floats) -> Floats:
        return np.abs(a - b)

    def terms(self, gaps: Floats, scale: Floats) -> Floats:
        return np.square(scale / gaps)

    def value(self, total: Floats, scale: Floats, runs: Ints | int) -> Floats:
        mean: Floats = total / np.maximum(runs * (runs - 1) / 2, 1)
        value: Floats = mean ** (1 / self.factors) * scale ** (-2 / self.factors)
        return value


class Discrepancy(Criterion):
    """Hickernell's centred L2 discrepancy. The sum is runs**2 / 2 times its square."""

    scaled = False
    _fold = np.multiply

    def _separation(self, a: Floats, b: Floats) -> Floats:
        # 1 + (|a - 1/2| + |b - 1/2| - |a - b|) / 2, in the fewest passes over a tile of pairs.
        apart = a / 2 - b / 2
        np.subtract(1 + np.abs(a - 0.5) / 2, np.abs(apart, out=apart), out=apart)
        apart += np.abs(b - 0.5) / 2
        return apart

    def terms(self, gaps: Floats, scale: Floats) -> Floats:
        return gaps - 1  # `lone_terms` adds the ones, which here would only cost digits

    def lone_terms(self, points: Floats, runs: Ints | int) -> Floats:
        offset = np.abs(points - 0.5)
        diagonal = (1 + offset).prod(axis=-1)
        mean = (1 + offset * (1 - offset) / 2).prod(axis=-1)
        terms: Floats = (runs * (13 / 12) ** points.shape[-1] + diagonal + runs - 1) / 2
        terms -= runs * mean
        return terms

    def value(self, total: Floats, scale: Floats, runs: Ints | int) -> Floats:
        value: Floats = np.sqrt(2 * np.maximum(total, 0)) / runs
        return value


def correlations(points: Floats) -> Floats:
    """Return the correlations (..., pairs of factors). A constant column has none."""
    centred = points - points.mean(axis=-2, keepdims=True)
    lengths = np.sqrt(np.square(centred).sum(axis=-2, keepdims=True))
    unit = centred / np.where(lengths > 0, lengths, 1)
    first, second = _pairs(points.shape[-1])
    return np.ascontiguousarray((unit.swapaxes(-1, -2) @ unit)[..., first, second])

"""The distribution of any number of scores, in constant memory.

A bin is the leading bits of a float32 score, so bins need no range in advance, and are at most
2**-12 of their value wide. Everything is counted in integers, so order does not matter.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from .._support.arrays import Floats, Ints, Scores

_LOW_BITS = 11


def _no_bins() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass
class Histogram:
    """Counts from bin number `first` on, and each bin's sum of the bits that were cut off."""

    first: int = 0
    counts: Ints = field(default_factory=_no_bins)
    remainders: Ints = field(default_factory=_no_bins)

    def add(self, scores: Scores) -> None:
        """Count scores that are not negative."""
        bits = scores.view(np.int32)
        bins = bits >> _LOW_BITS
        lowest, highest = int(bins.min()), int(bins.max())
        if not self.counts.size:
            self.first = lowest
        padding = (max(0, self.first - lowest), max(0, highest + 1 - self.first - self.counts.size))
        if any(padding):
            self.first -= padding[0]
            self.counts, self.remainders = (
                np.pad(a, padding) for a in (self.counts, self.remainders)
            )
        bins -= self.first
        self.counts += np.bincount(bins, minlength=self.counts.size)
        cut_off = np.bincount(bins, bits & (2**_LOW_BITS - 1), minlength=self.counts.size)
        self.remainders += cut_off.astype(np.int64)

    def edges(self) -> Floats:
        """Return the (bins + 1,) walls of the bins."""
        bits = (self.first + np.arange(self.counts.size + 1, dtype=np.int32)) << _LOW_BITS
        return bits.view(np.float32).astype(np.float64)

    def _sums(self) -> Floats:
        edges = self.edges()
        sums: Floats = self.counts * edges[:-1] + self.remainders * np.diff(edges) / 2**_LOW_BITS
        return sums

    def mean(self) -> float:
        """Return the exact mean."""
        return math.fsum(self._sums()) / int(self.counts.sum())

    def quantile(self, share: float) -> float:
        """Return a quantile by NumPy's rule, with each score at the mean of its bin."""
        place = share * (int(self.counts.sum()) - 1)
        bins = np.searchsorted(self.counts.cumsum(), [math.floor(place), math.ceil(place)], "right")
        low, high = self._sums()[bins] / self.counts[bins]
        return float(low + (high - low) * (place % 1))

    def coarsened(self, bins: int) -> tuple[Ints, Floats]:
        """Return exact counts (bins,) and edges (bins + 1,), of about equal width.

        One last, wider bin takes the far tail, which would otherwise squeeze the rest into a few.
        """
        edges = self.edges()
        wanted = np.linspace(edges[0], self.quantile(0.9999), bins)
        walls = np.unique([*np.searchsorted(edges, wanted), self.counts.size])
        return np.add.reduceat(self.counts, walls[:-1]), edges[walls]

"""The statistics of a study, from the bins of its `Summary`."""

import math
from dataclasses import dataclass

import numpy as np

from .._backends.summary import LOW_BITS
from .._support.arrays import Floats, Ints


@dataclass
class Histogram:
    """Counts from bin number `first` on, and each bin's sum of the bits that were cut off."""

    first: int
    counts: Ints
    remainders: Ints

    def edges(self) -> Floats:
        """Return the (bins + 1,) walls of the bins."""
        bits = (self.first + np.arange(self.counts.size + 1, dtype=np.int32)) << LOW_BITS
        return bits.view(np.float32).astype(np.float64)

    def _sums(self) -> Floats:
        edges = self.edges()
        sums: Floats = self.counts * edges[:-1] + self.remainders * np.diff(edges) / 2**LOW_BITS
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

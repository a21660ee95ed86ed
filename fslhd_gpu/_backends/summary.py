"""What a study keeps of its scores: the twin of `summary.h`, and the reader of its words.

A bin is the leading bits of a float32 score, so bins need no range in advance, and are at most
2**-12 of their value wide. Everything is counted in integers, so order does not matter.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Ints, Scores

Words: TypeAlias = NDArray[np.uint64]

LOW_BITS = 11
EVERY_BIN = 2 ** (31 - LOW_BITS)
_REMAINDER_BITS = 38  # of a bin's word; its count has the rest
MOST_DESIGNS = 2 ** (63 - _REMAINDER_BITS)  # in one survey, so that no count overflows
_EXTREMES = 2  # words


@dataclass(frozen=True, eq=False)
class Summary:
    """The distribution of some chains' scores.

    Attributes
    ----------
    best_chain : int
        The lowest number of a chain that has the least score.
    under : (thresholds,) array
        How many scores lie below each threshold.
    counts, remainders : (bins,) arrays
        From bin number `first_bin` on: its scores, and their sum of the bits that were cut off.
    """

    least: float
    best_chain: int
    most: float
    under: Ints
    first_bin: int
    counts: Ints
    remainders: Ints

    @classmethod
    def empty(cls, thresholds: int) -> Summary:
        """Return the summary of no scores."""
        no_bins = np.zeros(0, np.int64)
        return cls(math.inf, 0, 0.0, np.zeros(thresholds, np.int64), 0, no_bins, no_bins)

    @classmethod
    def of(cls, scores: Scores, first_chain: int, thresholds: Sequence[float]) -> Summary:
        """Reduce the scores (chains,) of consecutive chains, which are not negative."""
        bits = np.abs(scores).view(np.int32)
        best, first_bin = int(bits.argmin()), int(bits.min()) >> LOW_BITS
        bins = (bits >> LOW_BITS) - first_bin
        exact = scores.astype(np.float64)  # NumPy 1 would round a threshold to float32
        under = [np.count_nonzero(exact < threshold) for threshold in thresholds]
        return cls(
            least=float(scores[best]),
            best_chain=first_chain + best,
            most=float(scores.max()),
            under=np.array(under, np.int64),
            first_bin=first_bin,
            counts=np.bincount(bins).astype(np.int64),
            remainders=np.bincount(bins, bits % 2**LOW_BITS).astype(np.int64),
        )

    def merged(self, other: Summary) -> Summary:
        """Return the summary of the chains of both."""
        parts = [part for part in (self, other) if part.counts.size]
        first_bin = min(part.first_bin for part in parts)
        end_bin = max(part.first_bin + part.counts.size for part in parts)
        counts, remainders = np.zeros((2, end_bin - first_bin), np.int64)
        for part in parts:
            start = part.first_bin - first_bin
            counts[start : start + part.counts.size] += part.counts
            remainders[start : start + part.counts.size] += part.remainders
        least, best_chain = min((part.least, part.best_chain) for part in parts)
        most, under = max(self.most, other.most), self.under + other.under
        return Summary(least, best_chain, most, under, first_bin, counts, remainders)


@dataclass(frozen=True)
class Ring:
    """The words in which the kernels keep a summary. `bins` is a power of two."""

    thresholds: tuple[float, ...]
    bins: int

    @property
    def _first_bin_word(self) -> int:
        return _EXTREMES + 2 * len(self.thresholds)

    @property
    def words(self) -> int:
        """Their number."""
        return self._first_bin_word + self.bins

    def opening(self) -> Words:
        """Return the first words of a summary of no scores. The rest are zeros."""
        return np.array([0] * _EXTREMES + [*map(_bits_from, self.thresholds)], np.uint64)

    def read(self, fetch: Callable[[int, int], Words], first_chain: int) -> Summary | None:
        """Return the summary, or None if its scores went all the way round the ring.

        `fetch(start, stop)` returns those words, so that only the bins in use need to travel.
        """
        head = fetch(0, self._first_bin_word)
        inverted_least, most = head[:_EXTREMES].tolist()
        least, index = divmod(2**64 - 1 - inverted_least, 2**32)
        first_bin = least >> LOW_BITS
        used = (most >> LOW_BITS) + 1 - first_bin
        if used > self.bins:
            return None
        start = self._first_bin_word + first_bin % self.bins
        bins = fetch(start, min(start + used, self.words))
        if wrapped := used - len(bins):
            bins = np.concatenate([bins, fetch(len(head), len(head) + wrapped)])
        return Summary(
            least=_score_of(least),
            best_chain=first_chain + index,
            most=_score_of(most),
            under=head[_EXTREMES + len(self.thresholds) :].view(np.int64),
            first_bin=first_bin,
            counts=(bins >> _REMAINDER_BITS).view(np.int64),
            remainders=(bins & (2**_REMAINDER_BITS - 1)).view(np.int64),
        )


def _score_of(bits: int) -> float:
    return float(struct.unpack("f", struct.pack("I", bits))[0])


def _bits_from(threshold: float) -> int:
    """Return the bits of the least score that is not below a threshold."""
    if threshold <= 0:
        return 0
    nearest = np.float32(min(threshold, float(np.finfo(np.float32).max)))
    bits = int(nearest.view(np.uint32))
    return bits + 1 if float(nearest) < threshold else bits

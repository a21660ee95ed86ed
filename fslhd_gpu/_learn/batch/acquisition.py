"""What the batch optimiser asks of an acquisition. Points are those that a model sees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..._support.arrays import Floats


class Marginal(Protocol):
    """What each of some candidates would add to a batch that is built one run at a time."""

    def values(self) -> Floats:
        """Return the value (candidates,) of each, given those that were taken. None is negative."""

    def take(self, chosen: int) -> None:
        """Put a candidate into the batch."""


class Acquisition(Protocol):
    """A measure of what a batch of runs is worth. More is better, and 1 is a lot."""

    def among(self, candidates: Floats) -> Marginal:
        """Begin an empty batch, to be filled from points (candidates, columns)."""

    def with_gradient(self, batch: Floats) -> tuple[float, Floats]:
        """Return the value of points (runs, columns), and its gradient, which has their shape."""


@dataclass(frozen=True)
class Sum:
    """The sum of several acquisitions, such as one for each response."""

    terms: Sequence[Acquisition]

    def among(self, candidates: Floats) -> Marginal:
        """Begin an empty batch, to be filled from points (candidates, columns)."""
        return _MarginalSum([term.among(candidates) for term in self.terms])

    def with_gradient(self, batch: Floats) -> tuple[float, Floats]:
        """Return the value of points (runs, columns), and its gradient, which has their shape."""
        values, gradients = zip(*(term.with_gradient(batch) for term in self.terms), strict=True)
        return sum(values), np.sum(gradients, axis=0)


@dataclass(frozen=True)
class _MarginalSum:
    terms: Sequence[Marginal]

    def values(self) -> Floats:
        total: Floats = np.sum([term.values() for term in self.terms], axis=0)
        return total

    def take(self, chosen: int) -> None:
        for term in self.terms:
            term.take(chosen)

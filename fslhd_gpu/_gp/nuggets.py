"""The nugget: the variance of the noise over that of the process. It may vary over the region."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Floats
from .hyperparameters import NONE, Block

LEAST, MOST = 1e-10, 100.0
_SLOPE_PRECISION, _STEEPEST = 0.1, 12.0


@dataclass(frozen=True, eq=False)
class Nugget:
    """Its logarithm is `log_size` at the centre, and has one of the `slopes` along each column."""

    log_size: Block
    slopes: Block = NONE

    @classmethod
    def of(cls, size: float) -> Nugget:
        """Return a nugget that is the same everywhere."""
        return cls(Block(np.log([size]), low=math.log(LEAST), high=math.log(MOST)))

    @property
    def size(self) -> float:
        """Its value at the centre."""
        return math.exp(self.log_size.values[0])

    def at_least(self, size: float) -> Nugget:
        """Return the nugget, raised to a size if it is less."""
        return Nugget(self.log_size.at(np.log([max(self.size, size)])), self.slopes)

    def varying(self, columns: int) -> Nugget:
        """Return the nugget with slopes to learn."""
        slopes = Block(np.zeros(columns), 0.0, _SLOPE_PRECISION, -_STEEPEST, _STEEPEST)
        return Nugget(self.log_size, slopes)

    @property
    def blocks(self) -> list[Block]:
        """Its hyperparameters."""
        return [self.log_size, self.slopes]

    def with_blocks(self, blocks: Sequence[Block]) -> Nugget:
        """Return the nugget with other hyperparameters, in the order of `blocks`."""
        return Nugget(*blocks)

    def __call__(self, points: Floats) -> Floats:
        """Return its value (count,) at some points."""
        if not len(self.slopes):
            return np.full(len(points), self.size)
        return self.size * np.exp(_centred(points) @ self.slopes.values)

    def gradient(self, points: Floats, by_log: Floats) -> list[Floats]:
        """Return a cost's gradient for each block, given that for its logarithm at each point."""
        by_slopes = by_log @ _centred(points) if len(self.slopes) else np.zeros(0)
        return [by_log.sum(keepdims=True), by_slopes]


def _centred(points: Floats) -> Floats:
    return np.clip(points - 0.5, -0.5, 0.5)  # the noise does not go on growing beyond the range

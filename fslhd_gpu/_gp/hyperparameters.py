"""A block of hyperparameters, with its Gaussian prior and its bounds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Block:
    """Hyperparameters of one kind, such as the logs of the length scales. It may be empty.

    Each of the `values` (count,) has a normal prior with the `centre` and the `precision`.
    """

    values: Floats
    centre: float = 0.0
    precision: float = 0.0
    low: float = -np.inf
    high: float = np.inf

    def __len__(self) -> int:
        return len(self.values)

    def at(self, values: Floats) -> Block:
        """Return the block with other values."""
        return Block(values, self.centre, self.precision, self.low, self.high)


NONE = Block(np.zeros(0))


def flattened(blocks: Sequence[Block]) -> Floats:
    """Return the values of some blocks as one vector."""
    return np.concatenate([block.values for block in blocks])


def unflattened(blocks: Sequence[Block], vector: Floats) -> list[Block]:
    """Return the blocks with the values of one vector."""
    found, first = [], 0
    for block in blocks:
        found.append(block.at(vector[first : first + len(block)]))
        first += len(block)
    return found


@dataclass(frozen=True, eq=False)
class Prior:
    """The priors and the `bounds` (count, 2) of several blocks, for their flattened vector."""

    centres: Floats
    precisions: Floats
    bounds: Floats

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> Prior:
        """Gather those of some blocks."""
        rows = [(block.centre, block.precision, block.low, block.high) for block in blocks]
        table = np.repeat(rows, [len(block) for block in blocks], axis=0)
        return cls(table[:, 0], table[:, 1], table[:, 2:])

    def cost(self, vector: Floats) -> float:
        """Return minus the log of the prior density, but for a constant."""
        return float(self.precisions @ np.square(vector - self.centres)) / 2

    def gradient(self, vector: Floats) -> Floats:
        """Return the gradient of `cost`."""
        return self.precisions * (vector - self.centres)

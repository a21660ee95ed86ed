"""What a criterion must know of the factors to say how far apart two runs are."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._support.arrays import Bools, Floats, Ints

Index: TypeAlias = Ints | int  # of a factor, or of one for each candidate

CATEGORY_DISTANCE = 0.5  # between unequal labels, as between the values of a two-valued integer


@dataclass(frozen=True)
class Axis:
    """One factor. The defaults describe a continuous one.

    Attributes
    ----------
    tie : float
        The chance that two random runs share a value: 1/m for m equal shares.
    step : float
        The distance between the closest two values.
    unordered : bool
        Whether the values are labels, which are only equal or not.
    """

    tie: float = 0.0
    step: float = 0.0
    unordered: bool = False


@dataclass(frozen=True)
class Axes:
    """The factors that a criterion counts."""

    each: tuple[Axis, ...]

    @classmethod
    def continuous(cls, factors: int) -> "Axes":
        """Return the axes of the unit cube."""
        return cls((Axis(),) * factors)

    def __len__(self) -> int:
        return len(self.each)

    @cached_property
    def ties(self) -> Floats:
        """Each axis's `tie`."""
        return np.array([axis.tie for axis in self.each])

    @cached_property
    def unordered(self) -> Bools:
        """Each axis's `unordered`."""
        return np.array([axis.unordered for axis in self.each])

    @cached_property
    def any_discrete(self) -> bool:
        """Whether any factor's values can repeat."""
        return any(axis.tie for axis in self.each)

    @cached_property
    def any_unordered(self) -> bool:
        """Whether any factor is a category."""
        return bool(self.unordered.any())

    @cached_property
    def repeat_distance(self) -> float:
        """How far apart two equal runs count: half a step, or 0 if a factor is continuous.

        Where runs must repeat, an infinite score would rank no design above another.
        """
        return min(axis.step for axis in self.each) / 2

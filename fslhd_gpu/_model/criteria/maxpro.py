"""Maximum projection (Joseph, Gul and Ba 2015), with their discrete factors (2020)."""

import math
from functools import lru_cache

import numpy as np

from ..._support.arrays import Floats, Ints
from ..axes import Axes, Axis, Index
from .base import Criterion

_GAIN = float(np.float32(math.exp(1.5)))  # of a continuous factor, just as `maxpro.h` has it


class MaxPro(Criterion):
    """The gap is the product of the separations.

    A factor of m values adds 1/m to each. Its values run evenly from 0 to 1, or are 1 apart if they
    are labels.
    """

    name = "maxpro"
    kernels = ("maxpro",)
    most_relaxed = 40  # with more factors, a product of squares could leave float32

    @property
    def kernel_gain(self) -> float:
        return float(gains(self.axes).prod())

    @property
    def exponent(self) -> float:
        return 2.0

    @property
    def freezing_temperature(self) -> float:
        return 0.13 / len(self.axes)

    def separation(self, a: Floats, b: Floats, factor: Index) -> Floats:
        apart = np.abs(a - b)
        if not self.axes.any_discrete:
            return apart
        tie = self.axes.ties[factor]
        separation: Floats = np.where(self.axes.unordered[factor], apart > 0, apart / (1 - tie))
        return separation + tie

    def terms(self, gaps: Floats, scale: Floats) -> Floats:
        return np.square(scale / gaps)

    def value(self, total: Floats, scale: Floats, runs: Ints | int) -> Floats:
        mean: Floats = total / np.maximum(runs * (runs - 1) / 2, 1)
        value: Floats = mean ** (1 / len(self.axes)) * scale ** (-2 / len(self.axes))
        return value


def gains(axes: Axes) -> Floats:
    """Return about one over the geometric mean of each factor's random separations.

    The kernels multiply by these, so that a product over many factors stays within float32.
    """
    return np.array([_gain(axis) for axis in axes.each])


@lru_cache(maxsize=64)
def _gain(axis: Axis) -> float:
    if axis.tie < 1e-3:
        return 1.0 if axis.unordered else _GAIN
    count = max(2, round(1 / axis.tie))
    steps = np.abs(np.arange(1 - count, count))
    apart = steps > 0 if axis.unordered else steps / (count - 1)
    return math.exp(-np.average(np.log(apart + axis.tie), weights=count - steps))

"""Factors that are spread evenly between two bounds."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ..._support import checks
from ..._support.arrays import Floats
from ..._support.errors import InputError
from ..axes import Axis
from .base import Factor, check_parameters, require_below, shown

_LARGEST_INTEGER = 10**15


def _as_typed(number: float) -> Decimal:
    return Decimal(repr(number))


@dataclass(frozen=True)
class Real(Factor):
    """A factor spread evenly from `low` to `high`. The pair `(low, high)` means the same.

    Parameters
    ----------
    low, high : float
        If they are equal, the factor is fixed.
    step : float, optional
        Allows only low, low + step, ... up to `high`, and gives each an equal share.

    Examples
    --------
    >>> Real(0.2, 0.8, step=0.1).ppf(np.array([0.0, 0.2, 1.0])).tolist()
    [0.2, 0.3, 0.8]
    """

    low: float
    high: float
    step: float | None = None

    kind = "real"

    def __post_init__(self) -> None:
        check_parameters(self)
        if self.low == self.high:
            return
        require_below(self.low, self.high)
        if self.step is not None:
            width = self.high - self.low
            if not width / (2 * _LARGEST_INTEGER) <= self.step <= width * (1 + 1e-9):
                raise InputError(
                    f"step must be above zero and at most high - low ({width:g}), not {self.step:g}"
                )

    def __str__(self) -> str:
        if self._count == 1:
            return f"fixed at {shown(self.low)}"
        bounds = f"{self.kind}, {shown(self.low)} to {shown(self.high)}"
        return bounds if self.step is None else f"{bounds} in steps of {shown(self.step)}"

    @property
    def _step(self) -> float:
        """The step, or 0 for a continuous factor."""
        return 1.0 if self.low == self.high else self.step or 0.0

    @property
    def _count(self) -> int:
        if not self._step:
            return 0
        steps = (_as_typed(self.high) - _as_typed(self.low)) / _as_typed(self._step)
        return int(steps + Decimal("1e-6")) + 1  # a step such as 1/3 is a little off

    def _index(self, values: Floats) -> Floats:
        index = np.rint((values - self.low) / self._step)
        slack = 1e-9 * self._step + 1e-15 * max(abs(self.low), abs(self.high))
        on_a_step = np.abs(self.low + index * self._step - values) <= min(slack, self._step / 4)
        return np.where(on_a_step, index, np.nan)

    def ppf(self, unit: Floats) -> Floats:
        if not self._step:
            return self.low + unit * (self.high - self.low)
        index = self._index_at(unit)
        if self.low.is_integer() and self._step.is_integer():
            return self.low + index * self._step
        # In decimals, so that 0.2 + 0.1 is 0.3.
        distinct, each = np.unique(index, return_inverse=True)
        low, step = _as_typed(self.low), _as_typed(self._step)
        values = np.array([float(low + int(count) * step) for count in distinct])
        within: Floats = np.minimum(values[each].reshape(index.shape), self.high)
        return within

    def cdf(self, values: Floats) -> Floats:
        if self._step:
            return ((values - self.low) / self._step + 1) / self._count
        return (values - self.low) / (self.high - self.low)


class Log(Real):
    """A factor whose logarithm is spread evenly, from `low` > 0 to `high`."""

    kind = "log"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low <= 0:
            raise InputError(f"a log range must stay above zero, and low is {self.low:g}")
        if self.step is not None:
            raise InputError("a log factor takes no step: list its values as levels")

    def ppf(self, unit: Floats) -> Floats:
        if self._count:
            return super().ppf(unit)
        return np.exp(math.log(self.low) + unit * (math.log(self.high) - math.log(self.low)))

    def cdf(self, values: Floats) -> Floats:
        if self._count:
            return super().cdf(values)
        return (np.log(values) - math.log(self.low)) / (math.log(self.high) - math.log(self.low))


@dataclass(frozen=True)
class Integer(Real):
    """A factor that gives each whole number from `low` to `high`, both included, an equal share.

    Parameters
    ----------
    low, high, step : int
    log : bool
        Gives k the share that a log factor has from k - 1/2 to k + 1/2. It needs `low` above 0.
    """

    log: bool = False

    kind = "integer"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in (("low", self.low), ("high", self.high), ("step", self._step)):
            checks.whole_number(
                f"{name} of an integer factor", value, -_LARGEST_INTEGER, _LARGEST_INTEGER
            )

        if self.log and (self.low < 1 or self._step != 1):
            raise InputError("whole numbers on a log scale must start from 1 or more, with no step")

    def __str__(self) -> str:
        text = super().__str__()
        return f"{text}, on a log scale" if self._is_uneven else text

    @property
    def _step(self) -> float:
        return self.step or 1.0

    @property
    def _is_uneven(self) -> bool:
        return self.log and self.low < self.high

    @property
    def _count(self) -> int:
        return 0 if self._is_uneven else super()._count

    @property
    def discrete(self) -> bool:
        return True

    @property
    def _scale(self) -> Log:
        return Log(self.low - 0.5, self.high + 0.5)

    def ppf(self, unit: Floats) -> Floats:
        if not self._is_uneven:
            return super().ppf(unit)
        values: Floats = np.clip(np.floor(self._scale.ppf(unit) + 0.5), self.low, self.high)
        return values

    def cdf(self, values: Floats) -> Floats:
        return self._scale.cdf(np.floor(values) + 0.5) if self._is_uneven else super().cdf(values)

    def span(self, values: Floats) -> tuple[Floats, Floats]:
        if not self._is_uneven:
            return super().span(values)
        whole = np.where(values == np.floor(values), values, np.nan)
        return self.cdf(whole - 1), self.cdf(whole)


class Rank(Integer):
    """The number of a cell, in a design of ranks. It stands for a continuous factor."""

    kind = "rank"

    @property
    def _axis(self) -> Axis:
        return Axis()


UNIT = Real(0, 1)

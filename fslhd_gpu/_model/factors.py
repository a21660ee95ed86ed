"""Factors: how a column of the unit cube turns into a user's units, and back."""

from __future__ import annotations

import math
import numbers
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np

from .. import _checks, _limits
from .._arrays import Floats
from .._errors import InputError

Factors: TypeAlias = int | Mapping[str, Any] | str | os.PathLike[str]

_INSIDE = (1e-300, 1 - 1e-16)  # an unbounded factor has no value at 0 or 1
_LARGEST_INTEGER = 10**15


class Factor(ABC):
    """A distribution, with the methods that SciPy's have."""

    discrete = False

    @abstractmethod
    def ppf(self, unit: Floats) -> Floats:
        """Return the values at these shares of the range."""

    @abstractmethod
    def cdf(self, values: Floats) -> Floats:
        """Return the shares of the range. A value out of range gives NaN, or one outside 0..1."""

    def span(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the lowest and the highest share that give each value."""
        top = self.cdf(values)
        if not self.discrete:
            return top, top
        return np.where(values == np.floor(values), self.cdf(values - 1), np.nan), top


@dataclass(frozen=True)
class _Parametric(Factor):
    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise InputError(f"{field.name} must be a number, not {value!r}")
            if not -1e300 <= getattr(self, field.name) <= 1e300:
                raise InputError(f"{field.name} must be a finite number, not {value!r}")
            object.__setattr__(self, field.name, float(value))
        self._check()

    @abstractmethod
    def _check(self) -> None:
        """Refuse parameters that give no distribution."""


@dataclass(frozen=True)
class Real(_Parametric):
    """A factor spread evenly from `low` to `high`. The pair `(low, high)` means the same."""

    low: float
    high: float

    def _check(self) -> None:
        if self.low >= self.high:
            raise InputError(f"low ({self.low:g}) must be below high ({self.high:g})")

    def ppf(self, unit: Floats) -> Floats:
        return self.low + unit * (self.high - self.low)

    def cdf(self, values: Floats) -> Floats:
        return (values - self.low) / (self.high - self.low)


class Log(Real):
    """A factor whose logarithm is spread evenly, from `low` > 0 to `high`."""

    def _check(self) -> None:
        super()._check()
        if self.low <= 0:
            raise InputError(f"a log range must stay above zero, and low is {self.low:g}")

    def ppf(self, unit: Floats) -> Floats:
        return np.exp(math.log(self.low) + unit * (math.log(self.high) - math.log(self.low)))

    def cdf(self, values: Floats) -> Floats:
        return (np.log(values) - math.log(self.low)) / (math.log(self.high) - math.log(self.low))


class Integer(Real):
    """A factor that gives each whole number from `low` to `high`, both included, an equal share."""

    discrete = True

    def _check(self) -> None:
        super()._check()
        for name, value in (("low", self.low), ("high", self.high)):
            _checks.whole_number(
                f"{name} of an integer factor", value, -_LARGEST_INTEGER, _LARGEST_INTEGER
            )

    def ppf(self, unit: Floats) -> Floats:
        return np.minimum(self.low + np.floor(unit * (self.high - self.low + 1)), self.high)

    def cdf(self, values: Floats) -> Floats:
        return (values - self.low + 1) / (self.high - self.low + 1)


@dataclass(frozen=True)
class Normal(_Parametric):
    """A normally distributed factor, with mean `mean` and standard deviation `sd`."""

    mean: float
    sd: float

    def _check(self) -> None:
        if self.sd <= 0:
            raise InputError(f"sd must be above zero, not {self.sd:g}")

    def ppf(self, unit: Floats) -> Floats:
        inverse = NormalDist(self.mean, self.sd).inv_cdf
        return np.array([inverse(share) for share in np.clip(unit, *_INSIDE).tolist()])

    def cdf(self, values: Floats) -> Floats:
        scores = (self.mean - values) / (self.sd * math.sqrt(2))
        return np.array([math.erfc(score) / 2 for score in scores.tolist()])


class LogNormal(Normal):
    """A factor whose natural logarithm has mean `mean` and standard deviation `sd`."""

    def _check(self) -> None:
        super()._check()
        if abs(self.mean) + 9 * self.sd > 700:
            raise InputError(
                f"a lognormal factor takes the mean and sd of ln x, and {self.mean:g} and "
                f"{self.sd:g} give values too large for a number"
            )

    def ppf(self, unit: Floats) -> Floats:
        return np.exp(super().ppf(unit))

    def cdf(self, values: Floats) -> Floats:
        return super().cdf(np.log(values))


@dataclass(frozen=True)
class Triangular(_Parametric):
    """SALib's `triang`: from 0 to `high`, with its peak at that share of the way."""

    high: float
    peak: float

    def _check(self) -> None:
        if self.high <= 0 or not 0 <= self.peak <= 1:
            raise InputError("triang takes an upper bound above zero, and a peak from 0 to 1")

    def ppf(self, unit: Floats) -> Floats:
        rising, falling = np.sqrt(unit * self.peak), 1 - np.sqrt((1 - unit) * (1 - self.peak))
        return self.high * np.where(unit < self.peak, rising, falling)

    def cdf(self, values: Floats) -> Floats:
        share = values / self.high
        inside = np.where(
            share < self.peak, share**2 / self.peak, 1 - (1 - share) ** 2 / (1 - self.peak)
        )
        return np.where((share > 0) & (share < 1), inside, share)


@dataclass(frozen=True)
class Weibull(_Parametric):
    """SALib's `weibull`."""

    shape: float
    scale: float

    def _check(self) -> None:
        if self.shape < 0.01 or self.scale <= 0:
            raise InputError("weibull takes a shape of at least 0.01, and a scale above zero")

    def ppf(self, unit: Floats) -> Floats:
        return self.scale * (-np.log1p(-np.clip(unit, *_INSIDE))) ** (1 / self.shape)

    def cdf(self, values: Floats) -> Floats:
        return np.where(values < 0, np.nan, -np.expm1(-((values / self.scale) ** self.shape)))


class _Foreign(Factor):
    """A SciPy distribution, of the older kind or the newer."""

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution
        older = hasattr(distribution, "ppf")
        self._inverse = distribution.ppf if older else distribution.icdf
        try:
            median = float(self._inverse(0.5))
        except (TypeError, ValueError) as error:
            raise InputError("give a distribution of one variable, with its parameters") from error
        if not math.isfinite(median):
            raise InputError("the distribution's parameters are not valid")
        self.discrete = hasattr(distribution, "pmf") and bool(distribution.pmf(median) > 0)

    def ppf(self, unit: Floats) -> Floats:
        return np.asarray(self._inverse(np.clip(unit, *_INSIDE)), dtype=np.float64)

    def cdf(self, values: Floats) -> Floats:
        return np.asarray(self._distribution.cdf(values), dtype=np.float64)


UNIT = Real(0, 1)


def _as_factor(value: Any) -> Factor:
    if isinstance(value, Factor):
        return value
    if hasattr(value, "cdf") and (hasattr(value, "ppf") or hasattr(value, "icdf")):
        return _Foreign(value)
    if isinstance(value, tuple | list | np.ndarray) and np.shape(np.array(value, object)) == (2,):
        return Real(*value)
    raise InputError(f"give (low, high), a factor object or a SciPy distribution, not {value!r}")


def as_factors(factors: Any) -> dict[str, Factor]:
    """Check a count of factors, which are then x1, x2, ... in the unit cube, or a mapping."""
    if not isinstance(factors, Mapping):
        if not isinstance(factors, numbers.Real):
            raise InputError(
                f"factors must be a count, a mapping from names, or a file, not {factors!r}"
            )
        count = _checks.whole_number("the number of factors", factors, 1, _limits.FACTORS)
        return {f"x{index + 1}": UNIT for index in range(count)}

    _checks.whole_number("the number of factors", len(factors), 1, _limits.FACTORS)
    checked = {}
    for name in _checks.names("factor", factors):
        if name.lower() == "slice":
            raise InputError(f"a factor cannot be named {name!r}: that is the slice column")
        try:
            checked[name] = _as_factor(factors[name])
        except InputError as error:
            raise InputError(f"factor {name!r}: {error}") from None
    return checked

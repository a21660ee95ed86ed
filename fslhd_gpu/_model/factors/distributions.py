"""Continuous factors whose values are likelier in some places than in others."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from ..._support.arrays import Floats
from ..._support.blas import reserve_buffers
from ..._support.errors import InputError, import_optional
from .base import INSIDE, Factor, check_parameters, require_below, shown

_FURTHEST_BOUND = 30  # standard deviations; beyond, a tail's share is too small for a float


def _standard_cdf(scores: Floats) -> Floats:
    shares = [math.erfc(-score / math.sqrt(2)) / 2 for score in scores.ravel().tolist()]
    return np.reshape(shares, scores.shape)


@dataclass(frozen=True)
class Normal(Factor):
    """A normally distributed factor.

    Parameters
    ----------
    mean, sd : float
        The mean and the standard deviation, before any truncation.
    low, high : float, optional
        Bounds at which the distribution is cut off.
    """

    mean: float
    sd: float
    low: float | None = None
    high: float | None = None

    kind = "normal"
    has_tails = True

    def __post_init__(self) -> None:
        check_parameters(self)
        if self.sd <= 0:
            raise InputError(f"sd must be above zero, not {self.sd:g}")
        require_below(*self._bounds)
        first, last = self._scores(self._bounds)
        if not (first < _FURTHEST_BOUND and last > -_FURTHEST_BOUND and last - first > 1e-6):
            raise InputError(
                f"with mean {self.mean:g} and sd {self.sd:g}, next to none of a {self.kind} "
                "factor's values lie between low and high"
            )

    def __str__(self) -> str:
        ends = (("from", self.low), ("up to", self.high))
        cut = "".join(f", {word} {shown(bound)}" for word, bound in ends if bound is not None)
        return f"{self.kind}, mean {shown(self.mean)}, sd {shown(self.sd)}{cut}"

    @property
    def _bounds(self) -> Floats:
        low, high = self.low, self.high
        return np.array([-np.inf if low is None else low, np.inf if high is None else high])

    def _scores(self, values: Floats) -> Floats:
        return (values - self.mean) / self.sd

    def _values(self, scores: Floats) -> Floats:
        return self.mean + scores * self.sd

    def _kept_shares(self) -> tuple[int, float, float]:
        """Return a sign and the bounds' shares. An upper tail is mirrored, to keep its digits."""
        scores = self._scores(self._bounds)
        sign = -1 if scores[0] > 0 else 1
        first, last = _standard_cdf(sign * scores)
        return sign, first, last

    def ppf(self, unit: Floats) -> Floats:
        sign, first, last = self._kept_shares()
        shares = np.clip(first + unit * (last - first), *INSIDE)
        scores = np.reshape([*map(NormalDist().inv_cdf, shares.ravel().tolist())], shares.shape)
        values: Floats = np.clip(self._values(sign * scores), *self._bounds)
        return values

    def cdf(self, values: Floats) -> Floats:
        sign, first, last = self._kept_shares()
        shares = (_standard_cdf(sign * self._scores(values)) - first) / (last - first)
        low, high = self._bounds
        return np.where((low <= values) & (values <= high), shares, np.nan)


class LogNormal(Normal):
    """A factor whose natural logarithm has mean `mean` and standard deviation `sd`.

    `low` and `high` cut it off, and are in the factor's own units.
    """

    kind = "lognormal"

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.mean) + 9 * self.sd > 700:
            raise InputError(
                f"a lognormal factor takes the mean and sd of ln x, and {self.mean:g} and "
                f"{self.sd:g} give values too large for a number"
            )

    def __str__(self) -> str:
        return super().__str__().replace("mean", "ln x has mean")

    @property
    def _bounds(self) -> Floats:
        return np.maximum(super()._bounds, 0)

    def _scores(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return super()._scores(np.log(values))

    def _values(self, scores: Floats) -> Floats:
        return np.exp(super()._values(scores))


@dataclass(frozen=True)
class Triangular(Factor):
    """A factor from `low` to `high`, whose density rises straight to `mode` and falls after it."""

    low: float
    high: float
    mode: float

    kind = "triangular"
    has_tails = True

    def __post_init__(self) -> None:
        check_parameters(self)
        require_below(self.low, self.high)
        if not self.low <= self.mode <= self.high:
            raise InputError(
                f"mode ({self.mode:g}) must lie from low ({self.low:g}) to high ({self.high:g})"
            )

    def __str__(self) -> str:
        return f"triangular, {shown(self.low)} to {shown(self.high)}, mode {shown(self.mode)}"

    @property
    def _peak(self) -> float:
        return (self.mode - self.low) / (self.high - self.low)

    def ppf(self, unit: Floats) -> Floats:
        rising, falling = np.sqrt(unit * self._peak), 1 - np.sqrt((1 - unit) * (1 - self._peak))
        return self.low + (self.high - self.low) * np.where(unit < self._peak, rising, falling)

    def cdf(self, values: Floats) -> Floats:
        share, peak = (values - self.low) / (self.high - self.low), self._peak
        with np.errstate(all="ignore"):  # a mode on a bound leaves one side no width
            inside = np.where(share < peak, share**2 / peak, 1 - (1 - share) ** 2 / (1 - peak))
        return np.where((share > 0) & (share < 1), inside, share)


@dataclass(frozen=True)
class Weibull(Factor):
    """A factor above zero, of which the share 1 - exp(-(x / `scale`)^`shape`) lies below x."""

    shape: float
    scale: float

    kind = "weibull"
    has_tails = True

    def __post_init__(self) -> None:
        check_parameters(self)
        if self.shape < 0.01 or self.scale <= 0:
            raise InputError("weibull takes a shape of at least 0.01, and a scale above zero")

    def __str__(self) -> str:
        return f"weibull, shape {shown(self.shape)}, scale {shown(self.scale)}"

    def ppf(self, unit: Floats) -> Floats:
        return self.scale * (-np.log1p(-np.clip(unit, *INSIDE))) ** (1 / self.shape)

    def cdf(self, values: Floats) -> Floats:
        return np.where(values < 0, np.nan, -np.expm1(-((values / self.scale) ** self.shape)))


@dataclass(frozen=True)
class Beta(Factor):
    """A factor whose density is proportional to u^(alpha - 1) (1 - u)^(beta - 1). It needs SciPy.

    Parameters
    ----------
    alpha, beta : float
        Above zero.
    low, high : float
        The values at which u is 0 and 1.
    """

    alpha: float
    beta: float
    low: float = 0
    high: float = 1

    kind = "beta"
    has_tails = True

    def __post_init__(self) -> None:
        check_parameters(self)
        require_below(self.low, self.high)
        if not 0.01 <= min(self.alpha, self.beta) <= max(self.alpha, self.beta) <= 1e9:
            raise InputError("beta takes an alpha and a beta from 0.01 to 1e9")
        _special_functions()

    def __str__(self) -> str:
        shape = f"alpha {shown(self.alpha)}, beta {shown(self.beta)}"
        return f"beta, {shape}, {shown(self.low)} to {shown(self.high)}"

    def ppf(self, unit: Floats) -> Floats:
        share: Floats = _special_functions().betaincinv(self.alpha, self.beta, unit)
        return self.low + (self.high - self.low) * share

    def cdf(self, values: Floats) -> Floats:
        share = (values - self.low) / (self.high - self.low)
        inside = _special_functions().betainc(self.alpha, self.beta, np.clip(share, 0, 1))
        return np.where((share > 0) & (share < 1), inside, share)


def _special_functions() -> Any:
    reserve_buffers("a beta factor")
    return import_optional("scipy.special", "a beta factor", "scipy")

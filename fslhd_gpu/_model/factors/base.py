"""What every factor is: a way from a column of the unit cube to a user's units, and back."""

import numbers
from abc import ABC, abstractmethod
from dataclasses import fields
from typing import Any, ClassVar

import numpy as np

from ..._support import checks
from ..._support.arrays import Floats
from ..._support.errors import InputError
from ..axes import Axis

INSIDE = (1e-300, 1 - 1e-16)  # an unbounded factor has no value at 0 or 1
_PROBES = 2520  # shares at which a factor with unequal shares is examined


class Factor(ABC):
    """A distribution, with the methods that SciPy's have. A *share* is a number from 0 to 1.

    Attributes
    ----------
    kind : str
        Its type in a factor table.
    has_tails : bool
        Whether its values thin out towards the ends.
    """

    kind: ClassVar[str]
    has_tails: ClassVar[bool] = False

    @abstractmethod
    def ppf(self, unit: Floats) -> Floats:
        """Return the values at these shares of the range."""

    @abstractmethod
    def cdf(self, values: Floats) -> Floats:
        """Return the shares of the range. A value out of range gives NaN, or one outside 0..1."""

    @abstractmethod
    def __str__(self) -> str:
        """Say in a few words what the factor is."""

    @property
    def _count(self) -> int:
        """The number of values, if they are few enough to count and have equal shares; else 0."""
        return 0

    @property
    def discrete(self) -> bool:
        """Whether a value takes up a share of the range."""
        return self._count > 0

    @property
    def _axis(self) -> Axis:
        """What a criterion must know."""
        if self._count or not self.discrete:
            return Axis(1 / self._count, 1 / self._count) if self._count else Axis()
        widths = self._probed_widths()
        return Axis(float(widths.mean()), float(widths.min()))

    def _probed_widths(self) -> Floats:
        """Return the shares of the values that stand at evenly spaced probes."""
        low, high = self.span(self.ppf((np.arange(_PROBES) + 0.5**0.5) / _PROBES))
        return high - low

    def _index(self, values: Floats) -> Floats:
        """Return each value's place among `_count`, or NaN if it has none."""
        raise NotImplementedError

    def _index_at(self, unit: Floats) -> Floats:
        return np.clip(np.floor(unit * self._count), 0, self._count - 1)

    def span(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the lowest and the highest share that give each value."""
        if self._count:
            index = self._index(values)
            return index / self._count, (index + 1) / self._count
        share = self.cdf(values)
        return share, share

    def _share_of(self, values: Floats) -> Floats:
        """Return where any values lie. A continuous one out of range may lie outside 0..1."""
        with np.errstate(all="ignore"):
            shares = np.mean(self.span(values), axis=0)
            if self.discrete and not self._count:  # between two values, or beyond them
                shares = np.where(np.isnan(shares), np.clip(self.cdf(values), 0, 1), shares)
            if self._count:  # between two values
                shares = np.where(np.isnan(shares), self.cdf(values) - 0.5 / self._count, shares)
        beyond = np.where(values < self.ppf(np.array([0.5])), -1e-6, 1 + 1e-6)
        return np.where(np.isfinite(shares), np.clip(shares, -9, 10), beyond)

    def _place(self, unit: Floats) -> Floats:
        """Return where the values at these shares are scored: in the middle of their spans."""
        if self._count or not self.discrete:
            return (self._index_at(unit) + 0.5) / self._count if self._count else unit
        low, high = self.span(self.ppf(unit))
        return (low + high) / 2

    def _cells(self, values: Floats) -> list[Any]:
        """Return values as a sheet shows them."""
        whole = self.discrete and ((values == np.floor(values)) & (np.abs(values) < 2**53)).all()
        cells: list[Any] = (values.astype(np.int64) if whole else values).tolist()
        return cells

    def _description(self) -> dict[str, Any]:
        """Return the JSON values that `from_description` takes."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        given = {name: value for name, value in given.items() if value is not False}
        plain = {k: list(v) if isinstance(v, tuple) else v for k, v in given.items()}
        return {"type": self.kind, **plain}


def finite(name: str, value: Any) -> float:
    """Check a parameter."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    if not (value >= -1e300 and value <= 1e300):  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def check_parameters(factor: Any) -> None:
    """Turn the fields of a frozen dataclass into floats, except for options that were left out."""
    for field in fields(factor):
        value = getattr(factor, field.name)
        if isinstance(field.default, bool):
            object.__setattr__(factor, field.name, checks.flag(field.name, value))
        elif value is not None or field.default is not None:
            object.__setattr__(factor, field.name, finite(field.name, value))


def require_below(low: float, high: float) -> None:
    """Refuse bounds in the wrong order."""
    if low >= high:
        raise InputError(f"low ({low:g}) must be below high ({high:g})")


def shown(number: float) -> str:
    """Return a number as a person would type it."""
    return f"{number:.12g}"

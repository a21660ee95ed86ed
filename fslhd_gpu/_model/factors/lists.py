"""Factors whose values are listed."""

import numbers
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..._support import checks, limits
from ..._support.arrays import Floats
from ..._support.errors import InputError
from ..axes import CATEGORY_DISTANCE, Axis
from .base import Factor, finite, shown

_MOST_SHOWN = 8


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | bytes | set | frozenset | Mapping) or not np.iterable(values):
        raise InputError(f"{name} must be a list, not {values!r}")
    listed = list(values)
    checks.whole_number(f"the number of {name}", len(listed), 1, limits.LEVELS)
    return listed


def _checked_weights(weights: Any, count: int) -> tuple[float, ...] | None:
    """Return None for weights that are all equal."""
    if weights is None:
        return None
    checked = tuple(finite("a weight", weight) for weight in _listed("weights", weights))
    if len(checked) != count:
        raise InputError(f"there are {len(checked)} weights for {count} values")
    if min(checked) <= 1e-9 * max(checked) or min(checked) <= 0:
        raise InputError("every weight must be above zero: leave out a value that is not wanted")
    return checked if len(set(checked)) > 1 else None


class _Listed(Factor):
    """Values that are numbered from 0, each with a share in proportion to its weight."""

    weights: Sequence[float] | None

    @property
    @abstractmethod
    def _texts(self) -> Sequence[str]:
        """The values, as a person would type them."""

    @property
    @abstractmethod
    def _size(self) -> int:
        """The number of values."""

    def __str__(self) -> str:
        texts = self._texts
        if len(texts) == 1:
            return f"fixed at {texts[0]}"
        if self.weights:
            shares = zip(texts, np.diff(self._walls), strict=True)
            texts = [f"{text} ({100 * share:.3g} %)" for text, share in shares]
        more = f" and {len(texts) - _MOST_SHOWN:,} more" if len(texts) > _MOST_SHOWN else ""
        return f"{self.kind}, {' | '.join(texts[:_MOST_SHOWN])}{more}"

    @property
    def discrete(self) -> bool:
        return True

    @property
    def _count(self) -> int:
        return 0 if self.weights else self._size

    @property
    def _walls(self) -> Floats:
        sums = np.cumsum([0, *(self.weights or [1] * self._size)], dtype=np.float64)
        return np.asarray(sums / sums[-1])

    @property
    def _axis(self) -> Axis:
        if not self.weights:
            return super()._axis
        shares = np.diff(self._walls)
        return Axis(float(shares @ shares), float(shares.min()))

    def _index_at(self, unit: Floats) -> Floats:
        if not self.weights:
            return super()._index_at(unit)
        return np.searchsorted(self._walls[1:-1], unit, side="right").astype(np.float64)

    def span(self, values: Floats) -> tuple[Floats, Floats]:
        if not self.weights:
            return super().span(values)
        index, known = self._index(values), np.arange(self._size + 1)
        low = np.interp(index, known[:-1], self._walls[:-1], left=-1, right=1)
        return low, np.interp(index + 1, known[1:], self._walls[1:], left=0, right=2)


@dataclass(frozen=True)
class Levels(_Listed):
    """A factor that takes only the given numbers.

    Parameters
    ----------
    levels : (count,) sequence of float
        They are sorted. Only their order counts in a score, and not their spacing.
    weights : (count,) sequence of float, optional
        In proportion to each level's share of the runs. By default the shares are equal.
    """

    levels: Sequence[float]
    weights: Sequence[float] | None = None

    kind = "levels"

    def __post_init__(self) -> None:
        levels = [finite("a level", level) for level in _listed("levels", self.levels)]
        for level, following in pairwise(sorted(levels)):
            if level == following:
                raise InputError(f"the level {level:g} is repeated")
        weights = _checked_weights(self.weights, len(levels))
        object.__setattr__(
            self, "weights", weights and tuple(weights[i] for i in np.argsort(levels))
        )
        object.__setattr__(self, "levels", tuple(sorted(levels)))

    @property
    def _size(self) -> int:
        return len(self.levels)

    @property
    def _texts(self) -> Sequence[str]:
        return [*map(shown, self.levels)]

    def _index(self, values: Floats) -> Floats:
        levels = np.array(self.levels)
        nearest = np.searchsorted(levels[:-1] / 2 + levels[1:] / 2, values)
        return np.where(np.isclose(values, levels[nearest], rtol=1e-12, atol=0), nearest, np.nan)

    def ppf(self, unit: Floats) -> Floats:
        return np.array(self.levels)[self._index_at(unit).astype(np.int64)]

    def cdf(self, values: Floats) -> Floats:
        return self._walls[np.searchsorted(self.levels, values, side="right")]


@dataclass(frozen=True)
class Category(_Listed):
    """A factor whose values are labels with no order.

    Parameters
    ----------
    labels : (count,) sequence of str
        Sheets and frames show these. In `Design.values`, a label is its index.
    weights : (count,) sequence of float, optional
        In proportion to each label's share of the runs. By default the shares are equal.
    """

    labels: Sequence[str]
    weights: Sequence[float] | None = None

    kind = "category"

    def __post_init__(self) -> None:
        labels = _listed("labels", self.labels)
        texts = (str(each) if isinstance(each, str | numbers.Real) else each for each in labels)
        object.__setattr__(self, "labels", checks.names("category", texts))
        object.__setattr__(self, "weights", _checked_weights(self.weights, len(labels)))

    @property
    def _size(self) -> int:
        return len(self.labels)

    @property
    def _texts(self) -> Sequence[str]:
        return self.labels

    @property
    def _axis(self) -> Axis:
        return Axis(super()._axis.tie, CATEGORY_DISTANCE, unordered=True)

    def _index(self, values: Floats) -> Floats:
        return np.where(values == np.floor(values), values, np.nan)

    def ppf(self, unit: Floats) -> Floats:
        return self._index_at(unit)

    def cdf(self, values: Floats) -> Floats:
        return self.span(np.floor(values))[1]

    def _cells(self, values: Floats) -> list[Any]:
        indexes = values.astype(np.int64).tolist()
        return [self.labels[index] if 0 <= index < self._size else "" for index in indexes]

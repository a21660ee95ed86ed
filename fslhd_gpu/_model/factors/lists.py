"""Factors whose values are listed."""

import numbers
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


def _summary(kind: str, texts: Sequence[str]) -> str:
    if len(texts) == 1:
        return f"fixed at {texts[0]}"
    more = f" and {len(texts) - _MOST_SHOWN:,} more" if len(texts) > _MOST_SHOWN else ""
    return f"{kind}, {' | '.join(texts[:_MOST_SHOWN])}{more}"


@dataclass(frozen=True)
class Levels(Factor):
    """A factor that takes only the given numbers, each with an equal share.

    Parameters
    ----------
    levels : (count,) sequence of float
        They are sorted. Only their order counts in a score, and not their spacing.
    """

    levels: Sequence[float]

    kind = "levels"

    def __post_init__(self) -> None:
        levels = sorted(finite("a level", level) for level in _listed("levels", self.levels))
        for level, following in pairwise(levels):
            if level == following:
                raise InputError(f"the level {level:g} is repeated")
        object.__setattr__(self, "levels", tuple(levels))

    def __str__(self) -> str:
        return _summary(self.kind, [*map(shown, self.levels)])

    @property
    def _count(self) -> int:
        return len(self.levels)

    def _index(self, values: Floats) -> Floats:
        levels = np.array(self.levels)
        nearest = np.searchsorted(levels[:-1] / 2 + levels[1:] / 2, values)
        return np.where(np.isclose(values, levels[nearest], rtol=1e-12, atol=0), nearest, np.nan)

    def ppf(self, unit: Floats) -> Floats:
        return np.array(self.levels)[self._index_at(unit).astype(np.int64)]

    def cdf(self, values: Floats) -> Floats:
        return np.searchsorted(self.levels, values, side="right") / self._count


@dataclass(frozen=True)
class Category(Factor):
    """A factor whose values are labels with no order, each with an equal share.

    Parameters
    ----------
    labels : (count,) sequence of str
        Sheets and frames show these. In `Design.values`, a label is its index.
    """

    labels: Sequence[str]

    kind = "category"

    def __post_init__(self) -> None:
        labels = _listed("labels", self.labels)
        texts = (str(each) if isinstance(each, str | numbers.Real) else each for each in labels)
        object.__setattr__(self, "labels", checks.names("category", texts))

    def __str__(self) -> str:
        return _summary(self.kind, self.labels)

    @property
    def _count(self) -> int:
        return len(self.labels)

    @property
    def _axis(self) -> Axis:
        return Axis(1 / self._count, CATEGORY_DISTANCE, unordered=True)

    def _index(self, values: Floats) -> Floats:
        return np.where(values == np.floor(values), values, np.nan)

    def ppf(self, unit: Floats) -> Floats:
        return self._index_at(unit)

    def cdf(self, values: Floats) -> Floats:
        return (values + 1) / self._count

    def _cells(self, values: Floats) -> list[Any]:
        indexes = values.astype(np.int64).tolist()
        return [self.labels[index] if index >= 0 else "" for index in indexes]

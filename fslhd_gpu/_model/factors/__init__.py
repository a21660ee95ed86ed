"""The kinds of factor, and the check of what users give as `factors`."""

import numbers
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ..._support import checks, limits
from ..._support.errors import InputError
from .base import Factor
from .distributions import Beta, LogNormal, Normal, Triangular, Weibull
from .foreign import Foreign, is_distribution, named_distribution
from .lists import Category, Levels
from .ranges import UNIT, Integer, Log, Rank, Real

Factors: TypeAlias = int | Mapping[str, Any] | str | os.PathLike[str] | Any

KINDS: dict[str, type[Factor]] = {
    kind.kind: kind
    for kind in (Real, Log, Integer, Levels, Category, Normal, LogNormal, Triangular, Weibull, Beta)
}

__all__ = [
    "KINDS", "UNIT", "Beta", "Category", "Factor", "Factors", "Integer", "Levels", "Log",
    "LogNormal", "Normal", "Rank", "Real", "Triangular", "Weibull", "as_factors",
    "from_description",
]  # fmt: skip


def _as_factor(value: Any) -> Factor:
    if isinstance(value, Factor):
        return value
    if is_distribution(value):
        return Foreign(value)
    if isinstance(value, numbers.Real):
        return Real(value, value)  # type: ignore[arg-type]
    if isinstance(value, tuple | list | np.ndarray) and np.shape(np.array(value, object)) == (2,):
        return Real(*value)
    raise InputError(
        f"give (low, high), a number, a factor object such as Levels or Category, or a SciPy "
        f"distribution, not {value!r}"
    )


def as_factors(factors: Any) -> dict[str, Factor]:
    """Check a count of factors, which are then x1, x2, ... in the unit cube, or a mapping."""
    if not isinstance(factors, Mapping):
        if not isinstance(factors, numbers.Real):
            raise InputError(
                f"factors must be a count, a mapping from names, a list of bounds, a frame or a "
                f"file, not {factors!r}"
            )
        count = checks.whole_number("the number of factors", factors, 1, limits.FACTORS)
        return {f"x{index + 1}": UNIT for index in range(count)}

    checks.whole_number("the number of factors", len(factors), 1, limits.FACTORS)
    checked = {}
    for name in checks.names("factor", factors):
        if name.lower() == "slice":
            raise InputError(f"a factor cannot be named {name!r}: that is the slice column")
        try:
            checked[name] = _as_factor(factors[name])
        except InputError as error:
            raise InputError(f"factor {name!r}: {error}") from None
    return checked


def from_description(name: str, description: Mapping[str, Any]) -> Factor:
    """Undo `Factor._description`."""
    parameters = dict(description)
    kind = parameters.pop("type")
    if kind == "other":
        warnings.warn(
            f"the settings cannot hold the distribution of {name!r}, so it runs from 0 to 1: "
            "pass `factors` again",
            stacklevel=2,
        )
        return UNIT
    make: Callable[..., Factor] = named_distribution if kind == Foreign.kind else KINDS[kind]
    return make(**parameters)

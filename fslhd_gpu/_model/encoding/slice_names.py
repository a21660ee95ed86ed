"""The names of slices that stand for the values of factors, as `steel` and `steel+hot` do."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..._support import checks
from ..._support.arrays import Floats
from ..._support.errors import InputError
from ..factors import Category, Factor
from ..factors.base import shown

JOINT = "+"  # a spreadsheet would take 2/3 or 2-3 for a date


def slicing_names(given: Any, known: Collection[str] = ()) -> tuple[str, ...]:
    """Check `slice_by`: a name, names with commas between, or a list. `known` ones stay whole."""
    if given is None:
        return ()
    if isinstance(given, str):
        given = [given] if given in known else [name.strip() for name in given.split(",")]
    if not isinstance(given, list | tuple):
        raise InputError(f"slice_by must be a factor's name, or a list of names, not {given!r}")
    return checks.names("slicing factor", given)


def texts_of(factors: Mapping[str, Factor], values: Floats) -> list[str]:
    """Return values (factors,) as a person would type them."""
    return [
        factor._cells(np.array([value]))[0] if isinstance(factor, Category) else shown(value)
        for factor, value in zip(factors.values(), values.tolist(), strict=True)
    ]


def name_of(factors: Mapping[str, Factor], values: Floats) -> str:
    """Return the name of the slice that has some values (factors,)."""
    return JOINT.join(texts_of(factors, values))


def described(factors: Mapping[str, Factor], values: Floats) -> str:
    """Return a clause such as "alloy is steel and plies is 4"."""
    pairs = zip(factors, texts_of(factors, values), strict=True)
    return " and ".join(f"{name} is {text}" for name, text in pairs)


def plainly(name: str) -> str:
    """Return a slice's name without what a spreadsheet may change: its case, and how 2.0 looks."""

    def part(text: str) -> str:
        try:
            return shown(float(text.replace(",", ".")))
        except ValueError:
            return text.strip().casefold()

    return JOINT.join(map(part, name.split(JOINT)))

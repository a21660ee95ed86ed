"""Small validators. Each returns a plain Python value, or raises an error that names the cause."""

import math
import numbers
import secrets
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from . import limits
from .errors import InputError

Sizes: TypeAlias = int | Iterable[int] | Mapping[str, int]
Rng: TypeAlias = (
    int
    | np.integer[Any]
    | np.random.Generator
    | np.random.SeedSequence
    | np.random.RandomState
    | None
)


def _is_number(value: object) -> bool:
    if type(value) in (int, float):  # asking an abstract class takes far longer
        return True
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """Check an integer, where 4.0 counts as one."""
    if not _is_number(value) or value != value or abs(value) == math.inf or value != int(value):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        raise InputError(f"{name} must be at least {least}, not {int(value)}")
    if value > most:
        raise InputError(f"{name} must be at most {most:,}, not {int(value):,}")
    return int(value)


def optional_count(name: str, value: Any, most: int) -> int | None:
    """Check a positive integer that may be left out."""
    return None if value is None else whole_number(name, value, 1, most)


def counts(name: str, value: Any, most: int) -> tuple[int, ...]:
    """Check a count from 0 up, or a list of them."""
    listed = value if np.iterable(value) and not isinstance(value, str) else [value]
    checked = tuple(whole_number(name, each, 0, most) for each in listed)
    if not checked or sum(checked) > most:
        raise InputError(f"{name} must be a number, or a list that adds up to at most {most:,}")
    return checked


def flag(name: str, value: Any) -> bool:
    """Check a switch."""
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def number_between(name: str, value: Any, least: int, most: int) -> float:
    """Check a real number in a closed range."""
    if not _is_number(value) or not least <= value <= most:
        raise InputError(f"{name} must be a number from {least} to {most:,}, not {value!r}")
    return float(value)


def seconds(name: str, value: Any) -> float:
    """Check a duration."""
    if not _is_number(value) or not 0 < value <= limits.SECONDS:
        raise InputError(
            f"{name} must be above 0 and at most {limits.SECONDS:,} seconds, not {value!r}"
        )
    return float(value)


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    """Check the name of an option."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"unknown {name} {value!r}: choose from {', '.join(options)}")
    return value


def names(kind: str, values: Iterable[Any]) -> tuple[str, ...]:
    """Check names that must survive a trip through a CSV file."""
    seen: dict[str, None] = {}
    for value in values:
        if not isinstance(value, str) or not value.strip():
            raise InputError(f"a {kind} name must be text that is not blank, not {value!r}")
        if value != value.strip() or any(character < " " for character in value):
            raise InputError(f"the {kind} name {value!r} has outer spaces or control characters")
        if value in seen:
            raise InputError(f"the {kind} name {value!r} is repeated")
        seen[value] = None
    return tuple(seen)


def sizes(value: Any, most_runs: int = limits.RUNS) -> tuple[int, ...]:
    """Check slice sizes: a sequence, a mapping from names, or one number for one slice."""
    if isinstance(value, Mapping):
        value = value.values()
    elif _is_number(value):
        value = [value]
    if isinstance(value, str | bytes | set | frozenset) or not np.iterable(value):
        raise InputError(f"sizes must be a list of whole numbers, like [4, 8, 12], not {value!r}")
    checked: list[int] = []
    for size in value:
        if len(checked) == limits.SLICES:
            raise InputError(f"sizes must list at most {limits.SLICES:,} slices")
        checked.append(whole_number("each of the sizes", size, 1, most_runs))
    if not checked:
        raise InputError("sizes is empty: give the number of runs in each slice")
    if sum(checked) > most_runs:
        raise InputError(f"sizes add up to {sum(checked):,} runs, and the limit is {most_runs:,}")
    return tuple(checked)


def slice_names(value: Any) -> tuple[str, ...] | None:
    """Return the names in a mapping of sizes."""
    return names("slice", value) if isinstance(value, Mapping) else None


def seed(rng: Any) -> int:
    """Turn `rng` into the integer that repeats a run. One that is drawn fits a JSON number."""
    if rng is None:
        return secrets.randbits(48)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**48))
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**48, dtype=np.int64))
    if not isinstance(rng, numbers.Integral) or isinstance(rng, bool) or int(rng) < 0:
        raise InputError(
            f"the seed (rng) must be a whole number from 0 up, or a NumPy Generator, not {rng!r}"
        )
    return int(rng)

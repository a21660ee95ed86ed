"""NNI's search spaces, in which `_type` says what the list under `_value` means."""

import math
from decimal import Decimal
from itertools import pairwise
from typing import Any

from ..._support import limits
from ..._support.errors import InputError
from ..tables.cells import PLAIN

_PARAMETERS = {
    "randint": ("lower", "upper"),
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "quniform": ("low", "high", "q"),
    "qloguniform": ("low", "high", "q"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean_ln", "sd_ln"),
}


def is_entry(value: Any) -> bool:
    """Say whether a part of a document describes a factor as NNI does."""
    return isinstance(value, dict) and "_type" in value and isinstance(value.get("_value"), list)


def fields_of(name: str, entry: dict[str, Any]) -> dict[str, Any]:
    """Return an entry's fields under our own headings."""
    kind, values = str(entry["_type"]).lower(), entry["_value"]
    others = {key: value for key, value in entry.items() if key not in ("_type", "_value")}
    try:
        if kind in ("qnormal", "qlognormal"):
            raise InputError(f"{kind} is rounded, and no factor of ours is: use {kind[1:]}")
        if kind == "choice" and any(isinstance(each, dict) for each in values):
            raise InputError("its choices have factors of their own: list each factor apart")
        return _fields(kind, values) | others if kind in _PARAMETERS else entry
    except InputError as error:
        raise InputError(f"factor {name!r}: {error}") from None


def _fields(kind: str, values: list[Any]) -> dict[str, Any]:
    if kind == "randint" and len(values) == 1:  # early releases gave only the upper end
        values = [0, *values]
    names = _PARAMETERS[kind]
    are_numbers = all(PLAIN.fullmatch(str(v)) and math.isfinite(float(str(v))) for v in values)
    if len(values) != len(names) or not are_numbers:
        raise InputError(f"{kind} takes the numbers [{', '.join(names)}]")
    numbers = [Decimal(repr(float(str(value)))) for value in values]
    if kind == "randint":  # which leaves its upper end out
        return {"type": "integer", "low": numbers[0], "high": numbers[1] - 1}
    if kind.startswith("q"):
        return _quantized(*numbers, is_log=kind == "qloguniform")
    return {"type": kind} | dict(zip(names, values, strict=True))


def _quantized(low: Decimal, high: Decimal, q: Decimal, *, is_log: bool) -> dict[str, Any]:
    """Return the values that rounding to a multiple of q gives, and then clipping to the bounds."""
    if q <= 0 or low >= high or (is_log and low <= 0):
        raise InputError("q must be above zero, and low below high, and on a log scale above zero")
    first, last = round(low / q), round(high / q)
    if (first * q, last * q) == (low, high):
        if not is_log:
            return {"type": "uniform", "low": low, "high": high, "step": q}
        if q == 1:
            return {"type": "loginteger", "low": low, "high": high}
    if last - first >= limits.LEVELS:
        raise InputError(f"it has more than {limits.LEVELS:,} values: leave q out")
    walls = [low, *((count + Decimal("0.5")) * q for count in range(first, last)), high]
    levels, weights = [], []
    for count, (below, above) in enumerate(pairwise(walls), first):
        if below < above:
            levels.append(min(max(count * q, low), high))
            weights.append(math.log(above / below) if is_log else 1)
    return {"type": "levels", "levels": levels} | ({"weights": weights} if is_log else {})

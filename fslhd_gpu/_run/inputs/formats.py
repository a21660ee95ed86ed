"""How a value is written into a command or a template."""

import math
import re

from ..._support.errors import InputError
from ..protocol import Value

FORMAT = re.compile(
    r"(?P<align>[<>^]?)(?P<sign>[+ ]?)(?P<zero>#?0?)(?P<width>\d{0,3})"
    r"(?P<precision>(?:\.\d{1,2})?)(?P<kind>[deEfFgGs]?)"
)
_LARGEST_EXACT_INTEGER = 2**53
_LAST_DIGITS = 1e-15  # which arithmetic such as 0.1 * 3 disturbs


def in_full(number: float) -> float:
    """Return a whole number as an integer, since a spreadsheet saves 4.0 and 4 alike."""
    if isinstance(number, int):
        return number
    is_whole = float(number).is_integer() and abs(number) <= _LARGEST_EXACT_INTEGER
    return int(number) if is_whole else float(number)


def written(value: Value, form: str) -> str:
    """Return a value's text in a format such as `10.3e`. With none, every digit is kept."""
    if not form:
        return value if isinstance(value, str) else repr(in_full(value))
    parts = FORMAT.fullmatch(form)
    assert parts
    if isinstance(value, str) or parts["kind"] == "s":
        if parts["kind"] not in ("", "s") or parts["precision"] or parts["sign"] or parts["zero"]:
            raise InputError(f"has a format for numbers, but its value is the text {value!r}")
        return format(written(value, ""), form)
    if parts["kind"] == "d":
        if parts["precision"]:
            raise InputError("has a format for integers, which takes no decimals")
        return format(round(value), form)
    has_decimals = parts["kind"] or parts["precision"]
    return format(float(value) if has_decimals else in_full(value), form)


def loses_digits(value: Value, text: str) -> bool:
    """Say whether some text stands for another number than the value that it was written from."""
    if isinstance(value, str):
        return False
    return not math.isclose(float(text), value, rel_tol=_LAST_DIGITS)


def overflows(text: str, form: str) -> bool:
    """Say whether some text is wider than its format asks, which shifts fixed columns."""
    parts = FORMAT.fullmatch(form)
    return bool(parts and parts["width"] and not parts["zero"] and len(text) > int(parts["width"]))

"""Turns the text of a flag into a value. The library then checks its range."""

from argparse import ArgumentTypeError
from decimal import Decimal, InvalidOperation
from typing import Any

from .._files.tables.cells import looks_numeric


def number(text: str) -> Any:
    """Read a number, as an int if it is whole: 1e8 is a count too."""
    try:
        value = Decimal(text)
        whole = value.is_finite() and value.adjusted() < 400 and value == value.to_integral_value()
        return int(value) if whole else float(value)
    except (InvalidOperation, ValueError):
        raise ArgumentTypeError(f"{text.strip()!r} is not a number") from None


def numbers(text: str) -> list[Any]:
    """Read numbers that are separated by commas."""
    return [number(part) for part in text.split(",")] if text.strip() else []


def sizes(text: str) -> list[Any] | dict[str, Any]:
    """Read `4,8,12` or `fine=4,coarse=12`. A name may hold commas and equals signs."""
    if "=" not in text:
        return numbers(text)
    named: dict[str, Any] = {}
    pending = ""
    for part in text.split(","):
        name, equals, size = (pending + part).rpartition("=")
        if not pending and looks_numeric(part.strip()):
            raise ArgumentTypeError("name every slice or none, as in fine=4,coarse=12")
        if not equals or not looks_numeric(size.strip()):
            pending += part + ","
            continue
        name, pending = name.strip(), ""
        if len(name) > 1 and name[0] == name[-1] == '"':
            name = name[1:-1]
        if name in named:
            raise ArgumentTypeError(f"the slice name {name!r} is repeated")
        named[name] = number(size)
    if pending:
        raise ArgumentTypeError(f"{pending[:-1]!r} has no size: write it as in fine=4,coarse=12")
    return named


def factors(text: str | None) -> Any:
    """Read a count of factors, or else the path of a table."""
    if text is None:
        return None
    try:
        return number(text)
    except ArgumentTypeError:
        return text or 0

"""The ticks and names of an axis. It runs from 0 to 1, so that the cells stay evenly spaced."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._model.factors import Category, Factor, Levels, Log, LogNormal
from .._support.arrays import Floats

_MOST_LABELS = 12  # of a category
_TAIL = 0.004  # the share that is left out at each end, to find a distribution's visible range


def literal(text: str, longest: int = 32) -> str:
    """Keep a user's text from being read as mathematics, or from crowding out the picture."""
    if len(text) > longest:  # names often differ only at their ends
        text = text[: longest * 2 // 3 - 1] + "…" + text[len(text) - (longest - longest * 2 // 3) :]
    return text.replace("$", r"\$")


def wrapped(name: str, width: int, lines: int) -> str:
    """Return a name on up to so many lines."""
    for longest in range(width * lines, width - 1, -2):
        found = textwrap.wrap(literal(name, longest), width)
        if len(found) <= lines:
            break
    return "\n".join(found)


def _multiples(low: float, high: float) -> Iterator[Floats]:
    """Yield the multiples of ever smaller round steps."""
    largest = math.floor(math.log10(high - low))
    for exponent in range(largest, largest - 3, -1):
        for digit in (5, 2, 1):
            step = float(f"{digit}e{exponent}")
            counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
            yield np.array([float(f"{count * digit}e{exponent}") for count in counts])


def _decades(low: float, high: float) -> Iterator[Floats]:
    """Yield every few decades, then each, and then round values between them too."""
    exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for every in (100, 50, 20, 10, 5, 3, 2, 1):
        yield np.array([float(f"1e{each}") for each in exponents if each % every == 0])
    if high < 100 * low:
        for digits in ((1, 3), (1, 2, 5)):
            yield np.array([float(f"{digit}e{each}") for each in exponents for digit in digits])
    if high < 10 * low:
        yield from _multiples(low, high)


def _round_ticks(factor: Factor, apart: float) -> tuple[Floats, Floats]:
    """Return the places and values of the fullest set of round values that lie so far `apart`."""
    tail = _TAIL * factor.has_tails
    low, high = factor.ppf(np.array([tail, 1 - tail])).tolist()
    by_decades = (isinstance(factor, Log | LogNormal) or getattr(factor, "log", False)) and low > 0
    options = (_decades if by_decades else _multiples)(low, high) if low < high else iter(())
    middle = factor.ppf(np.array([0.5]))
    best, count = (np.mean(factor.span(middle), axis=0), middle), 0
    for values in options:
        with np.errstate(all="ignore"):
            places = np.mean(factor.span(values), axis=0)
        kept: list[int] = []
        inside = np.flatnonzero((places > -1e-9) & (places < 1 + 1e-9)).tolist()
        for index in inside:
            if not kept or places[index] - places[kept[-1]] >= apart:
                kept.append(index)
        # A tail crowds its ticks, so some may go. Elsewhere, only a whole set looks regular.
        if len(kept) > count and len(inside) <= len(kept) * (1.5 if factor.has_tails else 1):
            best, count = (places[kept], values[kept]), len(kept)
    return best


def _text(value: float, *, by_decades: bool) -> str:
    plain = f"{value + 0.0:.12g}"
    if "e" in plain or abs(value) >= 1e6 or (by_decades and not 1e-4 <= value <= 1e4):
        short = np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
        return min(short, plain, key=len)
    return plain


def label_axis(axis: Any, name: str, factor: Factor, *, few: bool) -> None:
    """Label an axis in the factor's units. A panel of a pair plot has room for only a `few`."""
    label = wrapped(name, 18, 3) if few else wrapped(name, 56, 2)
    axis.set_label_text(label, size=9 if few else 10)
    count = factor._size if isinstance(factor, Category | Levels) else factor._count
    most = 6 if few else _MOST_LABELS
    if 0 < count <= most or factor._axis.unordered or factor.kind == "levels":
        every = -(-count // (_MOST_LABELS if factor._axis.unordered else most))
        places = (np.arange(0, count, every) + 0.5) / count
        if isinstance(factor, Category | Levels):
            places = ((factor._walls[:-1] + factor._walls[1:]) / 2)[::every]
        cells = factor._cells(factor.ppf(places))
        texts = [
            literal(c, 14) if isinstance(c, str) else _text(c, by_decades=False) for c in cells
        ]
    else:
        places, values = _round_ticks(factor, 0.2 if few else 0.11)
        texts = [_text(value, by_decades=isinstance(factor, Log)) for value in values.tolist()]
    axis.set_ticks(places, texts, size=8 if few else 10)
    # Upright, the labels at the ends of neighbouring panels cannot collide.
    if axis.axis_name == "x" and (few or sum(map(len, texts)) + len(texts) > 52):
        axis.set_tick_params(labelrotation=90)

"""Correlation functions of a squared distance, and SciPy's linear algebra, loaded on first use."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._support.arrays import Floats
from .._support.blas import reserve_buffers
from .._support.errors import import_optional

# Takes r^2, which it may overwrite. Returns the correlation k, and -2 dk/d(r^2) if that is wanted.
Kernel: TypeAlias = Callable[[Floats, bool], tuple[Floats, Floats]]
_PURPOSE = "a model of the results"


def scipy(module: str) -> Any:
    """Return a part of SciPy."""
    reserve_buffers(_PURPOSE)
    return import_optional(f"scipy.{module}", _PURPOSE, "scipy")


def squared_distances(a: Floats, b: Floats) -> Floats:
    """Return those from each of the points `a` to each of the points `b`."""
    squares: Floats = scipy("spatial.distance").cdist(a, b, "sqeuclidean")
    return squares


def gaussian(squares: Floats, with_slope: bool) -> tuple[Floats, Floats]:
    """Return exp(-r^2 / 2), for very smooth responses."""
    squares *= -0.5
    np.maximum(squares, -50, out=squares)  # smaller terms would only slow the arithmetic down
    correlation = np.exp(squares, out=squares)
    return correlation, correlation


def matern(squares: Floats, with_slope: bool) -> tuple[Floats, Floats]:
    """Return Matérn 5/2: (1 + s + s^2 / 3) exp(-s), with s = sqrt(5) r."""
    squares *= 5
    s = np.minimum(np.sqrt(squares), 50)
    decay = np.exp(-s)
    s += 1
    s *= decay
    squares *= decay
    squares /= 3
    squares += s
    return squares, s * (5 / 3) if with_slope else s

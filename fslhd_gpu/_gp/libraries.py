"""SciPy, which a model needs and a design does not, loaded on first use."""

from typing import Any

from .._support.arrays import Floats
from .._support.blas import reserve_buffers
from .._support.errors import import_optional

_PURPOSE = "a model of the results"


def scipy(module: str) -> Any:
    """Return a part of SciPy."""
    reserve_buffers(_PURPOSE)
    return import_optional(f"scipy.{module}", _PURPOSE, "scipy")


def squared_distances(a: Floats, b: Floats) -> Floats:
    """Return the squared distance (len(a), len(b)) from each point of `a` to each point of `b`."""
    squares: Floats = scipy("spatial.distance").cdist(a, b, "sqeuclidean")
    return squares

"""Chooses points one by one, each as far as possible from those before it."""

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.pulse import pulse


def farthest_first(points: Floats, count: int, first: int = 0) -> Ints:
    """Return the indexes of so many of the points (points, columns), as Gonzalez (1985) does."""
    columns, nearest = np.ascontiguousarray(points.T), np.full(len(points), np.inf)
    chosen = [first]
    for _ in range(count - 1):
        pulse()
        offsets = columns - columns[:, chosen[-1], None]
        np.minimum(nearest, np.einsum("ij,ij->j", offsets, offsets), out=nearest)
        nearest[chosen[-1]] = -1
        chosen.append(int(nearest.argmax()))
    return np.array(chosen)

"""A factor that some labels of a category have no use for, as a solver may have no momentum."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Bools, Floats


class Unused(NamedTuple):
    """`factor` and `category` are places among the factors, and `labels` are indexes of labels.

    Where the factor is not used, its cell is blank, and a model sees the `stand_in`.
    """

    factor: int
    category: int
    labels: tuple[float, ...]
    stand_in: float

    def in_runs(self, values: Floats) -> Bools:
        """Say which of some runs (count, factors) do not use the factor."""
        return np.isin(values[:, self.category], self.labels)


def with_stand_ins(values: Floats, unused: Iterable[Unused]) -> Floats:
    """Return runs (count, factors) in which a factor has one value wherever it is not used."""
    for each in unused:
        values = values.copy()
        values[each.in_runs(values), each.factor] = each.stand_in
    return values

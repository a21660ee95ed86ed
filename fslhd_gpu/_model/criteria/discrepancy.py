"""Hickernell's centred L2 discrepancy."""

import numpy as np

from ..._support.arrays import Floats, Ints
from ..axes import Index
from .base import Criterion

_ROUNDING = 1e-15  # of one pair's term
_SAME_LABEL = 0.25  # what an equal label adds to a separation, as a two-valued integer's does


class Discrepancy(Criterion):
    """The sum is runs**2 / 2 times its square. A category is measured against equal shares."""

    name = "cd2"
    kernels = ("cd2",)
    scaled = False
    orders_early = True
    suits_lattices = False
    origin = 0.5
    most_relaxed = 24  # with more factors, a run's own term drowns the forces of the others
    force_work = 0.3

    @property
    def freezing_temperature(self) -> float:
        return min(0.012, 0.2 / len(self.axes) ** 2)

    def separation(self, a: Floats, b: Floats, factor: Index) -> Floats:
        # 1 + (|a - 1/2| + |b - 1/2| - |a - b|) / 2, in the fewest passes over a tile of pairs.
        apart = a / 2 - b / 2
        np.subtract(1 + np.abs(a - 0.5) / 2, np.abs(apart, out=apart), out=apart)
        apart += np.abs(b - 0.5) / 2
        if self.axes.any_unordered:
            by_label = np.where(a == b, 1 + _SAME_LABEL, 1.0)
            return np.where(self.axes.unordered[factor], by_label, apart)
        return apart

    def terms(self, gaps: Floats, scale: Floats) -> Floats:
        return gaps - 1  # `lone_terms` adds the ones, which here would only cost digits

    def lone_products(self, offset: Floats) -> tuple[Floats, Floats]:
        """Return the gap of each run to itself, and to a random one, given |point - 1/2|."""
        labels, by_chance = self.axes.unordered, _SAME_LABEL * self.axes.ties
        diagonal = (1 + np.where(labels, _SAME_LABEL, offset)).prod(axis=-1)
        return diagonal, (1 + np.where(labels, by_chance, offset * (1 - offset) / 2)).prod(axis=-1)

    def lone_terms(self, points: Floats, runs: Ints | int) -> Floats:
        constant = (1 + np.where(self.axes.unordered, _SAME_LABEL * self.axes.ties, 1 / 12)).prod()
        diagonal, mean = self.lone_products(np.abs(points - 0.5))
        terms: Floats = (runs * constant + diagonal + runs - 1) / 2 - runs * mean
        return terms

    def value(self, total: Floats, scale: Floats, runs: Ints | int) -> Floats:
        # Categories in equal shares have no discrepancy, and a root would magnify the rounding.
        value: Floats = np.sqrt(2 * np.where(total < _ROUNDING * runs * runs, 0, total)) / runs
        return value

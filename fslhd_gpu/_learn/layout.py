"""Where runs lie beside a sample of a region, and how far points are from the nearest run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._gp.libraries import scipy, squared_distances
from .._model.factors import Factor
from .._support.arrays import Floats, Ints
from .inputs import Inputs

_MOST_TREE_COLUMNS = 3  # with more, a k-d tree may be slower than trying every run
_POINTS_AT_ONCE, _RUNS_AT_ONCE = 4096, 256


def nearest_distances(points: Floats, runs: Floats, *, near_enough: float = 0.0) -> Floats:
    """Return the distance (count,) from points (count, columns) to the nearest of some runs.

    For a point that has a run within `near_enough`, the answer may be the distance to any such run.
    """
    if points.shape[1] <= _MOST_TREE_COLUMNS:
        return np.asarray(scipy("spatial").KDTree(np.unique(runs, axis=0)).query(points)[0])
    squares = np.full(len(points), np.inf)
    for first in range(0, len(points), _POINTS_AT_ONCE):
        rows = np.arange(first, min(first + _POINTS_AT_ONCE, len(points)))
        for first_run in range(0, len(runs), _RUNS_AT_ONCE):
            found = squared_distances(points[rows], runs[first_run : first_run + _RUNS_AT_ONCE])
            squares[rows] = np.minimum(squares[rows], found.min(axis=1))
            rows = rows[squares[rows] > near_enough**2]
    distances: Floats = np.sqrt(squares)
    return distances


@dataclass(frozen=True, eq=False)
class Scatter:
    """Runs or probes, as `values` (count, all factors) and as a model's `points`."""

    values: Floats
    points: Floats

    @classmethod
    def of(cls, inputs: Inputs, values: Floats) -> Scatter:
        """Return it for some values, with stand-ins wherever a factor is not used."""
        return cls(inputs.with_stand_ins(values), inputs.points(values))

    def distinct(self) -> Scatter:
        """Return it without exact repeats."""
        kept = np.unique(self.points, axis=0, return_index=True)[1]
        return Scatter(self.values[kept], self.points[kept])

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class Layout:
    """Distinct `runs`, and `probes` that follow the region. An index is a factor's, among all."""

    inputs: Inputs
    runs: Scatter
    probes: Scatter

    @classmethod
    def of(cls, inputs: Inputs, runs: Floats, sample: Floats) -> Layout:
        """Return it for runs and a sample of the region, both as values (count, factors)."""
        return cls(inputs, Scatter.of(inputs, runs).distinct(), Scatter.of(inputs, sample))

    @cached_property
    def varied(self) -> list[int]:
        """The factors that have several values in the runs."""
        return [index for index in self.inputs.indexes if np.ptp(self.runs.values[:, index]) > 0]

    @cached_property
    def varied_numbers(self) -> list[int]:
        """Those of them that are no category."""
        return [index for index in self.varied if index in self.inputs.lines]

    def name(self, index: int) -> str:
        """Return a factor's name."""
        return list(self.inputs.region.factors)[index]

    def factor(self, index: int) -> Factor:
        """Return a factor."""
        return self.inputs.region.factors[self.name(index)]

    def columns(self, indexes: Sequence[int]) -> Ints:
        """Return the columns of a point that belong to some factors."""
        index_of_column = np.array(self.inputs.indexes)[self.inputs.factor_of]
        return np.flatnonzero(np.isin(index_of_column, indexes))

    def distances(self, points: Floats, indexes: Sequence[int]) -> Floats:
        """Return how far points (count, columns) are from the nearest run, in some factors."""
        columns = self.columns(indexes)
        return nearest_distances(points[:, columns], self.runs.points[:, columns])

    def part_beyond(self, reach: float, indexes: Sequence[int]) -> float:
        """Return the part of the region that has no run within reach, in some factors."""
        return float(np.mean(self.distances(self.probes.points, indexes) > reach))

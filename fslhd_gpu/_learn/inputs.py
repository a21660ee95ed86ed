"""From the values of runs to the points that a model sees, and points to average over.

A *value* is in a factor's own units. A *share* is the probability of a lower value, and a *place*
is a value on a scale where the usual range goes from 0 to 1. An *index* counts among all factors.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._gp.libraries import scipy
from .._model.factors import Category, Factor, Levels, Log, LogNormal
from .._model.runs.record import Runs
from .._model.runs.unused import with_stand_ins
from .._support import limits
from .._support.arrays import Floats, Ints
from .._support.errors import InputError

_TAIL = 0.005  # the probability at each end of a distribution that lies outside its usual range
_WIDE_LEVELS = 30  # the ratio past which listed values are taken to be on a log scale
_SPARE_COLUMNS = 64  # of a category, for the labels that no run has
_SOBOL_ROOM = 12  # MiB. If SciPy has no memory for its tables, it goes on without them.


@dataclass(frozen=True)
class Line:
    """A factor in its own scale, which takes its usual range from `low` to `high` to 0 and 1."""

    low: float
    high: float
    is_log: bool

    @classmethod
    def of(cls, factor: Factor, window: tuple[float, float]) -> Line:
        """Return the line for a `window`: the first and last share that the rules leave."""
        tail = _TAIL * (window[1] - window[0]) if factor.has_tails else 0.0
        low, high = factor.ppf(np.array([window[0] + tail, window[1] - tail])).tolist()
        is_wide = isinstance(factor, Levels) and high > _WIDE_LEVELS * low
        is_log = isinstance(factor, Log | LogNormal) or getattr(factor, "log", False) or is_wide
        return cls(low, high if high > low else low + 1, is_log and low > 0)

    def place(self, values: Floats) -> Floats:
        """Return the places (count,) of values (count,)."""
        if not self.is_log:
            return (values - self.low) / (self.high - self.low)
        places: Floats = np.log(np.maximum(values / self.low, 1e-9)) / np.log(self.high / self.low)
        return places

    def value(self, places: Floats) -> Floats:
        """Return the values (count,) at places (count,), kept within the usual range."""
        low, high = self.low, self.high
        values = low * (high / low) ** places if self.is_log else low + places * (high - low)
        return np.clip(values, low, high)


def _columns_of_labels(count: int, of_runs: Floats) -> Ints:
    """Return the column of each of `count` labels, given the label of each run.

    A label that a run has gets a column of its own. The others take turns at a few spare columns,
    so each is as far from every run as any two labels are, and most are as far from each other.
    Labels that the factor lacks have negative indexes, and so come last.
    """
    unknown = int(-of_runs.min(initial=0))
    owners = np.arange(count + unknown)
    untried = np.setdiff1d(owners, of_runs % len(owners))
    owners[untried] = untried[np.arange(len(untried)) % _SPARE_COLUMNS]
    return np.unique(owners, return_inverse=True)[1]


class Inputs:
    """The factors that a model sees: those that vary, and that no equality derives.

    With `also_unvaried`, it includes those that could vary, but have one value in all the runs.

    Attributes
    ----------
    indexes : list of int
        Which of all factors they are.
    lines : dict
        By index, for each that is no category.
    factor_of : (columns,) array
        For each column of a point, its factor's position in `indexes`.
    """

    def __init__(self, runs: Runs, *, also_unvaried: bool = False) -> None:
        self.region, self._factors = runs.region, list(runs.factors.values())
        self._unused = runs.unused
        varied = np.ptp(runs.values, axis=0) > 0
        self.indexes = [index for index in runs.varying.indexes if varied[index] or also_unvaried]
        if not self.indexes:
            raise InputError("all the runs are the same, so they show nothing of any factor")
        self.lines: dict[int, Line] = {}
        self._label_columns: dict[int, Ints] = {}
        widths = []
        for index in self.indexes:
            if isinstance(factor := self._factors[index], Category):
                columns = _columns_of_labels(len(factor.labels), runs.values[:, index])
                self._label_columns[index] = columns
                widths.append(columns.max() + 1)
            else:
                self.lines[index] = Line.of(factor, self.region.windows.get(index, (0, 1)))
                widths.append(1)
        self.factor_of: Ints = np.arange(len(widths)).repeat(widths)

    def with_stand_ins(self, values: Floats) -> Floats:
        """Return values (runs, factors) in which a factor has one value wherever it is not used."""
        return with_stand_ins(values, self._unused)

    def points(self, values: Floats) -> Floats:
        """Return the points (runs, columns) of values (runs, factors). Two labels are 1 apart."""
        values = self.with_stand_ins(values)
        points = np.zeros((len(values), len(self.factor_of)))
        for index in self.indexes:
            first = self.column_of(index)
            if index in self.lines:
                points[:, first] = self.lines[index].place(values[:, index])
            else:
                columns = self._label_columns[index][values[:, index].astype(np.intp)]
                points[np.arange(len(values)), first + columns] = 0.5**0.5
        return points

    def column_of(self, index: int) -> int:
        """Return the first column of a factor."""
        return int(np.searchsorted(self.factor_of, self.indexes.index(index)))

    def shares(self, count: int, seed: int, copies: int = 1) -> Floats:
        """Return Sobol points (count, copies * factors). `count` is a power of two."""
        qmc = scipy("stats.qmc")
        limits.require_room(_SOBOL_ROOM, "a sample of the region")
        sobol = qmc.Sobol(copies * len(self._factors), seed=seed)
        return np.asarray(sobol.random(count))

    def values_at(self, shares: Floats) -> Floats:
        """Return the values at shares (count, factors) of the factors' own ranges."""
        columns = zip(self._factors, shares.T, strict=True)
        values = np.column_stack([factor.ppf(column) for factor, column in columns])
        self.region.derive(values, shares)
        return values

    def sample(self, count: int, seed: int = 0) -> Floats:
        """Return values (about count, factors) that follow the distributions within the region."""
        shares = self.shares(count, seed)
        values = self.values_at(shares)
        if not self.region.inequalities:
            return values
        allowed = self.region.marginals.allowed
        chosen = np.random.default_rng(seed).permutation(max(count, len(allowed)))[:count]
        values[:, self.region.inequalities.factors] = allowed[chosen % len(allowed)]
        self.region.derive(values, shares)
        return values[~self.region.forbids(values)]

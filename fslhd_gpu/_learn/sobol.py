"""Monte Carlo estimators of Sobol's (1993) indices, for any function of the factors.

A factor's *main* index is the share of the variance that knowing it alone would explain. Its
*total* index is the share that would stay unexplained if all the others were known.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Floats
from .inputs import Inputs

_MOST_BINS = 24
_FEWEST_IN_A_BIN = 16
_REDRAWS = 30
_LEAST_VARIANCE = 1e-300


@dataclass(frozen=True, eq=False)
class PickFreeze:
    """The runs at which the estimators need a function.

    Attributes
    ----------
    indexes : sequence of int
        The factors whose indices are wanted.
    values : (2 + indexes, count, factors) array
        Two independent samples. Then, for each index, the first with that factor drawn afresh.
    has_rules : bool
        If not, the fresh value is that of the second sample. If so, it is one that they allow.
    """

    indexes: Sequence[int]
    values: Floats
    has_rules: bool

    @classmethod
    def of(cls, sampler: Inputs, indexes: Sequence[int], count: int) -> PickFreeze:
        """Return a design with samples of about `count` runs, which is a power of two."""
        if sampler.region.inequalities:
            both = sampler.sample(2 * count)
            half = len(both) // 2
            first = both[:half]
            second = both[half : 2 * half]
            rng = np.random.default_rng(0)
            redrawn = [_redrawn(sampler, first, index, rng) for index in indexes]
            return cls(indexes, np.stack([first, second, *redrawn]), has_rules=True)
        first, second = map(sampler.values_at, np.hsplit(sampler.shares(count, 0, copies=2), 2))
        mixed = [_mixed(first, second, [index]) for index in indexes]
        return cls(indexes, np.stack([first, second, *mixed]), has_rules=False)

    @property
    def runs(self) -> Floats:
        """All its values, as (runs, factors)."""
        return self.values.reshape(-1, self.values.shape[-1])

    def with_rows(self, rows: slice) -> PickFreeze:
        """Return the design with only some rows of each sample."""
        return replace(self, values=self.values[:, rows])

    def for_factors(self, places: Sequence[int]) -> PickFreeze:
        """Return the design for the factors at some places of `indexes`."""
        samples = [0, 1, *(2 + place for place in places)]
        indexes = [self.indexes[place] for place in places]
        return replace(self, indexes=indexes, values=self.values[samples])

    def indices(self, results: Floats) -> Floats:
        """Return the main and the total indices (..., 2, indexes) of one function or of several.

        The `results` (..., 2 + indexes, count) are those at `values`.
        The estimators are those of Saltelli et al. (2010) and of Jansen (1999). Under rules the
        definitions stay, as in Kucherenko et al. (2017), and the main index comes from bins.
        """
        independent = results[..., :2, :].reshape(*results.shape[:-2], -1)
        changes = results[..., 2:, :] - results[..., :1, :]
        total = np.mean(changes**2, axis=-1) / 2
        if self.has_rules:
            columns = (self.values[:2, :, index].ravel() for index in self.indexes)
            main = np.stack([_between_bins(column, independent) for column in columns], axis=-1)
        else:
            second = results[..., 1, :] - independent.mean(axis=-1, keepdims=True)
            main = np.mean(second[..., None, :] * changes, axis=-1)
        return np.stack([main, total], axis=-2) / _variance(results)[..., None, None]

    def pair_runs(self, one: int, other: int) -> Floats:
        """Return the further runs (count, factors) for the factors at two places of `indexes`."""
        return _mixed(self.values[0], self.values[1], [self.indexes[one], self.indexes[other]])


def second_order(results: Floats, one: int, other: int, at_pair_runs: Floats) -> float:
    """Return the share that two independent factors cause together, and neither causes alone."""
    interaction = at_pair_runs - results[2 + one] - results[2 + other] + results[0]
    return float(np.mean((results[1] - results[:2].mean()) * interaction) / _variance(results))


def superset_importances(results: Floats) -> Floats:
    """Return the share (indexes, indexes) of all effects that hold both of two factors.

    It bounds their second-order index, and needs no further runs (Liu and Owen, 2006).
    """
    changes = results[2:] - results[0]
    importances: Floats = changes @ changes.T / changes.shape[1] / _variance(results)
    return importances


def _variance(results: Floats) -> Floats:
    return np.asarray(np.maximum(results[..., :2, :].var(axis=(-2, -1)), _LEAST_VARIANCE))


def _mixed(first: Floats, second: Floats, indexes: list[int]) -> Floats:
    mixed = first.copy()
    mixed[:, indexes] = second[:, indexes]
    return mixed


def _between_bins(column: Floats, results: Floats) -> Floats:
    """Return the variance of bins' means of results (..., count), less its sampling error."""
    count = int(np.clip(len(column) // _FEWEST_IN_A_BIN, 2, _MOST_BINS))
    walls = np.unique(np.sort(column)[np.arange(1, count) * len(column) // count])
    bins = np.unique(np.searchsorted(walls, column, side="right"), return_inverse=True)[1]
    is_in_bin = bins[:, None] == np.arange(bins.max() + 1)
    means = (results @ is_in_bin / is_in_bin.sum(axis=0))[..., bins]
    by_chance = (results - means).var(axis=-1) * bins.max() / len(column)
    return np.asarray(means.var(axis=-1) - by_chance)


def _redrawn(sampler: Inputs, values: Floats, index: int, rng: np.random.Generator) -> Floats:
    """Return runs with one factor drawn afresh among the values that the rules then allow."""
    region = sampler.region
    factor = [*region.factors.values()][index]
    low, high = region.marginals.of_range(index, np.array([0.0, 1.0]))
    moved = values.copy()
    waiting = np.arange(len(values))
    for _ in range(_REDRAWS):
        tried = values[waiting]
        tried[:, index] = factor.ppf(rng.uniform(low, high, len(waiting)))
        region.derive(tried, np.full(tried.shape, 0.5))
        allowed = ~region.forbids(tried)
        moved[waiting[allowed]] = tried[allowed]
        waiting = waiting[~allowed]
    return moved

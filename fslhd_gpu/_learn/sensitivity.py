"""Each factor's share of a response's variance, from the model.

A factor's *main* share is what knowing it alone would explain, and its *total* share is what would
stay unexplained if all others were known. These are Sobol's (1993) indices.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Floats
from .inputs import Inputs
from .surrogate import Surrogate

_WORK = 2.5e7  # correlations that the shares may cost
_FEWEST, _MOST = 10, 14  # the binary logarithm of a sample's size
_BINS = 24
_REDRAWS = 30


@dataclass(frozen=True, eq=False)
class Shares:
    """The mean and the standard deviation over the region, and the shares (model's factors,)."""

    mean: float
    sd: float
    main: Floats
    total: Floats


def shares_of(model: Surrogate) -> Shares:
    """Return them by Monte Carlo on the model."""
    inputs, members = model.inputs, len(model.truest.ensemble.members)
    cost = (len(inputs.indexes) + 2) * members * sum(len(e.data) for e in model.posteriors.values())
    count = 2 ** int(np.clip(np.log2(_WORK / cost), _FEWEST, _MOST))
    centre = float(model.truest.data.results.mean())

    def standard(values: Floats) -> Floats:
        return (model.quick_mean(values) - centre) / model.spread

    estimate = _within_rules if inputs.region.inequalities else _of_independent
    found = estimate(standard, inputs, count)
    total = np.clip(found.total, 0, 1)
    main = np.clip(found.main, 0, 1 if inputs.region.inequalities else total)
    return Shares(centre + model.spread * found.mean, model.spread * found.sd, main, total)


def _of_independent(model: Callable[[Floats], Floats], inputs: Inputs, count: int) -> Shares:
    """Use the estimators of Saltelli et al. (2010) and of Jansen (1999)."""
    first, second = map(inputs.values_at, np.hsplit(inputs.shares(count, 0, copies=2), 2))
    at_first, at_second = model(first), model(second)
    both = np.append(at_first, at_second)
    mean, variance = float(both.mean()), max(float(both.var()), 1e-300)
    main, total = np.zeros((2, len(inputs.indexes)))
    for place, index in enumerate(inputs.indexes):
        mixed = first.copy()
        mixed[:, index] = second[:, index]
        change = model(mixed) - at_first
        main[place], total[place] = np.mean((at_second - mean) * change), np.mean(change**2) / 2
    return Shares(mean, variance**0.5, main / variance, total / variance)


def _within_rules(model: Callable[[Floats], Floats], inputs: Inputs, count: int) -> Shares:
    """Keep the definitions, for factors that rules tie together (Kucherenko et al., 2017)."""
    values, rng = inputs.sample(max(count, 4096)), np.random.default_rng(0)
    results = model(values)
    variance = max(float(results.var()), 1e-300)
    main, total = np.zeros((2, len(inputs.indexes)))
    for place, index in enumerate(inputs.indexes):
        main[place] = _between_bins(values[:, index], results)
        change = model(_redrawn(inputs, values[:count], index, rng)) - results[:count]
        total[place] = np.mean(change**2) / 2
    return Shares(float(results.mean()), variance**0.5, main / variance, total / variance)


def _between_bins(column: Floats, results: Floats) -> float:
    """Return the variance of the results' means over bins of a factor, less its sampling error."""
    walls = np.unique(np.quantile(column, np.arange(1, _BINS) / _BINS, method="higher"))
    bins = np.unique(np.searchsorted(walls, column, side="right"), return_inverse=True)[1]
    means = (np.bincount(bins, results) / np.bincount(bins))[bins]
    return float(means.var() - (results - means).var() * bins.max() / len(results))


def _redrawn(inputs: Inputs, values: Floats, index: int, rng: np.random.Generator) -> Floats:
    """Return runs with one factor drawn afresh among the values that the rules then allow."""
    region, moved = inputs.region, values.copy()
    factor, left = [*region.factors.values()][index], np.arange(len(values))
    low, high = region.marginals.of_range(index, np.array([0.0, 1.0]))
    for _ in range(_REDRAWS):
        tried = values[left]
        tried[:, index] = factor.ppf(rng.uniform(low, high, len(left)))
        region.derive(tried, np.full(tried.shape, 0.5))
        allowed = ~region.forbids(tried)
        moved[left[allowed]], left = tried[allowed], left[~allowed]
    return moved

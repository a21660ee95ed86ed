"""The curve of a factor's main effect: the response's mean over all the other factors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._model.factors import Category, Factor
from .._support.arrays import Floats, root_mean_square
from .inputs import Inputs
from .scope import Scope
from .surrogate import Surrogate

_STEPS = 25
_AVERAGED_RUNS = 128
_BAND_STEPS = 9  # between which a band's width is interpolated
_DRAWS = 200
_NORMAL_QUANTILE = 1.96


@dataclass(frozen=True, eq=False)
class Curve:
    """The `means` at some `values` of a factor, and the `half_widths` of their 95 % band.

    Each is a (steps,) array. The last two are NaN where the rules allow no run.
    """

    name: str
    factor: Factor
    is_log: bool
    values: Floats
    means: Floats
    half_widths: Floats


def curve_of(model: Surrogate, scope: Scope, name: str) -> Curve:
    """Return the curve of the factor with some name."""
    sampler = scope.sampler
    factor = sampler.region.factors[name]
    index = list(sampler.region.factors).index(name)
    if factor.discrete:
        values = np.unique(factor.ppf(np.linspace(0.002, 0.998, 4 * _STEPS)))
    else:
        values = sampler.lines[index].value(np.linspace(0, 1, _STEPS))
    others = sampler.sample(_AVERAGED_RUNS)
    runs_at = [_allowed_runs(sampler, others, index, value) for value in values]
    allowed = np.flatnonzero([len(runs) for runs in runs_at])

    means, half_widths = np.full((2, len(values)), np.nan)
    if len(allowed):
        means[allowed] = [model.quick_mean(runs_at[step]).mean() for step in allowed]
        knots = allowed
        if not isinstance(factor, Category) and len(allowed) > _BAND_STEPS:
            knots = allowed[np.linspace(0, len(allowed) - 1, _BAND_STEPS).round().astype(int)]
        at_knots = [_half_width(model, runs_at[step]) for step in knots]
        half_widths[allowed] = np.interp(allowed, knots, at_knots)
    is_log = index in sampler.lines and sampler.lines[index].is_log
    return Curve(name, factor, is_log, values, means, half_widths)


def _allowed_runs(sampler: Inputs, others: Floats, index: int, value: float) -> Floats:
    """Return some runs with one factor set to a value, less those that the rules then forbid."""
    runs = others.copy()
    runs[:, index] = value
    sampler.region.derive(runs, np.full(runs.shape, 0.5))
    allowed: Floats = runs[~sampler.region.forbids(runs)]
    return allowed


def _half_width(model: Surrogate, runs: Floats) -> float:
    """Return half the 95 % range of the mean over some runs, whose misses partly cancel."""
    draws = model.truest.draws(model.inputs.points(runs), _DRAWS, np.random.default_rng(0))
    averages = draws.mean(axis=1)
    return _NORMAL_QUANTILE * root_mean_square(averages - averages.mean())

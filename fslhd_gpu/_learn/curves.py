"""The curve of a factor's main effect: the response's mean over all the other factors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._model.factors import Factor
from .._support.arrays import Floats
from .surrogate import Surrogate

_STEPS = 25
_AVERAGED_RUNS = 128
_BAND_RUNS = 16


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


def curve_of(model: Surrogate, name: str) -> Curve:
    """Return the curve of the factor with some name."""
    inputs = model.inputs
    region = inputs.region
    factor = region.factors[name]
    index = list(region.factors).index(name)
    if factor.discrete:
        values = np.unique(factor.ppf(np.linspace(0.002, 0.998, 4 * _STEPS)))
    else:
        values = inputs.lines[index].value(np.linspace(0, 1, _STEPS))
    others = inputs.sample(_AVERAGED_RUNS)
    means, half_widths = np.full((2, len(values)), np.nan)
    for step, value in enumerate(values):
        runs = others.copy()
        runs[:, index] = value
        region.derive(runs, np.full(runs.shape, 0.5))
        runs = runs[~region.forbids(runs)]
        if len(runs):
            _, low, high = model.interval(runs[:_BAND_RUNS])
            means[step] = model.quick_mean(runs).mean()
            half_widths[step] = np.mean(high - low) / 2
    is_log = index in inputs.lines and inputs.lines[index].is_log
    return Curve(name, factor, is_log, values, means, half_widths)

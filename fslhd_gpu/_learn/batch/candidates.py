"""The runs that a batch is chosen among. They keep the rules at the values that are written."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._model.encoding.rounding import MOST_DIGITS, to_digits
from ..._model.region.region import Region
from ..._support.arrays import Bools, Floats
from ..._support.errors import InputError
from ..inputs import Inputs

_LEAST_ALLOWED = 0.05  # of the drawn runs; with fewer, the values get another digit


@dataclass(frozen=True, eq=False)
class Rounding:
    """Gives runs the values that the sheet would have: to so many `digits`, or else in full."""

    region: Region
    digits: int | None
    seed: int

    def __call__(self, values: Floats) -> tuple[Floats, Bools]:
        """Return runs (count, factors) as they would be written, and which are then allowed."""
        region = self.region
        written = values.copy()
        is_allowed = np.ones(len(written), bool)
        for index, factor in enumerate(region.factors.values()):
            if not self.digits or factor.discrete:
                continue
            written[:, index] = to_digits(written[:, index], self.digits, np.rint)
            if index not in region.derived:
                with np.errstate(all="ignore"):
                    quantiles = factor.cdf(written[:, index])
                is_allowed &= (quantiles >= 0) & (quantiles <= 1)
        region.derive(written, np.random.default_rng(self.seed).random(written.shape))
        if not all(factor.discrete for factor in region.factors.values()):
            is_allowed &= ~region.on_a_wall(written)
        return written, is_allowed & ~region.forbids(written)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Distinct, allowed `values` (count, factors), and the `rounding` that they have had."""

    values: Floats
    rounding: Rounding


def draw_candidates(
    inputs: Inputs,
    count: int,
    total_runs: int,
    digits: int | None,
    seed: int,
    held: Mapping[int, float] | None = None,
) -> Candidates:
    """Return up to `count` candidates, a power of two, for a study that will have `total_runs`.

    Half follow the factors' distributions, and half favour the faces of the region. All have the
    `held` values, which go by the index of a factor.
    """
    typical = inputs.sample(count // 2, seed + 1)
    outlying = _near_the_faces(inputs, count // 2, total_runs, seed + 2)
    drawn = np.vstack([typical, outlying])
    for index, value in (held or {}).items():
        drawn[:, index] = value
    # The held values may break rules that no further digit would mend.
    reachable = Rounding(inputs.region, None, seed)(drawn)[1].mean() if held else 1
    for tried in [None] if digits is None else range(digits, MOST_DIGITS + 1):
        rounding = Rounding(inputs.region, tried, seed)
        values, is_allowed = rounding(drawn)
        if is_allowed.mean() >= _LEAST_ALLOWED * reachable:
            break
    if rounding.digits != digits:
        warnings.warn(f"the runs need {rounding.digits} digits to stay in the region", stacklevel=2)
    if not is_allowed.any():
        raise InputError("no run was found that keeps the rules")
    return Candidates(np.unique(values[is_allowed], axis=0), rounding)


def _near_the_faces(inputs: Inputs, count: int, total_runs: int, seed: int) -> Floats:
    """Return runs (count, factors) whose quantiles follow the arcsine law."""
    quantiles = (1 - np.cos(np.pi * inputs.shares(count, seed))) / 2
    tail = 0.5 / total_runs  # a run that is farther out would be of no use
    for index, factor in enumerate(inputs.region.factors.values()):
        column = quantiles[:, index]
        if factor.has_tails:
            column = np.clip(column, tail, 1 - tail)
        quantiles[:, index] = inputs.region.marginals.of_range(index, column)
    return inputs.values_at(quantiles)

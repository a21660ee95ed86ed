"""Chooses the runs that should most lower the models' error over the whole region."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._support import limits
from .._support.arrays import Floats
from .._support.errors import InputError
from .batch.acquisition import Sum
from .batch.assumptions import design_prior, reference_weights, trust_in
from .batch.candidates import candidate_count, draw_candidates
from .batch.failures import FailureModel
from .batch.optimiser import BatchOptimiser
from .batch.variance_reduction import VarianceReduction
from .surrogate import Surrogate

_REFERENCE_POINTS = 2048
_GOOD_ENOUGH = 0.01  # an error below which a response counts for less than the others
_NOISY = 0.02  # of the spread, past which a run may be repeated
_BYTES_PER_COVARIANCE = 40  # with the temporary arrays that it is worked out in
_LEAST_WEIGHT = 1e-6


def next_runs(
    models: Sequence[Surrogate],
    failures: FailureModel,
    *,
    fidelity: str,
    count: int,
    pending: Floats,
    digits: int | None,
    seed: int,
) -> Floats:
    """Return runs (count, factors) at one fidelity, given `pending` ones that the sheet lacks."""
    inputs = models[0].inputs
    rows = models[0].levels[fidelity]
    made = np.vstack([models[0].runs.values[rows], pending])
    drawn = candidate_count(count)
    covariances = len(models) * drawn * (len(made) + _REFERENCE_POINTS)
    limits.require_memory(_BYTES_PER_COVARIANCE * covariances, "this batch")

    sample = inputs.sample(_REFERENCE_POINTS, seed)
    success = failures.chance_of_success(sample)
    terms = [_acquisition(model, fidelity, count, pending, sample, success) for model in models]
    optimiser = BatchOptimiser(
        inputs,
        draw_candidates(inputs, drawn, len(made) + count, digits, seed),
        made,
        may_repeat=any(model.noise > _NOISY * model.spread for model in models),
        chance_of_success=failures.chance_of_success,
    )
    return optimiser.maximise(Sum(terms), count)


def _acquisition(
    model: Surrogate, fidelity: str, count: int, pending: Floats, sample: Floats, success: Floats
) -> VarianceReduction:
    """Return one response's, over a `sample` of runs that each have a chance of `success`."""
    if fidelity not in model.posteriors:
        raise InputError(f"{model.name!r} has too few results in {fidelity!r} to choose by")
    posterior = model.posteriors[fidelity]
    rows = model.levels[fidelity]
    informative = rows[~model.results.failed[rows]]
    made = model.inputs.points(np.vstack([model.runs.values[informative], pending]))
    reference = model.inputs.points(sample)
    trust = trust_in(model.error)
    prior = design_prior(posterior, trust, reference, len(made) + count)
    weights = reference_weights(posterior, trust, reference, prior) * (success + _LEAST_WEIGHT)
    scale = min(model.error / _GOOD_ENOUGH, 1) ** 0.5 + _LEAST_WEIGHT
    return VarianceReduction(prior, made, reference, weights, scale)

"""Chooses the runs that should most lower the models' error over the whole region."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from .._support import limits
from .._support.arrays import Floats
from .._support.errors import InputError
from .batch.acquisition import Sum
from .batch.assumptions import design_prior, reference_weights, trust_in
from .batch.candidates import draw_candidates
from .batch.failures import FailureModel
from .batch.optimiser import BatchOptimiser
from .batch.variance_reduction import VarianceReduction
from .surrogate import Surrogate

_REFERENCE_POINTS, _CANDIDATES = 2048, 2048
_LARGEST_ROUND = 256  # runs
_EVALUATIONS, _FEWEST_EVALUATIONS = 30, 5  # of the gradient: for a whole batch, and for a round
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
    held: Mapping[int, float] | None = None,
) -> Floats:
    """Return runs (count, factors) at one fidelity, given `pending` ones that the sheet lacks.

    `held` has values that all of them must have, by the index of a discrete factor.

    A large batch is chosen in rounds, each with candidates and reference points of its own. That
    is far quicker, and keeps the runs from settling on the reference points.
    """
    inputs = models[0].inputs
    in_sheet = models[0].runs.values[models[0].levels[fidelity]]
    total_runs = len(in_sheet) + len(pending) + count
    covariances = len(models) * _CANDIDATES * (total_runs + _REFERENCE_POINTS)
    limits.require_memory(_BYTES_PER_COVARIANCE * covariances, "this batch")
    is_noisy = any(model.noise > _NOISY * model.spread for model in models)

    rounds = np.array_split(np.arange(count), math.ceil(count / _LARGEST_ROUND))
    for runs in rounds:
        done = int(runs[0])
        sample = inputs.sample(_REFERENCE_POINTS, seed + done)
        success = failures.chance_of_success(sample)
        terms = [
            variance_reduction(model, fidelity, count - done, pending, sample, success)
            for model in models
        ]
        candidates = draw_candidates(inputs, _CANDIDATES, total_runs, digits, seed + done, held)
        digits = candidates.rounding.digits
        optimiser = BatchOptimiser(
            inputs,
            candidates,
            made=np.vstack([in_sheet, pending]),
            may_repeat=is_noisy,
            chance_of_success=failures.chance_of_success,
            evaluations=max(_EVALUATIONS // len(rounds), _FEWEST_EVALUATIONS),
        )
        pending = np.vstack([pending, optimiser.maximise(Sum(terms), len(runs))])
    return pending[-count:]


def variance_reduction(
    model: Surrogate, fidelity: str, count: int, pending: Floats, sample: Floats, success: Floats
) -> VarianceReduction:
    """Return one response's acquisition, for `count` runs after the sheet's and the `pending` ones.

    Its integral is over a `sample` (runs, factors), whose runs each have a chance of `success`.
    """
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

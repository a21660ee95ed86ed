"""The chance that a run succeeds, from where earlier runs have failed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._gp.posterior import Posterior, fit_posterior
from ..._model.runs.results import Results
from ..._support.arrays import Floats
from ..inputs import Inputs
from ..surrogate import FEWEST_RUNS

_MOST_RUNS = 600  # that the model is fitted to


@dataclass(frozen=True, eq=False)
class FailureModel:
    """A regression of +1 for a failure and -1 for a success. Scattered failures are its noise.

    It has no `posterior` if the runs are too few, or if none has failed.
    """

    inputs: Inputs
    posterior: Posterior | None

    def chance_of_success(self, values: Floats) -> Floats:
        """Return the probability (count,) that each of some runs (count, factors) succeeds."""
        if self.posterior is None:
            return np.ones(len(values))
        return self.posterior.at(self.inputs.points(values)).cdf(np.zeros(len(values)))


def fit_failures(inputs: Inputs, values: Floats, responses: Sequence[Results]) -> FailureModel:
    """Fit to runs (runs, factors). A run has failed if any of its responses has."""
    has_failed = np.any([results.failed for results in responses], axis=0)
    has_a_result = np.any([results.known for results in responses], axis=0)
    finished = np.flatnonzero(has_failed | has_a_result)
    used = np.random.default_rng(0).permutation(finished)[:_MOST_RUNS]
    outcomes = np.where(has_failed[used], 1.0, -1.0)
    if len(used) < FEWEST_RUNS or np.ptp(outcomes) == 0:
        return FailureModel(inputs, None)
    posterior = fit_posterior(inputs.points(values[used]), inputs.factor_of, outcomes)
    return FailureModel(inputs, posterior)

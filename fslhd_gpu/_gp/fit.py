"""Fits a form's hyperparameters to data: the maximum of their posterior density, by L-BFGS-B."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Floats
from .._support.pulse import pulse
from .forms import Data, Form
from .hyperparameters import Prior, flattened, unflattened
from .libraries import scipy
from .process import Likelihood, likelihood
from .transforms import BoxCox

_UNUSABLE = 1e12  # the cost where the correlations cannot be factorised
_COST_OF_A_HYPERPARAMETER = 1.0  # Akaike's
_POWER_UNIT = 0.3  # the cost is steeper in the power than in the other hyperparameters
_POWER_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Fit:
    """A form at its best, and its `cost`: minus the log of its evidence, as nearly as is known."""

    form: Form
    cost: float


def evidence_cost(form: Form, data: Data, likelihood_cost: float) -> float:
    """Return the cost by which forms are compared, given that of the transformed results."""
    prior_cost = Prior.of(form.blocks).cost(flattened(form.blocks))
    jacobian_cost = form.transform(data).jacobian_cost(data.results)
    return likelihood_cost + jacobian_cost + prior_cost + _COST_OF_A_HYPERPARAMETER * form.size


class Objective:
    """The cost of some data for a vector of a form's hyperparameters, with their prior's."""

    def __init__(self, start: Form, data: Data) -> None:
        self._start, self._data = start, data
        self.prior = Prior.of(start.blocks)
        self._transform = start.transform(data)
        self._sample = start.sample(data, self._transform)
        self._jacobian_cost = self._transform.jacobian_cost(data.results)

    def form_at(self, vector: Floats) -> Form:
        """Return the form with some hyperparameters."""
        return self._start.with_blocks(unflattened(self._start.blocks, vector))

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        """Return the cost and its gradient, or raise `LinAlgError`."""
        form, sample, jacobian_cost = self.form_at(vector), self._sample, self._jacobian_cost
        if len(form.learned_power):
            transform = form.transform(self._data)
            sample = form.sample(self._data, transform)
            jacobian_cost = transform.jacobian_cost(self._data.results)
        found = likelihood(sample, form.kernel, form.nugget)
        by_power = [self._by_power(form.power, found)] if len(form.learned_power) else []
        gradient = np.concatenate([*found.by_blocks, by_power]) + self.prior.gradient(vector)
        return found.cost + jacobian_cost + self.prior.cost(vector), gradient

    def _by_power(self, power: float, found: Likelihood) -> float:
        """Return the cost's derivative. That of the transformed results is a central difference."""

        def linearised(at: float) -> float:
            transform = BoxCox.fitted(self._data.all_results, at)
            means, scatter = self._data.by_point(transform(self._data.results))
            change = found.by_means @ means + found.by_scatter @ scatter
            return float(change) + transform.jacobian_cost(self._data.results)

        return (linearised(power + _POWER_STEP) - linearised(power - _POWER_STEP)) / (
            2 * _POWER_STEP
        )


def fit(start: Form, data: Data, steps: int) -> Fit:
    """Return the best fit that is found from a start, in about so many evaluations."""
    objective, first = Objective(start, data), flattened(start.blocks)
    units = np.ones(len(first))
    units[len(first) - len(start.learned_power) :] = _POWER_UNIT
    per_point = 1 / math.sqrt(len(data))  # so that the first step is a modest one
    best_cost, best = _UNUSABLE, first

    # The search stops at a gain that is small beside its cost, which must not depend on the units.
    of_units = len(data.results) * math.log(np.ptp(data.all_results) / 4)

    def scaled_objective(scaled: Floats) -> tuple[float, Floats]:
        nonlocal best_cost, best
        pulse()
        try:
            cost, gradient = objective(scaled * units)
        except np.linalg.LinAlgError:
            return _UNUSABLE, np.zeros(len(scaled))
        if cost < best_cost:
            best_cost, best = cost, scaled * units
        return (cost - of_units) * per_point, gradient * units * per_point

    scipy("optimize").minimize(
        scaled_objective,
        first / units,
        jac=True,
        method="L-BFGS-B",
        bounds=objective.prior.bounds / units[:, None],
        options={"maxfun": steps, "maxls": 8, "gtol": 0.05 * per_point, "ftol": 2e-5, "maxcor": 20},
    )
    return Fit(objective.form_at(best), best_cost + _COST_OF_A_HYPERPARAMETER * start.size)

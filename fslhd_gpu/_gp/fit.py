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
from .process import Likelihood, Sample, likelihood
from .transforms import BoxCox

_UNUSABLE = 1e12  # the cost where the correlations cannot be factorised
_FLAT, _STEEP = 0.05, 2.0  # slopes of the cost
_FEWEST_STEPS = 5
_POWER_UNIT = 0.3  # the cost is steeper in the power than in the other hyperparameters


@dataclass(frozen=True, eq=False)
class Fit:
    """A form at its best, and its `cost`: minus the log of its evidence, as nearly as is known."""

    form: Form
    cost: float


def _size_cost(form: Form, data: Data) -> float:
    """Return Akaike's cost of 1 for each hyperparameter, and more where the results are few."""
    return form.size * (1 + form.size / len(data.results))


def evidence_cost(form: Form, data: Data, likelihood_cost: float) -> float:
    """Return the cost by which forms are compared, given that of the transformed results."""
    prior_cost = Prior.of(form.blocks).cost(flattened(form.blocks))
    jacobian_cost = form.transform(data).jacobian_cost(data.results)
    return likelihood_cost + jacobian_cost + prior_cost + _size_cost(form, data)


class Objective:
    """The cost of some data for a vector of a form's hyperparameters, with their prior's."""

    def __init__(self, start: Form, data: Data) -> None:
        self._start, self._data, self._blocks = start, data, start.blocks
        self.prior = Prior.of(self._blocks)
        self.transform = start.transform(data)
        self._sample = start.sample(data, self.transform)

    def form_at(self, vector: Floats) -> Form:
        """Return the form with some hyperparameters."""
        return self._start.with_blocks(unflattened(self._blocks, vector))

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        """Return the cost and its gradient, or raise `LinAlgError`."""
        form, transform, sample = self.form_at(vector), self.transform, self._sample
        learns_power = len(form.learned_power) > 0
        if learns_power:  # the centre and the spread hardly matter, so they stay
            transform = transform.with_power(form.power)
            sample = form.sample(self._data, transform)
        found = likelihood(sample, form.kernel, form.nugget)
        by_power = [self._by_power(transform, sample, found)] if learns_power else []
        gradient = np.concatenate([*found.by_blocks, by_power]) + self.prior.gradient(vector)
        cost = found.cost + transform.jacobian_cost(self._data.results) + self.prior.cost(vector)
        return cost, gradient

    def _by_power(self, transform: BoxCox, sample: Sample, found: Likelihood) -> float:
        results, point_of = self._data.results, self._data.point_of
        by_results = (found.by_means / sample.counts)[point_of]
        if len(results) > len(sample):
            offsets = transform(results) - sample.means[point_of]
            by_results += 2 * found.by_scatter[point_of] * offsets
        transformed_by_power, jacobian_cost_by_power = transform.by_power(results)
        return float(by_results @ transformed_by_power) + jacobian_cost_by_power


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

    bounds = objective.prior.bounds / units[:, None]
    options = {"maxls": 8, "gtol": _FLAT * per_point, "ftol": 2e-5, "maxcor": 20}
    while steps > _FEWEST_STEPS:
        cost_before = best_cost
        found = scipy("optimize").minimize(
            scaled_objective,
            best / units,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options=options | {"maxfun": steps},
        )
        steps -= found.nfev
        # One short step on a steep slope stops L-BFGS-B, and a fresh start often gets further.
        downhill = np.clip(found.x - found.jac, *bounds.T) - found.x
        if np.abs(downhill).max() < _STEEP * per_point or best_cost > cost_before - _FLAT:
            break
    form = objective.form_at(best)
    # The trend's prior is for standardised results, and a new power has another spread.
    restandardising = math.log(form.transform(data).spread / objective.transform.spread)
    return Fit(form, best_cost + restandardising + _size_cost(form, data))

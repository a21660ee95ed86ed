"""Finds a batch of runs with a high value of any acquisition: greedily, and then by gradient."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._gp.libraries import scipy
from ..._support.arrays import Bools, Floats
from ..._support.pulse import pulse
from ..inputs import Inputs
from .acquisition import Acquisition
from .candidates import Candidates

_CAUTION = 3  # the power of a run's chance of success, by which its value is multiplied
_LOSS_SCALE = 100  # so that L-BFGS-B does not take the gradient for zero
_STEPS = 1, 0.5, 0.25  # parts of the way to the optimum, which each run tries in turn
_MOST_ADDED_RISK = 0.02  # of failure, that a step may bring


@dataclass(frozen=True, eq=False)
class BatchOptimiser:
    """Where new runs may go. Runs are arrays (count, factors), in the factors' units.

    Attributes
    ----------
    made : (runs, factors) array
        The runs that have been made, or are under way.
    may_repeat : bool
        Whether a run is worth making again, as it is if the results are noisy.
    chance_of_success : callable
        Takes runs, and returns a probability (count,) for each.
    evaluations : int
        About how many gradients a refinement may take.
    """

    inputs: Inputs
    candidates: Candidates
    made: Floats
    may_repeat: bool
    chance_of_success: Callable[[Floats], Floats]
    evaluations: int

    def maximise(self, acquisition: Acquisition, count: int) -> Floats:
        """Return a batch of so many runs."""
        greedy = self.greedy(acquisition, count)
        refined = self.refined(acquisition, greedy)
        if self._value(acquisition, refined) > self._value(acquisition, greedy):
            return refined
        return greedy

    def _value(self, acquisition: Acquisition, batch: Floats) -> float:
        return acquisition.with_gradient(self.inputs.points(batch))[0]

    def greedy(self, acquisition: Acquisition, count: int) -> Floats:
        """Return so many candidates, each of which is the best given those before it."""
        values = self.candidates.values
        discount = self.chance_of_success(values) ** _CAUTION + 1e-12
        is_spent = np.zeros(len(values), bool) if self.may_repeat else _among(values, self.made)
        marginal = acquisition.among(self.inputs.points(values))
        chosen = []
        for _ in range(count):
            pulse()
            if is_spent.all():
                warnings.warn("every allowed run has been made, so some repeat", stacklevel=2)
                is_spent[:] = False
            best = int(np.where(is_spent, -np.inf, discount * marginal.values()).argmax())
            chosen.append(best)
            is_spent[best] = not self.may_repeat
            marginal.take(best)
        return values[chosen]

    def refined(self, acquisition: Acquisition, batch: Floats) -> Floats:
        """Return a batch with its continuous factors moved uphill, as far as each run may go."""
        inputs = self.inputs
        factors = [*inputs.region.factors.values()]
        continuous = [index for index in inputs.lines if not factors[index].discrete]
        if not continuous:
            return batch
        columns = [inputs.column_of(index) for index in continuous]
        points = inputs.points(batch)
        start = points[:, columns]
        optimum = _local_optimum(acquisition, points, columns, self.evaluations)

        least_chance = self.chance_of_success(batch) - _MOST_ADDED_RISK
        refined = batch.copy()
        has_moved = np.zeros(len(batch), bool)
        for step in _STEPS:
            places = start + step * (optimum - start)
            trial = batch.copy()
            for index, column in zip(continuous, places.T, strict=True):
                trial[:, index] = inputs.lines[index].value(column)
            trial, is_allowed = self.candidates.rounding(trial)
            is_safe = self.chance_of_success(trial) > least_chance
            is_new = ~_among(trial, self.made)
            for run in np.flatnonzero(is_allowed & is_safe & is_new & ~has_moved):
                if not (refined == trial[run]).all(axis=1).any():
                    refined[run] = trial[run]
                    has_moved[run] = True
        return refined


def _local_optimum(
    acquisition: Acquisition, points: Floats, columns: list[int], evaluations: int
) -> Floats:
    """Return better values (runs, len(columns)) for some columns of a batch's points."""
    moved = points.copy()

    def loss(vector: Floats) -> tuple[float, Floats]:
        pulse()
        moved[:, columns] = vector.reshape(len(points), -1)
        value, gradient = acquisition.with_gradient(moved)
        return -_LOSS_SCALE * value, -_LOSS_SCALE * gradient[:, columns].ravel()

    start = points[:, columns].ravel()
    bounds = np.column_stack([np.minimum(start, 0), np.maximum(start, 1)])
    options = {"maxfun": evaluations, "maxls": 5}
    found = scipy("optimize").minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return np.asarray(found.x).reshape(len(points), -1)


def _among(runs: Floats, others: Floats) -> Bools:
    """Say which runs equal one of the others. Adding 0.0 gives -0.0 the bytes of 0.0."""
    known = {run.tobytes() for run in others + 0.0}
    return np.array([run.tobytes() in known for run in runs + 0.0])

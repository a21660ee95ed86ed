"""The model of one response: an ensemble for each fidelity, and how far it can be trusted."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._gp.ensemble import Ensemble, root_mean_square
from .._gp.kernels import scipy
from .._model.runs.record import Runs
from .._model.runs.results import Results
from .._model.sampling.farthest import farthest_first
from .._support import limits
from .._support.arrays import Floats, Ints
from .._support.errors import InputError
from .inputs import Inputs

FEWEST_RUNS = 5
_PROBES = 512
_LEAST_HOLE_RATIO = 0.7  # below it, the error often came out too low on the test functions
_MOST_CANDIDATES = 4  # times the runs that are kept, for the choice of a well-spread subset


class Surrogate:
    """`levels` has the runs of each fidelity by its name, from the cheapest to the truest.

    Attributes
    ----------
    ensembles : dict
        By the name of each level that has enough results.
    used : (runs,) array
        The runs that the truest was fitted to.
    """

    def __init__(
        self, name: str, runs: Runs, results: Results, inputs: Inputs, levels: dict[str, Ints]
    ) -> None:
        self.name, self.runs, self.results, self.inputs = name, runs, results, inputs
        self.levels, self.ensembles = levels, dict[str, Ensemble]()
        points = inputs.points(runs.values)
        for level, rows in levels.items():
            self.used = self._subset(points, rows[results.known[rows]])
            own = points[self.used], inputs.factor_of, results.values[self.used]
            if cause := _unfit(own[0], own[2]):
                subject = f"{name!r}" + (f" in the slice {level!r}" if level else "")
                if level == [*levels][-1]:
                    raise InputError(f"{subject} {cause}")
                warnings.warn(f"{subject} {cause}, so that slice was left out", stacklevel=2)
            else:
                self.ensembles[level] = Ensemble(*own, [*self.ensembles.values()])
        self.truest = [*self.ensembles.values()][-1]
        self.rows = [*levels.values()][-1]

    def _subset(self, points: Floats, rows: Ints) -> Ints:
        """Return the rows, or those at a well-spread subset of their points."""
        if len(rows) <= (most := limits.MODEL_RUNS):
            return rows
        distinct, point_of = np.unique(points[rows], axis=0, return_inverse=True)
        if len(distinct) <= most:
            return rows
        tried = np.random.default_rng(0).permutation(len(distinct))[: _MOST_CANDIDATES * most]
        warnings.warn(
            f"{self.name!r} has results at {len(distinct):,} points, so its model was fitted to a "
            f"well-spread {most:,} of them",
            stacklevel=2,
        )
        return rows[np.isin(point_of.ravel(), tried[farthest_first(distinct[tried], most)])]

    def mean(self, values: Floats) -> Floats:
        """Return the prediction for runs (count, factors)."""
        return self.truest.mean(self.inputs.points(values))

    def interval(self, values: Floats, level: float = 0.95) -> tuple[Floats, Floats, Floats]:
        """Return the prediction, and the ends of the range that holds a new result so often."""
        mean, deviation = self.truest.predict(self.inputs.points(values))
        student = scipy("stats").t(len(self.truest.points) - 1)
        reach = deviation * self._reach * student.ppf((1 + level) / 2) / student.ppf(0.975)
        low, high, members = mean - reach, mean + reach, self.truest.members
        if sum(each.weight for each in members if each.form.scale.power < 1) > 0.5:  # one sign
            is_positive = members[0].form.scale.sign > 0
            low, high = (np.maximum(low, 0), high) if is_positive else (low, np.minimum(high, 0))
        return mean, np.minimum(low, mean), np.maximum(high, mean)

    @cached_property
    def residuals(self) -> Floats:
        """Each used run's result, less its prediction from the others."""
        return self.truest.results - self.truest.left_out[0]

    @cached_property
    def _reach(self) -> float:
        """The standard deviations that 95 % of cross-validated results lie within.

        It is the larger of their own quantile, as in conformal prediction, and Student's.
        """
        scores = np.sort(np.abs(self.residuals) / np.maximum(self.truest.left_out[1], 1e-300))
        student = scipy("stats").t.ppf(0.975, len(self.truest.points) - 1)
        quantile = scores[min(math.ceil(0.95 * (len(scores) + 1)), len(scores)) - 1]
        return float(max(quantile, student * root_mean_square(scores)))

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the results."""
        return root_mean_square(self.truest.results - self.truest.results.mean())

    @cached_property
    def error(self) -> float:
        """The cross-validated root mean square error, over the results' standard deviation.

        A run that is left out of a well-spread design leaves a larger hole than a new point would
        find. The model's own variances say by how much, and they count as far as it is any good.
        """
        plain = root_mean_square(self.residuals) / self.spread
        at_random = self.truest.predict(self.inputs.points(self.inputs.sample(_PROBES)))[1]
        in_holes = max(root_mean_square(self.truest.left_out[1]), 1e-300)
        ratio = float(np.clip(root_mean_square(at_random) / in_holes, _LEAST_HOLE_RATIO, 1))
        return plain * math.pow(ratio, max(1 - plain**2, 0))


def _unfit(points: Floats, results: Sequence[float] | Floats) -> str:
    """Say why no model can be fitted, if none can."""
    if not len(results):
        return "has no results yet"
    if (count := len(np.unique(points, axis=0))) < FEWEST_RUNS:
        return f"has results for only {count} distinct runs, and a model needs {FEWEST_RUNS}"
    if np.ptp(results) <= 1e-14 * np.abs(results).max():
        return f"is {results[0]:g} in every run, which leaves nothing to model"
    return ""

"""The model of one response: a posterior for each fidelity, and how far it can be trusted."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._gp.marginals import Marginals
from .._gp.posterior import Posterior, fit_posterior
from .._model.runs.record import Runs
from .._model.runs.results import Results
from .._model.sampling.farthest import farthest_first
from .._support import limits
from .._support.arrays import Floats, Ints, root_mean_square
from .._support.errors import InputError
from .accuracy import Accuracy, accuracy_of
from .inputs import Inputs

FEWEST_RUNS = 5
_PROBES = 512
_MOST_CANDIDATES = 4  # times the runs that are kept, for the choice of a well-spread subset


class Surrogate:
    """`levels` has the runs of each fidelity by its name, from the cheapest to the truest.

    Attributes
    ----------
    posteriors : dict
        By the name of each level that has enough results.
    used : (runs,) array
        The runs that the truest was fitted to.
    """

    def __init__(
        self, name: str, runs: Runs, results: Results, inputs: Inputs, levels: dict[str, Ints]
    ) -> None:
        self.name, self.runs, self.results, self.inputs = name, runs, results, inputs
        self.levels, self.posteriors = levels, dict[str, Posterior]()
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
                self.posteriors[level] = fit_posterior(*own, [*self.posteriors.values()])
        self.truest = [*self.posteriors.values()][-1]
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

    def at(self, values: Floats, *, with_noise: bool = True) -> Marginals:
        """Return the distribution of the result of each of some runs (count, factors)."""
        return self.truest.at(self.inputs.points(values), with_noise=with_noise)

    def quick_mean(self, values: Floats) -> Floats:
        """Return nearly the mean of `at`, far sooner. It serves averages over many runs."""
        return self.truest.quick_mean(self.inputs.points(values))

    def interval(self, values: Floats, level: float = 0.95) -> tuple[Floats, Floats, Floats]:
        """Return the prediction, and the ends of the range that holds a new result so often."""
        marginals = self.at(values)
        return marginals.mean, *marginals.interval(level)

    @cached_property
    def residuals(self) -> Floats:
        """Each used run's result, less its prediction from the others."""
        data = self.truest.data
        return data.results - self.truest.held_out().mean[data.point_of]

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the results."""
        results = self.truest.data.results
        return root_mean_square(results - results.mean())

    @cached_property
    def noise(self) -> float:
        """The typical standard deviation of results at one point."""
        measured = self.accuracy.measured_noise
        return measured or root_mean_square(self.truest.noise_at(self.truest.data.points))

    @cached_property
    def accuracy(self) -> Accuracy:
        """How far it is expected to miss over the region."""
        return accuracy_of(self.truest, self.inputs.points(self.inputs.sample(_PROBES)))

    @property
    def error(self) -> float:
        """Its expected miss over the region, over the response's standard deviation."""
        return self.accuracy.error


def _unfit(points: Floats, results: Sequence[float] | Floats) -> str:
    """Say why no model can be fitted, if none can."""
    if not len(results):
        return "has no results yet"
    if (count := len(np.unique(points, axis=0))) < FEWEST_RUNS:
        return f"has results for only {count} distinct runs, and a model needs {FEWEST_RUNS}"
    if np.ptp(results) <= 1e-14 * np.abs(results).max():
        return f"is {results[0]:g} in every run, which leaves nothing to model"
    return ""

"""The model of one response: a posterior for each fidelity, and how far it can be trusted."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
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
from .coverage import Coverage, Survey
from .inputs import Inputs
from .layout import Layout

FEWEST_RUNS = 5
_PROBES = 512
_LEAST_UNSEEN_ERROR, _MOST_UNSEEN_ERROR = 0.2, 1.2  # that a gap in the runs leads to
_MOST_CANDIDATES = 4  # times the runs that are kept, for the choice of a well-spread subset


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A fitted model, in the factors' units. `fit_surrogate` makes one.

    Attributes
    ----------
    levels : dict
        The runs at each level of fidelity, by its name, from the cheapest to the truest.
    posteriors : dict
        By the name of each fidelity that has enough results.
    used : (runs,) array
        The runs that the truest was fitted to.
    """

    name: str
    runs: Runs
    results: Results
    inputs: Inputs
    levels: dict[str, Ints]
    posteriors: dict[str, Posterior]
    used: Ints

    @property
    def truest(self) -> Posterior:
        """The posterior of the truest fidelity."""
        return [*self.posteriors.values()][-1]

    @property
    def rows(self) -> Ints:
        """The runs of the truest fidelity, with or without a result."""
        return [*self.levels.values()][-1]

    def at(self, values: Floats, *, with_noise: bool = True) -> Marginals:
        """Return the distribution of the result of each of some runs (count, factors).

        It is wider than the posterior's wherever the runs leave a gap.
        """
        marginals = self.truest.at(self.inputs.points(values), with_noise=with_noise)
        return marginals.widened(self._survey.unseen_variance(values))

    def quick_mean(self, values: Floats) -> Floats:
        """Return nearly the mean of `at`, far sooner. It serves averages over many runs."""
        return self.truest.quick_mean(self.inputs.points(values))

    def interval(self, values: Floats, chance: float = 0.95) -> tuple[Floats, Floats, Floats]:
        """Return the prediction, and the ends of the range that has a `chance` to hold a result."""
        marginals = self.at(values)
        return marginals.mean, *marginals.interval(chance)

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
    def _sample(self) -> Floats:
        return self.inputs.sample(_PROBES)

    @cached_property
    def _survey(self) -> Survey:
        return self._survey_over(self._sample)

    def _survey_over(self, sample: Floats) -> Survey:
        """Only the truest runs count: cheaper ones cannot show where the fidelities differ."""
        every_factor = Inputs(self.runs, also_unvaried=True)
        return Survey(Layout.of(every_factor, self.runs.values[self.used], sample))

    @property
    def coverage(self) -> Coverage:
        """What the runs do not show of the region."""
        return self._survey.coverage

    def coverage_over(self, sample: Floats) -> Coverage:
        """Return what they do not show of another region, given a sample (count, factors) of it."""
        return self._survey_over(sample).coverage

    def cautions_at(self, values: Floats) -> list[str]:
        """Return a clause for each reason to doubt predictions at values (count, factors)."""
        return self._survey.cautions_at(values)

    @cached_property
    def accuracy(self) -> Accuracy:
        """How far it is expected to miss over the region."""
        return self._accuracy_in(self._survey)

    def accuracy_over(self, sample: Floats) -> Accuracy:
        """Return the accuracy over another region, given a sample (count, factors) of it."""
        return self._accuracy_in(self._survey_over(sample))

    def _accuracy_in(self, survey: Survey) -> Accuracy:
        sample = survey.layout.probes.values
        validated = accuracy_of(self.truest, self.inputs.points(sample))
        unseen = min(math.sqrt(survey.unseen_variance(sample).mean()), _MOST_UNSEEN_ERROR)
        if survey.gaps:
            unseen = max(unseen, _LEAST_UNSEEN_ERROR)
        if unseen <= validated.error:
            return validated
        signal = validated.miss / validated.error if validated.error else self.spread
        return replace(validated, miss=unseen * signal, error=unseen)

    @property
    def error(self) -> float:
        """Its expected miss over the region, over the response's standard deviation."""
        return self.accuracy.error


def fit_surrogate(
    name: str, runs: Runs, results: Results, inputs: Inputs, levels: dict[str, Ints]
) -> Surrogate:
    """Fit a posterior to each fidelity in `levels`, with the cheaper ones as possible trends."""
    if (factors := len(inputs.indexes)) > limits.MODEL_FACTORS:
        raise InputError(f"a model takes at most {limits.MODEL_FACTORS} factors, not {factors:,}")
    points = inputs.points(runs.values)
    posteriors: dict[str, Posterior] = {}
    for fidelity, rows in levels.items():
        used = _affordable_rows(name, points, rows[results.known[rows]])
        if cause := _why_no_model(points[used], results.values[used]):
            subject = f"{name!r} in the slice {fidelity!r}" if fidelity else repr(name)
            if fidelity == [*levels][-1]:
                raise InputError(f"{subject} {cause}")
            warnings.warn(f"{subject} {cause}, so that slice was left out", stacklevel=2)
            continue
        cheaper = [*posteriors.values()]
        posteriors[fidelity] = fit_posterior(
            points[used], inputs.factor_of, results.values[used], cheaper
        )
    return Surrogate(name, runs, results, inputs, levels, posteriors, used)


def _affordable_rows(name: str, points: Floats, rows: Ints) -> Ints:
    """Return the rows or, if a model cannot take so many, those at a well-spread subset."""
    most = limits.MODEL_RUNS
    if len(rows) <= most:
        return rows
    distinct, point_of = np.unique(points[rows], axis=0, return_inverse=True)
    if len(distinct) <= most:
        return rows
    warnings.warn(
        f"{name!r} has results at {len(distinct):,} points, so its model was fitted to a "
        f"well-spread {most:,} of them",
        stacklevel=2,
    )
    candidates = np.random.default_rng(0).permutation(len(distinct))[: _MOST_CANDIDATES * most]
    kept = candidates[farthest_first(distinct[candidates], most)]
    return rows[np.isin(point_of.ravel(), kept)]


def _why_no_model(points: Floats, results: Floats) -> str:
    """Say why no model can be fitted, if none can."""
    if not len(results):
        return "has no results yet"
    if (count := len(np.unique(points, axis=0))) < FEWEST_RUNS:
        return f"has results for only {count} distinct runs, and a model needs {FEWEST_RUNS}"
    if np.ptp(results) <= 1e-14 * np.abs(results).max():
        return f"is {results[0]:g} in every run, which leaves nothing to model"
    return ""

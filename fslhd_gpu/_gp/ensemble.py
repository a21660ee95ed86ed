"""The model of one response at one fidelity: several processes, weighed by their evidence.

Each *form* is a kernel, a scale for the response, and perhaps a cheaper fidelity whose prediction
it multiplies, as in Kennedy and O'Hagan (2000). All forms are tried on a few of the runs, and the
likely ones are refined on more.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from .._support.arrays import Floats, Ints
from .kernels import Kernel, gaussian, matern
from .process import Process, Sample, conditioned, likeliest, prior_cost, usual_length
from .scales import Scale
from .screening import screened_lengths

_TEMPER = 1 / 3  # no form is the truth, so the evidence overstates what it knows
_LEAST_WEIGHT = 0.02
_FEWEST_TRIED, _TRIED_PER_FACTOR = 160, 12
_RUNGS = 500, 1000  # runs on which parameters are refined. More would change them little.
_STEPS, _REFINING_STEPS = 120, 25
_STARTS = (1.5, 1e-6), (0.5, 1e-2)  # times the usual length, and the noise
_SCREENED_NOISE = 1e-4
_FEW_PER_FACTOR = 8  # runs
_FOLDS, _FOLDS_OF_MANY, _MOST_IN_A_FOLD = 5, 2, 400


@dataclass(frozen=True, eq=False)
class Form:
    """What a process assumes."""

    kernel: Kernel
    scale: Scale
    below: Ensemble | None = None

    def trend(self, points: Floats) -> Floats:
        """Return the terms (points, 1 or 2) that the process is a correction to."""
        cheap = [] if self.below is None else [self.below.on_scale(self.scale, points)]
        return np.column_stack([np.ones(len(points)), *cheap])


@dataclass(frozen=True, eq=False)
class Member:
    """A form that was fitted, and its share of the ensemble."""

    form: Form
    process: Process
    weight: float


@dataclass(frozen=True, eq=False)
class _Fit:
    cost: float
    form: Form
    parameters: Floats


def _weighed(fits: list[_Fit]) -> list[tuple[_Fit, float]]:
    """Return the fits that matter, the likeliest first, with weights that add up to 1."""
    fits = sorted(fits, key=lambda fit: fit.cost)
    weights = np.exp(_TEMPER * (fits[0].cost - np.array([fit.cost for fit in fits])))
    weights = weights[weights >= _LEAST_WEIGHT * weights.sum() / max(len(fits) / 6, 1)]
    return list(zip(fits, (weights / weights.sum()).tolist(), strict=False))


def _mixed(parts: Sequence[tuple[float, Floats, Floats]]) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of a mixture, given those of its parts."""
    weights, means, deviations = map(np.array, zip(*parts, strict=True))
    mean = weights @ means
    spreads = np.sqrt(weights)[:, None] * np.hypot(deviations, means - mean)
    return mean, np.hypot.reduce(spreads, axis=0)


class Ensemble:
    """Fits results (runs,) at points (runs, columns), which may repeat.

    Attributes
    ----------
    points : (distinct points, columns) array
    point_of : (runs,) array
        The distinct point of each run.
    """

    def __init__(
        self,
        points: Floats,
        factor_of: Ints,
        results: Floats,
        cheaper: Sequence[Ensemble] = (),
    ) -> None:
        self.points, point_of = np.unique(points, axis=0, return_inverse=True)
        self.point_of, self.factor_of, self.results = point_of.ravel(), factor_of, results
        self._order = np.random.default_rng(0).permutation(len(self.points))
        choices = product((None, *cheaper), Scale.all_for(results), (matern, gaussian))
        forms = (Form(kernel, scale, below) for below, scale, kernel in choices)
        self._samples = {form: sample for form in forms if (sample := self._sample(form))}

        tried = max(_FEWEST_TRIED, _TRIED_PER_FACTOR * (int(factor_of[-1]) + 1))
        tried = len(self.points) if len(self.points) < 1.3 * tried else min(tried, _RUNGS[0])
        fits = list(self._first_fits(self._order[:tried]))
        for rung in _RUNGS:
            if tried < min(rung, len(self.points)):
                # Few runs favour rough forms, so each kernel's best goes on whatever its weight.
                fits = self._refined(self._promising(fits), self._order[: (tried := rung)])
        self._fits = self._promising(fits)
        self.members = self._members(self._fits, by_all=True)

    def _sample(self, form: Form) -> Sample | None:
        scaled, counts = form.scale.of(self.results), np.bincount(self.point_of).astype(np.float64)
        means = np.bincount(self.point_of, scaled) / counts
        scatter = np.bincount(self.point_of, (scaled - means[self.point_of]) ** 2)
        trend = form.trend(self.points)
        if form.below and not (len(means) > 3 and np.ptp(trend[:, 1]) > 1e-6):
            return None
        return Sample(self.points, self.factor_of, means, counts, scatter.astype(np.float64), trend)

    def _fit(self, form: Form, kept: Ints, start: Floats, steps: int) -> _Fit:
        cost, found = likeliest(self._samples[form].only(kept), form.kernel, start, steps)
        return _Fit(cost + form.scale.cost(self.results[np.isin(self.point_of, kept)]), form, found)

    def _first_fits(self, kept: Ints) -> Iterator[_Fit]:
        """Start the first form from several places, and the others from the best so far too."""
        usual = np.full(self.factor_of[-1] + 1, usual_length(self.factor_of[-1] + 1))
        best: dict[Ensemble | None, _Fit] = {}
        for form, sample in self._samples.items():
            known = best.get(form.below)
            screened = np.log([*screened_lengths(sample.only(kept)), _SCREENED_NOISE])
            plain = [np.log([*(times * usual), noise]) for times, noise in _STARTS]
            own = [screened, *(plain if known is None else [_start_from(known, form)])]
            fit = min((self._fit(form, kept, start, _STEPS) for start in own), key=lambda f: f.cost)
            best[form.below] = fit if known is None or fit.cost < known.cost else known
            yield fit

    def _promising(self, fits: list[_Fit]) -> list[_Fit]:
        by_kernel = {fit.form.kernel: fit for fit in sorted(fits, key=lambda fit: -fit.cost)}
        return list(dict.fromkeys([*(fit for fit, _ in _weighed(fits)), *by_kernel.values()]))

    def _refined(self, fits: list[_Fit], kept: Ints) -> list[_Fit]:
        return [self._fit(fit.form, kept, fit.parameters, _REFINING_STEPS) for fit in fits]

    def _members(self, fits: list[_Fit], *, by_all: bool) -> list[Member]:
        """Condition fits on every run. With `by_all`, every run decides their weights too."""
        processes = {
            fit.form: conditioned(self._samples[fit.form], fit.form.kernel, fit.parameters)
            for fit in (fits if by_all else [fit for fit, _ in _weighed(fits)])
        }
        if by_all:
            costs = {
                form: each.cost + prior_cost(each.parameters)[0] for form, each in processes.items()
            }
            fits = [
                _Fit(cost + form.scale.cost(self.results), form, np.zeros(0))
                for form, cost in costs.items()
            ]
        return [Member(fit.form, processes[fit.form], weight) for fit, weight in _weighed(fits)]

    def mean(self, points: Floats) -> Floats:
        """Return the prediction at points (count, columns)."""
        each = (
            member.weight
            * member.form.scale.undo(member.process.mean(points, member.form.trend(points)))
            for member in self.members
        )
        return sum(each, np.zeros(len(points)))

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the prediction, and the standard deviation of a new result about it."""
        parts = []
        for member in self.members:
            process, trend = member.process, member.form.trend(points)
            scaled = process.mean(points, trend), process.predictive_variance(points, trend)
            parts.append(self._in_units(member, points, *scaled))
        return _mixed(parts)

    def _in_units(
        self, member: Member, points: Floats, mean: Floats, variance: Floats
    ) -> tuple[float, Floats, Floats]:
        form = member.form
        if form.below is not None:
            cheap, deviation = form.below.predict(points)
            scale = form.below.like(form.scale)
            reach = (scale.of(cheap + deviation) - scale.of(cheap - deviation)) / 2
            variance = variance + np.square(member.process.coefficients[1] * reach)
        return member.weight, form.scale.undo(mean), form.scale.deviation(mean, variance)

    def like(self, scale: Scale) -> Scale:
        """Return this response's scale with the power of another's, or else its plain one."""
        own = Scale.all_for(self.results)
        return next((each for each in own if each.power == scale.power), own[0])

    def on_scale(self, scale: Scale, points: Floats) -> Floats:
        """Return the prediction as the trend of a truer fidelity."""
        return self.like(scale).of(self.mean(points))

    @cached_property
    def left_out(self) -> tuple[Floats, Floats]:
        """The prediction and the standard deviation (runs,) of each run, from the other runs.

        Leaving a run out of a process alone would flatter it, since its length scales have seen
        that run. So the runs are cut into folds, and those and the weights are fitted without each.
        With few runs, even starting from the whole fit would flatter it, so folds start afresh.
        """
        count = len(self.points)
        folds = _FOLDS if count <= _MOST_IN_A_FOLD * 0.75 else _FOLDS_OF_MANY
        are_few = count < min(_FEW_PER_FACTOR * (self.factor_of[-1] + 1), _FEWEST_TRIED)
        found = np.empty((2, count))
        for fold in range(min(folds, count)):
            held = self._order[fold::folds]
            kept = self._order[np.arange(count) % folds != fold][: max(_MOST_IN_A_FOLD, count // 4)]
            fits = list(self._first_fits(kept)) if are_few else self._refined(self._fits, kept)
            parts = []
            for member in self._members(fits, by_all=False):
                mean, variance = (each[held] for each in member.process.left_out)
                parts.append(self._in_units(member, self.points[held], mean, variance))
            found[:, held] = _mixed(parts)
        return found[0, self.point_of], found[1, self.point_of]

    @property
    def noise(self) -> float:
        """The standard deviation of results at one point, in their units."""
        each = (
            (
                m.weight,
                m.form.scale.deviation(
                    m.process.sample.means, m.process.variance * m.process.noise
                ),
            )
            for m in self.members
        )
        return sum(weight * root_mean_square(deviations) for weight, deviations in each)


def _start_from(fit: _Fit, form: Form) -> Floats:
    """Return another form's parameters. Matérn's length scales are about twice the Gaussian's."""
    shift = math.log(2) * ((form.kernel is matern) - (fit.form.kernel is matern))
    return np.append(fit.parameters[:-1] + shift, max(fit.parameters[-1], math.log(1e-8)))


def root_mean_square(numbers: Floats) -> float:
    """Return it for numbers of any size."""
    return float(np.hypot.reduce(numbers) / math.sqrt(len(numbers)))

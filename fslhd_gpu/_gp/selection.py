"""Tries forms on some data, from the plain to the rich, and keeps those with evidence.

The plain forms are each profile on each scale, with and without each cheaper fidelity. The best
two then learn a warp and a power, and from those come a ridge and an ANOVA kernel. With many runs,
all this is done on a few of them, and only the forms that are kept are refined on more.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from .._support.arrays import Floats
from .fit import Fit, fit
from .forms import Cheaper, Data, Form
from .kernels import AnovaKernel, RadialKernel, usual_length
from .nuggets import Nugget
from .parallel import in_parallel
from .process import condition
from .profiles import GAUSSIAN, MATERN, Profile
from .screening import screened_lengths
from .transforms import powers_for

THREADS_PAY_FROM = 120  # points. With fewer, Python's own share of a step is too large.

_FEWEST_TRIED, _TRIED_PER_FACTOR = 160, 12  # points
_RUNGS = 500, 1000  # points on which the forms are refined. More would change them little.
_FIRST_STEPS, _RICH_STEPS, _REFINING_STEPS = 60, 70, 25
_STARTS = (1.5, 1e-6), (0.5, 1e-2)  # times the usual length, and the nugget
_SCREENED_NUGGET, _LEAST_FIRST_NUGGET = 1e-4, 1e-6
_FIRST_RIDGE = 0.5  # the standard deviation of its coordinate
_MOST_ANOVA_FACTORS = 40

# No form is the truth, so the evidence overstates what it knows, and more so with more runs.
_TRUSTED_POINTS, _MOST_TRUST = 10.0, 0.5
_LEAST_WEIGHT, _MOST_MEMBERS = 0.04, 5

_NOISY = 0.05  # the noise's deviation over the results', from which it may be seen to vary
_FEWEST_FOR_VARYING_NOISE = 30  # runs
_PLAIN_GAIN = 3.0  # in log evidence


def weighed(fits: Iterable[Fit], points: int, most: int = _MOST_MEMBERS) -> list[tuple[Fit, float]]:
    """Return the fits that matter, the best first, with weights that add up to 1."""
    ranked = sorted(fits, key=lambda each: each.cost)[:most]
    costs = np.array([each.cost for each in ranked])
    weights = np.exp(min(_TRUSTED_POINTS / points, _MOST_TRUST) * (costs[0] - costs))
    weights = weights[weights >= _LEAST_WEIGHT * weights.sum()]
    return list(zip(ranked, (weights / weights.sum()).tolist(), strict=False))


def select(data: Data, cheaper: Sequence[Cheaper] = ()) -> list[Form]:
    """Return the fitted forms that have evidence, the best first."""
    count = max(_FEWEST_TRIED, _TRIED_PER_FACTOR * data.factors)
    count = len(data) if len(data) < 1.3 * count else min(count, _RUNGS[0])
    tried = data.only(data.shuffled[:count])
    plain = _plain_fits(tried, cheaper)
    fits = plain + _rich_fits(plain, tried)
    for rung, most in zip(_RUNGS, (4, 3), strict=True):
        if len(tried) < min(rung, len(data)):
            forms = [each.form for each in _promising(fits, len(tried), most)]
            tried = data.only(data.shuffled[:rung])
            fits = fit_each(forms, tried, _REFINING_STEPS)
    fits = [each for each, _ in weighed(fits, len(tried))]
    return [each.form for each in _with_varying_noise(fits, tried)]


def fit_each(starts: Iterable[Form], data: Data, steps: int) -> list[Fit]:
    """Return the fit from each start."""
    pays = len(data) >= THREADS_PAY_FROM
    return in_parallel(lambda start: fit(start, data, steps), starts, pays=pays)


def _promising(fits: list[Fit], points: int, most: int) -> list[Fit]:
    """Return the fits to refine. Few runs may hide roughness, so a Matérn kernel is one of them."""
    kept = [each for each, _ in weighed(fits, points, most)]
    rough = [each for each in fits if getattr(each.form.kernel, "profile", None) is MATERN]
    if not rough or any(each in rough for each in kept):
        return kept
    return [*kept[: most - 1], min(rough, key=lambda each: each.cost)]


def _plain_fits(data: Data, cheaper: Sequence[Cheaper]) -> list[Fit]:
    useful = [each for each in cheaper if _tells_runs_apart(each, data)]
    return [each for below in (None, *useful) for each in _plain_fits_over(below, data)]


def _plain_fits_over(below: Cheaper | None, data: Data) -> list[Fit]:
    """Fit a Matérn kernel on each scale, and a Gaussian one from the best two of those."""
    first, *others = powers = powers_for(data.all_results)
    usual = np.full(data.factors, usual_length(data.factors))
    starts = [_plain(data, MATERN, first, below, k * usual, nugget) for k, nugget in _STARTS]
    starts.append(_screened(data, MATERN, first, below))
    untransformed = min(fit_each(starts, data, _FIRST_STEPS), key=_cost)

    starts = [_again(untransformed.form, power) for power in others]
    if others:  # the strongest transform may show quite other factors to matter
        starts.append(_screened(data, MATERN, powers[-1], below))
    rough = _best_for_each_power([untransformed, *fit_each(starts, data, _FIRST_STEPS)])

    starts = [_smoother(each.form) for each in rough[:2]]
    starts.append(_screened(data, GAUSSIAN, rough[0].form.power, below))
    return rough + _best_for_each_power(fit_each(starts, data, _FIRST_STEPS))


def _best_for_each_power(fits: list[Fit]) -> list[Fit]:
    """Return one fit for each power, the best first."""
    best: dict[float, Fit] = {}
    for each in sorted(fits, key=_cost):
        best.setdefault(each.form.power, each)
    return list(best.values())


def _tells_runs_apart(cheaper: Cheaper, data: Data) -> bool:
    varies = np.ptp(data.predicted_by(cheaper)) > 1e-6 * np.ptp(cheaper.data.results)
    return len(data) > 3 and bool(varies)


def _plain(
    data: Data,
    profile: Profile,
    power: float,
    below: Cheaper | None,
    lengths: Floats,
    nugget: float,
) -> Form:
    return Form(
        RadialKernel.plain(profile, data.factor_of, lengths), Nugget.of(nugget), power, below
    )


def _screened(data: Data, profile: Profile, power: float, below: Cheaper | None) -> Form:
    form = _plain(data, profile, power, below, np.ones(data.factors), _SCREENED_NUGGET)
    lengths = screened_lengths(form.sample(data, form.transform(data)), data.factor_of)
    return _plain(data, profile, power, below, lengths, _SCREENED_NUGGET)


def _again(form: Form, power: float | None = None) -> Form:
    """Return a fitted form as a start. With a tiny nugget, a first step would often fail."""
    fixed_power = form.fixed_power if power is None else power
    return replace(form, nugget=form.nugget.at_least(_LEAST_FIRST_NUGGET), fixed_power=fixed_power)


def _smoother(form: Form) -> Form:
    lengths = np.exp(form.kernel.log_lengths.values) * GAUSSIAN.reach / MATERN.reach
    kernel = RadialKernel.plain(GAUSSIAN, form.kernel.factor_of, lengths)
    return replace(_again(form), kernel=kernel)


def _rich_fits(plain: list[Fit], data: Data) -> list[Fit]:
    bases = [_again(each.form).learning_its_power(data) for each in _two_bases(plain, data)]
    starts = [replace(form, kernel=form.kernel.warped()) for form in bases]
    warped = sorted(_affordable_fits(starts, data), key=_cost)
    if data.factors == 1 or not warped:
        return warped
    starts = [_with_ridge(_again(each.form), data) for each in warped]
    starts.append(_with_ridge(bases[0], data))
    if data.factors <= _MOST_ANOVA_FACTORS:
        best = _again(warped[0].form)
        starts.insert(0, replace(best, kernel=AnovaKernel.like(best.kernel)))  # the slowest first
    return warped + _affordable_fits(starts, data)


def _two_bases(plain: list[Fit], data: Data) -> list[Fit]:
    """Return the best fit, and the best that would not become the same once it learns its power."""
    best, *others = sorted(plain, key=_cost)

    def profile_of(each: Fit) -> Profile | None:
        return getattr(each.form.kernel, "profile", None)

    if len(best.form.learning_its_power(data).learned_power):
        others = [each for each in others if profile_of(each) is not profile_of(best)]
    return [best, others[0]]


def _affordable_fits(starts: list[Form], data: Data) -> list[Fit]:
    """Fit the forms that have fewer hyperparameters than the data have points."""
    return fit_each([form for form in starts if form.size < len(data)], data, _RICH_STEPS)


def _cost(each: Fit) -> float:
    return each.cost


def _with_ridge(form: Form, data: Data) -> Form:
    """Return the form with a ridge along the least-squares slope of the results."""
    assert isinstance(form.kernel, RadialKernel)
    sample = form.sample(data, form.transform(data))
    columns = form.kernel.warp(sample.points)
    terms = np.column_stack([columns, sample.trend])
    normal = terms.T @ terms + 1e-3 * np.eye(terms.shape[1])
    slope = np.linalg.solve(normal, terms.T @ sample.means)[: columns.shape[1]]
    direction = _FIRST_RIDGE * slope / max(float((columns @ slope).std()), 1e-9)
    return replace(form, kernel=form.kernel.with_ridge(direction))


def _with_varying_noise(fits: list[Fit], data: Data) -> list[Fit]:
    """Let the noise of all fits vary over the region, if the best one plainly gains by that."""
    best = fits[0].form
    if len(data.results) < _FEWEST_FOR_VARYING_NOISE:
        return fits
    process = condition(best.sample(data, best.transform(data)), best.kernel, best.nugget)
    if process.variance * best.nugget.size < _NOISY**2:
        return fits
    columns = len(data.factor_of)
    starts = [replace(each.form, nugget=each.form.nugget.varying(columns)) for each in fits]
    first = fit(starts[0], data, _REFINING_STEPS)
    if first.cost > fits[0].cost - _PLAIN_GAIN:
        return fits
    return [first, *fit_each(starts[1:], data, _REFINING_STEPS)]

"""Tries forms on some data, from the plain to the rich, and keeps those with evidence.

The plain forms are each profile on each scale, with and without each cheaper fidelity. The best
two then learn a warp and a power, and from those come a ridge, an ANOVA kernel and a rougher
profile. With many runs, all this is done on a few of them, and only the forms that are kept are
refined on more.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from .._support.arrays import Floats
from .fit import Fit, evidence_cost, fit
from .forms import Cheaper, Data, Form
from .kernels import AnovaKernel, RadialKernel, usual_length
from .member import Member
from .nuggets import Nugget
from .parallel import THREADS_PAY_FROM, in_parallel
from .profiles import GAUSSIAN, MATERN, ROUGH_MATERN, Profile
from .screening import screened_lengths
from .transforms import powers_for
from .weights import weighed

_FEWEST_TRIED, _TRIED_PER_FACTOR, _MOST_TRIED = 160, 12, 500  # points
_RUNGS = 360, 1000  # points on which the forms are refined. More would change them little.
_WORTH_A_RUNG = 1.4  # times as many points as the last
_FIRST_STEPS, _RICH_STEPS, _REFINING_STEPS = 60, 70, 25
_STARTS = (1.5, 1e-6), (0.5, 1e-2)  # times the usual length, and the nugget
_SCREENED_NUGGET, _LEAST_FIRST_NUGGET = 1e-4, 1e-6
_FIRST_RIDGE = 0.5  # the standard deviation of its coordinate
_MOST_ANOVA_FACTORS = 40
_FEWEST_TO_SKIP_A_FIDELITY = 20  # points. With fewer, a still cheaper one may fit by luck.
_MOST_REFINED = 3  # forms
_PLAINLY_SMOOTH = 0.15  # a gain in log evidence, for each point

_NOISY = 0.05  # the noise's deviation over the results', from which it may be seen to vary
_FEWEST_FOR_VARYING_NOISE = 30  # runs
_PLAIN_GAIN = 3.0  # in log evidence


def select(data: Data, cheaper: Sequence[Cheaper] = ()) -> list[Form]:
    """Return the fitted forms that have weight, the best first."""
    count = max(_FEWEST_TRIED, _TRIED_PER_FACTOR * data.factors)
    count = len(data) if len(data) < _WORTH_A_RUNG * count else min(count, _MOST_TRIED)
    tried = data.only(data.shuffled[:count])
    fits = _plain_fits(tried, cheaper)
    fits += _rich_fits(fits, tried)
    fits += _rougher_fits(fits, tried)
    for rung in _RUNGS:
        if _WORTH_A_RUNG * len(tried) <= min(rung, len(data)):
            forms = _promising(fits, tried)
            tried = data.only(data.shuffled[:rung])
            fits = fit_each(forms, tried, _REFINING_STEPS)
    members, _ = weighed([each.form for each in fits], tried)
    return _with_varying_noise(members, tried)


def fit_each(starts: Iterable[Form], data: Data, steps: int) -> list[Fit]:
    """Return the fit from each start."""
    pays = len(data) >= THREADS_PAY_FROM
    return in_parallel(lambda start: fit(start, data, steps), starts, pays=pays)


def _profile_of(form: Form) -> Profile | None:
    return form.kernel.profile if isinstance(form.kernel, RadialKernel) else None


def _promising(fits: list[Fit], data: Data) -> list[Form]:
    """Return the forms to refine. Few runs may hide roughness, so a Matérn kernel is among them."""
    members, _ = weighed([each.form for each in fits], data, _MOST_REFINED)
    kept = [member.form for member in members]
    ranked = (each.form for each in sorted(fits, key=_cost))
    rough = [form for form in ranked if _profile_of(form) in (MATERN, ROUGH_MATERN)]
    if not rough or any(form in rough for form in kept):
        return kept
    return [*kept[: _MOST_REFINED - 1], rough[0]]


def _rougher_fits(fits: list[Fit], data: Data) -> list[Fit]:
    """Try Matérn 3/2, for kinks and jumps, unless smoother kernels are plainly better than 5/2."""
    ranked = sorted(fits, key=_cost)
    rough = next(each for each in ranked if _profile_of(each.form) is MATERN)
    if rough.cost > ranked[0].cost + _PLAINLY_SMOOTH * len(data):
        return []
    assert isinstance(rough.form.kernel, RadialKernel)
    start = replace(_again(rough.form), kernel=replace(rough.form.kernel, profile=ROUGH_MATERN))
    return [fit(start, data, _FIRST_STEPS)]


def _plain_fits(data: Data, cheaper: Sequence[Cheaper]) -> list[Fit]:
    useful = [each for each in cheaper if _tells_runs_apart(each, data)]
    if len(data) < _FEWEST_TO_SKIP_A_FIDELITY:
        useful = useful[-1:]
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
    starts = []
    if len(data.factor_of) < len(data):  # a ridge has a hyperparameter for each column
        starts += [_with_ridge(_again(each.form), data) for each in warped]
        starts.append(_with_ridge(bases[0], data))
    if data.factors <= _MOST_ANOVA_FACTORS:
        best = _again(warped[0].form)
        starts.insert(0, replace(best, kernel=AnovaKernel.like(best.kernel)))  # the slowest first
    return warped + _affordable_fits(starts, data)


def _two_bases(plain: list[Fit], data: Data) -> list[Fit]:
    """Return the best fit, and the best that would not become the same once it learns its power."""
    best, *others = sorted(plain, key=_cost)
    if len(best.form.learning_its_power(data).learned_power):
        others = [each for each in others if _profile_of(each.form) is not _profile_of(best.form)]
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


def _with_varying_noise(members: list[Member], data: Data) -> list[Form]:
    """Let the noise of all forms vary over the region, if the best one plainly gains by that."""
    best, forms = members[0], [member.form for member in members]
    noise_variance = best.process.variance * best.process.nugget.size
    if len(data.results) < _FEWEST_FOR_VARYING_NOISE or noise_variance < _NOISY**2:
        return forms
    starts = [replace(form, nugget=form.nugget.varying(len(data.factor_of))) for form in forms]
    first = fit(starts[0], data, _REFINING_STEPS)
    if first.cost > evidence_cost(best.form, data, best.process.cost) - _PLAIN_GAIN:
        return forms
    return [each.form for each in (first, *fit_each(starts[1:], data, _REFINING_STEPS))]

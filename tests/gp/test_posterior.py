"""Whole fits: what each richer form finds, and whether ranges and errors are true on new runs."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import gmean, qmc

from fslhd_gpu._gp import parallel, selection
from fslhd_gpu._gp.kernels import AnovaKernel
from fslhd_gpu._gp.posterior import fit_posterior
from fslhd_gpu._learn.accuracy import accuracy_of


@cache
def points_of(count, factors, seed=0):
    return qmc.LatinHypercube(factors, seed=seed).random(count)


@cache
def fitted(function, count, factors, seed=0):
    points = points_of(count, factors, seed)
    return fit_posterior(points, np.arange(factors), function(points.T))


def error_of(posterior, function):
    points = points_of(1000, posterior.data.factors, 99)
    truth = function(points.T)
    return np.sqrt(np.mean((posterior.at(points).mean - truth) ** 2)) / truth.std()


def power_law(x):
    return (1 + 9 * x[0]) ** 2 / (1 + 4 * x[1]) ** 3 * (2 + 5 * x[2]) ** 0.5


def reciprocal(x):
    return 1 / (1.5 + np.sin(3 * x[0]) * x[1] - x[2] * x[1])


def ridge(x):
    return np.sin(2 * x.sum(axis=0))


def additive(x):
    return np.sin(5 * x + np.arange(len(x))[:, None]).sum(axis=0)


def ripple(x):
    return np.sin(6 * x[0] * x[1]) + np.cos(4 * x[0] - 3 * x[2]) * x[1]


def kinked(x):
    return np.abs(x[0] - x[1] ** 2) + np.sin(3 * x[2]) - 1


@pytest.mark.parametrize(
    ("function", "count", "factors", "most"),
    [
        (power_law, 25, 3, 0.01),
        (reciprocal, 30, 3, 0.03),
        (ridge, 35, 4, 0.01),
        (additive, 45, 5, 0.02),
    ],
)
def test_a_richer_form_finds_what_plain_kernels_miss(monkeypatch, function, count, factors, most):
    assert error_of(fitted(function, count, factors), function) < most
    monkeypatch.setattr(selection, "_rich_fits", lambda *_: [])
    assert error_of(fitted.__wrapped__(function, count, factors), function) > 2 * most


def test_each_form_is_chosen_for_its_own_kind():
    assert fitted(reciprocal, 30, 3).units.transform.power == pytest.approx(-1, abs=0.05)
    assert isinstance(fitted(additive, 45, 5).ensemble.members[0].form.kernel, AnovaKernel)
    direction = fitted(ridge, 35, 4).ensemble.members[0].form.kernel.ridge.values
    np.testing.assert_allclose(direction / direction.mean(), 1, atol=0.02)


STUDIES = [(function, seed) for function in (ripple, kinked) for seed in range(3)]


def test_ranges_are_calibrated():
    """Uncalibrated ranges of these few runs hold well under 90 %."""
    points, held = points_of(1000, 3, 99), []
    for function, seed in STUDIES:
        low, high = fitted(function, 22, 3, seed).at(points).interval()
        held.append(np.mean((low <= function(points.T)) & (function(points.T) <= high)))
    assert 0.92 < np.mean(held) < 0.99


def test_the_estimated_error_of_a_good_model_is_near_the_true_one():
    ratios = []
    for seed in range(4):
        posterior = fitted(ripple, 55, 3, seed)
        accuracy = accuracy_of(posterior, points_of(512, 3, 98))
        assert accuracy.error < 0.2
        assert accuracy.miss == pytest.approx(accuracy.error * posterior.data.results.std())
        ratios.append(accuracy.error / error_of(posterior, ripple))
    assert 0.75 < gmean(ratios) < 1.4


def test_near_twins_do_not_flatter_the_error():
    points = points_of(12, 3)
    twins = np.vstack([points, points.round(3)])
    posterior = fit_posterior(twins, np.arange(3), ripple(twins.T))
    assert accuracy_of(posterior, points_of(512, 3, 98)).error > 0.3 * error_of(posterior, ripple)


def noisy(function, count, repeats, deviation):
    points = points_of(count, 2).repeat(repeats, axis=0)
    noise = deviation(points.T) * np.random.default_rng(0).normal(size=len(points))
    return fit_posterior(points, np.arange(2), function(points.T) + noise)


def test_noise_that_repeats_have_measured_is_not_the_models_fault():
    def plane(x):
        return 3 * x[0] + x[1]

    posterior = noisy(plane, 20, 20, lambda _: 1.0)
    accuracy = accuracy_of(posterior, points_of(512, 2, 98))
    assert accuracy.measured_noise == pytest.approx(1, rel=0.08)
    assert accuracy.error == pytest.approx(error_of(posterior, plane), rel=0.6)
    assert accuracy.error == pytest.approx(accuracy.miss / (10 / 12) ** 0.5, rel=0.15)


def test_repeats_of_pure_noise_explain_nothing():
    posterior = noisy(lambda x: 0 * x[0], 12, 6, lambda _: 1.0)
    assert accuracy_of(posterior, points_of(512, 2, 98)).error > 0.7


@pytest.mark.parametrize("slope", [0, 3])
def test_noise_varies_where_the_runs_show_that_it_does(slope):
    def deviation(x):
        return 0.2 * np.exp(slope * (x[0] - 0.5))

    posterior, ends = (
        noisy(lambda x: x[1] - 0.5, 25, 6, deviation),
        np.array([[0.1, 0.5], [0.9, 0.5]]),
    )
    np.testing.assert_allclose(posterior.noise_at(ends), deviation(ends.T), rtol=0.25)
    assert len(posterior.ensemble.members[0].form.nugget.slopes) == (2 if slope else 0)


def test_a_floor_at_zero_is_kept_to():
    def floored(x):
        return np.maximum(x[0] + x[1] ** 2 - 0.7, 0)

    points = points_of(1000, 2, 99)
    low, high = fitted(floored, 30, 2).at(points).interval()
    assert low.min() == 0
    assert np.mean((low <= floored(points.T)) & (floored(points.T) <= high)) > 0.88


def test_a_positive_line_may_go_on_below_zero():
    posterior = fitted(lambda x: 1 + 3 * x[0], 8, 1)
    assert posterior.at(np.array([[-1.0]])).mean == pytest.approx(-2, abs=0.05)


def test_many_runs_give_one_answer_on_any_number_of_cores(monkeypatch):
    for name, value in {"THREADS_PAY_FROM": 5, "_FEWEST_TRIED": 15, "_RUNGS": (30, 45)}.items():
        monkeypatch.setattr(selection, name, value)
    points, found = points_of(5000, 2, 99), []
    for cores in (1, 3):
        monkeypatch.setattr(parallel, "cores", lambda cores=cores: cores)
        posterior = fitted.__wrapped__(additive, 60, 2)
        found.append(posterior.at(points).interval())
    np.testing.assert_array_equal(*found)
    assert error_of(posterior, additive) < 0.001


def test_a_jump_does_not_send_a_positive_response_far_beyond_its_results():
    def jump(x):
        return np.exp(x[2] - x[0] * x[1]) * np.where(x[0] + x[1] > 1.3, 3, 1)

    for seed in range(3):
        assert error_of(fitted(jump, 40, 3, seed), jump) < 0.75


def test_a_typing_error_does_not_blow_other_predictions_up():
    points = points_of(60, 2)
    results = 3 + np.exp(points.sum(axis=1))
    results[5] *= 2
    posterior = fit_posterior(points, np.arange(2), results)
    assert posterior.held_out().mean.max() < 1.5 * results.max()

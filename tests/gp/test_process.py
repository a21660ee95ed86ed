"""One process and its likelihood, against scikit-learn, SciPy and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, DotProduct, Matern

from fslhd_gpu._gp.fit import Objective
from fslhd_gpu._gp.forms import Data, Form
from fslhd_gpu._gp.hyperparameters import flattened
from fslhd_gpu._gp.kernels import AnovaKernel, RadialKernel
from fslhd_gpu._gp.nuggets import Nugget
from fslhd_gpu._gp.process import Sample, condition
from fslhd_gpu._gp.profiles import GAUSSIAN, MATERN, ROUGH_MATERN
from fslhd_gpu._gp.transforms import BoxCox, powers_for

RNG = np.random.default_rng(0)
POINTS, ELSEWHERE = RNG.random((2, 14, 3))
FACTOR_OF = np.array([0, 1, 1])  # the last two columns share a length scale
LENGTHS, NOISE = np.array([0.4, 0.9]), 0.01
POINT_OF = np.array([*range(14), 0, 0, 5])
RESULTS = np.sin(4 * POINTS).sum(axis=1)[POINT_OF] + 0.1 * RNG.normal(size=17)
each_profile = pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (MATERN, Matern(LENGTHS[FACTOR_OF], nu=2.5)),
        (ROUGH_MATERN, Matern(LENGTHS[FACTOR_OF], nu=1.5)),
        (GAUSSIAN, RBF(LENGTHS[FACTOR_OF])),
    ],
)


def trend_at(points):
    return np.column_stack([np.ones(len(points)), points])


def process_of(profile):
    groups = [RESULTS[point == POINT_OF] for point in range(14)]
    means, counts = np.array([[each.mean(), len(each)] for each in groups]).T
    scatter = np.array([len(each) * each.var() for each in groups])
    sample = Sample(POINTS, means, counts, scatter, trend_at(POINTS))
    return condition(sample, RadialKernel.plain(profile, FACTOR_OF, LENGTHS), Nugget.of(NOISE))


def by_scikit_learn(kernel, kept=slice(None)):
    """A very wide prior on a linear trend stands for a flat one. Every repeat is a row."""
    model = GaussianProcessRegressor(kernel + 1e7 * DotProduct(1), alpha=NOISE, optimizer=None)
    return model.fit(POINTS[POINT_OF][kept], RESULTS[kept])


@each_profile
def test_predictions_are_those_of_scikit_learn(ours, theirs):
    process, trend = process_of(ours), trend_at(ELSEWHERE)
    expected, covariance = by_scikit_learn(theirs).predict(ELSEWHERE, return_cov=True)
    mean, variance = process.moments(ELSEWHERE, trend)
    np.testing.assert_allclose(mean, expected, atol=1e-5)
    np.testing.assert_allclose(process.mean(ELSEWHERE, trend), expected, atol=1e-5)
    np.testing.assert_allclose(variance / process.variance, covariance.diagonal(), rtol=1e-4)
    ours = process.covariance(ELSEWHERE, trend) / process.variance
    np.testing.assert_allclose(ours, covariance, atol=1e-5)


@each_profile
def test_the_cost_is_the_density_of_every_run(ours, theirs):
    process, rows = process_of(ours), POINTS[POINT_OF]

    def cost(variance, width=1e6):
        covariance = variance * (theirs(rows) + NOISE * np.eye(17)) + width * DotProduct(1)(rows)
        density = stats.multivariate_normal(cov=covariance, allow_singular=False).logpdf(RESULTS)
        return -density - 2 * np.log(width)

    assert process.cost == pytest.approx(cost(process.variance), abs=1e-3)
    assert cost(process.variance) < cost(0.9 * process.variance)
    assert cost(process.variance) < cost(1.1 * process.variance)


@each_profile
def test_leaving_a_point_out_is_refitting_without_it(ours, theirs):
    process = process_of(ours)
    for point, (mean, variance) in enumerate(zip(*process.leave_one_out, strict=True)):
        refitted = by_scikit_learn(theirs, point != POINT_OF).predict(POINTS[[point]], True)
        assert mean == pytest.approx(refitted[0][0], abs=1e-4)
        assert variance / process.variance == pytest.approx(refitted[1][0] ** 2, 1e-3)


PLAIN = RadialKernel.plain(MATERN, FACTOR_OF, LENGTHS)
KERNELS = {
    "Matern": PLAIN,
    "Gaussian": replace(PLAIN, profile=GAUSSIAN),
    "rough": replace(PLAIN, profile=ROUGH_MATERN),
    "warped ridge": PLAIN.warped().with_ridge(np.array([1.0, -0.5, 0.3])),
    "warped ANOVA": AnovaKernel.like(PLAIN.warped()),
}


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_the_gradient_is_that_of_finite_differences(kernel):
    data = Data.of(1.3 * POINTS[POINT_OF] - 0.15, FACTOR_OF, np.exp(RESULTS))
    form = Form(kernel, Nugget.of(NOISE).varying(3), 0.0).learning_its_power(data)
    objective = Objective(form, data)
    at = flattened(form.blocks) + np.random.default_rng(1).normal(0, 0.3, form.size)
    expected = optimize.approx_fprime(at, lambda vector: objective(vector)[0], 1e-7)
    np.testing.assert_allclose(objective(at)[1], expected, atol=2e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("power", [-1, 0, 0.005, 0.3, 0.5, 1, 1.7])
def test_transforms_are_scipys_and_cost_their_jacobians(sign, power):
    results = sign * np.exp(RESULTS)
    transform = BoxCox.fitted(results, power)
    expected = stats.zscore(stats.boxcox(np.abs(results), power))
    np.testing.assert_allclose(transform(results), expected, atol=1e-9)
    np.testing.assert_allclose(transform.inverse(expected), results)
    slopes = np.abs(transform(results + 1e-7) - transform(results - 1e-7)) / 2e-7
    assert transform.jacobian_cost(results) == pytest.approx(-np.log(slopes).sum(), abs=1e-4)


def test_only_results_of_one_sign_are_transformed():
    assert powers_for(np.array([-1.0, 2])) == [1]
    assert powers_for(np.array([0.0, 2])) == [1, 0.5]
    assert powers_for(np.array([-3.0, -2])) == [1, 0.5, 0]


@pytest.mark.parametrize("results", [[5e-324, 1, 10], [1e-200, 1, 1e200], [-10, -1, -5e-324]])
def test_a_result_that_underflows_beside_the_largest_has_no_logarithm(results):
    assert powers_for(np.array(results)) == [1, 0.5]

"""The model and the choice of next runs, against independent answers."""

import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, DotProduct, Matern

from fslhd_gpu._gp import kernels
from fslhd_gpu._gp.process import Process, Sample
from fslhd_gpu._gp.scales import Scale
from fslhd_gpu._learn.gains import Gains, Outlook
from fslhd_gpu._model.sampling.farthest import farthest_first

RNG = np.random.default_rng(0)
POINTS, ELSEWHERE = RNG.random((2, 14, 3))
LENGTHS, NOISE = np.array([0.4, 0.9, 0.9]), 0.01
PARAMETERS = np.log([0.4, 0.9, NOISE])  # the last two columns share a length scale
POINT_OF = np.array([*range(14), 0, 0, 5])
RESULTS = np.sin(4 * POINTS).sum(axis=1)[POINT_OF] + 0.1 * RNG.normal(size=17)
each_kernel = pytest.mark.parametrize(
    ("ours", "theirs"),
    [(kernels.matern, Matern(LENGTHS, nu=2.5)), (kernels.gaussian, RBF(LENGTHS))],
)


def trend_at(points):
    return np.column_stack([np.ones(len(points)), points])


def sample():
    groups = [RESULTS[point == POINT_OF] for point in range(14)]
    means, counts = np.array([[each.mean(), len(each)] for each in groups]).T
    scatter = np.array([len(each) * each.var() for each in groups])
    return Sample(POINTS, np.array([0, 1, 1]), means, counts, scatter, trend_at(POINTS))


def by_scikit_learn(kernel, kept=slice(None)):
    """A very wide prior on a linear trend stands for a flat one. Every repeat is a row."""
    model = GaussianProcessRegressor(kernel + 1e7 * DotProduct(1), alpha=NOISE, optimizer=None)
    return model.fit(POINTS[POINT_OF][kept], RESULTS[kept])


@each_kernel
def test_predictions_are_those_of_scikit_learn(ours, theirs):
    process, trend = Process(sample(), ours, PARAMETERS), trend_at(ELSEWHERE)
    mean, deviation = by_scikit_learn(theirs).predict(ELSEWHERE, return_std=True)
    np.testing.assert_allclose(process.mean(ELSEWHERE, trend), mean, atol=1e-5)
    variance = process.predictive_variance(ELSEWHERE, trend) / process.variance
    np.testing.assert_allclose(variance, deviation**2 + NOISE, rtol=1e-4)


@each_kernel
def test_the_cost_is_the_density_of_every_run(ours, theirs):
    process, rows = Process(sample(), ours, PARAMETERS), POINTS[POINT_OF]

    def cost(variance, width=1e6):
        covariance = variance * (theirs(rows) + NOISE * np.eye(17)) + width * DotProduct(1)(rows)
        density = stats.multivariate_normal(cov=covariance, allow_singular=False).logpdf(RESULTS)
        return -density - 2 * np.log(width)

    assert process.cost == pytest.approx(cost(process.variance), abs=1e-3)
    assert cost(process.variance) < min(cost(0.9 * process.variance), cost(1.1 * process.variance))


@each_kernel
def test_the_gradient_is_that_of_finite_differences(ours, theirs):
    slope = optimize.approx_fprime(PARAMETERS, lambda at: Process(sample(), ours, at).cost, 1e-6)
    np.testing.assert_allclose(Process(sample(), ours, PARAMETERS).gradient(), slope, atol=1e-4)


@each_kernel
def test_leaving_a_point_out_is_refitting_without_it(ours, theirs):
    process = Process(sample(), ours, PARAMETERS)
    for point, (mean, variance) in enumerate(zip(*process.left_out, strict=True)):
        refitted = by_scikit_learn(theirs, point != POINT_OF).predict(POINTS[[point]], True)
        assert mean == pytest.approx(refitted[0][0], abs=1e-4)
        assert variance / process.variance == pytest.approx(refitted[1][0] ** 2 + NOISE, 1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_scales_undo_themselves_and_cost_their_jacobians(sign):
    results = sign * np.exp(RESULTS)
    assert [scale.power for scale in Scale.all_for(results)] == [1, 0.5, 0]
    assert [scale.power for scale in Scale.all_for(results - results.mean())] == [1]
    for scale in Scale.all_for(results):
        slopes = np.abs(scale.of(results + 1e-7) - scale.of(results)) / 1e-7
        np.testing.assert_allclose(scale.undo(scale.of(results)), results)
        np.testing.assert_allclose(scale.deviation(scale.of(results), 1e-12) * slopes, 1e-6, 1e-4)
        assert scale.cost(results) == pytest.approx(-np.log(slopes).sum(), abs=1e-4)


REFERENCE, WEIGHTS = RNG.random((40, 3)), RNG.random(40)


def variance_left(kernel, more):
    made = np.vstack([POINTS, *more])
    model = GaussianProcessRegressor(kernel, alpha=NOISE, optimizer=None).fit(made, made[:, 0])
    return WEIGHTS @ model.predict(REFERENCE, return_std=True)[1] ** 2


@each_kernel
def test_the_greedy_choice_is_that_of_brute_force(ours, theirs):
    gains, taken = Gains(Outlook(ours, LENGTHS, NOISE, POINTS, REFERENCE, WEIGHTS), 1), []
    gains.offer(ELSEWHERE)
    for _ in range(5):
        after = np.array([variance_left(theirs, [*taken, each]) for each in ELSEWHERE])
        expected = (variance_left(theirs, taken) - after) / variance_left(theirs, [])
        np.testing.assert_allclose(gains.of_each(), expected, rtol=1e-3, atol=1e-7)
        gains.take(chosen := gains.of_each().argmax())
        assert chosen == after.argmin()
        taken.append(ELSEWHERE[chosen])


@each_kernel
def test_a_batchs_gain_and_its_gradient(ours, theirs):
    gains, batch = (
        Gains(Outlook(ours, LENGTHS, NOISE, POINTS, REFERENCE, WEIGHTS), 1),
        ELSEWHERE[:4],
    )
    gain, gradient = gains.of_batch(batch)
    assert gain == pytest.approx(1 - variance_left(theirs, batch) / variance_left(theirs, []))
    slope = optimize.approx_fprime(batch.ravel(), lambda x: gains.of_batch(x.reshape(4, 3))[0])
    np.testing.assert_allclose(gradient.ravel(), slope, atol=1e-5)


def test_each_next_point_is_the_farthest():
    order = farthest_first(POINTS, 14, 3)
    gaps = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
    assert order[0] == 3
    assert all(order[k] == gaps[order[:k]].min(axis=0).argmax() for k in range(1, 14))

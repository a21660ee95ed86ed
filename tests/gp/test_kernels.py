"""Kernels, warps, nuggets and priors, against their formulas."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.gaussian_process.kernels import Matern, RationalQuadratic

from fslhd_gpu._gp.forms import Data, Form
from fslhd_gpu._gp.hyperparameters import Block, Prior, flattened, unflattened
from fslhd_gpu._gp.kernels import AnovaKernel, RadialKernel
from fslhd_gpu._gp.nuggets import Nugget
from fslhd_gpu._gp.profiles import GAUSSIAN, MATERN
from fslhd_gpu._gp.screening import screened_lengths
from fslhd_gpu._gp.transforms import BoxCox
from fslhd_gpu._gp.warps import Warp

A, B = np.random.default_rng(0).random((2, 6, 3))
FACTOR_OF = np.array([0, 1, 1])
PLAIN = RadialKernel.plain(MATERN, FACTOR_OF, np.array([0.4, 3.0]))


def correlations(kernel, a=A, b=B):
    return kernel.between(kernel.features(a), kernel.features(b))


def test_a_ridge_is_one_more_coordinate_beside_doubled_lengths():
    ridge = np.array([1.0, -2, 0.5])
    a, b = (np.column_stack([x / [0.8, 6, 6], x @ ridge]) for x in (A, B))
    np.testing.assert_allclose(correlations(PLAIN.with_ridge(ridge)), Matern(nu=2.5)(a, b))


def test_the_anova_kernel_is_a_product_of_weighted_rational_quadratics():
    kernel = AnovaKernel.like(PLAIN)
    short = RationalQuadratic(0.2, alpha=8)(A[:, :1], B[:, :1])
    long = RationalQuadratic(0.7, alpha=8)(A[:, 1:], B[:, 1:])
    weight = (0.7 / 1.5) ** 2  # so that it varies as fast as the longer length did
    expected = (0.3 + 0.7 * short) * (1 - weight + weight * long)
    np.testing.assert_allclose(correlations(kernel), expected)
    np.testing.assert_allclose(kernel.gram(A)[0], correlations(kernel, A, A))


@pytest.mark.parametrize(
    "kernel",
    [
        RadialKernel.plain(GAUSSIAN, FACTOR_OF, np.array([0.4, 3.0])),
        RadialKernel.plain(GAUSSIAN, FACTOR_OF, np.array([0.4, 3.0])).with_ridge(A[0]),
        AnovaKernel.like(PLAIN),
    ],
)
def test_effective_lengths_give_the_curvature_at_a_point(kernel):
    drops = 1 - correlations(kernel, A[:1], A[0] + 1e-4 * np.eye(3))[0]
    np.testing.assert_allclose(kernel.effective_lengths, 2e-4 / np.sqrt(2 * drops), rtol=1e-4)


def test_a_warp_is_the_logarithm_from_some_origin_and_goes_on_straight():
    warp = Warp.straight(FACTOR_OF)
    assert warp.columns.tolist() == [0]
    np.testing.assert_allclose(warp(A), A - 0.5, atol=1e-5)
    # A factor from 1 to 4 has its origin 5/6 of its range below the middle.
    bent = Warp(warp.columns, warp.strengths.at(2 * np.arctanh([-1.2 * 0.51])))
    np.testing.assert_allclose(bent(A)[:, 0], np.log((1 + 3 * A[:, 0]) / 2.5) / 1.2)
    ends = bent(np.array([[1 - 1e-6, 0, 0], [1, 0, 0], [3, 0, 0]]))[:, 0]
    assert (ends[2] - ends[1]) / 2 == pytest.approx((ends[1] - ends[0]) / 1e-6, rel=1e-4)


def test_a_nugget_varies_within_the_range_only():
    nugget = Nugget.of(0.01).varying(1)
    nugget = nugget.with_blocks([nugget.log_size, nugget.slopes.at(np.array([2.0]))])
    points = np.array([[-3], [0], [0.5], [1], [4]])
    np.testing.assert_allclose(nugget(points), 0.01 * np.exp([-1, -1, 0, 1, 1]))
    assert nugget.at_least(0.001).size == pytest.approx(0.01)
    assert nugget.at_least(0.1).size == pytest.approx(0.1)


def test_a_prior_is_normal_in_each_block():
    blocks = [Block(np.array([1.0, 2]), 0.5, 4.0, -3, 3), Block(np.array([7.0]), 0, 0.25)]
    prior, vector = Prior.of(blocks), flattened(blocks)
    normal = stats.norm([0.5, 0.5, 0], [0.5, 0.5, 2])
    assert prior.cost(vector) == pytest.approx(
        sum(normal.logpdf(normal.mean()) - normal.logpdf(vector))
    )
    assert prior.bounds.tolist() == [[-3, 3], [-3, 3], [-np.inf, np.inf]]
    assert [block.values.tolist() for block in unflattened(blocks, -vector)] == [[-1, -2], [-7]]


def test_the_prior_of_lengths_grows_with_the_distance_between_runs():
    points = np.random.default_rng(0).random((400, 24))
    kernel = RadialKernel.plain(GAUSSIAN, np.arange(24), np.ones(24))
    assert np.exp(kernel.log_lengths.centre) == pytest.approx(
        np.median(cdist(points, points)), 0.05
    )


def test_screening_finds_a_factor_with_no_slope_and_a_pure_interaction():
    points = np.random.default_rng(0).random((60, 6))
    x = 2 * points.T - 1
    data = Data.of(points, np.arange(6), x[0] ** 2 + 0.5 * x[1] * x[2])
    form = Form(RadialKernel.plain(MATERN, data.factor_of, np.ones(6)), Nugget.of(1e-4))
    lengths = screened_lengths(form.sample(data, form.transform(data)), data.factor_of)
    # The square has the variance 4/45 and the roughness 4, and the product 1/36 and 1.
    assert lengths[0] == pytest.approx(0.5)
    assert lengths[1:3] == pytest.approx([0.5 * (4 * 4 / 45 * 36) ** 0.5] * 2, rel=0.3)
    assert lengths[3:].min() > 15


@pytest.mark.parametrize(("power", "most"), [(0, 20), (0.25, 20), (-1, 20**0.5)])
def test_a_transform_reaches_only_so_far_past_the_largest_result(power, most):
    transform = BoxCox.fitted(np.array([1.0, 2, 5]), power)
    assert transform.inverse(np.array([1e3])) == pytest.approx(5 * most)


def test_a_logarithm_takes_what_is_not_positive_for_very_small():
    transform = BoxCox.fitted(np.array([1.0, 2, 5]), 0)
    assert transform.inverse(transform(np.array([-3.0, 0]))) == pytest.approx([1 / 20, 1 / 20])


def test_a_root_goes_on_through_zero_and_a_zero_has_a_finite_cost():
    results = np.array([0.0, 1, 4, 9])
    transform = BoxCox.fitted(results, 0.5)
    assert transform.inverse(transform(np.array([-4.0]))) == pytest.approx(-4)
    small = 1e-3 * np.sqrt(results).mean() ** 2
    assert transform.jacobian_cost(results[:1]) == pytest.approx(
        transform.jacobian_cost(np.array([small]))
    )


def test_data_keep_each_run_with_its_point():
    data = Data.of(np.array([[3.0], [1], [3], [2]]), np.arange(1), np.array([30.0, 10, 34, 20]))
    some = data.only(np.array([2, 0]))
    means, scatter = some.by_point(some.results)
    assert some.points.tolist() == [[3], [1]]
    assert means.tolist() == [32, 10]
    assert scatter.tolist() == [8, 0]
    assert some.counts.tolist() == [2, 1]

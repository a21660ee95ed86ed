"""Integrated variance reduction, against scikit-learn's Gaussian process."""

import numpy as np
import pytest
from scipy import optimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from fslhd_gpu._gp.hyperparameters import Block
from fslhd_gpu._gp.warps import Warp
from fslhd_gpu._learn.batch.acquisition import Sum
from fslhd_gpu._learn.batch.variance_reduction import DesignPrior, VarianceReduction
from fslhd_gpu._model.sampling.farthest import farthest_first

RNG = np.random.default_rng(0)
POINTS, ELSEWHERE = RNG.random((2, 14, 3))
LENGTHS, NUGGET = np.array([0.4, 0.9, 0.9]), 0.01
WARP = Warp(np.array([0, 2]), Block(np.array([1.5, -1.0])))
REFERENCE, WEIGHTS = RNG.random((40, 3)), RNG.random(40)


def acquisition(scale=1):
    return VarianceReduction(DesignPrior(WARP, LENGTHS, NUGGET), POINTS, REFERENCE, WEIGHTS, scale)


def variance_left(more):
    made = WARP(np.vstack([POINTS, *more]))
    model = GaussianProcessRegressor(Matern(LENGTHS, nu=2.5), alpha=NUGGET, optimizer=None)
    model.fit(made, made[:, 0])
    return WEIGHTS @ model.predict(WARP(REFERENCE), return_std=True)[1] ** 2


def test_the_greedy_choice_is_that_of_brute_force():
    marginal = Sum([acquisition(0.25), acquisition(0.75)]).among(ELSEWHERE)
    taken = []
    for _ in range(5):
        after = np.array([variance_left([*taken, each]) for each in ELSEWHERE])
        expected = (variance_left(taken) - after) / variance_left([])
        np.testing.assert_allclose(marginal.values(), expected, rtol=1e-3, atol=1e-7)
        marginal.take(after.argmin())
        taken.append(ELSEWHERE[after.argmin()])


def test_a_batchs_value_and_its_gradient():
    both = Sum([acquisition(0.25), acquisition(0.75)])
    batch = ELSEWHERE[:4]
    value, gradient = both.with_gradient(batch)
    assert value == pytest.approx(1 - variance_left(batch) / variance_left([]))
    slope = optimize.approx_fprime(batch.ravel(), lambda x: both.with_gradient(x.reshape(4, 3))[0])
    np.testing.assert_allclose(gradient.ravel(), slope, atol=1e-5)


def test_each_next_point_is_the_farthest():
    order = farthest_first(POINTS, 14, 3)
    gaps = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
    assert order[0] == 3
    assert all(order[k] == gaps[order[:k]].min(axis=0).argmax() for k in range(1, 14))

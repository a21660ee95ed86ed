"""The choice of next runs, against independent answers."""

import numpy as np
import pytest
from scipy import optimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from fslhd_gpu._gp.profiles import GAUSSIAN, MATERN
from fslhd_gpu._learn.gains import Gains, Outlook
from fslhd_gpu._model.sampling.farthest import farthest_first

RNG = np.random.default_rng(0)
POINTS, ELSEWHERE = RNG.random((2, 14, 3))
LENGTHS, NOISE = np.array([0.4, 0.9, 0.9]), 0.01
each_kernel = pytest.mark.parametrize(
    ("ours", "theirs"), [(MATERN, Matern(LENGTHS, nu=2.5)), (GAUSSIAN, RBF(LENGTHS))]
)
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

"""Runs that were made again, by a simulator that has no noise."""

import numpy as np
import pytest

from fslhd_gpu._gp.forms import Data
from fslhd_gpu._gp.posterior import fit_posterior


def smooth(points):
    return np.sin(3 * points[:, 0]) + points[:, 1] ** 2 + 0.2


@pytest.mark.parametrize("rounding", [0, 1e-8])
def test_exact_repeats_do_not_spoil_the_model(rounding):
    rng = np.random.default_rng(0)
    points, elsewhere = np.tile(rng.random((16, 2)), (3, 1)), rng.random((100, 2))
    results = smooth(points) + rounding * rng.standard_normal(48)
    posterior = fit_posterior(points, np.arange(2), results)
    predicted = posterior.at(elsewhere)
    assert np.std(predicted.mean - smooth(elsewhere)) < 0.005
    assert np.median(predicted.sd) < 0.005
    assert len(posterior.scores) == 48


def test_repeats_all_stay_if_any_differ_even_among_the_smallest_results():
    points = np.array([[0.0], [0], [1], [1]])
    data = Data.of(points, np.arange(1), np.array([1e-9, 2e-9, 5, 5]))
    assert len(data.without_exact_repeats().results) == 4

"""The estimated error, from posteriors whose misses and deviations are set by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from fslhd_gpu._gp.forms import Data
from fslhd_gpu._learn.accuracy import accuracy_of

PROBES = np.zeros((3, 1))


def accuracy_with(miss, at_runs, in_region, optimism=1.0, repeats=0, noise=0.0):
    """Return the accuracy for 20 points with results of 7 and 13, whose spread is 3.

    The first points are run twice, `noise` above and below. Deviations are without the noise.
    """
    truth = 10 + 3 * (-1.0) ** np.arange(20)
    point_of = np.append(np.arange(20), np.arange(repeats))
    results = truth[point_of]
    results[:repeats] += noise
    results[20:] -= noise

    def marginals(deviation, with_noise):
        sd = np.hypot(deviation, noise) if with_noise else deviation
        return SimpleNamespace(mean=truth - miss, sd=np.full(20, sd))

    posterior = SimpleNamespace(
        data=Data.of(point_of[:, None] / 20, np.arange(1), results),
        validation=SimpleNamespace(optimism=optimism),
        held_out=lambda with_noise=True: marginals(at_runs, with_noise),
        at=lambda _, with_noise: marginals(in_region, with_noise),
    )
    return accuracy_of(posterior, PROBES)


def test_where_misses_and_deviations_agree_they_are_the_miss():
    accuracy = accuracy_with(0.6, 0.6, 0.6)
    assert accuracy.miss == pytest.approx(0.6)
    assert accuracy.error == pytest.approx(0.2)
    assert accuracy.measured_noise == 0


def test_larger_holes_in_the_region_raise_the_miss_in_proportion():
    assert accuracy_with(0.6, 0.6, 1.5).miss == pytest.approx(1.5)


def test_optimism_raises_the_miss():
    assert accuracy_with(0.6, 0.9, 0.9, optimism=1.5).miss == pytest.approx(0.9)


def test_misses_and_deviations_are_blended_by_a_geometric_mean():
    assert accuracy_with(0.03, 0.96, 0.96).miss == pytest.approx(0.03 * 32**0.6)


@pytest.mark.parametrize(("error", "believed"), [(0.01, 0.9999), (0.6, 0.64), (1.2, 0)])
def test_smaller_holes_count_as_far_as_the_model_explains_the_variance(error, believed):
    accuracy = accuracy_with(3 * error, 3 * error, 1.5 * error)
    assert accuracy.error == pytest.approx(error * 0.5**believed)


def test_no_doubt_in_the_region_still_leaves_some_of_the_miss():
    assert accuracy_with(0.003, 0.003, 0).miss == pytest.approx(0.0009, rel=1e-4)


def test_optimism_does_not_make_a_model_worse_than_none():
    assert accuracy_with(2.7, 9, 9, optimism=3).error == pytest.approx(1)


@pytest.mark.parametrize(("miss", "error"), [(0.6, 2), (9, 3)])
def test_a_huge_ratio_of_deviations_leads_only_so_far(miss, error):
    assert accuracy_with(miss, miss, 1000).error == pytest.approx(error)


@pytest.mark.parametrize(("repeats", "measured"), [(4, 0), (5, 0.3), (20, 0.3)])
def test_noise_is_the_pooled_deviation_of_enough_repeats(repeats, measured):
    accuracy = accuracy_with(0.6, 0.6, 0.6, repeats=repeats, noise=0.3 / 2**0.5)
    assert accuracy.measured_noise == pytest.approx(measured)


def test_measured_noise_is_taken_out_of_the_miss_and_of_the_spread():
    """A mean of two runs has the noise 1.2, which with 0.5 makes a miss of 1.3."""
    accuracy = accuracy_with(1.3, 0.5, 0.5, repeats=20, noise=1.2)
    assert accuracy.miss == pytest.approx(0.5)
    assert accuracy.error == pytest.approx(0.5 / np.sqrt(9 - 1.2**2))


def test_noise_that_explains_every_miss_leaves_half_the_models_deviation():
    accuracy = accuracy_with(0.1, 0.4, 0.4, repeats=20, noise=1.2)
    assert accuracy.miss == pytest.approx(0.2**0.4 * 0.4**0.6)


def test_the_models_deviation_stands_within_a_standard_error_of_the_misses():
    """The squared misses less the noise's part are 0 and 2 by turns, so their deviation is 1."""
    misses = np.sqrt(1 + np.tile([0.0, 2.0], 10))
    lowest = np.sqrt(1 - 1 / np.sqrt(20))
    highest = np.sqrt(1 + 1 / np.sqrt(20))
    for own, miss in (1.05, 1.05), (0.95, 0.95), (1.5, highest), (0.8, lowest):
        accuracy = accuracy_with(misses, own, 2 * own, repeats=20, noise=1.0)
        assert accuracy.miss == pytest.approx(2 * miss**0.4 * own**0.6)

"""Calibrated distributions, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from fslhd_gpu._gp.calibration import Calibration, calibrate
from fslhd_gpu._gp.marginals import Marginals, Units
from fslhd_gpu._gp.transforms import BoxCox

LOCATION, DEVIATION = np.array([0.0, 1.5]), np.array([0.2, 0.6])
STUDENT = Calibration(freedom=5, scale=1.3, inflation=1.5)
IDENTITY = Units(BoxCox(1, 1, centre=-1), keeps_sign=False)


def logarithmic(sign, calibration=STUDENT):
    return Marginals(
        Units(BoxCox(0, sign, least=1e-9), keeps_sign=True), calibration, LOCATION, DEVIATION
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_prediction_is_the_mean_and_not_the_median(sign):
    expected = stats.lognorm(DEVIATION, scale=np.exp(LOCATION)).mean()
    np.testing.assert_allclose(logarithmic(sign).mean, sign * expected, rtol=1e-5)


def test_a_model_that_was_too_modest_has_less_skew():
    expected = stats.lognorm(DEVIATION / 2, scale=np.exp(LOCATION)).mean()
    np.testing.assert_allclose(logarithmic(1, Calibration(5, 1, 0.5)).mean, expected, rtol=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_ranges_follow_the_scale_with_as_much_in_either_tail(sign):
    marginals = logarithmic(sign)
    expected = sign * np.exp(stats.t(5, LOCATION, 1.3 * DEVIATION).interval(0.8))
    low, high = marginals.interval(0.8)
    np.testing.assert_allclose([low, high], np.sort(expected, axis=0))
    np.testing.assert_allclose(marginals.cdf(low), 0.1)
    np.testing.assert_allclose(marginals.cdf(high), 0.9)
    assert marginals.cdf(np.full(2, -sign * 1e-9)).tolist() == [(1 - sign) / 2] * 2


def test_even_a_tiny_range_holds_the_mean():
    marginals = logarithmic(1)
    np.testing.assert_allclose(marginals.interval(0.01)[1], marginals.mean)


def test_widening_adds_variance_and_leaves_the_mean():
    marginals = Marginals(IDENTITY, STUDENT, LOCATION, DEVIATION, shift=10.0)
    wider = marginals.widened(np.array([0.1, 0.2])).widened(np.array([0.15, 0.8]))
    np.testing.assert_allclose(marginals.sd, 1.5 * DEVIATION)
    np.testing.assert_allclose(wider.sd**2, marginals.sd**2 + [0.25, 1])
    np.testing.assert_allclose(wider.mean, LOCATION + 10)
    np.testing.assert_allclose(
        wider.quantile(0.9), stats.t(5, wider.mean, wider.sd * 1.3 / 1.5).ppf(0.9)
    )
    np.testing.assert_allclose(wider.cdf(wider.quantile(0.9)), 0.9)


def test_a_floor_holds_what_would_lie_below_it():
    floored = Units(IDENTITY.transform, keeps_sign=True)
    marginals = Marginals(floored, STUDENT, np.array([0.0, -9]), np.ones(2))
    assert marginals.interval()[0].tolist() == [0, 0]
    assert marginals.mean == pytest.approx([stats.norm.pdf(0), 0], abs=0.07)
    assert marginals.cdf(np.zeros(2))[0] == pytest.approx(0.5)


def quantiles_of(distribution, count=2000):
    return distribution.ppf((np.arange(count) + 0.5) / count)


@pytest.mark.parametrize(
    ("distribution", "freedom"), [(stats.norm(0, 3), 30), (stats.t(5, 0, 0.5), 5)]
)
def test_calibration_finds_the_size_and_the_tails_of_the_misses(distribution, freedom):
    calibration = calibrate(quantiles_of(distribution), 2000, optimism=1.2)
    assert calibration.freedom == freedom
    assert calibration.quantile(0.975) == pytest.approx(1.2 * distribution.ppf(0.975), rel=0.01)
    assert calibration.inflation == pytest.approx(1.2 * distribution.std(), rel=0.02)


def test_a_few_small_misses_do_not_narrow_the_range_much():
    calibration = calibrate(np.full(6, 0.2), 6, optimism=1)
    assert calibration.freedom == 5
    assert calibration.quantile(0.975) == pytest.approx(0.2**0.6 * stats.t(5).ppf(0.975), 1e-3)


def test_the_range_holds_95_percent_of_misses_that_are_far_from_normal():
    scores = np.array([0.0] * 92 + [-10.0] * 8)
    assert calibrate(scores, 100, optimism=1).quantile(0.975) == pytest.approx(10)


def test_a_mean_counts_no_result_beyond_the_reach():
    units = Units(BoxCox(0, -2.0), keeps_sign=True, reach=3)
    assert units.mean(np.array([0.0, 9]), np.zeros(2)) == pytest.approx([-2, -6])

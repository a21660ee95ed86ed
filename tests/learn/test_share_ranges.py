"""The ranges of shares, and the curves of factors, for models whose draws are set by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import t
from test_coverage import halton, runs_at

import fslhd_gpu as fslhd
from fslhd_gpu._gp.kernels import AnovaKernel
from fslhd_gpu._learn import sensitivity
from fslhd_gpu._learn.curves import curve_of
from fslhd_gpu._learn.inputs import Inputs
from fslhd_gpu._learn.scope import own_scope
from fslhd_gpu._learn.sobol import PickFreeze


def model_and_scope(mean, draws=None, factors=2, points=5000, kernel=None, **options):
    runs = runs_at(halton(9, factors) / 2, **options)
    inputs = Inputs(runs)
    member = SimpleNamespace(form=SimpleNamespace(kernel=kernel))
    posterior = SimpleNamespace(data=range(points), ensemble=SimpleNamespace(members=[member]))
    truest = SimpleNamespace(data=SimpleNamespace(results=np.array([1.0, 5.0])), draws=draws)
    model = SimpleNamespace(
        runs=runs,
        inputs=inputs,
        posteriors={"": posterior},
        truest=truest,
        spread=2.0,
        quick_mean=mean,
    )
    return model, own_scope(runs, inputs)


def planes(*slopes):
    """Return a model's `draws`, which take turns among some planes."""
    return lambda points, count, _: np.resize(slopes, (count, points.shape[1])) @ points.T


def shares_of(slopes, *drawn):
    model, scope = model_and_scope(lambda values: values @ slopes, planes(*drawn), len(slopes))
    return sensitivity.sensitivity_of(model, scope, is_trusted=True)


def test_a_sure_plane_has_its_moments_and_its_shares():
    slopes = np.arange(6.0)
    found = shares_of(slopes, slopes)
    assert found.mean == pytest.approx(7.5, rel=1e-3)
    assert found.sd == pytest.approx(np.sqrt(55 / 12), rel=0.01)
    assert found.pairs == {}
    for shares in found.main, found.total:
        assert [share.estimate for share in shares.values()] == pytest.approx(
            slopes**2 / 55, abs=0.02
        )
        assert max(share.high - share.low for share in shares.values()) < 0.15


def test_a_range_reaches_to_the_draws_and_at_least_half_their_width_either_way():
    """The mean gives b a share of 0.5, and the draws give it 0.5 or 0.8."""
    found = shares_of([1, 1], [1, 1], [1, 2])
    assert found.total["a"].low == pytest.approx(0.2, abs=0.04)
    assert found.total["a"].high == pytest.approx(0.65, abs=0.04)
    assert found.total["b"].low == pytest.approx(0.35, abs=0.04)
    assert found.total["b"].high == pytest.approx(0.8, abs=0.04)


def test_a_range_stays_between_nothing_and_all():
    found = shares_of([1, 0], [1, 0], [1, 1])
    assert found.total["a"].high == 1
    assert found.total["b"].low == 0


def test_a_model_that_is_not_trusted_has_full_ranges_and_no_pairs():
    model, scope = model_and_scope(lambda values: np.prod(values - 0.5, axis=1))
    found = sensitivity.sensitivity_of(model, scope, is_trusted=False)
    assert {(share.low, share.high) for share in found.main.values()} == {(0, 1)}
    assert found.pairs == {}


def test_the_monte_carlo_error_is_students_for_eight_batches():
    design = PickFreeze([0], np.zeros((3, 80, 1)), has_rules=False)
    results = np.random.default_rng(0).normal(size=(3, 80))
    totals = [
        np.mean((fresh - first) ** 2) / 2 / np.var([first, second])
        for first, second, fresh in np.hsplit(results, 8)
    ]
    expected = t.ppf(0.975, 7) * np.std(totals, ddof=1) / np.sqrt(8)
    assert sensitivity._monte_carlo_reach(design, results)[1] == pytest.approx([expected], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"points": 5}, 16384),
        ({"points": 300}, 8192),
        ({"points": 360}, 4096),
        ({"points": 300, "factors": 8}, 2048),
        ({"points": 300, "kernel": object.__new__(AnovaKernel)}, 4096),
        ({"points": 9000}, 1024),
        ({"points": 9000, "rule": "a + b <= 1.5"}, 2048),
    ],
)
def test_a_costly_model_gets_a_smaller_sample(options, size):
    assert sensitivity._sample_size(*model_and_scope(None, **options)) == size


def test_a_curve_is_the_mean_over_the_other_factors_with_the_band_of_its_draws():
    """The slope in a is 2 or 4 in the draws, so their deviation is a itself."""
    model, scope = model_and_scope(lambda values: values @ [3, 4], planes([2, 4], [4, 4]))
    curve = curve_of(model, scope, "a")
    assert curve.values == pytest.approx(np.linspace(0, 1, len(curve.values)))
    assert curve.means == pytest.approx(3 * curve.values + 2, abs=0.01)
    assert curve.half_widths == pytest.approx(1.96 * curve.values, abs=1e-3)
    assert not curve.is_log


def test_a_curve_has_no_value_where_the_rules_allow_no_run():
    model, scope = model_and_scope(
        lambda values: values[:, 0], planes([1, 0]), a=fslhd.Integer(0, 4), rule="a + b <= 2.5"
    )
    curve = curve_of(model, scope, "a")
    assert curve.values.tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_array_equal(curve.means, [0, 1, 2, np.nan, np.nan])
    assert np.isnan(curve.half_widths).tolist() == [False, False, False, True, True]

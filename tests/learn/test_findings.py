"""Shares with their ranges, pairs, curves, means, and what is said when runs show too little."""

from dataclasses import replace

import numpy as np
import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._api.analysis import curves_of
from fslhd_gpu._learn.curves import curve_of
from fslhd_gpu._learn.sensitivity import sensitivity_of

SQUARE = {"a": (0, 1), "b": (0, 1)}
FACTORS = {"a": (-1, 1), "b": (-1, 1), "c": (-1, 1), "alloy": fslhd.Category(["tin", "zinc"])}


def words(analysis):
    return " ".join(str(analysis).split())


def polynomial(values):
    """Its terms have the variances 1/3, 1, 1/4 and 1/4, which add up to 11/6."""
    a, b, c, alloy = values.T
    return a + 3 * a * b + 1.5 * b * c + alloy


@pytest.fixture(scope="module")
def design():
    return fslhd.sample(40, FACTORS, rng=0)


@pytest.fixture(scope="module")
def exact(design):
    return fslhd.analyze(design, polynomial(design.values))


@pytest.fixture(scope="module")
def noisy():
    """A plane, whose shares are 0.2 and 0.8, with noise of 0.5 in ten repeats of 30 runs."""
    values = fslhd.sample(30, SQUARE, rng=0).values.repeat(10, axis=0)
    noise = np.random.default_rng(0).normal(0, 0.5, len(values))
    return fslhd.analyze(values, values @ [1, 2] + noise, SQUARE)


@pytest.fixture(scope="module")
def half_seen():
    values = fslhd.sample(25, SQUARE, rng=0).values * [0.5, 1]
    return fslhd.analyze(values, values @ [4, 1], SQUARE)


def test_pairs_are_named_with_their_shares(exact):
    pairs = exact["y"].pairs
    assert list(pairs) == [("a", "b"), ("b", "c")]
    assert list(pairs.values()) == pytest.approx([6 / 11, 1.5 / 11], abs=0.02)
    assert f"main shares: a with b ({100 * pairs['a', 'b']:.0f} %), b with c (1" in words(exact)
    reported = exact.report()["responses"]["y"]["pairs"]
    assert reported[0] == {"factors": ["a", "b"], "share": pairs["a", "b"]}


def test_a_close_model_has_narrow_ranges_that_hold_the_truth(exact):
    found = exact["y"]
    assert found.covered is True
    for ranges, elevenths in (
        (found.main_range, [2, 0, 0, 1.5]),
        (found.total_range, [8, 7.5, 1.5, 1.5]),
    ):
        for (low, high), share in zip(ranges.values(), elevenths, strict=True):
            assert 0 <= low <= share / 11 <= high
            assert high - low < 0.08


def test_measured_noise_is_told_apart_and_hides_no_shares(noisy):
    found = noisy["y"]
    assert found.noise == pytest.approx(0.5, rel=0.1)
    assert found.error < 0.2
    assert found.pairs == {}
    low, high = found.main_range["a"]
    assert low < 0.2 < high
    assert 0.08 < high - low < 0.25  # by least squares, it is 0.13
    said = words(noisy)
    assert "of the spread without the noise. Apart from that, repeated runs show noise" in said
    assert f"a {100 * found.main['a']:.0f} % ({100 * low:.0f} to {100 * high:.0f})" in said


class UncertainPlane:
    """Stands for a posterior: a + s b + 3 c + 0 d + e, where s is normal, with 2 and 0.2."""

    def __init__(self, posterior):
        self.data = posterior.data
        self.ensemble = posterior.ensemble

    def quick_mean(self, points):
        return points @ [1, 2, 3, 0, 1]

    def draws(self, points, count, rng):
        return self.quick_mean(points) + rng.normal(0, 0.2, (count, 1)) * points[:, 1]


@pytest.fixture(scope="module")
def uncertain_plane():
    design = fslhd.sample(12, 5, rng=0)
    response = fslhd.analyze(design, design.values @ [1, 2, 3, 0, 1])["y"]
    model = replace(response._model, posteriors={"": UncertainPlane(response._model.truest)})
    return model, response._scope


def test_ranges_follow_the_posterior(uncertain_plane):
    """With s from 1.61 to 2.39, the share of x2 is s^2 / (11 + s^2)."""
    model, scope = uncertain_plane
    found = sensitivity_of(model, scope, is_trusted=True)
    assert found.mean == pytest.approx(3.5, abs=1e-3)
    assert found.sd == pytest.approx((15 / 12) ** 0.5, abs=1e-3)
    for share in (found.main["x2"], found.total["x2"]):
        assert share.estimate == pytest.approx(4 / 15, abs=0.002)
        assert share.low == pytest.approx(0.191, abs=0.022)
        assert share.high == pytest.approx(0.342, abs=0.022)
    assert found.total["x4"].high < 1e-9
    assert found.total["x5"].low == pytest.approx(1 / (11 + 2.39**2), abs=0.003)


def test_a_band_is_that_of_the_curve(uncertain_plane):
    """Only the slope of x2 is in doubt, and x2 is 0.5 on average."""
    model, scope = uncertain_plane
    curve = curve_of(model, scope, "x2")
    assert curve.values == pytest.approx(np.linspace(0, 1, 25))
    assert curve.means == pytest.approx(2.5 + 2 * curve.values, abs=0.01)
    assert curve.half_widths == pytest.approx(1.96 * 0.2 * curve.values, rel=0.1)
    assert curve_of(model, scope, "x1").half_widths == pytest.approx(1.96 * 0.1, rel=0.1)


def test_a_band_leaves_out_the_noise(noisy):
    (curve,) = curves_of(noisy["y"], ["b"])
    assert curve.half_widths[12] == pytest.approx(1.96 * 0.5 / 300**0.5, rel=0.6)
    assert np.mean(np.abs(curve.means - 0.5 - 2 * curve.values) < curve.half_widths) > 0.7


def test_gaps_are_said_first(half_seen):
    found = half_seen["y"]
    assert found.covered is False
    assert half_seen.report()["responses"]["y"]["covered"] is False
    assert found.main_range == {"a": (0, 1), "b": (0, 1)}
    said = words(half_seen)
    assert said.startswith("y: 25 results The runs do not cover the region, so")
    assert "good" not in said
    assert "Add runs over the whole range of a." in said
    assert "the model's guess at the mean is" in said


def test_the_mean_is_not_that_of_lopsided_runs(half_seen):
    """The runs average 1.5."""
    assert half_seen["y"].mean == pytest.approx(2.5, abs=0.1)


def test_a_poor_model_corrects_for_runs_that_crowd():
    rng = np.random.default_rng(0)
    crowd = rng.uniform([0.7, 0], [1, 1], (40, 2))
    values = np.vstack([fslhd.sample(40, SQUARE, rng=0).values, crowd])
    results = 10 * values[:, 0] + rng.normal(0, 2.2, 80)
    analysis = fslhd.analyze(values, results, SQUARE)
    assert results.mean() > 6.5
    assert analysis["y"].error > 0.5
    assert analysis["y"].mean == pytest.approx(5, abs=0.6)
    assert analysis["y"].sd == pytest.approx(np.hypot(10 / 12**0.5, 2.2), rel=0.12)
    assert "Both may be far off" in words(analysis)


def test_the_picture_says_that_the_region_is_not_covered(half_seen):
    figure = fslhd.plot(half_seen)
    assert figure.axes[0].get_title() == "y:\nthe region is not covered"
    assert figure.axes[1].get_title().startswith("not covered")


def test_the_picture_has_the_ranges_of_the_shares(noisy):
    totals, mains = fslhd.plot(noisy).axes[1].collections
    for lines, ranges in ((totals, noisy["y"].total_range), (mains, noisy["y"].main_range)):
        drawn = np.array(lines.get_segments())[:, :, 0]
        np.testing.assert_allclose(drawn / 100, [ranges["b"], ranges["a"]])


def test_predictions_far_from_the_runs_draw_a_warning(half_seen, recwarn):
    half_seen["y"].predict([[0.25, 0.5]])
    assert not recwarn
    for method in (half_seen["y"].predict, half_seen["y"].interval):
        with pytest.warns(UserWarning, match="1 of the 2 points is far from all runs") as caught:
            method([[0.25, 0.5], [1, 0.5]])
        assert caught[0].filename == __file__


def test_a_factor_that_never_varies_has_no_known_share():
    values = np.column_stack([np.linspace(0, 1, 12), np.full(12, 0.5), np.ones(12)])
    found = fslhd.analyze(values, values[:, 0] ** 2, SQUARE | {"g": 1})["y"]
    assert found.total["b"] == 0
    assert found.total_range["b"] == (0, 1)
    assert found.total_range["g"] == (0, 0)
    with pytest.warns(UserWarning, match="b is 0.5 in every run"):
        found.predict([[0.5, 0.9, 1]])


def test_over_holds_what_it_fixes(design):
    """What is left is 2.5 a + 0.75 c + 1, with the variances 1/16 and 3/16."""
    over = {"alloy": fslhd.Category(["zinc"]), "b": 0.5, "a": fslhd.Normal(0.2, 0.1)}
    analysis = fslhd.analyze(design, polynomial(design.values), over=over)
    found = analysis["y"]
    assert found.covered is True
    assert found.mean == pytest.approx(1.5, abs=0.02)
    assert found.sd == pytest.approx(0.5, abs=0.01)
    assert found.main == pytest.approx({"a": 0.25, "b": 0, "c": 0.75, "alloy": 0}, abs=0.01)
    assert found.total_range["alloy"] == (0, 0)
    assert "--over holds b, alloy fixed. --over does not name c," in words(analysis)
    (curve,) = curves_of(found, ["a"])
    assert curve.values[[0, -1]] == pytest.approx([0.2 - 0.2576, 0.2 + 0.2576], abs=1e-3)
    assert curve.means == pytest.approx(2.5 * curve.values + 1, abs=0.03)


def test_over_weighs_labels_by_their_names():
    design = fslhd.sample(18, {"a": (0, 1), "alloy": fslhd.Category([*"pqr"])}, rng=0)
    over = {"alloy": fslhd.Category([*"rp"], [3, 1])}
    found = fslhd.analyze(design, design.values @ [1, 2], over=over)["y"]
    assert found.mean == pytest.approx(0.5 + 3, abs=0.02)


def test_over_is_judged_by_its_own_region():
    values = fslhd.sample(25, SQUARE, rng=0).values * [0.5, 1]
    found = fslhd.analyze(values, values @ [4, 1], SQUARE, over={"a": (0.1, 0.4)})["y"]
    assert found.covered is True
    assert found.error < 0.01
    assert found.mean == pytest.approx(1.5, abs=0.01)


def test_over_keeps_the_rules():
    design = fslhd.sample(15, SQUARE, constraints="a + b <= 1", rng=0)
    found = fslhd.analyze(design, design.values @ [1, 2], over={"b": 0.6})["y"]
    assert found.mean == pytest.approx(0.2 + 1.2, abs=0.01)
    with pytest.raises(fslhd.InputError, match="--over does not go with the rules"):
        fslhd.analyze(design, design.values @ [1, 2], over={"a": (0.6, 1), "b": 0.6})


@pytest.mark.parametrize(("low", "high"), [(0.5, 2), (-1, 0.5)])
def test_over_beyond_the_factors_is_named(low, high):
    design = fslhd.sample(15, SQUARE, rng=0)
    message = f"guesses: a goes from {low} to {high} there, and from 0 to 1 in the study$"
    with pytest.warns(UserWarning, match=message) as caught:
        analysis = fslhd.analyze(design, design.values @ [1, 2], over=SQUARE | {"a": (low, high)})
    assert caught[0].filename == __file__
    assert analysis["y"].covered is False


@pytest.mark.parametrize(
    ("over", "cause"),
    [
        ({"d": (0, 1)}, "'d', which is none of the factors: a, b, c, alloy"),
        ({"a": fslhd.Category(["x", "y"])}, "labels for 'a', which takes numbers"),
        ({"alloy": 1}, "some of its labels: tin, zinc"),
        ({"alloy": fslhd.Category(["lead"])}, "the label 'lead', which is none of tin, zinc"),
        ({"a": 0, "b": 0, "c": 0, "alloy": fslhd.Category(["tin"])}, "fixes every factor"),
    ],
)
def test_a_bad_second_table_is_explained(design, over, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        fslhd.analyze(design, polynomial(design.values), over=over)


@pytest.mark.parametrize("times", [2, 0.1])
def test_a_typing_error_is_named_among_many_runs(times):
    design = fslhd.sample(60, SQUARE, rng=0)
    results = 3 + np.exp(design.values.sum(axis=1))
    true_result = results[5]
    results[5] *= times
    (suspect,) = fslhd.analyze(design, results)["y"]._findings.suspects
    assert suspect.place == "run 6"
    assert suspect.expected == pytest.approx(true_result, rel=1e-3)

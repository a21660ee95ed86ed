"""Transforms at their limits, fits in other units, and calibration beside a floor."""

import numpy as np
import pytest
from scipy.special import boxcox, inv_boxcox
from test_ensemble import DATA, POINTS, ensemble_of, form_with

from fslhd_gpu._gp.calibration import calibrate
from fslhd_gpu._gp.fit import fit
from fslhd_gpu._gp.forms import Data
from fslhd_gpu._gp.hyperparameters import flattened
from fslhd_gpu._gp.member import Moments
from fslhd_gpu._gp.posterior import Posterior
from fslhd_gpu._gp.transforms import BoxCox
from fslhd_gpu._gp.validation import Validation


@pytest.mark.parametrize("power", [-1, -0.3, 0, 0.005, 0.3, 0.5, 1, 1.5, 2])
def test_every_power_that_can_be_learned_is_scipys(power):
    transform = BoxCox(power, unit=4.0, centre=0.5, spread=2.0, least=0.01, most=20.0)
    results = np.array([0.5, 3, 4, 9])
    expected = (boxcox(results / 4, power) - 0.5) / 2
    assert transform(results) == pytest.approx(expected)
    assert transform.inverse(expected) == pytest.approx(results)


@pytest.mark.parametrize("power", [0.1, 0.3, 0.49])
def test_a_small_powers_inverse_stops_at_zero_and_at_its_most(power):
    transform = BoxCox(power, unit=4.0, most=20.0)
    assert transform.inverse(np.array([-1e3, 1e3])) == pytest.approx([0, 80])


@pytest.mark.parametrize("power", [0.5, 0.8, 2])
def test_a_larger_powers_inverse_has_no_stop(power):
    transform = BoxCox(power, unit=1.0, most=20.0)
    far = np.array([1e3])
    assert transform.inverse(far) == pytest.approx(inv_boxcox(far, power))
    assert transform.inverse(-2 / power - far) == pytest.approx(-inv_boxcox(far, power))


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_a_fit_stops_at_the_same_place_in_any_units(unit):
    usual = fit(form_with(0.1), DATA, 60)
    scaled = fit(form_with(0.1), Data.of(POINTS, DATA.factor_of, unit * DATA.results), 60)
    assert flattened(scaled.form.blocks) == pytest.approx(flattened(usual.form.blocks), abs=1e-4)
    assert scaled.cost == pytest.approx(usual.cost + 15 * np.log(unit))


def on_a_line(results):
    points = np.linspace(0, 1, len(results))[:, None].repeat(2, axis=1)
    data = Data.of(points, np.arange(2), np.array(results, float))
    return Posterior(ensemble_of([form_with(0.5)], [1.0], data))


@pytest.mark.parametrize(
    ("results", "keeps_sign"),
    [
        ([0, 0, 1, 2, 3], True),
        ([0, 0, -1, -2, -3], True),
        ([0, 1, 2, 3, 4], False),
        ([0, 0, -1, 2, 3], False),
    ],
)
def test_a_floor_takes_two_zeros_and_results_of_one_sign(results, keeps_sign):
    assert on_a_line(results).units.keeps_sign == keeps_sign


@pytest.mark.parametrize(
    ("above", "counted", "optimism"), [(9, 10, 1.8), (4, 5, 4.2), (3, 20, 1.2)]
)
def test_runs_that_were_rightly_put_on_the_floor_do_not_narrow_the_ranges(above, counted, optimism):
    """Only the last zero was missed. Too few telling runs leave all of them counted."""
    posterior = on_a_line([*[0] * (20 - above), *range(1, above + 1)])
    scores = np.append(np.full(19 - above, 0.9), np.linspace(-1.5, 3, above + 1))
    vars(posterior)["scores"] = scores
    vars(posterior)["validation"] = Validation(None, optimism=1.2)
    expected = calibrate(scores[-counted:], counted, optimism)
    assert posterior.calibration.scale == pytest.approx(expected.scale)
    assert posterior.calibration.inflation == pytest.approx(expected.inflation)


def test_to_predict_less_than_the_floor_is_no_miss_of_a_run_on_it():
    posterior = on_a_line([0, 0, 1, 2, 3])
    means = posterior.units.transform(np.array([-1, 0.5, -1, 2, 2]))
    moments = Moments(means, variance=np.full(5, 3.0), noise=np.ones(5))
    vars(posterior)["validation"] = Validation(moments, optimism=1.0)
    misses = 2 * posterior.scores * posterior.data.results.std()
    assert misses == pytest.approx([0, -0.5, 2, 0, 1])

"""How members are weighed, mixed and validated."""

from dataclasses import replace

import numpy as np
import pytest

from fslhd_gpu._gp import parallel, validation
from fslhd_gpu._gp.ensemble import Ensemble
from fslhd_gpu._gp.fit import Objective, evidence_cost, fit
from fslhd_gpu._gp.forms import Data, Form
from fslhd_gpu._gp.hyperparameters import Prior, flattened
from fslhd_gpu._gp.kernels import RadialKernel
from fslhd_gpu._gp.member import Member, Moments
from fslhd_gpu._gp.nuggets import Nugget
from fslhd_gpu._gp.posterior import Posterior
from fslhd_gpu._gp.profiles import MATERN
from fslhd_gpu._gp.transforms import BoxCox
from fslhd_gpu._gp.weights import tempered_weights

RNG = np.random.default_rng(0)
POINTS, ELSEWHERE = RNG.random((2, 15, 2))
DATA = Data.of(POINTS, np.arange(2), np.exp(3 * np.sin(3 * POINTS[:, 0]) + 2 * POINTS[:, 1]))


def form_with(length, power=1.0, nugget=1e-4, cheaper=None):
    kernel = RadialKernel.plain(MATERN, np.arange(2), np.full(2, length))
    return Form(kernel, Nugget.of(nugget), power, cheaper)


def ensemble_of(forms, weights, data=DATA):
    return Ensemble(data, [Member.of(form, data) for form in forms], np.array(weights))


def test_the_members_disagreement_is_part_of_the_variance():
    ensemble = ensemble_of([form_with(0.1), form_with(2.0, nugget=0.01)], [0.25, 0.75])
    first, second = (member.moments(ELSEWHERE, None) for member in ensemble.members)
    mixed, quick = ensemble.moments(ELSEWHERE), ensemble.quick_moments(ELSEWHERE)
    disagreement = 0.25 * 0.75 * (first.mean - second.mean) ** 2
    np.testing.assert_allclose(mixed.mean, 0.25 * first.mean + 0.75 * second.mean)
    np.testing.assert_allclose(mixed.noise, 0.25 * first.noise + 0.75 * second.noise)
    own = 0.25 * first.variance + 0.75 * second.variance
    np.testing.assert_allclose(mixed.variance, own + disagreement)
    np.testing.assert_allclose(quick.variance, disagreement, atol=1e-12)


def test_moments_are_carried_to_the_mean_power_by_the_chain_rule():
    ensemble = ensemble_of([form_with(1, 0.0), form_with(1, 1.0)], [0.75, 0.25])
    member, common = ensemble.members[0], ensemble.transform
    own = Moments(np.array([0.3]), np.array([1e-6]), np.array([3e-6]))
    carried = member.carried_to(common, own)
    ends = common(member.transform.inverse(np.array([0.3, 0.3 + 1e-6])))
    slope = (ends[1] - ends[0]) / 1e-6
    assert common.power == 0.25
    assert carried.mean == pytest.approx(ends[0])
    assert [*carried.variance, *carried.noise] == pytest.approx(
        slope**2 * np.array([1e-6, 3e-6]), 1e-4
    )


@pytest.mark.parametrize("power", [0.0, 0.5, 1.0])
def test_the_evidence_is_a_density_of_the_results_themselves(power):
    form, results = form_with(1.0, power), DATA.results
    member, transform = Member.of(form, DATA), BoxCox.fitted(results, power)
    slopes = (transform(results * (1 + 1e-7)) - transform(results)) / (1e-7 * results)
    prior = Prior.of(form.blocks).cost(flattened(form.blocks))
    expected = member.process.cost - np.log(slopes).sum() + prior + 3 * (1 + 3 / 15)
    assert evidence_cost(form, DATA, member.process.cost) == pytest.approx(expected, abs=1e-4)


def test_a_fit_reaches_a_minimum_and_reports_its_evidence():
    found = fit(form_with(0.3, 0.5, nugget=1e-6).learning_its_power(DATA), DATA, 200)
    cost = evidence_cost(found.form, DATA, Member.of(found.form, DATA).process.cost)
    gradient = Objective(found.form, DATA)(flattened(found.form.blocks))[1]
    assert found.cost == pytest.approx(cost, abs=1e-4)
    assert np.abs(gradient[:2]).max() < 0.2
    assert found.form.power == pytest.approx(0, abs=0.03)


def test_the_scale_on_which_the_response_is_simple_gets_the_weight():
    ensemble = Ensemble.of(DATA, [form_with(2.0, 1.0), form_with(2.0, 0.0)])
    assert [member.form.power for member in ensemble.members] == [0]


@pytest.mark.parametrize(("points", "trust"), [(5, 0.5), (70, 0.1)])
def test_weights_are_tempered_and_small_ones_are_dropped(points, trust):
    kept, weights = tempered_weights(np.array([1.0, 4, 0]) / trust, points, most=5)
    assert kept == [2, 0]
    assert weights == pytest.approx(np.array([np.e, 1]) / (1 + np.e))


def test_a_members_cost_counts_its_left_out_misses_in_the_users_units():
    form = form_with(1.0)
    member, misses = Member.of(form, DATA), []
    for point in range(15):
        others = Member.of(form, DATA.only(np.delete(np.arange(15), point)))
        mean = others.quick_moments(DATA.points[[point]], None).mean
        misses.append(others.transform.inverse(mean)[0] - DATA.by_point(DATA.results)[0][point])
    miss = np.sqrt(np.mean(np.square(misses)))
    evidence = evidence_cost(form, DATA, member.process.cost)
    assert member.cost(DATA) == pytest.approx(0.6 * evidence + 0.4 * 15 * np.log(1.4 * miss))
    assert member.reach == pytest.approx(1 + 0.1 * DATA.results.std() / miss)


@pytest.fixture(scope="module")
def two_fidelities():
    """A cheap model that is in doubt, under a true one that is exactly twice its prediction."""
    cheap = Posterior(ensemble_of([form_with(0.3)], [1.0]))
    points = np.random.default_rng(1).random((8, 2))
    data = Data.of(points, np.arange(2), 2 * cheap.quick_mean(points) + 1e-6 * points[:, 0])
    return cheap, Posterior(ensemble_of([form_with(1.0, cheaper=cheap)], [1.0], data))


def test_a_cheap_fidelitys_doubt_is_passed_on(two_fidelities):
    cheap, true = two_fidelities
    below, unit = cheap.at(ELSEWHERE, with_noise=False), true.data.results.std()
    moments = true.ensemble.moments(ELSEWHERE)
    np.testing.assert_allclose(true.quick_mean(ELSEWHERE), 2 * below.mean, rtol=1e-5)
    np.testing.assert_allclose(unit * np.sqrt(moments.variance), 2 * below.sd, rtol=1e-4)
    held_out = true.ensemble.leave_one_out(np.arange(8), true.units.transform)
    expected = 2 * cheap.at(true.data.points, with_noise=False).sd
    np.testing.assert_allclose(unit * np.sqrt(held_out.variance), expected, rtol=1e-4)
    assert true.weight_of_cheaper() == 1


def test_draws_have_the_marginals_and_move_together_nearby(two_fidelities):
    points = np.vstack([ELSEWHERE[:3], ELSEWHERE[0] + 1e-3])
    for posterior in two_fidelities:
        draws = posterior.draws(points, 4000, np.random.default_rng(0))
        marginals = posterior.at(points, with_noise=False)
        np.testing.assert_allclose(draws.std(axis=0), marginals.sd, rtol=0.05)
        assert (np.abs(draws.mean(axis=0) - marginals.mean) < 0.07 * marginals.sd).all()
        assert np.corrcoef(draws.T)[0, 3] > 0.99


def test_without_noise_the_mean_keeps_what_the_noise_adds_to_it(monkeypatch):
    monkeypatch.setattr("fslhd_gpu._gp.member._TRUSTED_MISS", 1e3)
    posterior = Posterior(ensemble_of([form_with(30.0, 0.0, nugget=1.0)], [1.0]))
    moments, spread = posterior.ensemble.moments(ELSEWHERE), posterior.units.transform.spread
    median, log_sd = posterior.units(moments.mean), spread * np.sqrt(moments.noise)
    marginals = posterior.at(ELSEWHERE, with_noise=False)
    np.testing.assert_allclose(marginals.quantile(0.5), median * np.exp(log_sd**2 / 2), rtol=0.02)
    np.testing.assert_allclose(posterior.quick_mean(ELSEWHERE), marginals.quantile(0.5))
    np.testing.assert_allclose(posterior.noise_at(ELSEWHERE), median * np.sinh(log_sd), rtol=1e-6)


def test_validation_fits_the_hyperparameters_without_each_fold():
    ensemble = ensemble_of([form_with(0.5)], [1.0])
    found, held = validation.cross_validate(ensemble), DATA.shuffled[2::5]
    refitted = fit(ensemble.members[0].form, DATA.only(np.setdiff1d(np.arange(15), held)), 15).form
    expected = Member.of(refitted, DATA).process.leave_one_out[0][held]
    np.testing.assert_allclose(found.moments.mean[held], expected)
    assert found.optimism == pytest.approx(1 + 1.15 * 2.5 * (3 / 15) ** 2 + (4 / 15) ** 2)


def test_many_points_are_only_left_out():
    points = np.random.default_rng(2).random((90, 2))
    ensemble = ensemble_of(
        [form_with(0.5)], [1.0], Data.of(points, np.arange(2), points[:, 0] ** 2)
    )
    found = validation.cross_validate(ensemble)
    np.testing.assert_allclose(found.moments.mean, ensemble.members[0].process.leave_one_out[0])
    miss = np.sqrt(np.mean((found.moments.mean - ensemble.members[0].process.sample.means) ** 2))
    assert found.optimism == pytest.approx(1 + (miss / 0.02) ** 0.5 * 2.3 * 3 / 90)


def test_a_nugget_grows_until_the_correlations_can_be_factorised():
    form = replace(form_with(1000.0), nugget=Nugget.of(1e-20))
    assert 1e-20 < Member.of(form, DATA).process.nugget.size < 1e-12


@pytest.mark.parametrize("cores", [1, 3])
def test_parallel_work_keeps_its_order_and_its_errors(monkeypatch, cores):
    monkeypatch.setattr(parallel, "cores", lambda: cores)
    assert parallel.in_parallel(str, range(20), pays=True) == [str(number) for number in range(20)]
    with pytest.raises(ZeroDivisionError):
        parallel.in_parallel(lambda number: 1 / number, [1, 0, 2], pays=True)

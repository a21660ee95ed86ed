"""Which forms are tried, from which starts, and on how many of the runs."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from test_ensemble import DATA, form_with

from fslhd_gpu._gp import parallel, selection
from fslhd_gpu._gp.fit import Fit
from fslhd_gpu._gp.forms import Data
from fslhd_gpu._gp.kernels import AnovaKernel
from fslhd_gpu._gp.nuggets import Nugget
from fslhd_gpu._gp.profiles import GAUSSIAN, MATERN, ROUGH_MATERN


def plane(count, slopes=(2.0, -1.0)):
    points = np.random.default_rng(0).random((count, len(slopes)))
    return Data.of(points, np.arange(len(slopes)), (points - 0.5) @ slopes)


def fit_with(profile, cost, power=1.0):
    form = form_with(0.6, power, nugget=1e-9)
    return Fit(replace(form, kernel=replace(form.kernel, profile=profile)), cost)


@pytest.fixture
def starts(monkeypatch):
    """Make each fit stay at its start, and list those starts with their numbers of points."""
    tried = []

    def stay(start, data, _):
        tried.append((start, len(data)))
        return Fit(start, 0.0)

    monkeypatch.setattr(selection, "fit", stay)
    monkeypatch.setattr(parallel, "cores", lambda: 1)
    return tried


@pytest.mark.parametrize(
    ("count", "factors", "sizes"),
    [
        (220, 2, [220]),
        (230, 2, [160, 230]),
        (500, 2, [160, 360]),
        (1200, 2, [160, 360, 1000]),
        (400, 20, [240, 360]),
        (800, 45, [500, 800]),
    ],
)
def test_forms_are_tried_on_a_few_runs_and_refined_on_more(
    monkeypatch, starts, count, factors, sizes
):
    def keep_the_first(forms, *_):
        return [SimpleNamespace(form=forms[0])], np.ones(1)

    monkeypatch.setattr(selection, "weighed", keep_the_first)
    monkeypatch.setattr(selection, "screened_lengths", lambda *_: np.ones(factors))
    monkeypatch.setattr(selection, "_with_varying_noise", lambda members, _: members)
    selection.select(plane(count, np.ones(factors)))
    assert sorted({size for _, size in starts}) == sizes


@pytest.mark.parametrize(("cost", "profiles"), [(12, [ROUGH_MATERN]), (13, [])])
def test_a_rougher_kernel_is_tried_unless_a_smooth_one_is_plainly_better(starts, cost, profiles):
    fits = [fit_with(MATERN, 40), fit_with(MATERN, cost), fit_with(GAUSSIAN, 10)]
    found = selection._rougher_fits(fits, DATA)
    assert [each.form.kernel.profile for each in found] == profiles


@pytest.mark.parametrize(
    ("profiles", "places"),
    [
        ([GAUSSIAN] * 5, [0, 1, 2]),
        ([GAUSSIAN, MATERN, GAUSSIAN, MATERN, MATERN], [0, 1, 2]),
        ([GAUSSIAN, GAUSSIAN, GAUSSIAN, ROUGH_MATERN, MATERN], [0, 1, 3]),
    ],
)
def test_a_rough_kernel_is_among_those_that_are_refined(monkeypatch, profiles, places):
    fits = [fit_with(profile, cost) for cost, profile in enumerate(profiles)]
    monkeypatch.setattr(selection, "weighed", lambda _, __, most: (fits[:most], None))
    assert selection._promising(fits[::-1], DATA) == [fits[place].form for place in places]


def test_each_power_keeps_its_best_fit():
    fits = [fit_with(MATERN, cost, power) for cost, power in [(4, 1), (3, 0), (2, 1), (5, 0)]]
    assert selection._best_for_each_power(fits) == [fits[2], fits[1]]


@pytest.mark.parametrize(("data", "second"), [(DATA, 2), (plane(15), 1)])
def test_two_bases_differ_in_more_than_a_power_that_will_be_learned(data, second):
    fits = [fit_with(MATERN, 0), fit_with(MATERN, 1), fit_with(GAUSSIAN, 2), fit_with(GAUSSIAN, 3)]
    assert selection._two_bases(fits[::-1], data) == [fits[0], fits[second]]


def test_every_scale_gets_a_matern_kernel_and_the_best_two_a_gaussian_one(starts):
    found = [
        (each.form.kernel.profile, each.form.power) for each in selection._plain_fits(DATA, [])
    ]
    assert found == [(MATERN, 1), (MATERN, 0.5), (MATERN, 0), (GAUSSIAN, 1), (GAUSSIAN, 0.5)]


@pytest.mark.parametrize(
    ("count", "warped", "ridges", "anovas"), [(5, 0, 0, 0), (6, 2, 1, 0), (8, 5, 3, 1)]
)
def test_rich_forms_need_more_points_than_hyperparameters(starts, count, warped, ridges, anovas):
    """A plain form has 3, and a warp, a ridge and the ANOVA weights each add 2."""
    fits = selection._rich_fits([fit_with(MATERN, 0), fit_with(GAUSSIAN, 1)], plane(count))
    kernels = [each.form.kernel for each in fits]
    assert sum(len(kernel.warp.columns) > 0 for kernel in kernels) == warped
    assert sum(len(getattr(kernel, "ridge", ())) > 0 for kernel in kernels) == ridges
    assert sum(isinstance(kernel, AnovaKernel) for kernel in kernels) == anovas


def test_a_ridge_starts_along_the_slope_of_a_plane():
    data = plane(30)
    ridge = selection._with_ridge(form_with(1.0), data).kernel.ridge.values
    assert ridge == pytest.approx(0.5 * np.array([2, -1]) / data.results.std(), rel=1e-3)


def test_a_gaussian_start_has_half_the_matern_lengths_and_room_for_a_step():
    start = selection._smoother(fit_with(MATERN, 0).form)
    assert start.kernel.profile is GAUSSIAN
    assert start.kernel.lengths == pytest.approx([0.3, 0.3])
    assert start.nugget.size > 1e-8


@pytest.mark.parametrize(
    ("count", "slope", "is_useful"),
    [(4, 1, True), (3, 1, False), (9, 1e-8, False), (9, 1e-3, True)],
)
def test_a_cheap_fidelity_must_tell_several_runs_apart(count, slope, is_useful):
    class Cheap:
        data = DATA

        def quick_mean(self, points):
            return 5 + slope * points[:, 0]

    assert selection._tells_runs_apart(Cheap(), plane(count)) == is_useful


@pytest.mark.parametrize(
    ("count", "noise", "gain", "varies"),
    [(30, 0.06, 4, True), (30, 0.06, 2, False), (29, 0.06, 4, False), (30, 0.04, 4, False)],
)
def test_noise_varies_only_if_there_is_some_and_the_gain_is_plain(
    monkeypatch, count, noise, gain, varies
):
    data = plane(count)
    process = SimpleNamespace(variance=4.0, nugget=Nugget.of(noise**2 / 4), cost=0.0)
    members = [SimpleNamespace(form=form_with(length), process=process) for length in (0.5, 1.0)]
    monkeypatch.setattr(selection, "evidence_cost", lambda *_: 50.0)
    monkeypatch.setattr(selection, "fit", lambda start, *_: Fit(start, 50.0 - gain))
    forms = selection._with_varying_noise(members, data)
    assert [form.kernel for form in forms] == [member.form.kernel for member in members]
    assert [len(form.nugget.slopes) > 0 for form in forms] == [varies, varies]

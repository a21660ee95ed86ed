"""What the choice of next runs assumes of a response, and where that sends the runs."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import fslhd_gpu as fslhd
from fslhd_gpu._api.studied import read_studied
from fslhd_gpu._gp.ensemble import Ensemble
from fslhd_gpu._gp.forms import Data, Form
from fslhd_gpu._gp.hyperparameters import Block
from fslhd_gpu._gp.kernels import RadialKernel
from fslhd_gpu._gp.member import Member
from fslhd_gpu._gp.nuggets import Nugget
from fslhd_gpu._gp.posterior import Posterior
from fslhd_gpu._gp.profiles import MATERN
from fslhd_gpu._gp.warps import Warp
from fslhd_gpu._learn.batch.assumptions import design_prior, reference_weights, trust_in
from fslhd_gpu._learn.batch.variance_reduction import DesignPrior
from fslhd_gpu._learn.inputs import Inputs
from fslhd_gpu._learn.next_runs import variance_reduction

POINTS, REFERENCE = np.random.default_rng(0).random((2, 30, 2))
DATA = Data.of(POINTS, np.arange(2), np.exp(3 * POINTS[:, 0]))
PRIOR = DesignPrior(Warp.none(), np.array([0.5, 2.0]), 1e-6)


def member(lengths, nugget, strengths=(), power=1.0):
    kernel = RadialKernel.plain(MATERN, np.arange(2), np.array(lengths))
    warp = Warp(np.arange(len(strengths)), Block(np.array(strengths, float)))
    return Member.of(Form(replace(kernel, warp=warp), Nugget.of(nugget), power), DATA)


def posterior_with(scores, power):
    posterior = Posterior(Ensemble(DATA, [member([5, 100], 1e-8, power=power)], np.ones(1)))
    return SimpleNamespace(
        data=DATA, ensemble=posterior.ensemble, units=posterior.units, scores=scores
    )


@pytest.mark.parametrize(("error", "trust"), [(0.1, 1), (0.4, 1), (0.7, 0.5), (1, 0), (3, 0)])
def test_trust_falls_as_the_error_grows(error, trust):
    assert trust_in(error) == pytest.approx(trust)


@pytest.mark.parametrize("trust", [0, 0.5, 1])
def test_the_prior_softens_the_members_mean_as_far_as_they_are_in_doubt(trust):
    members = [member([1, 900], 0.01, strengths=[2, -4]), member([1, 3], 0.05)]
    posterior = Posterior(Ensemble(DATA, members, np.array([0.75, 0.25])))
    prior = design_prior(posterior, trust, REFERENCE, 20)
    assert prior.nugget == pytest.approx(0.02)
    np.testing.assert_allclose(prior.warp.strengths.values, [1.5 * trust, -3 * trust])
    assert prior.lengths[1] / prior.lengths[0] == pytest.approx(
        (30**0.75 * 3**0.25) ** (0.9 * trust)
    )
    final = prior.features(REFERENCE[:20])
    assert np.median(np.sort(cdist(final, final))[:, 1] ** 2) == pytest.approx(0.3**2)


@pytest.mark.parametrize(("fitted", "assumed"), [(1e-9, 1e-6), (5, 1)])
def test_the_nugget_is_bounded(fitted, assumed):
    posterior = Posterior(Ensemble(DATA, [member([1, 1], fitted)], np.ones(1)))
    assert design_prior(posterior, 1, REFERENCE, 20).nugget == assumed


@pytest.mark.parametrize("trust", [0.5, 1])
def test_weights_follow_the_squared_misses_nearby(trust):
    scores = np.where(POINTS[:, 0] > 0.5, -3.0, 1.0)
    nearness = cdist(REFERENCE / PRIOR.lengths, POINTS / PRIOR.lengths) ** -4
    local = np.array([np.average(scores**2, weights=row) for row in nearness])
    expected = 1 + 0.7 * trust * (local / local.mean() - 1)
    weights = reference_weights(posterior_with(scores, 1.0), trust, REFERENCE, PRIOR)
    np.testing.assert_allclose(weights, expected, rtol=1e-4)


@pytest.mark.parametrize("trust", [0.5, 1])
def test_on_a_log_scale_weights_follow_the_size_of_the_response(trust):
    sizes = np.exp(3 * REFERENCE[:, 0])
    weights = reference_weights(posterior_with(np.ones(30), 0.0), trust, REFERENCE, PRIOR)
    np.testing.assert_allclose(weights, (sizes / sizes.mean()) ** trust, rtol=0.02)


def test_new_runs_go_to_the_side_where_the_model_missed():
    old = fslhd.sample(40, 2, rng=0).values
    on_the_right = []
    for x in (old[:, 0], 1 - old[:, 0]):
        results = (
            np.sin(3 * old).sum(axis=1) - 1 + np.where(x > 0.6, 0.2 * np.sin(25 * old[:, 1]), 0)
        )
        new = fslhd.extend(old, 16, 2, responses=results, rng=0).design.values[40:]
        on_the_right.append(np.sum(new[:, 0] > 0.5))
    assert on_the_right[0] >= on_the_right[1] + 4


@pytest.mark.parametrize(("error", "scale"), [(0.2, 1), (0.0025, 0.5)])
def test_a_response_that_is_already_known_well_counts_for_less(error, scale):
    runs = read_studied(POINTS, DATA.results, 2)
    model = SimpleNamespace(
        inputs=Inputs(runs),
        runs=runs,
        results=runs.responses["y"],
        levels={"": np.arange(30)},
        posteriors={"": posterior_with(np.ones(30), 1.0)},
        error=error,
    )
    success = np.repeat([1.0, 0.0], [5, 25])
    acquisition = variance_reduction(model, "", 5, POINTS[:0], REFERENCE, success)
    # Runs at all the reference points that can succeed leave no variance that counts.
    assert acquisition.with_gradient(REFERENCE[:5])[0] == pytest.approx(scale, rel=0.01)

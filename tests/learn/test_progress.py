"""What the last batch did for a model, against the misses that are known here."""

from collections import namedtuple
from dataclasses import replace

import numpy as np
import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._api.studied import levels_of, read_studied
from fslhd_gpu._learn.inputs import Inputs
from fslhd_gpu._learn.progress import Progress, progress_of
from fslhd_gpu._learn.surrogate import fit_surrogate
from fslhd_gpu._support import limits

Made = namedtuple("Made", "points results")
TESTS = fslhd.sample(999, 2, rng=9).values


def bumps(x):
    return np.sin(7 * x[:, 0]) * np.cos(5 * x[:, 1]) + x[:, 0]


def model_of(design, results, fidelity=None):
    runs = read_studied(design, {"y": results}, None, fidelity=fidelity)
    return fit_surrogate("y", runs, runs.responses["y"], Inputs(runs), levels_of(runs, fidelity))


def true_miss(model):
    return np.sqrt(np.mean((model.quick_mean(TESTS) - bumps(TESTS)) ** 2))


@pytest.mark.parametrize("unit", [1, 1e200])
def test_the_fall_is_near_the_true_one(unit):
    design = fslhd.sample([18, 14], 2, rng=0)
    results = bumps(design.values)
    before = model_of(design, [*results[:18], *[None] * 14])
    after = model_of(design, results)
    progress = progress_of(model_of(design, unit * results))
    assert progress.runs == 14
    assert progress.fall == pytest.approx(1 - true_miss(after) / true_miss(before), abs=0.1)
    assert not progress.has_stalled


def kriging_variance(ensemble, made, probes, with_noise):
    """Return an ensemble's mean variance at the probes, by the equations of ordinary kriging."""
    means, variances = [], []
    for member in ensemble.members:
        kernel, nugget = member.form.kernel, member.form.nugget
        known = kernel.features(made.points)
        system = np.pad(kernel.between(known, known), (0, 1), constant_values=1)
        system += np.diag([*nugget(made.points), -1])
        right = np.vstack([kernel.between(known, kernel.features(probes)), np.ones(len(probes))])
        solved = np.linalg.solve(system, right)
        left = 1 - (solved * right).sum(axis=0) + (nugget(probes) if with_noise else 0)
        means.append(member.transform(made.results) @ solved[:-1])
        variances.append(member.process.variance * left)
    disagreement = (means - ensemble.weights @ means) ** 2
    return np.mean(ensemble.weights @ (variances + disagreement))


@pytest.mark.parametrize("repeats", [0, 8])
def test_the_fall_is_that_of_the_kriging_variance_without_any_measured_noise(repeats):
    points = fslhd.sample(40, 2, rng=0).values
    points[40 - repeats :] = points[:repeats]
    results = bumps(points) + np.random.default_rng(0).normal(0, 0.1, 40)
    runs = replace(read_studied(points, results, 2), sizes=(25, 15))
    model = fit_surrogate("y", runs, runs.responses["y"], Inputs(runs), levels_of(runs, None))
    ensemble, probes = model.truest.ensemble, model.inputs.sample(256)
    before, after = (
        kriging_variance(ensemble, Made(points[:count], results[:count]), probes, not repeats)
        for count in (25, 40)
    )
    assert progress_of(model).fall == pytest.approx(1 - after / before, rel=1e-4)


def test_a_batch_that_only_meets_noise_has_stalled():
    design = fslhd.sample([40, 20], 2, rng=0)
    results = design.values.sum(axis=1) + np.random.default_rng(0).normal(0, 0.2, 60)
    assert progress_of(model_of(design, results)).has_stalled


def test_a_fall_of_under_a_tenth_is_a_stall():
    assert Progress(5, 0.099).has_stalled
    assert not Progress(5, 0.1).has_stalled


def test_the_last_batch_is_the_last_that_has_results():
    design = fslhd.sample([5, 6, 4], 2, rng=0)
    results = [*bumps(design.values)[:10], np.nan, *[None] * 4]
    assert progress_of(model_of(design, results)).runs == 5


@pytest.mark.parametrize(
    ("sizes", "fidelity"),
    [([12], None), ([4, 8], None), ({"a": 8, "b": 6}, "a,b"), ({"a": 8}, "a")],
)
def test_some_studies_have_no_last_batch(sizes, fidelity):
    design = fslhd.sample(sizes, 2, rng=0)
    assert progress_of(model_of(design, bumps(design.values), fidelity)) is None


def test_a_model_of_some_of_the_runs_cannot_tell(monkeypatch):
    monkeypatch.setattr(limits, "MODEL_RUNS", 15)
    design = fslhd.sample([10, 10], 2, rng=0)
    with pytest.warns(UserWarning, match="well-spread"):
        model = model_of(design, bumps(design.values))
    assert progress_of(model) is None


def test_runs_that_leave_part_of_the_region_unseen_cannot_tell():
    points = fslhd.sample(30, 2, rng=0).values * [0.3, 1]
    runs = replace(read_studied(points, bumps(points), 2), sizes=(20, 10))
    model = fit_surrogate("y", runs, runs.responses["y"], Inputs(runs), levels_of(runs, None))
    assert progress_of(model) is None


def test_no_batch_is_said_to_remove_the_whole_miss():
    design = fslhd.sample([6, 40], 2, rng=0)
    assert progress_of(model_of(design, bumps(design.values))).fall == 0.99

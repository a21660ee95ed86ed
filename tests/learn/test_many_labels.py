"""A category with far more labels than runs."""

import tracemalloc

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import fslhd_gpu as fslhd
from fslhd_gpu._api.design import runs_of
from fslhd_gpu._gp.posterior import fit_posterior
from fslhd_gpu._learn.inputs import Inputs


def factors_with(count):
    return {"a": (0, 1), "part": fslhd.Category([f"p{number}" for number in range(count)])}


def points_of_every_label(count, runs):
    """Return the points (labels, columns) that differ only in their label, and the runs' labels."""
    design = fslhd.sample([runs], factors_with(count), rng=0)
    values = np.column_stack([np.full(count, 0.5), np.arange(count)])
    return Inputs(runs_of(design)).points(values), np.unique(design.values[:, 1]).astype(int)


def test_labels_that_no_run_has_add_few_columns():
    points, tried = points_of_every_label(2000, runs=20)
    assert len(tried) == 20
    assert points.shape[1] < 100


def test_every_label_is_one_from_each_other_label_that_was_run():
    points, tried = points_of_every_label(2000, runs=20)
    are_others = np.arange(2000)[:, None] != tried
    np.testing.assert_allclose(cdist(points, points[tried]), are_others)


def test_a_few_untried_labels_are_one_from_each_other_too():
    points, _ = points_of_every_label(12, runs=6)
    np.testing.assert_allclose(cdist(points, points), 1 - np.eye(12))


def test_the_model_takes_little_memory_and_predicts_an_untried_label():
    design = fslhd.sample([20], factors_with(2000), rng=0)
    untried = min(set(range(2000)) - set(design.values[:, 1].tolist()))
    fslhd.analyze(fslhd.sample([5], 1, rng=0), [1, 2, 3, 5, 4])  # so that imports do not count
    tracemalloc.start()
    try:
        response = fslhd.analyze(design, {"y": 1 + 3 * design.values[:, 0]})["y"]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100 * 2**20
    assert response.predict({"a": 0.5, "part": f"p{untried}"}) == pytest.approx(2.5, abs=0.01)


def test_a_fit_makes_no_matrix_of_labels_by_labels():
    labels = 2000
    numbers = np.linspace(0, 1, 12)
    points = np.column_stack([numbers, np.eye(12, labels) * 0.5**0.5])
    fit_posterior(points[:, :1], np.arange(1), numbers - 0.5)  # so that imports do not count
    tracemalloc.start()
    try:
        fit_posterior(points, np.repeat([0, 1], [1, labels]), numbers - 0.5)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * labels**2 / 2

"""Clusters of failures, slices that disagree, likely typing errors, and new results."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import f_oneway, fisher_exact
from test_coverage import ALLOY, grid, halton, runs_at

from fslhd_gpu._gp.forms import Data
from fslhd_gpu._learn import diagnostics
from fslhd_gpu._learn.diagnostics import Cluster, Condition, failure_cluster, slices_disagree
from fslhd_gpu._learn.holdout import Holdout, holdout_of
from fslhd_gpu._model.runs.results import Results


def cluster_of(values, failed, pending=False, **kinds):
    results = Results(np.where(failed | pending, np.nan, 1.0), failed)
    return failure_cluster(SimpleNamespace(runs=runs_at(values, **kinds), results=results))


def test_failures_in_a_corner_get_two_conditions_with_round_walls():
    values = grid(9, 2)
    cluster = cluster_of(values, (values[:, 0] > 0.7) & (values[:, 1] < 0.45))
    assert cluster.conditions == (Condition("a", "above", 0.7), Condition("b", "below", 0.4))
    assert cluster.runs == 12
    assert cluster.failures == 12


def test_failures_of_a_label_are_counted_among_the_runs_that_were_made():
    values = np.column_stack([halton(60, 1), np.arange(60) % 3])
    is_brass = values[:, 1] == 1
    order = np.arange(60)
    cluster = cluster_of(values, is_brass & (order >= 12), pending=order < 6, b=ALLOY)
    assert cluster == Cluster((Condition("b", "is", "brass"),), runs=18, failures=16)


@pytest.mark.parametrize("factors", [1, 3])
@pytest.mark.parametrize("runs", [12, 17, 19, 24, 26, 30])
def test_a_cluster_must_pass_fishers_test_for_all_the_factors(runs, factors):
    values = np.linspace(0, 1, runs)[:, None].repeat(factors, axis=1)
    chance = fisher_exact([[3, 0], [0, runs - 3]], alternative="greater").pvalue
    is_found = cluster_of(values, np.arange(runs) < 3) is not None
    assert is_found == (4 * factors * chance < 0.01)


@pytest.mark.parametrize("failed", [np.zeros(40, bool), np.arange(40) % 4 == 0])
def test_no_failures_and_scattered_ones_make_no_cluster(failed):
    assert cluster_of(np.linspace(0, 1, 40)[:, None], failed) is None


@pytest.mark.parametrize(
    ("low", "high", "wall"), [(170, 240, 200), (1.21, 1.262, 1.24), (-0.37, -0.31, -0.34)]
)
def test_a_wall_has_as_few_digits_as_will_do(low, high, wall):
    assert diagnostics._round_between(low, high) == wall


def disagree(groups, spread=1.0):
    slice_of = np.arange(len(groups)).repeat([len(group) for group in groups])
    model = SimpleNamespace(
        runs=SimpleNamespace(cells=SimpleNamespace(slice_of=slice_of)),
        used=np.arange(len(slice_of)),
        residuals=np.concatenate(groups),
        spread=spread,
    )
    return slices_disagree(model)


@pytest.mark.parametrize("shift", [0.5, 1.0, 1.2, 1.4, 3.0])
def test_slices_disagree_beyond_chance(shift):
    groups = [np.linspace(-1, 1, 10), np.linspace(-1, 1, 10) + shift]
    assert disagree(groups) == (f_oneway(*groups).pvalue < 0.001)


@pytest.mark.parametrize(("spread", "matters"), [(10, True), (30, False)])
def test_a_gap_between_slices_must_matter_beside_the_spread(spread, matters):
    tight = np.array([-0.001, 0, 0.001])
    assert disagree([tight, tight + 1], spread) == matters


def test_a_slice_of_two_runs_is_not_judged():
    tight = np.array([-0.001, 0, 0.001])
    assert not disagree([tight, tight[:2] + 1])
    assert disagree([tight, tight, tight + 1, tight[:2]])


def line_with_misses(count, misses, wrong=(), scores=None):
    """Return a model of results of 0 along a line, but for the `wrong` ones. Its spread is 4."""
    residuals = np.full(count, 0.1)
    residuals[[*misses]] = [*misses.values()]
    results = np.zeros(count)
    results[[*wrong]] = residuals[[*wrong]]
    data = Data.of(np.linspace(0, 1, count)[:, None], np.arange(1), results)
    truest = SimpleNamespace(data=data, scores=residuals if scores is None else scores)
    return SimpleNamespace(residuals=residuals, spread=4.0, truest=truest)


def test_a_wrong_result_stands_out_before_the_neighbours_that_it_spoils():
    model = line_with_misses(30, {9: 20, 10: -8, 11: 30, 12: 25, 20: 5}, wrong=[10, 20])
    found = diagnostics._standing_out(model).tolist()
    assert found[:2] == [10, 20]
    assert len(found) == 3


def test_a_miss_stands_out_from_half_the_spread():
    model = line_with_misses(30, {5: 1.9, 15: -2.1}, wrong=[5, 15])
    assert diagnostics._standing_out(model).tolist() == [15]


def test_a_miss_must_stand_out_from_the_typical_one():
    model = line_with_misses(30, dict.fromkeys(range(30), 2) | {5: 7.5, 15: 8.5}, wrong=[5, 15])
    assert diagnostics._standing_out(model).tolist() == [15]


@pytest.mark.parametrize(
    ("count", "score", "found"), [(49, 2, [7]), (50, 2, []), (60, 7.5, []), (60, -8.5, [7])]
)
def test_among_many_runs_a_miss_that_the_model_expected_is_let_pass(count, score, found):
    scores = np.where(np.arange(count) == 7, score, 2.0)
    model = line_with_misses(count, {7: 9}, wrong=[7], scores=scores)
    assert diagnostics._standing_out(model).tolist() == found


def test_a_result_is_compared_with_the_median_of_its_five_neighbours():
    points = np.array([[0.5], [0.45], [0.6], [0.35], [0.7], [0.25], [0.9], [0.0]])
    data = Data.of(points, np.arange(1), np.array([-4.0, 1, 2, 3, 4, 50, 60, 70]))
    model = SimpleNamespace(truest=SimpleNamespace(data=data))
    assert diagnostics._gap_to_neighbours(model, 0) == 7


def test_only_new_results_are_counted_and_a_range_includes_its_ends():
    own = np.array([[1.0, 2], [3, 4], [5, 6]])
    model = SimpleNamespace(runs=SimpleNamespace(values=own), used=np.arange(2))
    values = np.array([[1.0, 2], [3, 4], [1, 4], [5, 6], [7, 7], [8, 8], [9, 9], [0, 0]])
    results = np.array([99, np.nan, 9, 12, 14, 8, 10, np.nan])
    predictions = np.array([[10.0], [9], [12]]).repeat(8, axis=1)
    found = holdout_of(model, values, predictions, results)
    assert found == Holdout(new=5, miss=pytest.approx(5**0.5), held=3, known=1, missing=2)
    nothing_new = holdout_of(model, values[:1], predictions[:, :1], results[:1])
    assert nothing_new == Holdout(new=0, miss=0, held=0, known=1, missing=0)

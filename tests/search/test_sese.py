import numpy as np
import pytest
from reference import combined
from scipy import stats

import fslhd_gpu as fslhd
from fslhd_gpu._backends.cpu import host_capacity
from fslhd_gpu._backends.protocol import new_records
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._search.controller import new_notes
from fslhd_gpu._search.sese import Sese, SeseEffort, next_thresholds


@pytest.mark.parametrize(
    ("cooling", "gained", "accepted", "improved", "factor", "cooling_after"),
    [
        (False, True, 0.5, 0.2, 0.8, False),
        (False, True, 0.5, 0.5, 1.0, False),
        (False, True, 0.1, 0.05, 1 / 0.8, False),
        (True, True, 0.5, 0.2, 0.8, False),
        (False, False, 0.8, 0.0, 1 / 0.7, False),
        (False, False, 0.85, 0.0, 0.9, True),
        (True, False, 0.1, 0.0, 0.9, True),
        (True, False, 0.05, 0.0, 1 / 0.7, False),
    ],
)
def test_each_branch_of_the_threshold_rule(
    cooling, gained, accepted, improved, factor, cooling_after
):
    arrays = (np.array([value]) for value in (2.0, cooling, gained, accepted, improved))
    threshold, direction = next_thresholds(*arrays)
    assert (threshold[0], direction[0]) == (pytest.approx(2 * factor), cooling_after)


def thresholds_seen(accepted_counts, outer, gain=0.0, criterion="phi"):
    problem = Problem.plain((4, 8), 2, Measure(criterion))
    controller = Sese(problem, SeseEffort(inner=10, outer=outer), host_capacity(1))
    records, notes, seen = new_records(1), new_notes(1), []
    records["score"] = records["best_score"] = 2.0
    for index, accepted in enumerate(accepted_counts):
        controller.prepare(index, records, notes)
        seen.append(records["threshold"][0])
        records["accepted"] += accepted
        records["best_score"] -= gain
    return np.array(seen)


def test_a_stalled_chain_heats_then_cools_and_each_slice_starts_afresh():
    seen = thresholds_seen([0, 5, 9, 5, 0, 3, 3], outer=6)
    np.testing.assert_allclose(seen[1:6] / seen[:5], [1 / 0.7, 1 / 0.7, 0.9, 0.9, 1 / 0.7])
    assert seen[0] == seen[6] == 0.005 * 2.0


def test_the_tolerance_is_absolute_only_for_phi():
    for criterion, factor in (("phi", 1 / 0.7), ("cd2", 0.8)):
        first, second = thresholds_seen([5, 5], outer=9, gain=0.05, criterion=criterion)
        assert second / first == pytest.approx(factor)


@pytest.mark.compiled
def test_example_one_on_both_host_backends():
    options = {"sizes": [4, 8, 12], "factors": 2, "inner": 20}
    compiled = fslhd.optimize(**options, chains=4096, rng=0, backend="cpu")
    assert compiled.method == "sese"
    assert 5.6 < compiled.chain_scores.mean() < 5.95
    assert compiled.score == compiled.chain_scores.min() < 5.3
    assert compiled.score == pytest.approx(combined(compiled.design.points, [4, 8, 12]), 1e-12)
    plain = fslhd.optimize(**options, chains=100, rng=1, backend="numpy")
    assert stats.ks_2samp(compiled.chain_scores, plain.chain_scores).pvalue > 0.01

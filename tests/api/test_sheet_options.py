"""Repeats, the order of runs, and midpoints."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.stats import qmc

import fslhd_gpu as fslhd

QUICK = {"steps": 5000, "rng": 0}


def test_repeats_are_the_same_design_with_a_seed_in_each_row():
    plain, result = (fslhd.optimize([3, 5], 2, repeats=k, **QUICK) for k in (None, 3))
    sheet = pd.read_csv(io.StringIO(result.design.to_csv()))
    assert (result.design.values == plain.design.values.repeat(3, axis=0)).all()
    assert sheet["run"].tolist() == np.repeat(range(1, 9), 3).tolist()
    assert (sheet["repeat"].tolist(), sheet["seed"].nunique()) == ([1, 2, 3] * 8, 24)
    assert (result.score, fslhd.csm(result.design)) == pytest.approx((plain.score, plain.score))
    assert result.design.faults() == []
    again = fslhd.optimize(**json.loads(json.dumps(result.settings)))
    assert again.design.to_csv() == result.design.to_csv()


def test_the_commands_read_a_sheet_with_repeats(run):
    run("optimize --sizes 4,8 --factors 2 --repeats 2 -o a.csv --steps 5000 --seed 0")
    checked = run("check a.csv --sizes 4,8")
    assert (checked.status, "12 runs, 2 slices, 2 factors, in 24 rows" in checked.out) == (0, True)
    sheet = pd.read_csv("a.csv")
    sheet["y"] = sheet["x1"] + np.random.default_rng(0).normal(0, 0.05, 24)
    sheet.to_csv("a.csv", index=False)
    assert 0.02 < fslhd.analyze("a.csv", "y")["y"].noise < 0.1
    added = run("extend a.csv --sizes 12 --ignore y -o b.csv --steps 5000 --seed 0")
    assert "added 12 runs to 12; " in added.err
    both = pd.read_csv("b.csv")
    assert both["run"].tolist() == np.repeat(range(1, 25), 2).tolist()
    assert (both["repeat"].tolist(), both["seed"].nunique()) == ([1, 2] * 24, 48)
    assert "sizes 4,8,12" in run("check b.csv --ignore y").out


def test_old_runs_without_repeats_get_numbers_and_no_seeds():
    sheet = fslhd.extend(fslhd.sample(3, 2, rng=0), 2, repeats=2, **QUICK).design.to_frame()
    assert sheet["run"].tolist() == [1, 2, 3, 4, 4, 5, 5]
    assert sheet["seed"].isna().tolist() == [True] * 3 + [False] * 4


@pytest.mark.parametrize(("runs", "factors"), [(16, 2), (60, 3), (100, 8)])
@pytest.mark.parametrize("criterion", ["phi", "cd2"])
def test_a_spread_order_beats_random_ones(runs, factors, criterion):
    def score(points):
        return -pdist(points).min() if criterion == "phi" else qmc.discrepancy(points)

    plain, ordered = (
        fslhd.optimize([4, runs], factors, criterion=criterion, order=order, **QUICK).design
        for order in (None, "spread")
    )
    points, rng = ordered.slices[1], np.random.default_rng(0)
    assert sorted(points.tolist()) == sorted(plain.slices[1].tolist())
    for count in (runs // 4, runs // 2):
        by_chance = [score(rng.permutation(points)[:count]) for _ in range(200)]
        assert score(points[:count]) <= np.quantile(by_chance, 0.05)


def test_a_random_order_shuffles_within_slices():
    plain, mixed = (fslhd.sample([9, 9], 2, order=order, rng=0) for order in (None, "random"))
    for before, after in zip(plain.slices, mixed.slices, strict=True):
        assert before.tolist() != after.tolist()
        assert sorted(before.tolist()) == sorted(after.tolist())


@given(st.lists(st.integers(1, 12), min_size=1, max_size=5))
def test_midpoints_are_latin_for_any_sizes(sizes):
    runs = sum(sizes)
    searched = fslhd.optimize(sizes, 2, midpoints=True, steps=300, chains=1, rng=0).design
    for design in (searched, fslhd.sample(sizes, 2, midpoints=True, rng=0)):
        assert np.allclose(np.sort(design.values.T) * runs, np.arange(runs) + 0.5)
        for part in design.slices:
            assert (np.ceil(np.sort(part.T) * len(part) - 1e-9) == np.arange(len(part)) + 1).all()
        assert design.faults() == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"repeats": 0}, "repeats"),
        ({"order": "best"}, "order"),
        ({"repeats": 2, "factors": {"seed": (0, 1)}}, "rename"),
        ({"midpoints": True, "initial": [[0.2], [0.7]]}, "midpoints"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        fslhd.optimize(**{"sizes": 2, "factors": 1} | options)

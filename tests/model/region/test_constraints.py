"""Runs within a region, and samples with a rank correlation."""

import json
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import is_sliced_latin, seeds
from scipy import stats
from scipy.spatial.distance import pdist
from test_long_runs import stop_after
from test_optimize import assert_same, each_method

import fslhd_gpu as fslhd
from fslhd_gpu._model.region.linear import linear_relations
from fslhd_gpu._model.region.syntax import parse

pytestmark = pytest.mark.filterwarnings("ignore:no Latin design was found")
PARTS = dict(zip("abcdefgh", [(0.1, 0.5), *[(0, 0.3)] * 6, (0.05, 0.2)], strict=True))


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("a + 2*b <= 10", [[1, 2, 0, 10]]),
        ("-(a - 1)/2 >= `c d`*1e-1 - b", [[0.5, -1, 0.1, 0.5]]),
        ("1 <= a + b <= 2", [[-1, -1, 0, -1], [1, 1, 0, 2]]),
        ("a == 3*(b + 1)", [[1, -3, 0, 3]]),
    ],
)
def test_the_text_is_parsed(text, rows):
    rule = parse(text, dict.fromkeys(["a", "b", "c d"], fslhd.Real(0, 1)))
    assert [[*each.weights, each.bound] for each in linear_relations(rule, rule.tree, 3)] == rows


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ("a + z <= 1", "'z', which is no factor"),
        ("a*b == 1", "not linear"),
        ("a == 0 or b == 0", "not a rule of its own"),
        ("__import__('os') <= 1", "calls __import__, which is none of"),
        ("2 a <= 1", r"products with \*"),
        ("a + 1", "neither true nor false"),
        ("a <= 0,5", "neither true nor false"),
        ("a & b", "cannot be read from '&' on"),
        ("1 <= 2", "names no factor"),
        ("a <= 1e999", "not finite"),
        ("a" + " " * 50_000 + "<= 1", "longer than the limit"),
        ("-" * 99 + "a <= 1", "nested too deeply"),
        ("0.5 < a < 0.5", "region is empty"),
        ("a < 0", "no run within"),
        ("(" * 999 + "a", "nested too deeply"),
        ("a / 0 <= 1", "not finite"),
        ("c <= 1", "a category"),
        ("a + b >= 3", "no run within the factors' ranges satisfies"),
        (["a + b >= 1.5", "a - b >= 0.7"], "region is empty"),
        (["a + b == 1", "a + b == 1.5"], "no run within"),
        ("2*k == 3", "its region is empty"),
        ([3], "must be text"),
    ],
)
def test_a_bad_constraint_is_explained_before_any_search(monkeypatch, rules, cause):
    monkeypatch.setattr("fslhd_gpu._api.planning.search._search", None)
    factors = {"a": (0, 1), "b": (0, 1), "c": fslhd.Category(["p", "q"]), "k": fslhd.Integer(0, 5)}
    with pytest.raises(fslhd.InputError, match=cause):
        fslhd.optimize([9], factors, constraints=rules)


@pytest.mark.parametrize(
    ("rule", "marginals"),
    [
        ("x1 + x2 + x3 <= 1", [stats.beta(1, 3)] * 3),
        ("x1 <= x2", [stats.beta(1, 2), stats.beta(2, 1), stats.uniform()]),
        ("x1 + x2 + x3 == 1", [stats.beta(1, 2)] * 2),
        ("x1 + x2 + x3 <= 0.001", [stats.beta(1, 3, scale=0.001)] * 3),
    ],
)
@pytest.mark.parametrize(
    "make", [fslhd.sample, lambda *a, **k: fslhd.optimize(*a, steps=9999, **k).design]
)
def test_columns_follow_the_regions_marginals(make, rule, marginals):
    design = make([10, 30], 3, constraints=[rule], rng=0)
    assert design.faults() == []
    for column, marginal in zip(design.values.T, marginals, strict=False):
        for part in (column, column[:10], column[10:]):
            miss = np.sort(marginal.cdf(part)) - (np.arange(len(part)) + 0.5) / len(part)
            assert np.abs(miss).max() < 0.5 / len(part) + 0.012


@settings(max_examples=20)
@given(st.lists(st.integers(-3, 3), min_size=4, max_size=4), st.sampled_from([None, 2, 4]), seeds)
def test_every_run_is_allowed_with_any_factors_and_digits(weights, digits, seed):
    factors = {
        "a": (0, 4),
        "b": fslhd.Log(0.1, 9),
        "k": fslhd.Integer(0, 5),
        "m": fslhd.Levels([0.5, 1, 4]),
    }
    weights[0] = weights[0] or 1
    bound = float(np.dot(weights, [2, 1, 2, 1]))
    rule = " + ".join(f"{w}*{name}" for w, name in zip(weights, factors, strict=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {"constraints": [f"{rule} <= {bound}"], "digits": digits, "rng": seed}
        designs = (
            fslhd.sample([3, 4], factors, **options),
            fslhd.optimize([3, 4], factors, steps=999, **options).design,
        )
    for design in designs:
        assert (design.values @ weights <= bound + 1e-9).all()
        assert set(design.values[:, 3]) <= {0.5, 1, 4}


@each_method
def test_a_mixture_of_eight_bounded_parts(backend_name, method):
    rule = [" + ".join(PARTS) + " == 1"]
    values = fslhd.optimize(
        [5, 9], PARTS, constraints=rule, chains=1, backend=backend_name, **method
    ).design.values
    np.testing.assert_allclose(values.sum(axis=1), 1, atol=1e-11)
    low, high = np.transpose([*PARTS.values()])
    assert ((low <= values) & (values <= high)).all()


@pytest.mark.parametrize(
    "rule", [["1 <= x1 + x2 + x3 <= 1.000002"], ["x1 - x2 <= 5e-7", "x2 - x1 <= 5e-7"]]
)
@pytest.mark.compiled
def test_a_band_that_is_a_millionth_of_the_cube(rule):
    design = fslhd.optimize([30], 3, constraints=rule, steps=50_000, rng=0).design
    assert design.faults() == []
    assert pdist(design.values).min() > 0.1


def test_whole_numbers_that_add_up():
    factors = dict.fromkeys("abc", fslhd.Integer(0, 10))
    values = fslhd.optimize(
        [12], factors, constraints="a + b + c == 10", steps=9999, rng=0
    ).design.values
    assert (values.sum(axis=1) == 10).all()
    assert len(np.unique(values, axis=0)) == 12


def test_a_constraint_that_forbids_nothing_changes_nothing():
    options = {"iterations": 40, "steps": 999, "rng": 0}
    free = fslhd.optimize([8, 24], 3, **options)
    assert_same(free, fslhd.optimize([8, 24], 3, constraints=["x1 + x2 <= 2"], **options))


def test_the_commands_agree_and_repeat(run):
    rule = ["--constraint", "-x1 + x2 >= 0"]
    made = run(
        "optimize --sizes 8,24 --factors 2 --time 0.1 --digits 4 -o d.csv --report r.json", *rule
    )
    checked = run("check d.csv", *rule)
    report = json.loads(Path("r.json").read_text())
    assert (made.status, checked.status, f"{report['score']:.6g}" in checked.out) == (0, 0, True)
    assert run("", *shlex.split(report["command"])[1:]).out == Path("d.csv").read_text()
    assert "break 'x1 + x2 <= 1'" in run("check d.csv --constraint", "x1 + x2 <= 1").out
    assert run("plot d.csv", *rule).status == 0
    assert (
        "take no constraints" in run("sample --sizes 4 --factors 2 --construction paper", *rule).err
    )


def test_a_constrained_search_resumes(tmp_path):
    options = {"sizes": [9], "factors": 2, "constraints": ["x1 <= x2"], "steps": 9999}
    stopped = fslhd.optimize(**options, checkpoint=tmp_path / "c", callback=stop_after(2))
    assert_same(
        fslhd.optimize(**options, checkpoint=tmp_path / "c"),
        fslhd.optimize(**options, rng=stopped.seed),
    )


@given(st.sampled_from([[200], [20, 60, 120], [10] * 20, [1, 199]]), st.integers(2, 8), seeds)
def test_a_sample_reaches_a_rank_correlation(sizes, factors, seed):
    target = np.corrcoef(np.random.default_rng(seed).normal(size=(factors, 2 * factors + 3)))
    points = fslhd.sample(sizes, factors, correlation=target, rng=seed).points
    assert is_sliced_latin(points, sizes)
    reached = np.corrcoef(stats.rankdata(points, axis=0).T)
    assert np.abs(reached - target).max() < 0.05


@pytest.mark.parametrize(
    "text", ["1,0,0.8\n0,1,0\n0.8,0,1\n", ";x3;x1\nx3;1\nx1;0,8;1\n", "x1 x3\n1 0.8\n0.8 1\n"]
)
def test_the_command_reads_a_matrix_and_reports_what_it_reached(run, text):
    Path("c.csv").write_text(text)
    outcome = run("sample --sizes 50,150 --factors 3 --correlation c.csv -o d.csv --seed 0")
    reached = stats.spearmanr(fslhd.Design.read_csv("d.csv").points).statistic
    np.testing.assert_allclose(reached[2], [0.8, 0, 1], atol=0.01)
    assert f"x3 {reached[2, 0]:6.3f}" in outcome.err


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.eye(2), "shape"),
        (2 * np.eye(3), "from -1 to 1"),
        (np.eye(3) / 2, "diagonal"),
        (np.tri(3), "symmetric"),
        (1.9 * np.eye(3) - 0.9, "positive semidefinite"),
        (np.full((3, 3), np.nan), "from -1 to 1"),
    ],
)
def test_what_is_no_correlation_matrix_is_refused(matrix, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        fslhd.sample([9], 3, correlation=matrix)

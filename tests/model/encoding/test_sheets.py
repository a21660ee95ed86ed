"""Discrete, fixed and tailed factors: a result is judged by the values in its run sheet."""

import json
import re
import shlex
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import CRITERIA, any_sizes, is_sliced_latin, seeds, split
from scipy import stats
from sheet_reference import COLUMNS, REAL, factors_of, sheet_of, sheet_score, tables
from test_optimize import QUICK, each_method

import fslhd_gpu as fslhd

pytestmark = pytest.mark.filterwarnings("ignore:.*runs repeat another")
MIXED = """name,low,high,type,levels,step,mode,mean,sd
speed,20,80,,,,,,
mesh,,,levels,0.5|0.1|2,,,,
alloy,,,category,steel|cast iron|=x,,,,
gap,0.2,0.8,,,0.1,,,
gravity,9.81,9.81,,,,,,
wind,1,9,triangular,,,4,,
load,0,9,normal,,,,4,2
"""


def grid_of_integers(*counts):
    return {f"k{index}": fslhd.Integer(1, count) for index, count in enumerate(counts)}


def multiplicities(values):
    return Counter(map(tuple, values)).values()


@settings(max_examples=25)
@given(tables, any_sizes, st.sampled_from(CRITERIA), st.sampled_from([*QUICK.values()]), seeds)
def test_every_score_is_that_of_the_sheet(backend_name, run, table, sizes, criterion, method, seed):
    factors, options = factors_of(table), {"criterion": criterion}
    result = fslhd.optimize(
        sizes, factors, chains=1, rng=seed, backend=backend_name, **method, **options
    )
    expected = sheet_score(sheet_of(result.design), table, sizes, **options)
    assert result.score == pytest.approx(expected, rel=1e-9)
    assert fslhd.csm(result.design, **options) == pytest.approx(result.score, rel=1e-12)
    assert is_sliced_latin(result.design.points, sizes)
    result.design.to_csv("d.csv")
    back = fslhd.Design.read_csv("d.csv", factors)
    assert (back.faults(), back.to_csv()) == ([], result.design.to_csv())
    assert fslhd.csm(back, **options) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("sizes", [(3, 9), (9,), (21, 6, 300)])
def test_labels_in_equal_shares_have_no_discrepancy(sizes):
    with pytest.warns(UserWarning, match="combinations"):
        design = fslhd.sample(sizes, {"alloy": fslhd.Category(["a", "b", "c"])}, rng=0)
    assert fslhd.csm(design, criterion="cd2") == 0


@pytest.mark.parametrize("criterion", CRITERIA)
def test_optimize_check_and_a_study_print_the_sheets_score(run, criterion):
    Path("f.csv").write_text(MIXED)
    flags = f"--factors f.csv --criterion {criterion}"
    for line, pattern in (("optimize --steps 3000", "score"), ("study --count 300", "min")):
        score = re.search(rf"{pattern} ([\d.]+)", run(f"{line} --sizes 4,9 {flags} -o d.csv").err)[
            1
        ]
        checked = run(f"check d.csv {flags}")
        assert checked.status == 0
        assert re.search(rf"{criterion} +{score}\n", checked.out)


def test_a_table_of_every_kind(tmp_path):
    (tmp_path / "f.csv").write_text(MIXED)
    assert list(fslhd.read_factors(tmp_path / "f.csv").values()) == [
        fslhd.Real(20, 80),
        fslhd.Levels([0.1, 0.5, 2]),
        fslhd.Category(["steel", "cast iron", "=x"]),
        fslhd.Real(0.2, 0.8, step=0.1),
        fslhd.Real(9.81, 9.81),
        fslhd.Triangular(1, 9, 4),
        fslhd.Normal(4, 2, low=0, high=9),
    ]
    design = fslhd.sample([21], tmp_path / "f.csv", rng=0)
    rows = [line.split(",") for line in design.to_csv().splitlines()[1:]]
    assert Counter(row[3] for row in rows) == {"steel": 7, "cast iron": 7, "'=x": 7}
    assert Counter(row[4] for row in rows) == {f"0.{digit}": 3 for digit in range(2, 9)}
    assert {row[5] for row in rows} == {"9.81"}
    assert (design.values.dtype, set(design.values[:, 2])) == (np.float64, {0, 1, 2})


@given(st.lists(st.integers(1, 25), min_size=1, max_size=4), st.integers(2, 30), seeds)
@pytest.mark.compiled
def test_counts_differ_by_at_most_one_in_the_whole_and_each_slice(sizes, count, seed):
    factors = {"k": fslhd.Integer(0, count - 1), "x": (0, 1)}
    values = fslhd.optimize(sizes, factors, steps=3000, rng=seed).design.values[:, 0].astype(int)
    for part in (values, *split(values, sizes)):
        assert np.ptp(np.bincount(part, minlength=count)) <= 1


@each_method
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize(
    ("sizes", "counts"),
    [([27], (3, 3, 3)), ([8, 24], (2,) * 5), ([7, 13, 40], (3, 4, 5)), ([100, 900], (10, 10, 10))],
)
def test_a_full_factorial_that_fits_is_found(method, criterion, sizes, counts):
    options = {"criterion": criterion, "weight": 0, "chains": 2, "rng": 0, **method}
    design = fslhd.optimize(sizes, grid_of_integers(*counts), **options).design
    assert set(multiplicities(design.values)) == {1}
    assert design.faults() == []


def test_runs_that_must_repeat_do_so_evenly_with_a_warning():
    with pytest.warns(UserWarning, match="only 6 combinations for 20 runs, so 14 of the 20 runs"):
        result = fslhd.optimize([6, 14], grid_of_integers(2, 3), steps=2000, rng=0)
    assert set(multiplicities(result.design.values)) == {3, 4}
    assert set(multiplicities(result.design.values[:6])) == {1}
    assert result.score < fslhd.random_study([6, 14], grid_of_integers(2, 3), count=99).median < 99


@pytest.mark.compiled
def test_knowing_the_values_beats_rounding_afterwards():
    table = [COLUMNS[1], COLUMNS[2], REAL]
    blind = fslhd.optimize([10, 30], 3, steps=100_000, rng=0).design
    rounded = fslhd.Design(blind.points, [10, 30], factors_of(table))
    aware = fslhd.optimize([10, 30], factors_of(table), steps=100_000, rng=0)
    assert aware.score < 7.5 < fslhd.csm(rounded)


@pytest.mark.compiled
def test_an_unbounded_factor_keeps_its_spread():
    factors = {"wind": fslhd.Normal(0, 1), "wave": stats.norm()}
    values = fslhd.optimize([7, 11], factors, steps=200_000, rng=0).design.values
    np.testing.assert_allclose(values.std(axis=0), 1, atol=0.07)


def newer_scipy(make):
    known = hasattr(stats, "Binomial")
    return pytest.param(
        make() if known else None, marks=pytest.mark.skipif(not known, reason="needs SciPy 1.16")
    )


@pytest.mark.parametrize(
    "distribution",
    [
        stats.rv_discrete(values=([0.25, 0.5, 2], [0.5, 0.25, 0.25])),
        stats.poisson(3, loc=0.1),
        stats.bernoulli(0.9),
        stats.cauchy(),
        newer_scipy(lambda: stats.truncate(stats.Normal(), -1, 1)),
        newer_scipy(lambda: stats.Binomial(n=10, p=0.3)),
        newer_scipy(lambda: stats.Mixture([stats.Normal(), stats.Normal(mu=4, sigma=1)])),
    ],
)
@pytest.mark.parametrize("criterion", ["maxpro", "ortho-phi"])
def test_any_scipy_distribution_is_searched_and_read_back(distribution, criterion, tmp_path):
    factors, seen = {"d": distribution, "x": (0, 1)}, []
    result = fslhd.optimize(
        [3, 14], factors, criterion=criterion, steps=2000, rng=0, callback=seen.append
    )
    assert seen[-1].best_score == pytest.approx(result.score, rel=1e-4)
    result.design.to_csv(tmp_path / "d.csv")
    back = fslhd.Design.read_csv(tmp_path / "d.csv", factors)
    assert (back.faults(), back.to_csv()) == ([], result.design.to_csv())
    assert fslhd.csm(back, criterion=criterion) == pytest.approx(result.score, rel=1e-7)


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        (fslhd.Normal(4, 2, low=0, high=9), stats.truncnorm(-2, 2.5, 4, 2)),
        (fslhd.Normal(0, 1, low=12), stats.truncnorm(12, np.inf)),
        (fslhd.Triangular(-1, 3, 3), stats.triang(1, -1, 4)),
    ],
)
def test_truncated_and_triangular_factors_agree_with_scipy(ours, scipys):
    shares = np.linspace(0.001, 0.999, 31)
    np.testing.assert_allclose(ours.ppf(shares), scipys.ppf(shares), rtol=1e-9)
    np.testing.assert_allclose(ours.cdf(scipys.ppf(shares)), shares, rtol=1e-8)
    logs = np.log(fslhd.LogNormal(0, 1, high=np.e).ppf(shares))
    np.testing.assert_allclose(logs, stats.truncnorm(-np.inf, 1).ppf(shares), rtol=1e-9)


def test_a_start_off_the_grid_is_kept_if_nothing_beats_it(run):
    Path("d.csv").write_text("slice,a,b\n1,0.01,0.01\n1,0.99,0.99\n")
    outcome = run("optimize --initial d.csv --steps 100 --report r.json")
    assert outcome.out == Path("d.csv").read_text()
    assert outcome.err.count(f"{1 / (0.98 * 2**0.5):.6g}") == 2
    assert run("", *shlex.split(json.loads(Path("r.json").read_text())["command"])[1:]).out == (
        outcome.out
    )


@given(tables, any_sizes, seeds)
def test_a_sheet_that_was_read_is_never_made_worse(tmp_path, table, sizes, seed):
    factors = factors_of(table)
    fslhd.sample(sizes, factors, rng=seed).to_csv(tmp_path / "d.csv")
    start = fslhd.Design.read_csv(tmp_path / "d.csv", factors)
    result = fslhd.optimize(sizes, factors, initial=start, steps=5, rng=0)
    assert result.initial_score == pytest.approx(sheet_score(sheet_of(start), table, sizes))
    assert result.score <= result.initial_score
    assert is_sliced_latin(result.design.points, sizes)


def test_the_settings_keep_the_names_and_units(tmp_path):
    (tmp_path / "f.csv").write_text(MIXED)
    factors = fslhd.read_factors(tmp_path / "f.csv") | {"life": stats.gamma(3, scale=2)}
    first = fslhd.optimize({"fine": 3, "coarse": 8}, factors, time_limit=0.05, digits=4)
    settings = json.loads(json.dumps(first.settings))
    assert (settings["sizes"], settings["factors"]) == ([3, 8], 8)
    assert fslhd.optimize(**settings).design.to_csv() == first.design.to_csv()
    custom = fslhd.optimize([4], {"x": stats.rv_histogram(([1], [0, 1]))}, steps=9)
    with pytest.warns(UserWarning, match="pass `factors` again"):
        fslhd.optimize(**custom.settings)


@given(any_sizes, st.integers(1, 4), seeds)
def test_digits_give_a_valid_sheet_or_say_how_many_it_takes(tmp_path, sizes, digits, seed):
    factors = {"a": (0.8, 2.4), "b": fslhd.Log(1e-30, 0.1), "c": fslhd.Normal(0, 500)}
    factors["k"] = fslhd.Integer(12345, 12350)

    def search(digits):
        return fslhd.optimize(sizes, factors, steps=300, rng=seed, digits=digits)

    try:
        result = search(digits)
    except fslhd.InputError as error:
        digits = int(re.search(r"needs (\d+) digits", str(error))[1])
        with pytest.raises(fslhd.InputError):
            search(digits - 1)
        result = search(digits)
    values = result.design.values
    assert all(float(f"{value:.{digits}g}") == value for value in values[:, :3].ravel())
    assert values[:, 3].min() >= 12345
    assert is_sliced_latin(result.design.points, sizes)
    result.design.to_csv(tmp_path / "d.csv")
    back = fslhd.Design.read_csv(tmp_path / "d.csv", factors)
    assert (back.faults(), fslhd.csm(back)) == ([], pytest.approx(result.score, rel=1e-9))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: fslhd.Real(0, 1, step=2), "step must be"),
        (lambda: fslhd.Integer(0, 9, step=1.5), "whole number"),
        (lambda: fslhd.Log(1, 9, step=1), "takes no step"),
        (lambda: fslhd.Levels([1, 2, 1]), "repeated"),
        (lambda: fslhd.Levels([]), "at least 1"),
        (lambda: fslhd.Category("steel"), "must be a list"),
        (lambda: fslhd.Category(["a", " "]), "not blank"),
        (lambda: fslhd.Triangular(0, 1, 2), "mode"),
        (lambda: fslhd.Normal(0, 1, low=50), "next to none"),
        (lambda: fslhd.optimize([4], {"g": 9.81}), "every factor is fixed"),
    ],
)
def test_a_bad_factor_is_explained(make, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        make()

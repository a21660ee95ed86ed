"""Whole jobs, judged by their written sheets with `csv` and Python's own arithmetic alone."""

import csv
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import is_sliced_latin, seeds

import fslhd_gpu as fslhd

TABLE = """name,low,high,type
a,-1,4,
g,2.5,2.5,
k,0,6,integer
v,0.1,9,log
d,-40,40,
"""
CENTRE = {"a": 1.5, "g": 2.5, "k": 3, "v": 1, "d": 0}
OLD = [
    ["run", "d", "a", "g", "k", "v", "slice", "remark"],
    ["07", "1.50", "+1", "2.5", "3", "1e0", "low", " spaced, and quoted "],
    ["08", "0", "3.999", "2.50", "0", "0.2", "high", 'a "word"'],
    ["09", "-2", "0.25", "2.5", "6", "8", "low", ""],
]
weights = st.lists(st.sampled_from([0, 0, 1, -1, 2, -0.5, 3]), min_size=4, max_size=4)


def expression(numbers):
    return " + ".join(f"{weight}*{name}" for weight, name in zip(numbers, "agkv", strict=True))


@st.composite
def rules(draw):
    """Draw rules that the centre of the box keeps with room to spare."""
    found = []
    for numbers in draw(st.lists(weights, min_size=1, max_size=3)):
        text = expression([numbers[0] or 1, *numbers[1:]])
        relation, room = draw(st.sampled_from([("<=", 1), ("<", 1), (">=", -0.5), (">", -2)]))
        found.append(f"{text} {relation} {eval(text, {}, CENTRE) + room}")
    if draw(st.booleans()):
        found.append(f"d == {expression(draw(weights))}")
    return found


def keeps(rule, run):
    left, equals, right = rule.partition("==")
    return abs(eval(f"{left} - ({right})", {}, run)) < 1e-9 if equals else eval(rule, {}, run)


@settings(max_examples=30)
@given(
    rules(), st.sampled_from(["sample", "optimize", "extend"]), st.sampled_from([0, 2, 4]), seeds
)
def test_every_rule_is_kept_and_every_old_cell(run, rules, command, digits, seed):
    Path("f.csv").write_text(TABLE)
    with Path("old.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows(OLD)
    line = f"{command} --factors f.csv --sizes p=3,q=5 --seed {seed} -o new.csv"
    line += {"sample": "", "optimize": " --steps 300", "extend": " old.csv --steps 300"}[command]
    flags = [f"--constraint={rule}" for rule in rules] + [f"--digits={digits}"] * bool(digits)
    outcome = run(line, *flags)
    assert outcome.status == 0, outcome.err

    with Path("new.csv").open(newline="") as stream:
        rows = list(csv.reader(stream))
    assert command != "extend" or rows[:4] == OLD
    new = [dict(zip(rows[0], row, strict=True)) for row in rows[-8:]]
    assert [row["slice"] for row in new] == [*"ppp", *"qqqqq"]
    for row in new:
        values = {name: float(row[name]) for name in CENTRE}
        assert [rule for rule in rules if not keeps(rule, values)] == []
        assert (values["g"], row["k"] in "0123456") == (2.5, True)
        assert keeps("-1 <= a <= 4 and 0.1 <= v <= 9 and -40 <= d <= 40", values)


def test_a_design_that_breaks_a_rule_is_never_returned(monkeypatch):
    monkeypatch.setattr(
        "fslhd_gpu._model.region.inequalities.Inequalities.excess",
        lambda self, values: values @ self.weights.T - self.bounds - 9,
    )
    with pytest.raises(fslhd.BackendError, match=r"break 'x1 \+ x2 <= 1'"):
        fslhd.sample([30], 2, constraints="x1 + x2 <= 1", rng=0)


@pytest.mark.parametrize(
    ("factor", "low", "high"),
    [
        ((-8, 8), 0.41, 0.44),
        ((-8, 8), 0.4, 0.9),
        ((0, 1e6), 7, 7.001),
        (fslhd.Normal(0, 9), 1, 1.01),
    ],
)
@pytest.mark.compiled
def test_a_narrow_band_is_a_range_like_any_other(factor, low, high):
    options = {"constraints": f"{low} <= b <= {high}", "rng": 0}
    design = fslhd.optimize([20], {"a": (0, 1), "b": factor}, steps=50_000, **options).design
    unit = (design.values - [0, low]) / [1, high - low]
    assert np.abs(np.sort(unit[:, 1]) - (np.arange(20) + 0.5) / 20).max() < 0.035
    assert fslhd.csm(unit, [20]) < 1.05 * fslhd.optimize([20], 2, steps=50_000, rng=0).score
    assert design.faults() == []


@pytest.mark.parametrize("digits", [None, 3])
def test_runs_spread_across_a_thin_band_of_two_factors(digits):
    rule, factors = "0.41 <= b - a <= 0.42", {"a": (0, 1), "b": (-8, 8)}
    values = fslhd.sample([4, 6], factors, constraints=rule, digits=digits, rng=0).values
    assert is_sliced_latin((np.diff(values) - 0.41) / 0.01, [4, 6])


def test_a_thin_band_of_whole_numbers_takes_each():
    factors = dict.fromkeys("ab", fslhd.Integer(0, 5000))
    values = fslhd.sample([30], factors, constraints="4000 <= a + b <= 4002", rng=0).values
    assert set(values.sum(axis=1)) == {4000, 4001, 4002}


def test_a_strict_rule_leaves_out_its_wall(run):
    factors = dict.fromkeys("ab", fslhd.Real(0, 0.3, step=0.1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for rule, most in (("a + b < 0.3", 2), ("a + b <= 0.3", 3)):
            values = fslhd.sample([60], factors, constraints=rule, rng=0).values
            assert np.rint(10 * values.sum(axis=1)).max() == most


@pytest.mark.parametrize(
    ("rule", "broken"),
    [("k + m <= 41", 0), ("k + m <= 40", 1), ("k + m < 41", 1), ("k > 10", 1), ("k - m == 1", 1)],
)
def test_check_allows_whole_numbers_no_rounding(tmp_path, rule, broken):
    (tmp_path / "d.csv").write_text("k,m\n10,31\n21,20\n")
    factors = dict.fromkeys("km", fslhd.Integer(0, 50))
    faults = fslhd.Design.read_csv(tmp_path / "d.csv", factors, constraints=[rule]).faults()
    assert any("break" in fault for fault in faults) == broken


@pytest.mark.parametrize("name", ["lambda", "yield", "a.b", "µ", "min", "and", "not", "_0"])
def test_a_factor_may_have_any_name_in_a_rule(name):
    factors = {"z": (0, 1), name: (0, 1)}
    values = fslhd.sample([9], factors, constraints=f"2*{name} ≤ 1 − z", rng=0).values
    assert (values @ [1, 2] <= 1).all()


def test_a_sum_of_a_thousand_factors():
    rule = " + ".join(f"x{number}" for number in range(1, 1001)) + " <= 1000"
    assert fslhd.sample([2], 1000, constraints=rule).faults() == []


def test_runs_leave_their_cells_only_where_they_must_and_say_so():
    rules = ["x1 + x2 + x3 + x4 <= 0.4", "x1 >= 3*x2", "x3 >= 3*x4", "x2 >= 3*x3"]
    with pytest.warns(UserWarning, match=r"so \d of the 3 runs leave their cells"):
        values = fslhd.sample([1, 1, 1], 4, constraints=[*rules, "x1 <= 3.3*x2"], rng=0).values
    assert len(np.unique(values, axis=0)) == 3
    assert (values.sum(axis=1) <= 0.4).all()


def test_digits_are_kept_with_a_rule_or_else_named():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        values = fslhd.sample([9], 2, constraints="x1 <= x2", digits=3, rng=0).values
    assert all(float(f"{value:.3g}") == value for value in values.ravel())
    with pytest.warns(UserWarning, match="some runs need [23] digits"):
        fslhd.sample([30], 2, constraints="x1 <= x2", digits=1, rng=0)

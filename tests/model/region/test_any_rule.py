"""Rules that are not linear, judged by Python's own arithmetic."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fslhd_gpu as fslhd

FACTORS = {
    "a": (-1, 2),
    "b": fslhd.Log(0.1, 10),
    "n": fslhd.Integer(1, 6),
    "alloy": fslhd.Category(["tin", "brass"]),
    "c": 2.0,
}
SQUARE = {"a": (-1, 1), "b": (-1, 1)}
NAMES = {name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos")}


def is_true(rule, run):
    try:
        return bool(eval(rule, NAMES | {"pow": math.pow}, run))
    except (ArithmeticError, ValueError, TypeError):
        return False


def keeps(design, rule):
    return all(is_true(rule, run) for run in design.to_frame().to_dict("records"))


def calls(inner):
    return st.one_of(
        st.tuples(inner, st.sampled_from("+-*/"), inner).map(lambda t: "({} {} {})".format(*t)),
        st.tuples(st.sampled_from([*NAMES, "abs", "-"]), inner).map(lambda t: "{}({})".format(*t)),
        st.tuples(st.sampled_from(["min", "max"]), inner, inner).map(
            lambda t: "{}({}, {})".format(*t)
        ),
        inner.map("({}) ** 2".format),
    )


NUMBERS = st.recursive(st.sampled_from(["a", "b", "n", "c", "0.5", "3"]), calls, max_leaves=4)
COMPARISONS = st.one_of(
    st.tuples(NUMBERS, st.sampled_from(["<", "<=", ">", ">=", "!="]), NUMBERS).map(" ".join),
    st.sampled_from(["alloy == 'tin'", "'tin' != alloy", "n == 2", "0 < a * b <= 2"]),
)
RULES = st.recursive(
    COMPARISONS,
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["and", "or"]), inner).map(
            lambda t: "({} {} {})".format(*t)
        ),
        inner.map("not ({})".format),
    ),
    max_leaves=3,
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=40, deadline=None)
@given(RULES, st.sampled_from([None, 3]))
def test_every_written_run_keeps_a_random_rule(rule, digits):
    box = fslhd.sample(200, FACTORS, rng=0).to_frame().to_dict("records")
    assume(5 < sum(is_true(rule, run) for run in box) < 195)
    options = {"constraints": [rule], "digits": digits, "steps": 2000, "chains": 1, "rng": 0}
    assert keeps(fslhd.optimize([4, 8], FACTORS, **options).design, rule)


@pytest.mark.parametrize("method", ["auto", "sese", "two-part"])
def test_each_operation_on_each_backend(backend_name, method):
    rule = (
        "not (alloy == 'brass' and sin(3*a) > cos(b)) and (a < 0 or log(a) + log10(b) <= n / c)"
        " and max(sqrt(b), exp(-a)) - min(abs(a), 0.5) ** 2 < 2.4 and (n != 3 or a * b >= 0.2)"
    )
    effort = {"auto": {"steps": 3000}, "sese": {"outer": 1}, "two-part": {"trials": 60}}[method]
    options = {"constraints": [rule], "method": method, "chains": 2, "backend": backend_name}
    result = fslhd.optimize([6, 10], FACTORS, rng=0, **options, **effort)
    assert keeps(result.design, rule)
    assert result.design.faults() == []
    assert result.score < result.history[0]


@pytest.mark.parametrize(
    "rule",
    [
        "0.36 <= a**2 + b**2 <= 1",
        "(a < -0.5 and b < -0.5) or (a > 0.2 and b > 0)",
        "(a - 0.3)**2 + b**2 < 0.00127",
        "log(a * b) > -2",
    ],
)
def test_columns_are_cut_at_the_quantiles_of_the_region(rule):
    a, b = np.random.default_rng(0).uniform(-1, 1, (2, 4_000_000))
    with np.errstate(all="ignore"):
        inside = {
            "0": (a**2 + b**2 >= 0.36) & (a**2 + b**2 <= 1),
            "(a <": (a < -0.5) & (b < -0.5) | (a > 0.2) & (b > 0),
            "(a -": (a - 0.3) ** 2 + b**2 < 0.00127,
            "log": np.log(a * b) > -2,
        }
    allowed = next(each for start, each in inside.items() if rule.startswith(start))
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        design = fslhd.optimize([8, 22], SQUARE, constraints=[rule], steps=2000, rng=0).design
    assert keeps(design, rule)
    for ours, theirs in zip(design.values.T, (a[allowed], b[allowed]), strict=True):
        shares = np.searchsorted(np.sort(theirs), np.sort(ours)) / len(theirs)
        assert np.abs(shares * 30 - np.arange(30) - 0.5).max() < 0.5 + 30 / len(theirs) ** 0.5


@pytest.mark.parametrize(
    ("rules", "blamed"),
    [
        (["a * b > 2"], ["a * b > 2"]),
        (["a + b < 1", "log(-1 - a*a) < 0"], ["log(-1 - a*a) < 0"]),
        (["a*a + b*b < 0.1", "b < 0.9", "abs(a) > 0.5"], ["a*a + b*b < 0.1", "abs(a) > 0.5"]),
    ],
)
def test_an_empty_region_is_blamed_on_its_rules(rules, blamed):
    with pytest.raises(fslhd.InputError, match="empty") as refusal:
        fslhd.sample(5, SQUARE, constraints=rules)
    assert [rule for rule in rules if repr(rule) in str(refusal.value)] == blamed


def test_a_rule_may_name_a_derived_factor():
    factors, rules = dict.fromkeys("abc", (0, 1)), ["a + b + c == 1", "a * c >= 0.05"]
    a, b, c = fslhd.optimize(20, factors, constraints=rules, steps=5000, rng=0).design.values.T
    assert (a * c >= 0.05).all()
    assert a + b + c == pytest.approx(1)


@pytest.mark.parametrize("rule", ["a*a + b*b <= 1", "a + b <= 0.5"])
def test_a_search_starts_from_a_design_within_the_rules(rule):
    start = fslhd.sample([5, 12], SQUARE, constraints=[rule], rng=3)
    options = {"constraints": [rule], "initial": start, "rng": 0}
    result = fslhd.optimize([5, 12], SQUARE, steps=2000, **options)
    assert result.score < 0.8 * result.initial_score == pytest.approx(0.8 * fslhd.csm(start))
    assert (keeps(result.design, rule), result.design.faults()) == (True, [])
    again = fslhd.optimize([5, 12], SQUARE, steps=1, **options | {"initial": result.design})
    assert again.score <= result.score
    with pytest.raises(fslhd.InputError, match="initial design breaks"):
        fslhd.optimize([5, 12], SQUARE, **options | {"initial": fslhd.sample([5, 12], 2, rng=0)})


def test_a_plot_shades_only_the_pair_that_decides():
    factors = SQUARE | {"c": (0, 1)}
    design = fslhd.sample(9, factors, constraints=["a*a + b*b <= 1 and a*b*c < 0.2"], rng=0)
    assert [len(axes.collections) for axes in fslhd.plot(design).axes] == [2, 1, 1]

"""From the values of factors to a model's points, and the factors of a second table."""

import warnings

import numpy as np
import pytest
from scipy.stats import norm
from test_coverage import ALLOY, halton, runs_at

import fslhd_gpu as fslhd
from fslhd_gpu._learn.inputs import Inputs, Line
from fslhd_gpu._learn.scope import scope_over
from fslhd_gpu._support.errors import InputError


@pytest.mark.parametrize(
    ("factor", "window", "low", "high"),
    [
        (fslhd.Real(2, 12), (0, 1), 2, 12),
        (fslhd.Real(2, 12), (0.2, 0.7), 4, 9),
        (fslhd.Real(2, 12), (0.3, 0.3), 5, 6),
        (fslhd.Normal(0, 1), (0, 1), *norm.interval(0.99)),
        (fslhd.Normal(0, 1), (0.2, 0.6), *norm.ppf([0.202, 0.598])),
    ],
)
def test_the_usual_range_is_what_the_rules_leave_less_any_tails(factor, window, low, high):
    line = Line.of(factor, window)
    assert line.low == pytest.approx(low)
    assert line.high == pytest.approx(high)


@pytest.mark.parametrize(
    ("factor", "is_log"),
    [
        (fslhd.Real(1, 1000), False),
        (fslhd.Log(0.1, 0.5), True),
        (fslhd.Levels([2, 10, 60]), False),
        (fslhd.Levels([2, 10, 61]), True),
        (fslhd.Levels([0, 10, 1000]), False),
        (fslhd.Levels([-1, 10, 1000]), False),
    ],
)
def test_positive_levels_that_span_a_wide_ratio_are_on_a_log_scale(factor, is_log):
    assert Line.of(factor, (0, 1)).is_log == is_log


@pytest.mark.parametrize(
    ("is_log", "values"), [(False, [-13, 2, 17, 32, 47]), (True, [0.5, 2, 8, 32, 128])]
)
def test_places_go_on_beyond_the_range_and_values_do_not(is_log, values):
    line = Line(2, 32, is_log)
    places = np.array([-0.5, 0, 0.5, 1, 1.5])
    assert line.place(np.array(values, float)) == pytest.approx(places)
    assert line.value(places) == pytest.approx([2, 2, values[2], 32, 32])


def test_a_zero_on_a_log_scale_is_far_below_the_range():
    assert -np.inf < Line(1, 10, is_log=True).place(np.zeros(1))[0] < -5


def test_a_sample_is_even_within_the_rules():
    """On a triangle, each of two factors has the mean 1/3 and the variance 1/18."""
    sample = Inputs(runs_at(halton(9, 3) / 2, "a + b <= 1")).sample(1024)
    assert len(sample) > 1000
    assert sample.mean(axis=0) == pytest.approx([1 / 3, 1 / 3, 1 / 2], abs=0.02)
    assert sample.var(axis=0) == pytest.approx([1 / 18, 1 / 18, 1 / 12], abs=0.006)


def over(table, **kinds):
    runs = runs_at([[0.2, 0, 0.5], [0.4, 1, 0.5], [0.6, 2, 0.5]], b=ALLOY, **kinds)
    return scope_over(runs, Inputs(runs), table)


def test_a_second_table_tells_held_factors_from_kept_ones():
    scope = over({"b": fslhd.Category(["tin"]), "c": fslhd.Real(0.2, 0.4)})
    assert scope.held == ("b",)
    assert scope.kept == ("a",)
    assert scope.varying == [0, 2]
    assert scope.indexes == [0]


def test_a_second_table_must_leave_a_factor_that_the_runs_varied():
    with pytest.raises(InputError, match="fixes every factor"):
        over({"a": fslhd.Levels([0.5]), "b": fslhd.Category(["tin"])})


@pytest.mark.parametrize(
    ("own", "asked", "is_wider"),
    [
        (fslhd.Real(-3, 3), fslhd.Real(-3 - 1e-12, 3 + 1e-12), False),
        (fslhd.Real(-3, 3), fslhd.Real(-3.001, 3), True),
        (fslhd.Real(-3, 3), fslhd.Real(-3, 3.001), True),
        (fslhd.Real(-3, 3), fslhd.Normal(0, 1.1), False),
        (fslhd.Real(-3, 3), fslhd.Normal(0.3, 1.1), True),
        (fslhd.Normal(0, 1), fslhd.Real(-3.5, 3.5), False),
        (fslhd.Normal(0, 1), fslhd.Real(-3.5, 4), True),
    ],
)
def test_only_more_than_rounding_or_a_thin_tail_is_beyond_the_study(own, asked, is_wider):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        over({"a": asked}, a=own)
    assert any("reaches beyond" in str(each.message) for each in caught) == is_wider


def test_a_number_takes_one_column_and_a_category_one_for_each_label():
    runs = runs_at([[0.2, 0, 3], [0.4, 1, 4], [0.6, 2, 6]], b=ALLOY, c=fslhd.Real(2, 6))
    inputs = Inputs(runs)
    assert inputs.factor_of.tolist() == [0, 1, 1, 1, 2]
    assert inputs.points(runs.values)[1] == pytest.approx([0.4, 0, 0.5**0.5, 0, 0.5])

"""Tables as other tools export them keep their headings, and every run."""

from pathlib import Path

import numpy as np
import pytest

from fslhd_gpu._api.studied import read_studied
from fslhd_gpu._support.errors import InputError

pytestmark = pytest.mark.usefixtures("run")
FACTORS = {"a": (0, 10), "b": (0, 10)}
RUNS = [(1.5, 7.25), (8.5, 2.25), (4.5, 9.25), (6.5, 0.25), (2.5, 3.25), (9.5, 5.25)]
Y = [3 * a + b for a, b in RUNS]


def lines(pattern, runs=range(6)):
    return [pattern.format(run=k + 1, a=RUNS[k][0], b=RUNS[k][1], y=Y[k]) for k in runs]


def save(name, *rows):
    Path(name).write_text("\n".join(rows) + "\n", encoding="utf-8")
    return name


def joined(*rows):
    plan = save("plan.csv", "a,b", *lines("{a},{b}"))
    return read_studied(plan, "y", FACTORS, results=save("results.txt", *rows)).responses["y"]


def test_a_commented_header_says_which_column_is_y():
    results = joined("# y seconds", *lines("{y} {b}"))
    assert results.values.tolist() == Y


def test_a_commented_header_names_the_factors():
    runs = read_studied(save("runs.txt", "# a b y", *lines("{a} {b} {y}")), "y", None)
    assert list(runs.factors) == ["a", "b"]


@pytest.mark.parametrize("failed", [0, 5])
def test_a_failed_run_at_either_end_is_a_run(failed):
    rows = lines("{run},ok,{y},{b}")
    rows[failed] = f"{failed + 1},FAIL,,"
    results = joined("run,status,y,seconds", *rows)
    assert np.flatnonzero(results.failed).tolist() == [failed]
    assert np.delete(results.values, failed).tolist() == np.delete(Y, failed).tolist()


def test_a_first_run_that_is_not_made_is_no_header():
    results = joined("run,y,seconds", "r1,,", *lines("r{run},{y},{b}", range(1, 6)))
    np.testing.assert_array_equal(results.values, [np.nan, *Y[1:]])


@pytest.mark.filterwarnings("ignore:.*lacks a plain number")
def test_a_first_run_with_more_failures_than_factors_is_no_header():
    rows = [
        "a,b,y,u,v",
        "1.5,7.25,failed,failed,failed",
        *lines("{a},{b},{y},{y},{y}", range(1, 6)),
    ]
    runs = read_studied(save("runs.csv", *rows), "y", None)
    assert runs.responses["y"].failed.tolist() == [True] + [False] * 5


def test_a_dash_shows_that_a_row_holds_units():
    results = joined("run,y,seconds", "-,MPa,s", *lines("{run},{y},{b}"))
    assert results.values.tolist() == Y


def with_a_mean(name):
    a, b = np.mean(RUNS, axis=0)
    last = f"{name},{a:.4f},{b:.4f},{np.mean(Y):.4f}"
    return save("runs.csv", "run,a,b,y", *lines("{run},{a},{b},{y}"), last)


def test_a_mean_with_no_name_is_no_run():
    with pytest.warns(UserWarning, match="are no runs"):
        runs = read_studied(with_a_mean(""), "y", FACTORS)
    assert runs.responses["y"].values.tolist() == Y


def test_a_numbered_run_at_the_mean_is_a_run():
    assert len(read_studied(with_a_mean("7"), "y", FACTORS)) == 7


def test_headers_alone_are_refused():
    with pytest.raises(InputError, match="no runs found"):
        read_studied(save("runs.csv", "a,b,y", "a,b,y"), "y", FACTORS)


@pytest.mark.parametrize("unit", [" MPa", "%", " m/s"])
@pytest.mark.parametrize("run_id", ["r{run}", "{run}"])
def test_results_may_all_have_a_unit(unit, run_id):
    results = joined("run,y", *lines(run_id + ",{y}" + unit))
    assert results.values.tolist() == Y


@pytest.mark.parametrize("unit", [" MPa", " %"])
@pytest.mark.parametrize("mark", [".", ","])
def test_a_lone_column_is_not_cut_inside_a_quantity(unit, mark):
    cells = [cell.replace(".", mark) for cell in lines("{y}" + unit)]
    results = joined("y", *cells[:5], "failed")
    np.testing.assert_array_equal(results.values, [*Y[:5], np.nan])


def test_a_lone_column_of_several_units_is_refused():
    plan = save("plan.csv", "a,b", *lines("{a},{b}"))
    results = save("results.txt", "y", "3 kPa", *lines("{y} MPa", range(5)))
    with pytest.warns(UserWarning, match="'y'"), pytest.raises(InputError):
        read_studied(plan, None, FACTORS, results=results)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_row_numbers_with_no_heading_are_no_part_of_a_quantity(delimiter):
    results = joined("y", *(f"{run}{delimiter}{10 * run}MPa" for run in range(1, 7)))
    assert results.values.tolist() == [10, 20, 30, 40, 50, 60]


@pytest.mark.parametrize("gap", ["failed", "nan", ""])
@pytest.mark.parametrize("place", [0, 1, 5])
@pytest.mark.parametrize("run_id", ["r{run}", "{run}"])
def test_results_with_a_unit_may_have_a_gap(gap, place, run_id):
    rows = lines(run_id + ",{y} %")
    rows[place] = f"{run_id.format(run=place + 1)},{gap}"
    expected = np.array(Y)
    expected[place] = np.nan
    np.testing.assert_array_equal(joined("run,y", *rows).values, expected)


def optuna_export(states):
    rows = [f"{k},{Y[k]},{a},{b},{states[k]}" for k, (a, b) in enumerate(RUNS)]
    return save("trials.csv", "number,value,params_a,params_b,state", *rows)


def test_factors_find_optunas_columns():
    runs = read_studied(optuna_export(["COMPLETE"] * 6), "value", {"b": (0, 10), "a": (0, 10)})
    assert runs.values.tolist() == [[b, a] for a, b in RUNS]
    assert runs.doubts == ()


def test_optunas_columns_join_its_results_to_a_plan():
    rows = lines("{y},{a},{b}")
    assert joined("y,params_a,params_b", *rows[::-1]).values.tolist() == Y


def test_a_column_with_the_factors_own_name_comes_before_optunas():
    sheet = save("runs.csv", "params_a,a,b,y", *lines("{b},{a},{b},{y}"))
    assert read_studied(sheet, "y", FACTORS).values.tolist() == [list(run) for run in RUNS]


@pytest.mark.parametrize("state", ["PRUNED", "TrialState.PRUNED", "RUNNING"])
def test_the_number_of_an_unfinished_run_is_doubted(state):
    sheet = optuna_export(["COMPLETE", state, *["COMPLETE"] * 4])
    with pytest.warns(UserWarning, match=f"marked as {state} did not finish.*: row 3$"):
        read_studied(sheet, "value", None)


@pytest.mark.parametrize("summary", [sum, max])
def test_a_bare_summary_of_the_results_needs_no_factor_table(summary):
    sheet = save("runs.csv", "run,a,b,y", *lines("{run},{a},{b},{y}"), f",,,{summary(Y)}")
    with pytest.warns(UserWarning, match="are no runs, so they were left out: 8"):
        runs = read_studied(sheet, "y", None)
    assert list(runs.factors) == ["a", "b"]
    assert runs.responses["y"].values.tolist() == Y

"""Sheets as people keep them: no run vanishes, and no other row counts as one."""

import csv
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import combined

import fslhd_gpu as fslhd

FACTORS = {"rate": (1, 9), "temp": (200, 300)}
RUNS = ["2.5,290,0.6", "4.5,210,0.5", "8,250,0.7"]
VALUES = [[2.5, 290], [4.5, 210], [8, 250]]
NUMBERED = "run,rate,temp,y\n" + "".join(f"{k},{run}\n" for k, run in enumerate(RUNS, 1))


@pytest.fixture
def extended(run):
    """Add two runs to a sheet. Return the new sheet's rows, and what the command said."""
    Path("f.csv").write_text("name,low,high\nrate,1,9\ntemp,200,300\n")

    def extend(text, flags=""):
        Path("old.csv").write_text(text, encoding="utf-8")
        outcome = run(f"extend old.csv --sizes 2 --factors f.csv --steps 9 {flags}")
        assert outcome.status == 0, outcome.err
        mark = ";" if ";" in text else ","
        return list(csv.reader(io.StringIO(outcome.out), delimiter=mark)), outcome.err

    return extend


def named(names, header="run,rate,temp,y"):
    return "".join(f"{line}\n" for line in (header, *map("{},{}".format, names, RUNS)))


@pytest.mark.parametrize(
    ("names", "following"),
    [
        (["base", "#1", "#2"], ["#3", "#4"]),
        (["#1", "#2", "#3"], ["#4", "#5"]),
        (["# 1", "# 2", "# 3"], ["# 4", "# 5"]),
        (["base", "#hot", "cold"], ["", ""]),
        (["DP008", "DP009", "DP007"], ["DP010", "DP011"]),
        (["min", "nominal", "max"], ["", ""]),
        (["5", "20", "7"], ["21", "22"]),
    ],
)
def test_runs_of_any_name_stay_and_their_counter_goes_on(extended, names, following):
    rows, _ = extended(named(names))
    assert [row[1] for row in rows[1:]] == names + following


@pytest.mark.parametrize(
    "text", [NUMBERED + "#4,3,230,1\n", "rate,temp\n2.5,290\n4.5,210\n8,250\n#3,230\n"]
)
def test_a_run_that_was_commented_out_is_named(extended, text):
    rows, said = extended(text)
    assert (len(rows), "left out as comments: 5" in said) == (6, True)


@pytest.mark.parametrize(
    "footer",
    [
        "mean,5.0,250,0.6\nmax,8,290,0.7\n",
        "Average:,5,250,\nMedian,4.5,250,\nMin. value,2.5,210,\n",
        "Total,15,750,1.8\nStd. Dev.,2.8,40,0.1\n",
        "mean,,,0.6\n",
        ",,,0.6\n",
        "Checked twice\n",
    ],
)
def test_summary_rows_are_no_runs(extended, footer):
    rows, said = extended(NUMBERED + footer)
    assert [row[1] for row in rows[1:]] == [*"12345"]
    assert "these rows are no runs, so they were left out: 5 (" in said
    assert all(repr(line.split(",")[0]) in said for line in footer.splitlines() if line[0] != ",")


def test_a_row_that_is_called_mean_and_is_not_counts_as_a_run(extended):
    rows, said = extended(NUMBERED + "mean,5.2,250,0.6\n")
    assert (len(rows), "row 5: 'mean' is not that of the others" in said) == (7, True)


def test_a_summary_is_known_by_a_word_in_any_column(extended):
    assert len(extended("rate,temp,y,run\n2,210,1,a\n4,290,2,b\n3,250,1.5,mean\n")[0]) == 5


def test_a_run_that_begins_with_an_error_value_is_no_comment(tmp_path):
    (tmp_path / "d.csv").write_text("rate,temp\n2,210\n#DIV/0!,220\n4,290\n")
    with pytest.raises(fslhd.InputError, match="row 3: rate must be a finite number"):
        fslhd.Design.read_csv(tmp_path / "d.csv", FACTORS)


def test_a_mean_under_each_slice(extended):
    text = "slice,rate,temp\na,2,210\na,4,290\nmean,3,250\nb,6,220\nb,8,240\nmean,7,230\n"
    assert [row[0] for row in extended(text)[0][1:]] == [*"aabb33"]


def test_a_total_under_a_category_and_slices_with_the_names_of_statistics(tmp_path):
    factors = {"alloy": fslhd.Category(["tin", "max"]), "rate": (1, 9)}
    (tmp_path / "d.csv").write_text("alloy,rate\ntin,2\nmax,7\ntin,7\nTotal,16\n")
    with pytest.warns(UserWarning, match="5 \\('Total'\\)"):
        design = fslhd.Design.read_csv(tmp_path / "d.csv", factors)
    assert design.values.tolist() == [[0, 2], [1, 7], [0, 7]]
    ours = fslhd.sample({"a": 3, "total": 1, "max": 1}, FACTORS, rng=0)
    ours.to_csv(tmp_path / "d.csv")
    assert fslhd.Design.read_csv(tmp_path / "d.csv", FACTORS).to_csv() == ours.to_csv()


@pytest.mark.parametrize("units", ["l/s,K,%", "[l/s],[K],[-]", "litres,kelvin,", "m,K,1"])
def test_a_row_of_units_is_kept(extended, units):
    rows, _ = extended("\n".join(["rate,temp,y", units, *RUNS]))
    assert (rows[1], len(rows)) == (["", *units.split(",")], 7)
    again, _ = extended("\n".join(map(",".join, rows)))
    assert again[:7] == rows


def test_a_row_of_units_with_no_table(tmp_path):
    (tmp_path / "d.csv").write_text("p,q\nm/s,K\n0.2,0.7\n0.7,0.2\n")
    assert fslhd.Design.read_csv(tmp_path / "d.csv").factor_names == ("p", "q")


def test_repeated_runs_are_counted_and_scored_once(extended, run):
    rows, said = extended("\n".join(["rate,temp,y", RUNS[0], *RUNS]))
    points = (np.array([row[1:3] for row in rows[2:]], float) - [1, 200]) / [8, 100]
    assert f"score {combined(points, [3, 2]):.6g}" in said
    assert "1 run repeats another, so scores are of the 5 distinct runs" in said
    assert f"{combined(points[:3], [3]):.6g}" in run("check old.csv --factors f.csv").out


@pytest.mark.parametrize(
    ("heading", "cell", "filled"),
    [("mesh", "fine", "fine"), ("mach", "0.80", "0.80"), ("status", "good", ""), ("z", "ok", "")],
)
def test_a_constant_setting_is_filled_in_but_no_outcome(extended, heading, cell, filled):
    rows, said = extended(named([cell] * 3, f"{heading},rate,temp,y"))
    assert [(row[1], row[4]) for row in rows[-2:]] == [(filled, "")] * 2
    assert f"kept the column {heading!r}: new runs {'get' if filled else 'leave'}" in said
    assert "left out" not in said


def test_two_equal_results_are_no_constant(extended):
    rows, _ = extended("rate,temp,y\n2,210,0.5\n7,280,0.5\n")
    assert [row[3] for row in rows[1:]] == ["0.5", "0.5", "", ""]


def test_check_takes_what_it_once_refused(run):
    Path("d.txt").write_text("0.2 0.8 51.5\n0.5 0.1 28\n0.8 0.5 30\n")
    assert "3 runs, 1 slice, 2 factors" in run("check d.txt --ignore x3").out
    Path("d.csv").write_text("slice,p,k\na,10,5\na,20,5\nb,30,7\nb,40,7\n")
    outcome = run("check d.csv")
    assert (outcome.status, "checked by its ranks" in outcome.err) == (1, True)
    assert "column 1 (p) is not Latin in slice a" in outcome.out
    Path("d.csv").write_text("slice,p,k\na,10,5\nb,20,5\na,30,7\nb,40,7\n")
    assert run("check d.csv").status == 0


def test_every_run_out_of_range_is_named(tmp_path):
    (tmp_path / "d.csv").write_text("rate,temp\n3,310\n0.5,250\n5,220\n")
    with pytest.raises(fslhd.InputError, match=r"row 2: temp = 310 .*; nor is row 3: rate = 0\.5$"):
        fslhd.Design.read_csv(tmp_path / "d.csv", FACTORS)


def test_accents_may_be_spelled_either_way(tmp_path):
    one, other = "\u00e9", "e\u0301"
    (tmp_path / "d.csv").write_text(f"slice,{other}\n{one},{other}\n{other},a\n", encoding="utf-8")
    for accent in (one, other):
        factors = {accent: fslhd.Category(["a", accent])}
        design = fslhd.Design.read_csv(tmp_path / "d.csv", factors, sizes={accent: 2})
        assert design.values.tolist() == [[1], [0]]


INTERLEAVED = "slice,rate,temp,y\n2,2,290,4\n1,4,210,8\n2,8,250,16\n1,6,230,12\n"


def test_values_and_the_sheet_have_one_order(tmp_path):
    (tmp_path / "d.csv").write_text(INTERLEAVED)
    design = fslhd.extend(tmp_path / "d.csv", 3, FACTORS, steps=9).design
    for frame in (design.to_frame(), pd.read_csv(io.StringIO(design.to_csv()))):
        np.testing.assert_allclose(frame[[*FACTORS]], design.values, rtol=1e-15)
        assert frame["slice"].tolist() == [1, 1, 2, 2, 3, 3, 3]
        assert frame["y"][:4].tolist() == [8, 12, 4, 16]


def test_the_command_leaves_old_rows_where_they_were(extended):
    rows, _ = extended(INTERLEAVED)
    assert [*map(",".join, rows[:5])] == INTERLEAVED.splitlines()


def test_the_sheet_follows_a_design_that_was_cut_renamed_or_moved(tmp_path):
    (tmp_path / "d.csv").write_text(NUMBERED)
    old = fslhd.Design.read_csv(tmp_path / "d.csv", FACTORS, sizes={"p": 1, "q": 2})
    old.points[2, 0] = 0.5
    lines = fslhd.extend(old, 1, steps=9).design.to_csv().splitlines()
    assert lines[1:4] == ["p,1,2.5,290,0.6", "q,2,4.5,210,0.5", "q,3,5.0,250,0.7"]


def test_labels_keep_their_meaning_when_a_category_changes():
    old = fslhd.sample([6], {"c": fslhd.Category([*"abc"]), "x": (0, 1)}, rng=0)
    factors = {"x": (0, 1), "c": fslhd.Category([*"cda"])}
    with pytest.warns(UserWarning, match="2 outside the range of c"):
        both = fslhd.extend(old, 3, factors, steps=9).design
    labels = old.to_frame()["c"].tolist()
    assert both.values[:6, 0].tolist() == [{"a": 2, "b": -1, "c": 0}[each] for each in labels]
    assert both.to_frame()["c"].tolist()[:6] == labels
    assert both.to_csv().startswith(old.to_csv())


@pytest.mark.parametrize("factors", [1, 3, [(0, 1)], [(0, 1)] * 3, np.array([[0, 1]] * 3)], ids=str)
@pytest.mark.parametrize("kind", [np.asarray, lambda design: design], ids=["array", "design"])
def test_old_runs_need_as_many_factors(kind, factors):
    with pytest.raises(fslhd.InputError, match="factors, and 2 columns"):
        fslhd.extend(kind(fslhd.sample([4], 2)), 2, factors)


def test_a_frame_of_old_runs_is_matched_by_name():
    frame = pd.DataFrame(VALUES, columns=[*FACTORS]).assign(y=[1, 2, 4])[["y", "temp", "rate"]]
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert fslhd.extend(frame, 2, FACTORS, steps=9).design.values[:3].tolist() == VALUES
    ours = fslhd.sample([2, 3], 2, rng=0)
    both = fslhd.extend(ours.to_frame(), 2, steps=9).design
    assert (both.sizes, both.factor_names) == ((2, 3, 2), ("x1", "x2"))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,250", "2,5"], [1.25, 2.5]),
        (["1.250", "2.5"], [1.25, 2.5]),
        (["1,5", "2.5"], [1.5, 2.5]),
    ],
)
def test_decimal_marks_are_settled_by_other_cells(tmp_path, cells, values):
    (tmp_path / "d.csv").write_text("rate;temp\n" + "".join(f"{cell};250\n" for cell in cells))
    assert fslhd.Design.read_csv(tmp_path / "d.csv", FACTORS).values[:, 0].tolist() == values


@pytest.mark.parametrize("doubtful", ["1,250", "1.250"])
def test_mixed_decimal_marks_settle_nothing(tmp_path, doubtful):
    (tmp_path / "d.csv").write_text(f"rate;temp\n1,5;250\n2.5;250\n{doubtful};250\n")
    with pytest.raises(fslhd.InputError, match="two ways"):
        fslhd.Design.read_csv(tmp_path / "d.csv", FACTORS)


@pytest.mark.parametrize(
    ("cells", "mark"), [("1,5;250,5", ","), ("1,5;250.5", "."), ("2;250", ".")]
)
def test_new_rows_have_the_old_decimal_mark(extended, cells, mark):
    rows, _ = extended(f"rate;temp\n{cells}\n3;220\n")
    assert mark in rows[-1][1]

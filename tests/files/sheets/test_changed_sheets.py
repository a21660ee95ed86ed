"""A sheet that changed since its runs gets no wrong result, and its user is told of any doubt."""

import random
from pathlib import Path

import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._files.journal import Journal
from fslhd_gpu._files.sheets.fill import RunSheet

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

OLD = "a,b\n0.4137,1\n0.9251,2\n0.1113,3\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text):
    Path("runs.csv").write_text(text)
    return RunSheet("runs.csv", responses=["y"])


def lines():
    return Path("runs.csv").read_text().splitlines()


def make_runs(sheet, journal):
    """Make what is missing, fill the sheet, and return the numbers of the runs that were made."""
    rows = [row for row in sheet.rows(journal) if row.is_to_be_made()]
    for row in rows:
        journal.record(row, {"y": row.values["a"] / 7}, seconds=1)
    sheet.fill(journal)
    return [row.number for row in rows]


def journal_of(text):
    journal = Journal()
    make_runs(saved(text), journal)
    return journal


def design(seed, runs, factors, form=""):
    chance = random.Random(seed)
    columns = [[(at + chance.random()) / runs for at in range(runs)] for _ in range(factors)]
    for column in columns:
        chance.shuffle(column)
    rows = [[format(value, form) for value in row] for row in zip(*columns, strict=True)]
    return "".join(",".join(row) + "\n" for row in ["ab"[:factors], *rows])


@pytest.mark.parametrize(
    ("runs", "factors", "form"), [(8, 1, ".1f"), (40, 1, ".2f"), (90, 1, ".2f"), (40, 2, ".1f")]
)
def test_a_new_design_of_few_digits_gets_no_results_of_nearby_old_runs(runs, factors, form):
    journal = journal_of(design(0, runs, factors))
    assert len(make_runs(saved(design(1, runs, factors, form)), journal)) == runs


@pytest.mark.parametrize(("factors", "form"), [(1, ".3f"), (2, ".2f")])
def test_a_coarsely_rounded_design_keeps_its_results_with_one_warning(factors, form):
    journal = journal_of(design(0, 20, factors))
    sheet = saved(design(0, 20, factors, form))
    with pytest.warns(UserWarning, match="inputs of 20 runs .* rounded") as caught:
        assert make_runs(sheet, journal) == []
    assert len(caught) == 1
    assert make_runs(sheet, journal) == []


def test_rounding_to_six_digits_draws_no_warning():
    journal = journal_of(design(0, 20, 2))
    sheet = saved(design(0, 20, 2, ".6g"))
    assert make_runs(sheet, journal) == []
    assert make_runs(saved("\n".join(lines())), journal) == []


def test_an_input_that_was_shortened_by_hand_is_made_again():
    journal = journal_of(OLD)
    assert make_runs(saved(OLD.replace("0.4137", "0.41")), journal) == [1]


@pytest.mark.parametrize("column", [["1", "1"], ["1", "2"]])
def test_an_edited_number_that_the_factor_table_lacks_is_made_again(column):
    journal = Journal()
    for first, made in ((column[0], [1, 2]), ("5", [1])):
        saved(f"a,heat\n0.5,{first}\n0.25,{column[1]}\n")
        sheet = RunSheet("runs.csv", factors={"a": fslhd.Real(0, 1)})
        assert make_runs(sheet, journal) == made


def test_a_run_that_is_retried_at_rounded_values_is_known_by_those():
    journal = Journal()
    for row in saved(OLD).rows(journal):
        journal.record(row, {}, seconds=1, failure="timeout")
    for row in saved("a,b\n0.41,1\n0.93,2\n0.11,3\n").rows(journal):
        assert row.attempts == 1
        journal.record(row, {"y": row.values["a"]}, seconds=1)
    assert make_runs(saved(OLD), journal) == [1, 2, 3]


@pytest.mark.parametrize(
    ("rows", "which"),
    [
        ([f"0.6,1,{0.4137 / 7}", "0.9251,2,"], r"1 run \(1\)"),
        ([f"0.9251,2,{0.9251 / 7}", f"0.6,2,{0.9251 / 7:.9g}"], r"1 run \(2\)"),
        ([f"0.9251,2,{0.1112 / 7}", f"0.1113,3,{0.9251 / 7}"], r"1 run \(2\)"),
    ],
    ids=["edited", "copied", "moved"],
)
def test_a_result_that_was_made_at_other_inputs_is_kept_with_a_warning(rows, which):
    journal = journal_of(OLD)
    with pytest.warns(UserWarning, match=f"results of {which} were made at other inputs"):
        make_runs(saved("\n".join(["a,b,y", *rows])), journal)
    assert lines()[1] == rows[0]


def with_an_added_run(text, journal):
    sheet = saved(text)
    make_runs(sheet, journal)
    sheet.add(journal, [{"a": 0.875, "b": 9}])
    make_runs(sheet, journal)
    return journal


def test_a_deleted_added_run_comes_back_with_a_warning_that_says_how_to_be_rid_of_it():
    journal = with_an_added_run(OLD, Journal())
    without = "\n".join(lines()[:-1])
    with pytest.warns(UserWarning, match=r"lacks 1 run \(4\) that --add chose.* the journal"):
        make_runs(saved(without), journal)
    assert lines()[-1] == "0.875,9,0.125"
    assert make_runs(saved(without), Journal()) == []
    assert len(lines()) == 4


def test_a_new_design_gets_no_runs_that_were_added_to_the_old_one():
    journal = with_an_added_run(OLD, Journal())
    make_runs(saved("a,b\n3.5,1\n7,2\n"), journal)
    assert lines() == ["a,b,y", "3.5,1,0.5", "7,2,1.0"]


def test_a_run_is_added_to_a_sheet_that_has_none_of_the_journals_runs():
    with_an_added_run("a,b,y\n3.5,1,5\n7,2,6\n", journal_of(OLD))
    assert lines()[1:] == ["3.5,1,5", "7,2,6", "0.875,9,0.125"]


@pytest.mark.parametrize("slice_by", [None, "metal"])
def test_a_sheet_that_was_sliced_by_a_factor_is_run_with_its_table(slice_by):
    factors = {"a": fslhd.Real(0, 1), "metal": fslhd.Category(["tin", "brass"])}
    fslhd.sample(6, factors, slice_by="metal", rng=0).to_csv("runs.csv")
    made = []

    def simulate(values):
        made.append(values)
        return {"y": values["a"] + len(values["metal"])}

    for _ in range(2):
        fslhd.run("runs.csv", simulate, factors, slice_by=slice_by)
    header, *rows = (line.split(",") for line in lines())
    assert len(made) == len(rows)
    for row in (dict(zip(header, cells, strict=True)) for cells in rows):
        assert float(row["y"]) == float(row["a"]) + len(row["metal"])


def test_results_from_before_a_new_input_column_draw_a_warning():
    journal = journal_of(OLD)
    with pytest.warns(UserWarning, match=r"3 runs \(1, 2, 3\) will get results that were made"):
        saved("a,b,c\n0.4137,1,7\n0.9251,2,8\n0.1113,3,7\n").rows(journal)


def test_an_edited_row_with_one_result_cleared_is_made_though_no_response_is_named():
    journal = Journal()
    Path("runs.csv").write_text("a,b\n0.5,1\n0.25,2\n")
    for row in RunSheet("runs.csv").rows(journal):
        journal.record(row, {"y": row.values["a"], "z": 3.0}, seconds=1)
    Path("runs.csv").write_text("a,b,y,z\n0.5,1,0.5,3\n0.75,2,,3\n")
    assert [row.is_to_be_made() for row in RunSheet("runs.csv").rows(journal)] == [False, True]


@pytest.mark.parametrize(
    ("text", "values"), [("a\n0\n77.5\n", [0, 77.5]), ("a,b\n0,1\n0.5,2.5\n", [0, 0.5])]
)
def test_a_first_run_that_counts_from_zero_is_no_header(text, values):
    assert [row.values["a"] for row in saved(text).rows(Journal())] == values

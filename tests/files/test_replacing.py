"""A file that is replaced is kept as a copy if, and only if, results would be lost with it."""

import os
from pathlib import Path

import openpyxl
import pytest

import fslhd_gpu as fslhd

FACTORS = "name,low,high\na,0,1\nb,0,1\n"
RUNS = [(k / 16 + 1 / 32, k * 7 % 16 / 16 + 1 / 32) for k in range(16)]
DONE = "slice,a,b,y\n" + "".join(f"1,{a},{b},{3 * a + b}\n" for a, b in RUNS)
SAMPLE = "sample --sizes 4 --factors f.csv"
EXTEND = "extend --sizes 2 --factors f.csv --steps 9 --seed 1"
PREDICT = "predict done.csv --factors f.csv --response y --at at.csv"


@pytest.fixture(autouse=True)
def _files(run):
    Path("f.csv").write_text(FACTORS)
    Path("done.csv").write_text(DONE)
    Path("at.csv").write_text("a,b\n0.2,0.3\n")


def copies():
    return sorted(name for name in os.listdir() if ".old-" in name)


@pytest.mark.parametrize(
    "line",
    [
        SAMPLE,
        "optimize --sizes 4 --factors f.csv --steps 9",
        "study --sizes 4 --factors f.csv --count 9",
        PREDICT,
    ],
)
def test_every_command_keeps_the_results_that_it_replaces(run, line):
    Path("all.csv").write_text(DONE)
    outcome = run(f"{line} -o all.csv")
    assert outcome.status == 0
    assert "kept as all.old-1.csv" in outcome.err
    assert Path("all.old-1.csv").read_text() == DONE
    assert Path("all.csv").read_text() != DONE


@pytest.mark.parametrize("typed", ["2.5", "failed", "0"])
def test_repeating_extend_keeps_what_was_typed_since(run, typed):
    run(f"{EXTEND} done.csv -o all.csv")
    run(f"{EXTEND} done.csv -o all.csv")
    assert copies() == []
    filled = Path("all.csv").read_text().rstrip("\n") + f"{typed}\n"
    Path("all.csv").write_text(filled)
    run(f"{EXTEND} done.csv -o all.csv")
    assert Path("all.old-1.csv").read_text() == filled


@pytest.mark.parametrize(
    "old",
    [
        "slice,a,b\n1,0.5,0.5,7\n",
        "a;b;y\n0,5;0,5;failed\n",
        "p,q,y\n1,2,3\n",
        "0.5 0.5 7\n",
        "slice,a,b,y\n1,0.5,0.5,\n#1,0.2,0.2,7\n",
        "\0\0\0\0 no table",
    ],
)
def test_in_doubt_a_copy_is_kept(run, old):
    Path("all.csv").write_text(old)
    run(f"{SAMPLE} -o all.csv")
    assert Path("all.old-1.csv").read_text() == old


@pytest.mark.parametrize(
    "old",
    ["", "slice,a,b\n1,0.5,0.5\n", "slice,a,b,y\n1,0.5,0.5,\n", "slice,x1,x2,x3\n1,0.5,0.5,0.5\n"],
)
def test_a_plain_design_is_just_replaced(run, old):
    Path("all.csv").write_text(old)
    assert run(f"{SAMPLE} -o all.csv").status == 0
    assert copies() == []


def test_the_same_results_beside_other_runs_are_lost(run):
    Path("all.csv").write_text(DONE.replace("1,0.03125,0.03125,", "1,0.04,0.03125,"))
    run(f"{EXTEND} done.csv -o all.csv")
    assert copies() == ["all.old-1.csv"]


def test_an_earlier_copy_is_never_replaced(run):
    for old in (DONE, DONE + "1,0.5,0.5,2\n"):
        Path("all.csv").write_text(old)
        run(f"{SAMPLE} -o all.csv")
    assert Path("all.old-1.csv").read_text() == DONE
    assert Path("all.old-2.csv").read_text() == old


@pytest.mark.parametrize("name", ["done.csv", "all.xlsx"])
def test_results_that_are_carried_over_need_no_copy(run, name):
    for _ in range(2):
        assert run(f"{EXTEND} done.csv -o {name}").status == 0
    assert copies() == []


def test_earlier_predictions_are_no_results_until_one_is_typed_over(run):
    Path("p.csv").write_text("a,b,y,y_low,y_high\n0.9,0.9,3,2,4\n")
    run(f"{PREDICT} -o p.csv")
    assert copies() == []
    Path("p.csv").write_text("a,b,y,y_low,y_high\n0.9,0.9,failed,2,4\n")
    run(f"{PREDICT} -o p.csv")
    assert copies() == ["p.old-1.csv"]


def test_results_on_a_workbooks_other_sheet_are_kept(run):
    run(f"{SAMPLE} -o all.xlsx")
    book = openpyxl.load_workbook("all.xlsx")
    book.create_sheet("results").append([1, 7.5])
    book.save("all.xlsx")
    before = Path("all.xlsx").read_bytes()
    run(f"{SAMPLE} -o all.xlsx")
    assert Path("all.old-1.xlsx").read_bytes() == before


@pytest.mark.parametrize(("header", "kept"), [("a,b", []), ("a,b,y", ["all.old-1.csv"])])
def test_a_long_file_is_judged_by_its_headings(run, monkeypatch, header, kept):
    monkeypatch.setattr("fslhd_gpu._files.sheets.replacing._MOST_COMPARED", 50)
    Path("all.csv").write_text(f"{header}\n" + "0.5,0.5\n" * 20)
    run(f"{SAMPLE} -o all.csv")
    assert copies() == kept


def test_python_warns_of_the_copy():
    with pytest.warns(UserWarning, match="kept as done.old-1.csv"):
        fslhd.sample(4, "f.csv", rng=0).to_csv("done.csv")
    assert Path("done.old-1.csv").read_text() == DONE


def test_a_report_over_a_sheet_keeps_it_once(run):
    for _ in range(2):
        run("optimize --sizes 4 --factors 2 --steps 9 --report done.csv")
    assert copies() == ["done.old-1.csv"]
    assert Path("done.old-1.csv").read_text() == DONE

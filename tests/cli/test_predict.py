"""`predict` gives the same, however its table is cut into parts."""

import csv
from pathlib import Path

import numpy as np
import pytest

from fslhd_gpu._api import prediction
from fslhd_gpu._cli import predict
from fslhd_gpu._files.sheets import points
from fslhd_gpu._files.tables import text
from fslhd_gpu._files.tables.table import Table
from fslhd_gpu._learn.accuracy import Accuracy
from fslhd_gpu._learn.coverage import Coverage
from fslhd_gpu._learn.inputs import Inputs
from fslhd_gpu._support import limits

pytestmark = pytest.mark.filterwarnings("always::UserWarning")
COMMAND = "predict runs.csv --factors f.csv --response y --at at.csv"
COUNT = 60
ALLOYS = ["tin", "cast iron"]


class Plane:
    """Stands for a model, so that each prediction shows the values that it was given."""

    name = "y"
    accuracy = Accuracy(miss=0.0, error=0.0, measured_noise=0.0)
    coverage = Coverage(is_covered=True, gaps=(), advice="")

    def __init__(self, runs):
        self.runs = runs
        self.inputs = Inputs(runs)
        self.used = np.arange(len(runs))

    def cautions_at(self, values):
        return []

    def interval(self, values, level):
        mean = values[:, 0] + 100 * values[:, 1] + 1000 * values[:, 2]
        return mean, mean - 1, mean + 1


@pytest.fixture(autouse=True)
def _study(run, monkeypatch):
    Path("f.csv").write_text(
        "name,low,high,levels\na,0,10,\nb,,,0.125|0.375\nalloy,,,tin|cast iron"
    )
    runs = [f"{k},{(0.125, 0.375)[k % 2]},{ALLOYS[k // 5]},{k * k}" for k in range(10)]
    Path("runs.csv").write_text("\n".join(["a,b,alloy,y", *runs]))
    monkeypatch.setattr(predict, "models_of", lambda runs, *_: [Plane(runs)])


def cut_small(monkeypatch, rows=7):
    monkeypatch.setattr(points, "_FIRST_ROWS", 12)
    monkeypatch.setattr(text, "_PART_ROWS", rows)
    monkeypatch.setattr(prediction, "_PREDICTED_AT_ONCE", 11)


def lines(changes=(), delimiter=",", mark="."):
    """Return a table's text, with other lines in the place of some, by their numbers."""
    rows = [["name", "a", "b", "alloy"]]
    rows += [[f"r{k}", f"{k / 10}", "0.125", ALLOYS[k % 2]] for k in range(COUNT)]
    every = {n: delimiter.join(row).replace(".", mark) for n, row in enumerate(rows, 1)}
    return "\n".join((every | dict(changes)).values()) + "\n"


def test_each_row_of_a_long_table_gets_its_own_prediction(run, monkeypatch):
    cut_small(monkeypatch)
    rows_held = []
    take_rows = Table.__init__

    def counting(self, source, rows, *more, **options):
        rows_held.append(len(rows))
        take_rows(self, source, rows, *more, **options)

    monkeypatch.setattr(Table, "__init__", counting)
    Path("at.csv").write_text(lines({62: "# the end", 63: "Total,9,,"}))
    outcome = run(COMMAND)
    rows = list(csv.DictReader(outcome.out.splitlines()))
    assert [row["name"] for row in rows] == [f"r{k}" for k in range(COUNT)]
    expected = [k / 10 + 12.5 + 1000 * (k % 2) for k in range(COUNT)]
    np.testing.assert_allclose([float(row["y"]) for row in rows], expected)
    assert outcome.err.count("these rows are no runs") == 1
    assert max(rows_held) < 20


THOUSANDS = {n: f"r{n};1,250;1;tin" for n in range(2, 62)}
TABLES = {
    "plain": (lines(), "r59,5.9,0.125,cast iron,1018.4,"),
    "decimal commas": (lines({}, ";", ","), "r59;5,9;0,125;cast iron;1018,4;"),
    "a late proof of the mark": (lines(THOUSANDS | {50: "r;2,5;1;tin"}, ";"), ";1;tin;101,25;"),
    "no proof of the mark": (lines(THOUSANDS, ";"), "row 2: a '1,250' could be read two ways"),
    "a late doubt": (lines({50: 'r,"1,250",0.125,tin'}), "row 50: a '1,250' could be read two"),
    "grouped digits": (lines({50: "r,1 000.5,0.125,tin"}), "r,1 000.5,0.125,tin,1013.0,"),
    "a label in capitals": (lines({40: "r,1,0.125,TIN", 50: "s,2,0.125,TIN"}), "TIN,14.5,"),
    "an unknown label": (lines({50: "r,1,0.125,lead"}), "none of"),
    "a word for a number": (lines({50: "r,high,0.125,tin"}), "row 50: a must be a finite number"),
    "a blank": (lines({50: "r,,0.125,tin"}), "row 50: a is missing"),
    "a cell too many": (lines({50: "r,1,0.125,tin,2"}), "row 50: it has 5 cells"),
    "a remark in the middle": (lines({49: "see below"}), "at.csv, row 49: a"),
    "a footnote": (lines({62: "", 63: "see above"}), "left out: 63 ('see above')"),
    "comments": (lines({30: "# r,1,0.125,tin", 50: "# r,2,0.125,tin"}), "as comments: 30, 50"),
    "a mean": (lines({62: "mean,2.95,0.125,"}), "left out: 62 ('mean')"),
    "a mean among the labels": (lines({62: ",2.95,0.125,mean"}), "left out: 62 ('2.95')"),
    "a run called max": (lines({62: "max,1,0.125,tin"}), "max,1,0.125,tin,13.5,"),
    "quotes": (lines({49: '"two\nlines, ""x""",1,0.125,tin'}), '"two\nlines, ""x""",1,0.125'),
    "out of range": (lines({20: "r,11,0.125,tin", 50: "r,12,0.125,tin"}), "2 outside the range"),
    "units": ("A title\n" + lines({2: ",mm,m/s,"}), "name,a,b,alloy,y,y_low,y_high\n,mm,m/s,,,,"),
    "slices from 0": (
        "slice,a,b,alloy\n" + "".join(f"{k % 2},{k / 10},0.125,tin\n" for k in range(COUNT)),
        "\n0,5.8,0.125,tin,18.3,17.3,19.3\n1,5.9,",
    ),
    "rounded levels": (
        "a,b,alloy\n" + "1,0.4,tin\n" * 30 + "2,0.1,tin\n" * 30,
        "2,0.1,tin,14.5,",
    ),
}


@pytest.mark.parametrize(("table", "expected"), TABLES.values(), ids=TABLES)
def test_the_cuts_change_nothing(run, monkeypatch, table, expected):
    Path("at.csv").write_text(table)
    whole = run(COMMAND)
    assert expected in whole.out + whole.err
    for rows in (1, 7):
        cut_small(monkeypatch, rows)
        assert run(COMMAND) == whole


def test_a_last_row_that_sums_the_others_is_judged_with_them_all(run, monkeypatch):
    Path("at.csv").write_text(lines({62: ",177,7.5,tin"}))
    whole = run(COMMAND)
    cut_small(monkeypatch)
    assert whole.status == 0
    assert run(COMMAND) == whole


def test_a_late_error_leaves_the_old_output(run, monkeypatch):
    cut_small(monkeypatch)
    Path("at.csv").write_text(lines({60: "r,?,0.125,tin"}))
    Path("out.csv").write_text("old")
    assert run(COMMAND, "-o", "out.csv").status == 2
    assert Path("out.csv").read_text() == "old"


def test_the_limit_counts_only_runs(run, monkeypatch):
    cut_small(monkeypatch)
    Path("at.csv").write_text(lines({62: "Total,9,,"}))
    monkeypatch.setattr(limits, "SAMPLE_RUNS", COUNT)
    assert run(COMMAND).status == 0
    monkeypatch.setattr(limits, "SAMPLE_RUNS", COUNT - 1)
    assert "it has 60 runs, and the limit is 59" in run(COMMAND).err


def test_a_long_table_to_a_file_and_through_a_workbook(run, monkeypatch):
    pytest.importorskip("openpyxl")
    cut_small(monkeypatch)
    Path("at.csv").write_text(lines())
    run(COMMAND, "-o", "out.csv", "--bom")
    assert Path("out.csv").read_bytes().decode() == "\ufeff" + run(COMMAND).out
    run(COMMAND, "-o", "out.xlsx")
    rows = list(csv.DictReader(run(COMMAND.replace("at.csv", "out.xlsx")).out.splitlines()))
    assert len(rows) == COUNT
    for row in rows:
        assert float(row["y"]) == pytest.approx(float(row["y_predicted"]))


def with_results(rows, header="a,b,alloy,y"):
    Path("at.csv").write_text("\n".join([header, *rows]))


def test_the_miss_on_a_table_with_results(run):
    """The model gives 13.5 and 1014.5, within 1. It misses by 0.5, -0.5, 3 and -2."""
    rows = ["1,0.125,tin,14", "1,0.125,tin,13", "2,0.125,cast iron,1017.5", "1,0.125,tin,11.5"]
    with_results([*rows, "2,0.125,tin,4", "1,0.125,tin,failed", "1,0.125,tin,"])
    assert (
        "y: on 4 results of the table, the model missed by 1.8 (root mean square), and its 95 % "
        "ranges held 2 (50 %); not counted: 1 run that it was fitted to; not counted: 2 rows with "
        "no usable result"
    ) in " ".join(run(COMMAND).err.split())


def test_results_follow_their_rows_in_a_long_table(run, monkeypatch):
    cut_small(monkeypatch)
    rows = [f"{k % 2 + 1},{k / 8 + 0.0625},0.125,tin,{k / 8 + 12.8125}" for k in range(COUNT)]
    with_results(rows, header="slice,a,b,alloy,Y")
    assert "on 60 results of the table, the model missed by 0.25 " in run(COMMAND).err


def test_a_result_that_reads_two_ways_is_not_counted(run):
    with_results(["1,0.125,tin,14", '1.5,0.125,cast iron,"1,014"'])
    assert "on 1 result of the table, the model missed by 0.5 " in run(COMMAND).err


def test_only_the_truest_fidelity_is_compared(run):
    header, *rows = Path("runs.csv").read_text().splitlines()
    sliced = [f"{name},{row}" for name in ("coarse", "fine") for row in rows]
    Path("runs.csv").write_text("\n".join([f"slice,{header}", *sliced]))
    with_results(["coarse,1,0.125,tin,99", "fine,1,0.125,tin,14"], header="slice,a,b,alloy,y")
    outcome = run(f"{COMMAND} --fidelity coarse,fine")
    assert "on 1 result of the table, the model missed by 0.5 " in outcome.err


def test_earlier_predictions_are_no_results(run):
    with_results(["1,0.125,tin,14,13,15"], header="a,b,alloy,y,y_low,y_high")
    outcome = run(COMMAND)
    assert "y_predicted: the model's error is estimated at" in outcome.err
    assert "of the table" not in outcome.err


def test_the_miss_is_given_in_units_with_the_noise_apart(run, monkeypatch):
    monkeypatch.setattr(Plane, "accuracy", Accuracy(miss=0.25, error=0.29, measured_noise=0.47))
    with_results(["1,0.125,tin"], header="a,b,alloy")
    said = " ".join(run(COMMAND).err.split())
    assert "29 % of the spread without the noise, which is a miss of 0.25;" in said
    assert "single results also have noise of about 0.47" in said


def test_gaps_and_cautions_are_said(run, monkeypatch):
    coverage = Coverage(is_covered=False, gaps=("no run has tin", "b is 1"), advice="Add runs.")
    monkeypatch.setattr(Plane, "coverage", coverage)
    monkeypatch.setattr(Plane, "cautions_at", lambda *_: ["the point is far from all runs"])
    monkeypatch.setattr(predict, "models_of", lambda runs, *_: [Plane(runs), Plane(runs)])
    with_results(["1,0.125,tin"], header="a,b,alloy")
    said = " ".join(run(COMMAND).err.split())
    assert "y: the runs do not cover the region, so rely on no prediction away from them" in said
    assert "no run has tin; b is 1. Add runs." in said
    assert "error" not in said
    assert said.count("the point is far from all runs, so predictions there are guesses") == 1

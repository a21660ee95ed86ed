"""Every command reads a sheet whose slices are the values of a factor."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

QUICK = "--steps 100 --chains 1 --seed 0"
RANGES = "name,low,high,type,levels,weights\nx,0,1,,,\nz,0,1,,,\n"
OFFSETS = {"steel": 0, "brass": 1}


@pytest.fixture
def study(run):
    """Write a study as runs.csv, and again without its column of alloys and without its slices."""
    Path("ranges.csv").write_text(RANGES)
    Path("factors.csv").write_text(RANGES + "alloy,,,category,steel|brass,2|1\n")
    assert (
        run(
            f"optimize --sizes 18 --factors factors.csv --slice-by alloy {QUICK} -o runs.csv"
        ).status
        == 0
    )
    sheet = pd.read_csv("runs.csv")
    sheet["y"] = simulated(sheet)
    sheet.to_csv("runs.csv", index=False)
    sheet.drop(columns="alloy").to_csv("only-slices.csv", index=False)
    sheet.drop(columns="slice").sample(frac=1, random_state=0).to_csv(
        "only-column.csv", index=False
    )
    return sheet


@pytest.fixture(autouse=True)
def few_comparisons(monkeypatch):
    monkeypatch.setattr("fslhd_gpu._cli.examine._MOST_COMPARED", 10)


def simulated(sheet):
    return 2 * sheet["x"] + sheet["z"] + sheet["alloy"].map(OFFSETS)


@pytest.mark.parametrize(
    ("line", "chance_of_brass"),
    [
        ("runs.csv --factors factors.csv", 1 / 3),
        ("only-slices.csv --factors factors.csv --slice-by alloy", 1 / 3),
        ("only-column.csv --factors ranges.csv --slice-by alloy", 1 / 2),
    ],
)
def test_analyze_gives_the_slicing_factor_its_true_share(run, study, line, chance_of_brass):
    outcome = run(f"analyze {line} --report found.json")
    found = json.loads(Path("found.json").read_text())["responses"]["y"]
    of_alloy = chance_of_brass * (1 - chance_of_brass)
    assert found["main"]["alloy"] == pytest.approx(of_alloy / (of_alloy + 5 / 12), abs=0.01)
    assert found["mean"] == pytest.approx(1.5 + chance_of_brass, abs=0.01)
    assert "warning" not in outcome.err
    assert "lowered" not in outcome.out  # brass is no second batch


def test_the_warning_of_pooled_slices_names_both_flags(run, study):
    study.assign(y=study["y"] + 9 * study["alloy"].map(OFFSETS)).drop(columns="alloy").to_csv(
        "pooled.csv", index=False
    )
    outcome = run("analyze pooled.csv --factors ranges.csv")
    for text in (outcome.err, outcome.out):
        assert "--fidelity" in text
        assert "--slice-by" in text


def test_predict_takes_the_value_from_the_slices_too(run, study):
    Path("at.csv").write_text("slice,x,z\nbrass,0.5,0.5\nsteel,0.5,0.5\nbrass,0.25,0.5\n")
    run("predict only-slices.csv --factors ranges.csv --slice-by alloy --at at.csv -o out.csv")
    np.testing.assert_allclose(pd.read_csv("out.csv")["y"], [2.5, 1.5, 2], atol=0.02)


@pytest.mark.parametrize(
    ("sheet", "flags"),
    [
        ("runs.csv", "--ignore y"),
        ("only-column.csv", "--factors factors.csv --slice-by alloy --sizes 18"),
        ("only-column.csv", "--ignore y --slice-by alloy --sizes brass=6,steel=12"),
    ],
)
def test_check_calls_it_latin(run, study, sheet, flags):
    outcome = run(f"check {sheet} {flags}")
    assert outcome.status == 0
    assert "18 runs, 2 slices" in outcome.out


def test_check_still_finds_a_slice_that_is_not_latin(run, study):
    lowest, highest = study["x"][:12].idxmin(), study["x"][12:].idxmax()
    study.loc[[lowest, highest], "x"] = study["x"][[highest, lowest]].to_numpy()
    study.to_csv("runs.csv", index=False)
    outcome = run("check runs.csv --factors factors.csv")
    assert outcome.status == 1
    assert "(x) is not Latin in slice brass" in outcome.out
    assert "(alloy)" not in outcome.out


@pytest.mark.parametrize("name", ["numbers.csv", "numbers.xlsx"])
def test_slices_that_are_numbers_are_read_back(run, name):
    Path("factors.csv").write_text(RANGES + "plies,1,3,integer,,\n")
    run(f"sample --sizes 9 --factors factors.csv --slice-by plies --repeats 2 --seed 0 -o {name}")
    assert "slices by plies" in run(f"check {name} --factors factors.csv").out
    run(f"extend {name} --factors factors.csv --sizes 2=3 {QUICK} -o more.csv")
    added = pd.read_csv("more.csv")[18:]
    assert added["slice"].tolist() == [2] * 6
    assert added["plies"].tolist() == [2] * 6


@pytest.mark.parametrize(
    ("line", "alloys"),
    [
        ("runs.csv --factors factors.csv --response y --sizes 3", "steel steel brass"),
        ("only-slices.csv --response y --slice-by alloy --sizes brass=1", "brass"),
        (f"only-slices.csv --ignore y --slice-by alloy --sizes 2 {QUICK}", "steel brass"),
    ],
)
def test_extend_fills_both_columns_and_keeps_the_results(run, study, line, alloys):
    assert run(f"extend {line} -o all.csv").status == 0
    sheet = pd.read_csv("all.csv")
    assert sheet["alloy"].tolist() == [*study["alloy"], *alloys.split()]
    assert (sheet["slice"] == sheet["alloy"]).all()
    np.testing.assert_allclose(sheet["y"][:18], simulated(sheet[:18]))
    assert sheet["y"][18:].isna().all()


def test_runs_from_results_keep_their_slices_rule(run, study):
    line = "extend runs.csv --factors factors.csv --response y --sizes brass=4 -o all.csv"
    run(line, "--constraint", "alloy == 'steel' or x < 0.3")
    added = pd.read_csv("all.csv")[18:]
    assert added["alloy"].tolist() == ["brass"] * 4
    assert added["x"].max() < 0.3


def test_a_column_of_fidelities_is_no_factor(run, study):
    options = (
        "only-column.csv --slice-by alloy --factors factors.csv --fidelity steel,brass --response y"
    )
    run(f"analyze {options} --report found.json")
    found = json.loads(Path("found.json").read_text())["responses"]["y"]
    assert [*found["main"]] == ["x", "z"]
    assert found["mean"] == pytest.approx(2.5, abs=0.02)


def test_new_runs_of_a_fidelity_get_it_in_its_column(run, study):
    options = "--factors factors.csv --fidelity steel,brass --response y"
    run(f"extend runs.csv {options} --sizes brass=1 -o all.csv")
    added = pd.read_csv("all.csv").iloc[-1]
    assert added["slice"] == "brass"
    assert added["alloy"] == "brass"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyze only-column.csv --response y --slice-by metal", "no column 'metal'"),
        ("analyze runs.csv --factors factors.csv --slice-by aloy", "already the values of alloy"),
        ("analyze only-slices.csv --response y --slice-by a,b", "only one factor"),
        ("analyze runs.csv --response y --slice-by x,z --fidelity a,b", "the one column"),
        ("check runs.csv --factors factors.csv --slice-by alloy --sizes 20", "steel=12, brass=6"),
        ("extend runs.csv --factors factors.csv --sizes steel=2,bras=2", "'bras' is no value"),
    ],
)
def test_refusals(run, study, line, words):
    outcome = run(line)
    assert outcome.status == 2
    assert words in outcome.err


def test_a_repeated_flag_slices_by_both_factors(run):
    Path("factors.csv").write_text(RANGES + "alloy,,,category,steel|tin,\nplies,1,2,integer,,\n")
    flags = "--slice-by alloy --slice-by plies"
    run(f"study --sizes 4 --factors factors.csv {flags} --count 9 --seed 0 -o best.csv")
    assert pd.read_csv("best.csv")["slice"].tolist() == ["steel+1", "steel+2", "tin+1", "tin+2"]


@pytest.mark.parametrize(
    "line",
    [
        "check edited.csv --factors factors.csv",
        "check edited.csv --factors factors.csv --slice-by alloy",
        "predict runs.csv --factors factors.csv --at edited.csv",
    ],
)
def test_a_row_whose_slice_and_value_disagree_is_named(run, study, line):
    study.loc[3, "alloy"] = "brass"
    study.loc[5, "alloy"] = "Steel"
    study.drop(columns="y").to_csv("edited.csv", index=False)
    assert "edited.csv: the slice and alloy disagree in row 5. We take 'brass'" in run(line).err


def test_numbered_batches_are_not_taken_for_values(run):
    Path("factors.csv").write_text(RANGES + "plies,1,2,integer,,\n")
    run("sample --sizes 4,4 --factors factors.csv --seed 0 -o batches.csv")
    outcome = run("check batches.csv --factors factors.csv --slice-by plies")
    assert "slices by plies" in outcome.out
    assert "disagree" not in outcome.err


def test_extend_says_when_a_name_is_no_value(run, study):
    outcome = run(f"extend runs.csv --factors factors.csv --sizes bras=2 {QUICK}")
    assert "the new runs vary in alloy too" in outcome.err


def test_a_picture_explains_its_hollow_marks_and_claims_to_leave_no_factor_out(run, study):
    matplotlib = pytest.importorskip("matplotlib")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        run(f"extend runs.csv --factors factors.csv --sizes 3 {QUICK} --plot all.svg")
    picture = Path("all.svg").read_text(encoding="utf-8")
    assert "hollow: old runs" in picture
    assert "The first" not in picture

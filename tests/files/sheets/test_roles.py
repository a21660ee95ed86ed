"""Each column and each row of a sheet with results is taken for what a person would take it."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import FACTORS, NUMBERS, PLAN, TABLE, Y, paired, read, save

import fslhd_gpu as fslhd
from fslhd_gpu._learn.inputs import Inputs

pytestmark = pytest.mark.usefixtures("run")
STUDY = PLAN.assign(y=Y)
ALLOYS = FACTORS | {"alloy": fslhd.Category(["steel", "brass", "tin"])}


@pytest.fixture
def command(run):
    save("f.csv", TABLE)

    def on_sheet(line, sheet):
        name, _, flags = line.partition(" ")
        return run(f"{name} {save('runs.csv', sheet)} --factors f.csv {flags}")

    return on_sheet


@pytest.mark.parametrize("flags", ["--steps 9", "--response y", "--response {}"])
@pytest.mark.parametrize("heading", ["obs", "sim", "number", "test"])
def test_new_runs_get_no_invented_results(command, heading, flags):
    sheet = STUDY.assign(**{heading: Y.astype(int), "cracks": 0, "mass": 2.5})
    outcome = command(f"extend --sizes 3 {flags.format(heading)}", sheet)
    added = pd.read_csv(io.StringIO(outcome.out))[20:]
    assert len(added) == 3
    assert added[["y", heading, "cracks", "mass"]].isna().all(axis=None)


def test_a_counter_goes_on_wherever_it_stands(command):
    outcome = command("extend --sizes 2 --steps 9", STUDY.assign(obs=NUMBERS))
    assert pd.read_csv(io.StringIO(outcome.out))["obs"].tolist()[-2:] == [21, 22]


def test_every_columns_role_is_shown(command):
    sheet = STUDY.assign(run=NUMBERS, z=Y**2, state="done", who=["me", "", "", ""] * 5)
    said = command("analyze --response y", sheet).err.splitlines()
    expected = ["ids: run", "status: state", "other numbers, left out: z", "remarks, left out: who"]
    assert said[said.index("responses: y") + 1 :] == expected


@pytest.mark.parametrize("label", ["Total", "Summe", "Σ", ""])
def test_a_total_is_no_run(label):
    sums = ",".join(f"{total:.2f}" for total in STUDY.sum())
    sheet = STUDY.assign(slice=1)[["slice", "a", "b", "y"]].to_csv(index=False)
    runs, said = read(f"{sheet}{label},{sums}\n")
    assert len(runs) == 20
    assert "these rows are no runs, so they were left out: 22" in said


@pytest.mark.parametrize(
    "line", ["analyze", "predict --at at.csv", "extend --sizes 1 --response y"]
)
def test_runs_beyond_the_table_are_named(command, line):
    save("at.csv", PLAN)
    sheet = STUDY.assign(a=np.where(NUMBERS > 18, 1000, 1) * PLAN["a"])
    said = command(line, sheet).err
    assert said.count("2 outside the range of a") == 1
    assert "row 20, row 21" in said


def test_unknown_labels_are_named_and_stay_apart():
    runs, said = read(STUDY.assign(alloy=["steel", "Messing", "Zinn", "tin"] * 5), factors=ALLOYS)
    assert "10 outside the range of alloy, with labels that the table lacks" in said
    assert "('Messing', 'Zinn')" in said
    assert len(np.unique(Inputs(runs).points(runs.values[:4])[:, 2:], axis=0)) == 4


def test_a_fixed_factor_that_varies_is_named_before_more_runs_are_advised():
    with pytest.warns(UserWarning, match="outside the range of a, though the table fixes it at 5"):
        analysis = fslhd.analyze(save("runs.csv", STUDY), factors={"a": 5.0, "b": (0, 10)})
    summary = " ".join(str(analysis).split())
    assert summary.index("fixes it at 5") < summary.index("More runs are needed")


def test_another_result_is_no_factor():
    sheet = STUDY.assign(z=np.sqrt(PLAN["a"]) * PLAN["b"] + PLAN["a"])
    runs, said = read(sheet, responses="y", factors=None)
    assert list(runs.factors) == ["a", "b"]
    assert "'z' follows from the other columns, and looks like a result" in said
    assert "'y' follows from the other columns" in read(sheet, responses="z", factors=None)[1]


def test_planned_factors_do_not_follow_from_each_other():
    for seed in range(20):
        sheet = fslhd.sample(12 + seed, 2 + seed % 7, rng=seed).to_frame().assign(y=1.5)
        assert read(sheet, responses="y", factors=None)[1] == ""


def test_names_that_differ_in_their_brackets_are_two_columns():
    sheet = STUDY.rename(columns={"a": "T (inlet)", "y": "T (outlet)"})
    runs, _ = read(sheet, responses="T (outlet)", factors=None)
    assert list(runs.factors) == ["T (inlet)", "b"]
    assert paired(runs, "T (outlet)") == 20


@pytest.mark.parametrize(("code", "count"), [(-9999, 5), (1e30, 1), (-1, 3), (12345, 2)])
def test_a_code_for_failure_is_named(code, count):
    _, said = read(STUDY.assign(y=np.where(count >= NUMBERS, code, Y)))
    assert f"'y' is {code:g} in row 2" in said
    assert "type failed" in said


def test_a_floor_is_no_code():
    assert read(STUDY.assign(y=np.maximum(Y - 15, 0)))[1] == ""


@pytest.mark.parametrize(
    ("heading", "fine", "failed", "waiting"),
    [
        ("state", "COMPLETE", "FAIL", "RUNNING"),
        ("how", "ok", "diverged", ""),
        ("converged", "yes", "no", ""),
        ("exit code", "0", "139", ""),
    ],
)
def test_a_status_marks_failures(heading, fine, failed, waiting):
    sheet = PLAN.assign(y=[*Y[:15], *[None] * 5])
    sheet[heading] = [fine] * 15 + [failed] * 3 + [waiting] * 2
    runs, said = read(sheet, responses="y", factors=None)
    assert list(runs.factors) == ["a", "b"]
    assert np.flatnonzero(runs.responses["y"].failed).tolist() == [15, 16, 17]
    assert said == ""


def test_a_number_beside_a_failure_counts_and_is_named():
    runs, said = read(STUDY.assign(status=["FAIL"] + ["PASS"] * 19))
    assert paired(runs) == 20
    assert "marked as failed have a number for 'y'" in said


@pytest.mark.parametrize("pattern", ["{}%", "{} %", "{} MPa", "${}"])
def test_numbers_with_one_unit_are_a_response(pattern):
    runs, _ = read(STUDY.assign(eff=[pattern.format(result) for result in Y]))
    assert paired(runs, "eff") == 20


def test_numbers_with_several_units_are_named():
    runs, said = read(STUDY.assign(p=[f"{y} {'kPa' if y > 20 else 'Pa'}" for y in Y]))
    assert list(runs.responses) == ["y"]
    assert "'p' mixes numbers with words or units" in said


@pytest.mark.parametrize(
    "cells", [0.1, 0.1 + 1e-16 * (NUMBERS % 3), [*Y[:19], "about 3"], [1.5, 2.5, *[None] * 18]]
)
def test_one_bad_response_costs_the_others_nothing(command, cells):
    outcome = command("analyze --response mass --response y", STUDY.assign(mass=cells))
    assert outcome.status == 0
    assert "y: 20 results" in outcome.out
    assert "warning" in next(line for line in outcome.err.splitlines() if "'mass'" in line)


@pytest.mark.parametrize("labels", [(0, 1), (0.0, 1.0), ("low", "high")])
@pytest.mark.parametrize("factors", [FACTORS, None])
def test_fidelities_may_be_in_any_column(labels, factors):
    sheet = STUDY.assign(fidelity=[labels[0]] * 12 + [labels[1]] * 8)
    names = [str(label).removesuffix(".0") for label in labels]
    found = fslhd.analyze(save("runs.csv", sheet), "y", factors, fidelity=names)["y"]
    assert found.runs == 8
    assert list(found.main) == ["a", "b"]


def unused_momentum():
    factors = {"rate": (0, 1), "solver": fslhd.Category(["adam", "sgd"]), "momentum": (0, 1)}
    sheet = fslhd.sample(30, factors, digits=4, rng=0).to_frame()
    is_sgd = sheet["solver"] == "sgd"
    sheet["loss"] = sheet["rate"] + np.where(is_sgd, 3 * sheet["momentum"], 1.5)
    sheet["momentum"] = sheet["momentum"].where(is_sgd)
    return save("runs.csv", sheet), factors


@pytest.mark.parametrize("has_table", [True, False])
def test_blanks_that_follow_a_category_mean_that_a_factor_is_not_used(has_table):
    sheet, factors = unused_momentum()
    found = fslhd.analyze(sheet, "loss", factors if has_table else None)["loss"]
    points = {"rate": 0.5, "solver": ["adam", "adam", "sgd"], "momentum": [0.1, 0.9, 0.9]}
    assert found.predict(points) == pytest.approx([2, 2, 3.2], abs=0.02)


def test_new_runs_leave_an_unused_factor_blank():
    sheet, factors = unused_momentum()
    added = fslhd.extend(sheet, 6, factors, steps=9).design.to_frame()[30:]
    assert added["momentum"].isna().tolist() == (added["solver"] == "adam").tolist()


def test_a_stray_blank_is_still_missing():
    sheet = STUDY.assign(alloy=["steel", "tin"] * 10, b=PLAN["b"].where(NUMBERS > 3))
    with pytest.raises(fslhd.InputError, match="row 2: b is missing"):
        read(sheet, factors=ALLOYS)


@pytest.mark.parametrize("marks", [('"[run number]"', '"[step]"'), ("run", "ticks")])
def test_runs_under_a_table_of_settings(marks):
    lines = ['"Results"', '"sweep"', '"min-x","max-x","min-y"', '"-9","9","-9"']
    lines.append(f'{marks[0]},"a","b",{marks[1]},"y"')
    lines += [f"{k},{a},{b},50,{y}" for k, (a, b, y) in enumerate(STUDY.to_numpy(), 1)]
    runs, _ = read("\n".join(lines), responses="y", factors=None)
    assert list(runs.factors) == ["a", "b"]
    assert paired(runs) == 20


@pytest.mark.parametrize("cut", [3, 10, 17])
def test_exports_that_were_strung_together(cut):
    sheet = STUDY.assign(Name="DP 0")[["Name", "a", "b", "y"]]
    text = "".join(
        "# \n# ,a - rib [mm],b - web [mm],y - load [N]\n" + part.to_csv(index=False)
        for part in (sheet[:cut], sheet[cut:])
    )
    assert paired(read(text, responses="y", factors=None)[0]) == 20
    turned = STUDY[:cut].to_csv(index=False) + STUDY[["b", "a", "y"]][cut:].to_csv(index=False)
    with pytest.raises(fslhd.InputError, match="another order"):
        read(turned)


def test_numbered_headings_are_read_by_their_numbers(command):
    save("at.csv", "x2,x1\n1,9\n")
    outcome = command("predict --at at.csv", STUDY)
    assert pd.read_csv(io.StringIO(outcome.out))["y"][0] == pytest.approx(28, abs=0.01)


def test_figures_near_a_million_show_their_differences(command):
    summary = command("analyze", STUDY.assign(y=1e6 + Y)).out
    assert "the mean is estimated at 1000020," in " ".join(summary.split())


def test_nan_from_pandas_is_said_to_count_as_failed():
    Path("runs.csv").write_text(PLAN.assign(y=[*Y[:15], *[None] * 5]).to_csv(index=False))
    frame = pd.read_csv("runs.csv")
    for arguments in ((frame, "y"), (frame[["a", "b"]], frame["y"])):
        with pytest.warns(UserWarning, match="NaN in 5 of the runs, which count as failed"):
            assert fslhd.analyze(*arguments, FACTORS)["y"].failed == 5
    careful = pd.read_csv("runs.csv", keep_default_na=False)
    assert fslhd.analyze(careful, "y", FACTORS)["y"].failed == 0


@pytest.mark.parametrize("heading", ["outcome", "Rc", "status"])
def test_measurements_under_a_heading_of_status_are_results(heading):
    assert paired(read(PLAN.assign(**{heading: Y}))[0], heading) == 20


def test_a_whole_numbered_factor_called_rc_fails_no_run():
    runs, said = read(PLAN.assign(Rc=[40, 55] * 10, y=Y), responses="y", factors=None)
    assert list(runs.factors) == ["a", "b", "Rc"]
    assert "marked as failed" not in said


def test_a_diameter_headed_id_is_a_factor():
    runs, _ = read(STUDY.assign(pipe_ID=[20, 25, 32, 40] * 5), responses="y", factors=None)
    assert list(runs.factors) == ["a", "b", "pipe_ID"]

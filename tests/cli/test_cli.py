import errno
import json
import os
import shlex
import sys
from pathlib import Path

import pytest
from reference import combined
from test_factors import CLEAN

import fslhd_gpu as fslhd

QUICK = "optimize --sizes 4,8 --factors 2 --steps 500"


def test_the_main_job(run):
    outcome = run(f"{QUICK} -o design.csv --report report.json")
    assert (outcome.status, outcome.out) == (0, "")
    report = json.loads(Path("report.json").read_text())
    design = fslhd.Design.read_csv("design.csv")
    assert Path("design.csv").read_text().startswith("slice,x1,x2\n1,")
    assert report["score"] == pytest.approx(combined(design.points, [4, 8]), rel=1e-12)
    assert {"chain_scores", "method", "backend", "evaluations", "seconds", "version"} <= set(report)
    assert f"seed {report['seed']}" in outcome.err
    assert run(f"{QUICK} --seed {report['seed']}").out == Path("design.csv").read_text()
    assert sorted(os.listdir()) == ["design.csv", "report.json"]


@pytest.mark.parametrize(
    "line",
    [
        "optimize --time 0.05",
        "optimize --method two-part --no-part-two --chains 3 --criterion cd2",
        "study --count 1e3 --below 3,4",
    ],
)
def test_the_reports_command_repeats_the_run_and_the_design_passes_check(run, line):
    Path("f.csv").write_text(CLEAN, encoding="utf-8")
    assert (
        run(f"{line} --factors f.csv -o d.csv --report r.json --sizes", "a,b=3,=1+1=8").status == 0
    )
    command = shlex.split(json.loads(Path("r.json").read_text())["command"])
    assert run("", *command[1:]).out == Path("d.csv").read_text(encoding="utf-8-sig")
    assert fslhd.Design.read_csv("d.csv", fslhd.read_factors("f.csv")).slice_names == (
        "a,b",
        "=1+1",
    )
    assert run("check d.csv --factors f.csv").status == 0


@pytest.mark.parametrize("sizes", ["1", "1,1", "5,1", "31,37,41,43,47,53"])
@pytest.mark.parametrize("factors", [1, 3])
@pytest.mark.parametrize("line", ["sample", "sample --construction paper", "optimize --steps 99"])
def test_everything_that_we_write_passes_check(run, monkeypatch, line, sizes, factors):
    monkeypatch.setattr("fslhd_gpu._cli.examine._MOST_COMPARED", 20)
    assert run(f"{line} --sizes {sizes} --factors {factors} -o d.csv").status == 0
    assert run("check d.csv").status == 0


def test_an_initial_file_gives_the_shape_and_may_be_refined_in_place(run):
    run("sample --sizes fine=3,coarse=7 --factors 2 --seed 0 -o d.csv")
    before = fslhd.Design.read_csv("d.csv")
    assert run("optimize --initial d.csv --steps 500 -o d.csv").status == 0
    after = fslhd.Design.read_csv("d.csv")
    assert (after.slice_names, after.sizes) == (("fine", "coarse"), (3, 7))
    assert combined(after.points, [3, 7]) < combined(before.points, [3, 7])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--sizes=", "sizes is empty"),
        ("--sizes 4,0", "at least 1, not 0"),
        ("--sizes -4,8", "at least 1, not -4"),
        ("--sizes 4.5", "whole number, not 4.5"),
        ("--sizes 4,,8", "'' is not a number"),
        ("--sizes a=4,8", "name every slice or none"),
        ("--sizes a=4,a=8", "repeated"),
        ("--sizes 30000,30000", "limit is 40,000"),
        ("--sizes 1e400", "whole number"),
        ("--factors 0", "factors must be at least 1"),
        ("--factors 1001", "at most 1,000"),
        ("--factors absent.csv", "cannot read absent.csv"),
        ("--weight 1.5", "weight must be a number from 0 to 1"),
        ("--weight nan", "weight must be"),
        ("--power 0.5", "power must be"),
        ("--metric taxi", "unknown metric 'taxi': choose from euclidean, manhattan"),
        ("--method best", "unknown method"),
        ("--criterion x", "unknown criterion"),
        ("--backend tpu", "unknown backend"),
        ("--time 0", "time limit must be above 0"),
        ("--seed -1", "seed"),
        ("--chains 1e9", "at most 10,000,000"),
        ("--threads 0", "threads must be at least 1"),
        ("--colour red", "unrecognized"),
        ("-o absent/d.csv", "folder does not exist"),
        ("-o .", "it is a folder"),
        ("--report absent/r.json", "folder does not exist"),
        ("--checkpoint absent/c", "folder does not exist"),
        ("--report kept.csv", "name the same file"),
        ("--plot d.bmp", "must end in .png"),
    ],
)
def test_bad_input_gets_one_line_before_any_search(run, monkeypatch, flags, cause):
    monkeypatch.setattr("fslhd_gpu._api.planning.search._search", None)
    Path("kept.csv").write_text("old")
    outcome = run(f"{QUICK} -o kept.csv {flags}")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err
    assert (os.listdir(), Path("kept.csv").read_text()) == (["kept.csv"], "old")


@pytest.mark.parametrize(
    ("module", "flags", "advice"),
    [
        ("matplotlib.figure", "--plot d.png", '".[plot]"'),
        ("distributed", "--scheduler x", '".[dask]"'),
    ],
)
def test_a_missing_package_gives_its_install_command_first(run, monkeypatch, module, flags, advice):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr("fslhd_gpu._api.planning.search._search", None)
    outcome = run(f"{QUICK} {flags}")
    assert outcome.status == 2
    assert f"pip install {advice}" in outcome.err


def test_a_full_disk_keeps_the_old_file_and_loses_no_design(run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("d.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    outcome = run(f"{QUICK} -o d.csv")
    assert (outcome.status, os.listdir(), Path("d.csv").read_text()) == (2, ["d.csv"], "old")
    assert "d.csv: No space left" in outcome.err
    assert outcome.out.startswith("slice,x1,x2\n")


@pytest.mark.posix
def test_a_link_and_a_device_are_written_through(run):
    Path("link.csv").symlink_to("real.csv")
    assert run(f"{QUICK} -o link.csv --report {os.devnull}").status == 0
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").read_text().startswith("slice")
    assert not Path(os.devnull).is_file()


@pytest.mark.parametrize("terminal", [True, False])
def test_the_progress_bar_is_only_for_a_terminal(run, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr("fslhd_gpu._cli.terminal._REDRAW_SECONDS", 0)
    shown = run(QUICK).err
    assert ("\r[" in shown and "best" in shown and " left" in shown) == terminal


@pytest.mark.compiled
def test_doctor_says_why_a_backend_is_missing(run):
    outcome = run("doctor")
    assert outcome.status == 0
    assert "cuda:  not available: CuPy is not installed" in outcome.out
    assert "cpu:   works" in outcome.out
    assert "numpy: works" in outcome.out


@pytest.mark.parametrize(("name", "warns"), [("page.html", True), ("r.JSON", False), ("r", False)])
def test_a_report_whose_name_promises_something_else_is_warned_of(run, name, warns):
    assert ("--report writes JSON" in run(f"{QUICK} --report {name}").err) == warns


LATIN, BUNCHED = [0.11, 0.36, 0.61, 0.86], [0.9, 0.92, 0.94, 0.96]


@pytest.mark.parametrize(
    ("first", "second", "results", "excused"),
    [
        (LATIN, BUNCHED, [2.5] * 4 + [""] * 4, True),
        (LATIN, BUNCHED, [2.5] * 8, True),
        (LATIN, BUNCHED, [""] * 8, False),
        (LATIN, BUNCHED, range(1, 9), False),
        (BUNCHED, LATIN, [2.5] * 8, False),
        (LATIN, [0.07, 0.32, 0.57, 0.82], [2.5] * 8, False),
    ],
)
def test_check_excuses_only_what_results_may_have_chosen(run, first, second, results, excused):
    rows = zip([1] * 4 + [2] * 4, first + second, results, strict=True)
    Path("d.csv").write_text("slice,a,y\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    Path("f.csv").write_text("name,low,high\na,0,1\n")
    outcome = run("check d.csv --factors f.csv")
    assert outcome.status == 1
    assert ("chose from results" in outcome.out) == excused

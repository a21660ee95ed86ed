"""What users have stored must open in every release. Never regenerate `stored/`: add to it."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._files import checkpoint, report
from fslhd_gpu._files.journal import Journal, Request
from fslhd_gpu._files.sheets.fill import RunSheet

STORED = Path(__file__).parent.parent / "stored"
HOSTS = "cpu", "numpy"
SHAPE = {"sizes": [4, 6], "factors": 2}
# The calls that wrote the checkpoints, each stopped part of the way.
CALLS = {
    "auto": (fslhd.optimize, {"steps": 3000, "chains": 3, "lattices": 20}),
    "sese": (fslhd.optimize, {"inner": 5, "outer": 3, "chains": 5}),
    "study": (fslhd.random_study, {"count": 600_000, "below": 5}),
}


def test_a_design():
    factors = {"=1+1": (-2, 2), "k": fslhd.Integer(1, 5)}
    design = fslhd.Design.read_csv(STORED / "design.csv", factors)
    assert (design.sizes, design.slice_names, design.faults()) == ((2, 3), ("fine", "a,b"), [])
    assert design.to_csv() == (STORED / "design.csv").read_text()


@pytest.mark.parametrize("version", range(1, report.VERSION + 1))
@pytest.mark.parametrize("kind", ["optimize", "study"])
@pytest.mark.compiled
def test_a_report(run, kind, version):
    path = STORED / f"report-{version}-{kind}.json"
    assert run("plot -o report.png", path).status == 0
    stored = json.loads(path.read_text())
    assert run("", *shlex.split(stored["command"])[1:]).status == 0
    function = fslhd.optimize if kind == "optimize" else fslhd.random_study
    assert function(**stored["settings"]).report().keys() >= stored.keys() - {"command"}


@pytest.mark.parametrize("name", ["report-1-analysis.json", "report-1-analysis-ranges.json"])
def test_the_report_of_an_analysis(run, name):
    path = STORED / name
    assert run("plot -o report.png", path).status == 0
    design = fslhd.sample(12, 2, rng=0)
    now = fslhd.analyze(design, design.values @ [1, 2]).report()["responses"]["y"]
    assert now.keys() >= json.loads(path.read_text())["responses"]["y"].keys()


def test_a_design_with_repeats():
    design = fslhd.Design.read_csv(STORED / "design-repeats.csv")
    assert (len(design), design.faults()) == (10, [])
    assert design.to_csv() == (STORED / "design-repeats.csv").read_text()


@pytest.mark.parametrize("version", range(1, checkpoint.VERSION + 1))
@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("name", CALLS)
def test_a_checkpoint(tmp_path, name, host, version):
    function, options = CALLS[name]
    path = shutil.copy(STORED / f"checkpoint-{version}-{name}.npz", tmp_path)
    seen = []
    result = function(**SHAPE, **options, checkpoint=path, backend=host, callback=seen.append)
    assert (result.seed, result.interrupted, result.design.faults()) == (7, False, [])
    assert seen[0].fraction > 0.1, "it began again"
    assert seen[-1].fraction == 1


@pytest.mark.parametrize("host", HOSTS)
def test_checkpoints_that_scored_an_integer_factor_as_continuous(tmp_path, host):
    shape = {"sizes": [4, 6], "factors": {"a": (0, 1), "k": fslhd.Integer(1, 3)}, "backend": host}
    best = fslhd.Design.read_csv(STORED / "checkpoint-1-integer-best.csv", shape["factors"])
    path, seen = shutil.copy(STORED / "checkpoint-1-integer.npz", tmp_path), []
    result = fslhd.optimize(**shape, **CALLS["auto"][1], checkpoint=path, callback=seen.append)
    assert (result.seed, result.design.faults()) == (7, [])
    assert seen[0].fraction > 0.1, "it began again"
    assert seen[-1].best_score == pytest.approx(result.score, rel=1e-5)
    assert result.score <= fslhd.csm(best)

    path = shutil.copy(STORED / "checkpoint-1-integer-study.npz", tmp_path)
    study = fslhd.random_study(**shape, count=600_000, checkpoint=path)
    assert study.mean == pytest.approx(fslhd.random_study(**shape, count=9999, rng=0).mean, 0.05)


@pytest.mark.parametrize("host", HOSTS)
def test_a_checkpoint_from_the_middle_of_a_relaxation(tmp_path, host):
    path, seen = shutil.copy(STORED / "checkpoint-2-relaxing.npz", tmp_path), []
    work = {"iterations": 200, "steps": 100, "chains": 1, "backend": host}
    result = fslhd.optimize([8, 16], 5, **work, checkpoint=path, callback=seen.append)
    assert (result.seed, result.design.faults()) == (7, [])
    assert seen[0].fraction > 0.1, "it began again"
    assert result.score < 1.05 * fslhd.optimize([8, 16], 5, **work, rng=7).score


@pytest.mark.parametrize("host", HOSTS)
def test_a_checkpoint_that_ignored_a_narrowed_range(tmp_path, host):
    rules, seen = ["x1 <= 0.4", "x1 <= x2"], []
    best = fslhd.Design.read_csv(STORED / "checkpoint-2-rules-best.csv", constraints=rules)
    path = shutil.copy(STORED / "checkpoint-2-rules.npz", tmp_path)
    work = {"steps": 3000, "chains": 2, "backend": host, "callback": seen.append}
    result = fslhd.extend(best.values[:3], 6, constraints=rules, **work, checkpoint=path)
    assert (result.seed, seen[0].fraction > 0.1) == (7, True)
    assert result.score <= fslhd.csm(best)


@pytest.mark.parametrize("host", HOSTS)
def test_a_checkpoint_that_held_a_narrowly_banded_factor_constant(tmp_path, host):
    rules, stored = ["0.5 <= x3 <= 0.5005"], STORED / "checkpoint-2-band.npz"
    best = fslhd.Design.read_csv(STORED / "checkpoint-2-band-best.csv", constraints=rules)
    path = Path(shutil.copy(stored, tmp_path))
    job = {"sizes": [4, 8], "factors": 3, "constraints": rules, "chains": 2, "backend": host}
    with pytest.raises(fslhd.InputError, match="another problem, with steps"):
        fslhd.optimize(**job, steps=50, checkpoint=path)
    with pytest.warns(UserWarning, match="begins again"):
        result = fslhd.optimize(**job, steps=4000, checkpoint=path)
    assert (result.seed, len({*result.design.values[:, 2]})) == (5, 12)
    assert result.score <= fslhd.csm(best)
    assert path.with_suffix(".npz.old").read_bytes() == stored.read_bytes()
    assert fslhd.optimize(**job, steps=4000, checkpoint=path).score == result.score


def test_a_workbook():
    factors = {"a": (1, 2), "c": fslhd.Category(["p", "1"])}
    design = fslhd.Design.read_csv(STORED / "design.xlsx", factors)
    assert (design.sizes, design.slice_names, design.faults()) == ((2, 3), ("007", "=x"), [])
    assert design.values[:2, 0] == pytest.approx([1.5347651034310978, 1.233456430123954], 1e-15)


@pytest.mark.filterwarnings("error")
def test_a_journal(tmp_path):
    shutil.copy(STORED / "journal-1.jsonl", tmp_path / "journal.jsonl")
    path = tmp_path / "runs.csv"
    path.write_text(
        "slice,gap,part\ncoarse,0.125,012\ncoarse,0.75,007\nfine,0.5,012\nfine,0.25,007\n"
    )
    journal = Journal.read(tmp_path)
    RunSheet(path).fill(journal)
    assert journal.simulator == {"command": "solve {{gap}}"}
    assert journal.request == Request({"add": 1, "responses": ["y"], "seed": None}, 0, 7)
    assert path.read_text().splitlines() == [
        "slice,gap,part,y,z",
        "coarse,0.125,012,,",
        "coarse,0.75,007,3.5,4.0",
        "fine,0.5,012,2.5,failed",
        "fine,0.25,007,1.5,2.0",
        "fine,0.625,007,5.5,6.0",
    ]

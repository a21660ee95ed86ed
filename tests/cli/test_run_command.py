"""`fslhd run`, with a small program for a simulator."""

import csv
import json
import os
import random
import signal
import sys
import time
from pathlib import Path

import pytest

import fslhd_gpu as fslhd

# It notes each start. It fails, or waits, if there is a file that asks it to.
MODEL = """\
import os, sys, time
here, a, b = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
with open(os.path.join(here, "started.txt"), "a") as log:
    log.write(repr(a) + "\\n")
if os.path.exists(os.path.join(here, f"fail-{a}")):
    sys.exit("the mesh is tangled")
if os.path.exists(os.path.join(here, f"wait-{a}")):
    time.sleep(60)
print("y =", repr(a + b * b))
"""
PYTHON = f'"{Path(sys.executable).as_posix()}" -S -E'
COMMAND = PYTHON + " {{here}}/model.py {{here}} {{a}} {{b}}"


def rows_of():
    with open("runs.csv", newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def started():
    log = Path("started.txt")
    return [float(line) for line in log.read_text().split()] if log.exists() else []


def assert_all_right(rows):
    truth = [float(row["a"]) + float(row["b"]) * float(row["b"]) for row in rows]
    assert [float(row["y"]) for row in rows] == truth


def prepare(sizes):
    Path("model.py").write_text(MODEL)
    fslhd.sample(sizes, {"a": (0, 1), "b": (1, 3)}, rng=0).to_csv("runs.csv")
    return [float(row["a"]) for row in rows_of()]


def start(spawn, *more, before="pass"):
    arguments = ["run", "runs.csv", "--command", COMMAND, *more]
    entry = "from fslhd_gpu._cli.main import main"
    return spawn(code=f"{entry}\n{before}\nraise SystemExit(main({arguments!r}))")


def wait_until(condition, process):
    deadline = time.monotonic() + 60
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.001)


def test_the_summary_has_each_slice_and_each_failure(run):
    values = prepare({"fine": 2, "coarse": 3})
    Path(f"fail-{values[3]}").touch()
    outcome = run("run runs.csv --jobs 2 --command", COMMAND)
    assert outcome.status == 1
    assert "slice fine: 2 runs" in outcome.err
    assert "slice coarse: 2 runs" in outcome.err
    assert "the mesh is tangled" in outcome.err
    assert "4 of 5 runs have their results in runs.csv, 1 failed" in outcome.err
    assert "\r" not in outcome.err
    folder = outcome.err.partition("run 4, in ")[2].splitlines()[0]
    assert json.loads(Path(folder, "inputs.json").read_text())["a"] == values[3]

    Path(f"fail-{values[3]}").unlink()
    assert run("run runs.csv --command", COMMAND).status == 1
    assert run("run runs.csv --retry-failed --command", COMMAND).status == 0
    assert len(started()) == 6
    assert_all_right(rows_of())


def test_a_terminal_shows_progress(run, monkeypatch):
    prepare(3)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("fslhd_gpu._cli.run._REDRAW_SECONDS", 0)
    shown = run("run runs.csv --command", COMMAND).err
    assert "1 of 3 done, 1 running, 0 failed" in shown
    assert " s left" in shown


def test_a_dry_run_writes_nothing(run):
    values = prepare(3)
    before = Path("runs.csv").read_bytes()
    outcome = run("run runs.csv --dry-run --command", COMMAND)
    assert outcome.status == 0
    assert "3 runs" in outcome.out
    assert repr(values[0]) in outcome.out
    assert sorted(os.listdir()) == ["model.py", "runs.csv"]
    assert Path("runs.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--command is required"),
        (["--command", PYTHON + " {{widht}}"], "widht"),
        (["--command", "no-such-solver {{a}}"], "no-such-solver"),
        (["--command", COMMAND, "--template", "absent.txt"], "absent.txt"),
        (["--command", COMMAND, "-o", "absent/done.csv"], "absent"),
        (["--command", COMMAND, "--folder", "model.py"], "model.py"),
    ],
)
def test_a_mistake_is_found_before_anything_is_written(run, flags, cause):
    prepare(3)
    outcome = run("run runs.csv", *flags)
    assert outcome.status == 2
    assert cause in outcome.err
    assert sorted(os.listdir()) == ["model.py", "runs.csv"]


def test_a_mended_template_is_tried_on_the_runs_that_failed(run):
    prepare(7)
    line = ["run", "runs.csv", "--template", "deck.py", "--command", PYTHON + " deck.py"]
    Path("deck.py").write_text("prnt('y =', {{a}} + {{b}} * {{b}})")
    broken = run("", *line)
    assert broken.status == 1
    assert "NameError" in broken.err
    assert "all failed alike" in broken.err

    Path("deck.py").write_text("print('y =', {{a}} + {{b}} * {{b}})")
    assert run("", *line).status == 0
    assert_all_right(rows_of())

    assert "warning" not in run("", *line).err
    Path("deck.py").write_text("print('y =', {{a}})")
    changed = run("", *line)
    assert "deck.py" in changed.err.partition("warning")[2]
    assert_all_right(rows_of())


def test_a_locked_sheet_is_a_warning_and_the_next_command_fills_it(run, monkeypatch):
    prepare(2)
    opened = Path.open

    def refuse_to_write(path, mode="r", *others, **options):
        if path.name == "runs.csv" and "+" in mode:
            raise PermissionError(13, "Permission denied")
        return opened(path, mode, *others, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refuse_to_write)
        locked = run("run runs.csv --command", COMMAND)
    assert locked.status == 1
    assert "warning: cannot write runs.csv: it is locked" in locked.err
    assert "2 of 2 runs have their results in the journal" in locked.err
    assert run("run runs.csv --command", COMMAND).status == 0
    assert len(started()) == 2
    assert_all_right(rows_of())


def test_a_run_that_takes_too_long_fails(run):
    Path(f"wait-{prepare(1)[0]}").touch()
    assert run("run runs.csv --timeout 0.1 --response y --command", COMMAND).status == 1
    assert rows_of()[0]["y"] == "failed"


@pytest.mark.posix
@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_fills_the_sheet_and_leaves_stopped_runs_blank(spawn, name):
    Path(f"wait-{prepare(4)[2]}").touch()
    process = start(spawn, before="import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL)")
    wait_until(lambda: len(started()) == 3, process)
    process.send_signal(getattr(signal, name))
    assert process.wait(30) == 128 + getattr(signal, name)
    assert [row["y"] for row in rows_of()[2:]] == ["", ""]
    assert_all_right(rows_of()[:2])


def journalled():
    """Return `a` of each run in the journal. A kill may have torn a line."""
    found = []
    for line in Path("runs-runs/journal.jsonl").read_text().splitlines():
        try:
            entry = json.loads(line)
        except ValueError:
            continue
        if entry.get("results"):
            found.append(float(entry["inputs"]["a"]))
    return found


@pytest.mark.posix
@pytest.mark.slow
def test_a_full_disk_stops_it_and_loses_nothing(spawn, run):
    prepare(12)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1800, 1800))"
    process = start(spawn, before=limit)
    message = process.communicate(timeout=60)[1]
    assert process.returncode == 2
    assert "journal.jsonl" in message
    assert "Traceback" not in message
    kept = journalled()
    assert 0 < len(kept) < 12

    assert run("run runs.csv --command", COMMAND).status == 0
    assert [started().count(value) for value in kept] == [1] * len(kept)
    assert_all_right(rows_of())


def shuffle_sheet(rng):
    header, *lines = Path("runs.csv").read_text().splitlines()
    rng.shuffle(lines)
    Path("runs.csv").write_text("\n".join([header, *lines, ""]))


@pytest.mark.posix
@pytest.mark.parametrize("kills", [2, pytest.param(30, marks=pytest.mark.slow)])
def test_kills_lose_nothing_and_repeat_nothing(spawn, run, kills):
    rng = random.Random(kills)
    values = prepare({"fine": 3 * kills, "coarse": 7 * kills})
    # The sheet is filled all the time, so that kills fall within that too.
    eager = "from fslhd_gpu._api.running import books; books._LEAST_PAUSE = 0"
    eager += "; books._PAUSE_PER_FILL = 0"
    starts_when_journalled = {}
    for kill in range(kills):
        moment = len(started()) + rng.randint(1, 3) + 2 * (kill % 3 != 1)
        process = start(spawn, "--jobs", "2", before=eager)
        wait_until(lambda moment=moment: len(started()) >= moment, process)
        time.sleep(rng.uniform(0, 0.015))
        process.kill()
        process.wait()
        for value in journalled():
            starts_when_journalled.setdefault(value, started().count(value))
        assert_all_right([row for row in rows_of() if row.get("y")])
        shuffle_sheet(rng)

    assert run("run runs.csv --jobs 2 --command", COMMAND).status == 0
    assert_all_right(rows_of())
    assert sorted(journalled()) == sorted(values)
    assert starts_when_journalled
    starts = started()
    assert {
        value: starts.count(value) for value in starts_when_journalled
    } == starts_when_journalled


@pytest.mark.posix
@pytest.mark.slow
def test_after_a_kill_only_the_missing_added_runs_are_made(spawn, run):
    prepare(6)
    Path("factors.csv").write_text("name,low,high\na,0,1\nb,1,3\n")
    flags = ["--factors", "factors.csv", "--response", "y", "--add", "4"]
    process = start(spawn, *flags)
    wait_until(lambda: len(started()) >= 8, process)
    process.kill()
    process.wait()
    kept = journalled()
    assert run("run runs.csv --command", COMMAND, *flags).status == 0
    assert len(rows_of()) == 10
    assert [started().count(value) for value in kept] == [1] * len(kept)
    assert_all_right(rows_of())

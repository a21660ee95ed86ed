"""Interruptions and checkpoints."""

import errno
import json
import os
import random
import signal
import time
import warnings
from pathlib import Path

import numpy as np
import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._backends.cpu import CpuBackend

SHAPE = {"sizes": [5, 9], "factors": 2}
SAVING_OFTEN = """
import sys
from fslhd_gpu._files import checkpoint
from fslhd_gpu._cli.main import main
checkpoint._INTERVAL, checkpoint._MOST_SHARE = 0, 1
sys.exit(main())
"""


def stop_after(calls):
    remaining = iter(range(calls, -1000, -1))
    return lambda _: next(remaining) <= 0


def wait_for(condition, process):
    deadline = time.monotonic() + 60
    while not condition() and process.poll() is None:
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_a_callback_watches_and_stops():
    seen = []
    result = fslhd.optimize(
        **SHAPE, steps=10**9, lattices=0, callback=lambda p: seen.append(p) or len(seen) > 3
    )
    assert result.interrupted
    assert result.evaluations == seen[-1].evaluations > 0
    assert result.score == pytest.approx(seen[-1].best_score, rel=1e-5)
    assert seen[0].fraction == 0 < seen[-1].fraction < 1


@pytest.mark.parametrize(
    ("function", "work"),
    [(fslhd.optimize, {"steps": 10**9}), (fslhd.random_study, {"count": 10**9})],
)
def test_ctrl_c_in_python_carries_the_best_so_far(function, work):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt) as caught:
        function(**SHAPE, **work, callback=lambda _: signal.raise_signal(signal.SIGINT))
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert caught.value.result.interrupted
    assert caught.value.result.design.faults() == []


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
@pytest.mark.parametrize("line", ["optimize --time 600", "study --count 1e12"])
@pytest.mark.posix
@pytest.mark.compiled
def test_a_signal_leaves_the_best_design_and_a_marked_report(spawn, line, number, status):
    process = spawn(
        f"{line} --sizes 9,20 --factors 5 --backend cpu -o d.csv --report r.json --checkpoint c"
    )
    wait_for(Path("c").exists, process)
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == status
    assert json.loads(Path("r.json").read_text())["interrupted"] is True
    assert fslhd.Design.read_csv("d.csv").faults() == []


@pytest.mark.parametrize(
    "line",
    [
        "optimize --iterations 4e4 --steps 1e5",
        pytest.param("optimize --steps 2e6 --lattices 2000", marks=pytest.mark.slow),
        pytest.param("optimize --method sese --chains 700", marks=pytest.mark.slow),
        pytest.param("study --count 4e6", marks=pytest.mark.slow),
    ],
)
@pytest.mark.posix
@pytest.mark.compiled
def test_sigkill_at_random_moments_changes_no_byte(spawn, run, line):
    line += " --sizes 6,15 --factors 3 --seed 0 --backend cpu"
    unbroken = run(f"{line} --report unbroken.json").out
    moments, saved, killed = random.Random(0), Path("c"), 0
    for threads in (1, 3, 2, 1):
        last = saved.stat().st_mtime_ns if saved.exists() else 0
        process = spawn(f"{line} --checkpoint c --threads {threads}", code=SAVING_OFTEN)
        wait_for(lambda last=last: saved.exists() and saved.stat().st_mtime_ns > last, process)
        time.sleep(moments.uniform(0, 0.12))
        process.kill()
        killed += process.wait() == -signal.SIGKILL
    assert killed
    assert run(f"{line} --checkpoint c --report resumed.json").out == unbroken
    first, second = (
        json.loads(Path(f"{name}.json").read_text()) for name in ("unbroken", "resumed")
    )
    for name in first.keys() - {"seconds", "history", "history_seconds"}:
        assert first[name] == second[name], name


@pytest.mark.parametrize(
    "method", [{"steps": 90, "lattices": 0}, {"inner": 2, "outer": 3}], ids=str
)
def test_resuming_takes_the_saved_seed_on_every_backend(backend_name, method, tmp_path):
    options = {**SHAPE, **method, "chains": 3, "backend": backend_name}
    stopped = fslhd.optimize(**options, checkpoint=tmp_path / "c", callback=stop_after(2))
    resumed = fslhd.optimize(**options, checkpoint=tmp_path / "c")
    unbroken = fslhd.optimize(**options, rng=stopped.seed)
    assert stopped.evaluations < resumed.evaluations == unbroken.evaluations
    np.testing.assert_array_equal(resumed.chain_scores, unbroken.chain_scores)
    again = fslhd.optimize(**options, checkpoint=tmp_path / "c", callback=lambda _: 1 / 0)
    assert again.design.to_csv() == unbroken.design.to_csv()


def test_resuming_between_batches_and_on_another_backend(tmp_path, monkeypatch):
    monkeypatch.setattr(CpuBackend, "batch_limit", lambda *_: 2)
    options = {**SHAPE, "inner": 2, "outer": 1, "chains": 7, "checkpoint": tmp_path / "c"}
    stopped = fslhd.optimize(**options, backend="cpu", callback=stop_after(4))
    resumed = fslhd.optimize(**options, backend="numpy")
    assert 2 < len(stopped.chain_scores) < len(resumed.chain_scores) == 7
    assert resumed.score <= stopped.score


def test_a_timed_run_resumes_and_can_be_repeated(tmp_path):
    options = {**SHAPE, "time_limit": 0.4, "lattices": 0, "checkpoint": tmp_path / "c"}
    fslhd.optimize(**options, callback=stop_after(3))
    resumed = fslhd.optimize(**options, threads=3)
    assert not resumed.interrupted
    np.testing.assert_array_equal(
        fslhd.optimize(**resumed.settings).chain_scores, resumed.chain_scores
    )


def test_a_full_disk_costs_neither_the_checkpoint_nor_the_result(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    options = {**SHAPE, "inner": 5, "chains": 3, "checkpoint": tmp_path / "c"}
    fslhd.optimize(**options, callback=stop_after(2))
    saved = (tmp_path / "c").read_bytes()
    with monkeypatch.context() as patch, pytest.warns(RuntimeWarning, match="No space left"):  # noqa: PT031
        patch.setattr(os, "fsync", full)
        result = fslhd.optimize(**options)
    assert (os.listdir(tmp_path), (tmp_path / "c").read_bytes()) == (["c"], saved)
    assert fslhd.optimize(**options).design.to_csv() == result.design.to_csv()


LINE = "optimize --sizes 5,9 --factors 2 --steps 100 --seed 1 --checkpoint c"


@pytest.mark.parametrize(
    ("change", "line", "cause"),
    [
        (lambda data: data[: len(data) // 2], LINE, "damaged"),
        (lambda data: data[:300] + bytes([data[300] ^ 1]) + data[301:], LINE, "damaged"),
        (lambda _: b"", LINE, "damaged"),
        (lambda _: b"slice,x1\n1,0.5\n", LINE, "not a checkpoint"),
        (bytes, f"{LINE} --sizes 9,5", "sizes [5, 9], not [9, 5]"),
        (bytes, f"{LINE} --seed 2", "seed 1, not 2"),
        (bytes, f"{LINE} --weight 1", "weight 0.5, not 1.0"),
        (bytes, "study --sizes 5,9 --factors 2 --checkpoint c", "command optimize, not study"),
    ],
)
def test_a_checkpoint_that_cannot_be_used_is_left_untouched(run, change, line, cause):
    run(LINE)
    data = change(Path("c").read_bytes())
    Path("c").write_bytes(data)
    outcome = run(line)
    assert (outcome.status, outcome.err.count("\n"), Path("c").read_bytes()) == (2, 1, data)
    assert cause in outcome.err


def test_a_checkpoint_with_an_invalid_design_is_refused(run):
    run(LINE)
    with np.load("c") as archive:
        arrays = dict(archive)
    arrays["winner"][0, 0] = 10**6
    with Path("c").open("wb") as stream:
        np.savez(stream, **arrays)
    assert "a design that is not valid" in run(LINE).err


def test_a_newer_checkpoint_is_refused(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("fslhd_gpu._files.checkpoint.VERSION", 99)
        run(LINE)
    assert "a newer release" in run(LINE).err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"constraints": ["a <= 2*b"]}, r"constraints 'a <= b', not 'a <= 2\*b'\."),
        ({"constraints": None}, "constraints 'a <= b', not left out"),
        ({"factors": {"a": (0, 1), "b": fslhd.Integer(0, 2)}}, r"factor 2 \(real.*not \(integer"),
        ({"design": [[0.2, 0.6]]}, "with other old runs"),
        ({"steps": None}, r"steps \[99\], not left out"),
    ],
)
def test_resuming_with_other_options_names_them(tmp_path, change, cause):
    job = {"design": [[0.1, 0.7]], "sizes": 5, "factors": dict.fromkeys("ab", (0, 1))}
    job |= {"constraints": ["a <= b"], "steps": 99, "checkpoint": tmp_path / "c"}
    fslhd.extend(**job)
    with warnings.catch_warnings(), pytest.raises(fslhd.InputError, match=cause):  # noqa: PT012
        warnings.simplefilter("ignore")
        fslhd.extend(**job | change)


def test_resuming_with_another_initial_design_says_so(tmp_path):
    first, second = (fslhd.sample([5], 2, rng=seed) for seed in (0, 1))
    job = {"sizes": [5], "factors": 2, "steps": 9, "checkpoint": tmp_path / "c"}
    fslhd.optimize(**job, initial=first)
    for other, cause in ((second, "with another initial design"), (None, "with an initial design")):
        with pytest.raises(fslhd.InputError, match=cause):
            fslhd.optimize(**job, initial=other)


def test_the_clock_goes_on_after_a_resume(tmp_path):
    job = {**SHAPE, "steps": 9999, "lattices": 0, "checkpoint": tmp_path / "c"}
    fslhd.optimize(**job, callback=stop_after(2))
    with np.load(tmp_path / "c") as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes()) | {"seconds": 5000}
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with (tmp_path / "c").open("wb") as stream:
        np.savez(stream, **arrays)
    assert 5000 < fslhd.optimize(**job).seconds < 9000

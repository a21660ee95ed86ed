import os
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest
from simulating import eventually, is_alive, make, scripted, task

from fslhd_gpu._run.command import CommandSimulator
from fslhd_gpu._run.local import ExecutorPool, LocalPool
from fslhd_gpu._run.processes import waiting

# It starts a child and a grandchild. On Linux the child leaves the session, as daemons do.
FAMILY = """
import os, subprocess, sys, time
depth = int(sys.argv[2])
if depth < 2:
    words = [sys.executable, "-S", "-E", __file__, "hang", str(depth + 1)]
    subprocess.Popen(words, start_new_session=sys.platform == "linux" and depth == 0)
open(f"{os.getpid()}.pid", "w").close()
while sum(name.endswith(".pid") for name in os.listdir()) < 3:
    time.sleep(0.005)
print("y = 1", flush=True)
if sys.argv[1] == "hang":
    time.sleep(60)
"""


def family(folder):
    def processes():
        return [int(path.stem) for path in folder.glob("runs/*/*.pid")]

    assert eventually(lambda: len(processes()) == 3)
    return processes()


def test_children_that_a_finished_simulator_leaves_are_ended(tmp_path):
    outcome = make(scripted(tmp_path, FAMILY, "leave", "0"), tmp_path)
    assert outcome.results == {"y": 1}
    assert not any(map(is_alive, family(tmp_path)))


@pytest.mark.skipif(sys.platform != "linux", reason="needs descriptors of processes")
def test_a_simulator_keeps_its_number_until_its_tree_has_been_signalled(tmp_path, monkeypatch):
    try:
        os.close(os.pidfd_open(os.getpid()))
    except (AttributeError, OSError):
        pytest.skip("needs descriptors of processes")
    was_taken = {}

    def signal_group(leader, _):
        was_taken[leader] = os.path.exists(f"/proc/{leader}")

    monkeypatch.setattr(os, "killpg", signal_group)
    make(scripted(tmp_path, "print('y = 1')"), tmp_path)
    [leader] = was_taken
    assert was_taken[leader]
    assert not os.path.exists(f"/proc/{leader}")


@pytest.mark.parametrize("has_descriptors", [True, False])
def test_a_simulator_that_hangs_is_a_failure(tmp_path, monkeypatch, has_descriptors):
    if not has_descriptors:
        monkeypatch.setattr(waiting, "_descriptor_of", lambda _: None)
    code = "import time; print('y = 1', flush=True); time.sleep(60)"
    outcome = make(scripted(tmp_path, code, timeout=0.1), tmp_path)
    assert outcome.failure == "timed out after 0.1 s"
    assert outcome.results == {}


@pytest.mark.slow
def test_a_timeout_ends_the_tree_although_it_ignores_requests(tmp_path):
    stubborn = "import signal; signal.signal(signal.SIGTERM, signal.SIG_IGN)" + FAMILY
    outcome = make(scripted(tmp_path, stubborn, "hang", "0", timeout=4), tmp_path)
    assert outcome.failure == "timed out after 4 s"
    assert not any(map(is_alive, family(tmp_path)))


def assert_that_closing_ends_the_tree(pool, folder):
    pool.submit([task()])
    processes = family(folder)
    assert all(map(is_alive, processes))
    assert pool.close() == []
    assert not any(map(is_alive, processes))


def test_a_stop_ends_the_tree_and_leaves_no_outcome(tmp_path):
    pool = LocalPool(scripted(tmp_path, FAMILY, "hang", "0"), tmp_path / "runs", 1)
    assert_that_closing_ends_the_tree(pool, tmp_path)


@pytest.mark.slow
def test_a_stop_reaches_an_executors_other_processes(tmp_path):
    simulator = scripted(tmp_path, FAMILY, "hang", "0")
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        pool = ExecutorPool(simulator, tmp_path / "runs", executor, 1)
        assert_that_closing_ends_the_tree(pool, tmp_path)
    assert not list(tmp_path.glob("runs/.stop*"))


def test_the_tree_ends_when_we_are_killed_outright(tmp_path):
    work = pickle.dumps((scripted(tmp_path, FAMILY, "hang", "0"), task(), tmp_path / "runs"))
    code = (
        "import pickle, sys, threading; simulator, *rest = pickle.load(sys.stdin.buffer);"
        "simulator.make(*rest, threading.Event())"
    )
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, cwd=root) as study:
        study.stdin.write(work)
        study.stdin.close()
        try:
            processes = family(tmp_path)
        finally:
            study.kill()
    assert eventually(lambda: not any(map(is_alive, processes)))


@pytest.mark.skipif(sys.platform != "win32", reason="needs cmd.exe")
def test_a_batch_file_runs_from_the_runs_own_folder(tmp_path):
    (tmp_path / "go.bat").write_text("@echo y = %1\n")
    simulator = CommandSimulator(r".\go.bat {{x}}", copies=["go.bat"], here=tmp_path)
    assert make(simulator, tmp_path, x=2.5).results == {"y": 2.5}

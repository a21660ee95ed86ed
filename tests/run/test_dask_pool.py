"""A study's runs on real Dask clusters, on loopback."""

import csv
import logging
import os
import shlex
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psutil
import pytest
from distributed import Client, LocalCluster

import fslhd_gpu as fslhd
from fslhd_gpu._run import dask_pool, dask_worker
from fslhd_gpu._run.command import CommandSimulator
from fslhd_gpu._run.dask_pool import DaskPool
from fslhd_gpu._run.function import FunctionSimulator
from fslhd_gpu._run.protocol import Task
from fslhd_gpu._support.errors import BackendError

# A run whose x is 100 or more lasts until the file `go` is there.
SIMULATOR = """
import os, sys, time
folder, x = sys.argv[1], int(sys.argv[2])
with open(f"{folder}/starts", "a") as starts:
    print(x, os.getpid(), file=starts)
deadline = time.time() + 60
while x >= 100 and not os.path.exists(f"{folder}/go") and time.time() < deadline:
    time.sleep(0.01)
print("y =", x * x)
print("threads =", os.environ.get("OMP_NUM_THREADS", 0))
"""


@contextmanager
def cluster(workers, *, processes=False):
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=processes,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=50,
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with cluster(2) as own:
        yield own


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_pool, "_CENSUS_SECONDS", 0.02)
    (tmp_path / "simulator.py").write_text(SIMULATOR)
    words = [sys.executable, "-S", "-E", tmp_path / "simulator.py", tmp_path]
    yield shlex.join(str(word).replace(os.sep, "/") for word in words) + " {{x}}"
    (tmp_path / "go").touch()


@pytest.fixture
def new_pool(command, tmp_path, client):
    return lambda on=client: DaskPool(CommandSimulator(command), tmp_path / "study", on, None)


def tasks(*xs):
    return [Task(f"key{x}", x, {"x": x, "run": x}) for x in xs]


def starts(folder):
    """Return the run and the process of each start of the simulator."""
    path = folder / "starts"
    lines = path.read_text().splitlines() if path.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def finish(pool, count):
    ended = []
    wait_for(lambda: ended.extend(pool.collect(0.02)) or len(ended) == count)
    return {task.number: outcome.results["y"] for task, outcome in ended}


def test_a_run_with_a_receipt_is_not_made_again(new_pool, tmp_path):
    for xs in [(2, 3), (3, 4)]:
        with closing(new_pool()) as pool:
            assert pool.room() == 2
            pool.submit(tasks(*xs))
            assert pool.room() == 0
            assert finish(pool, 2) == {x: x * x for x in xs}
    assert sorted(x for x, _ in starts(tmp_path)) == [2, 3, 4]


def test_a_function_needs_no_folder(client):
    simulator = FunctionSimulator(lambda values: {"y": values["x"] + 0.5})
    with closing(DaskPool(simulator, None, client, 5)) as pool:
        assert pool.room() == 5
        pool.submit(tasks(1, 2))
        assert finish(pool, 2) == {1: 1.5, 2: 2.5}


def test_closing_ends_the_simulators_and_keeps_what_had_finished(new_pool, tmp_path):
    pool = new_pool()
    pool.submit(tasks(2))
    wait_for(lambda: list(tmp_path.glob("study/receipts/*.json")))
    pool.submit(tasks(100, 101, 102))
    wait_for(lambda: len(starts(tmp_path)) == 3)
    assert [task.number for task, _ in pool.close()] == [2]
    assert len(starts(tmp_path)) == 3
    assert not any(psutil.pid_exists(process) for _, process in starts(tmp_path))


def test_a_run_that_a_killed_command_left_is_only_waited_for(new_pool, client, tmp_path):
    with Client(client.scheduler.address, set_as_default=False) as killed:
        new_pool(killed).submit(tasks(100))
        wait_for(lambda: starts(tmp_path))
    with closing(new_pool()) as pool:
        pool.submit(tasks(100))
        assert pool.collect(0.3) == []
        (tmp_path / "go").touch()
        assert finish(pool, 1) == {100: 10000}
    assert len(starts(tmp_path)) == 1


@pytest.mark.slow
def test_an_outcome_that_was_lost_with_its_worker_comes_again(command):
    simulator = FunctionSimulator(lambda values: {"y": values["x"] + 0.5})
    with cluster(1) as client, closing(DaskPool(simulator, None, client, 1)) as pool:
        pool.submit(tasks(1))
        [future] = pool._submitted
        wait_for(lambda: future.status == "finished")
        [worker] = client.cluster.workers.values()
        client.sync(worker.close)
        wait_for(lambda: future.status != "finished")
        assert pool.collect(0.05) == []
        client.cluster.scale(2)
        assert finish(pool, 1) == {1: 1.5}


def test_a_worker_that_cannot_see_the_folder_is_an_error(new_pool, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_worker, "FOLDER_SECONDS", 0)
    with closing(new_pool()) as pool:
        (tmp_path / "study").rename(tmp_path / "elsewhere")
        pool.submit(tasks(1))
        with pytest.raises(BackendError, match="cannot see the study's folder"):
            finish(pool, 1)
    assert starts(tmp_path) == []


def test_a_cluster_with_no_workers_is_waited_for(new_pool, caplog):
    caplog.set_level(logging.INFO, "fslhd_gpu")
    with cluster(0) as empty, closing(new_pool(empty)) as pool:
        pool.submit(tasks(3)[: pool.room()])
        assert pool.collect(0) == []
        assert pool.collect(0) == []
        assert caplog.text.count("no workers") == 1
        empty.cluster.scale(1)
        assert finish(pool, 1) == {3: 9}


@pytest.mark.slow
def test_a_study_finishes_though_a_worker_is_killed_midway(command, tmp_path, monkeypatch):
    xs = [1, 2, 3, 4, 100, 5, 6, 7, 8]
    sheet = tmp_path / "runs.csv"
    sheet.write_text("x\n" + "".join(f"{x}\n" for x in xs))

    def kill_the_worker_of_the_long_run():
        try:
            wait_for(lambda: 100 in dict(starts(tmp_path)))
            psutil.Process(dict(starts(tmp_path))[100]).parent().kill()
        finally:
            (tmp_path / "go").touch()

    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with cluster(2, processes=True) as client, ThreadPoolExecutor() as background:
        assert set(client.run(os.getenv, "OMP_NUM_THREADS").values()) == {"1"}
        monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
        killing = background.submit(kill_the_worker_of_the_long_run)
        fslhd.run(sheet, command, scheduler=client.scheduler.address)
        killing.result()
    rows = list(csv.DictReader(sheet.read_text().splitlines()))
    assert [float(row["y"]) for row in rows] == [x * x for x in xs]
    assert {float(row["threads"]) for row in rows} == {0}
    assert Counter(x for x, _ in starts(tmp_path)) == Counter([*xs, 100])

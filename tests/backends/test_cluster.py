"""A real Dask cluster of two worker processes on loopback."""

import asyncio
import importlib
import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, Event, LocalCluster, wait
from test_long_runs import wait_for

import fslhd_gpu as fslhd
from fslhd_gpu._backends import cluster

pytestmark = pytest.mark.compiled
SHAPE = {"sizes": [5, 9], "factors": 2, "rng": 0, "backend": "cpu"}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local, Client(local) as own:
        yield own


def killer(client):
    """Return a callback that kills a worker at its second call, and the list of those killed."""
    client.wait_for_workers(2, timeout=60)
    victims, killed, calls = list(client.run(os.getpid).values()), [], []

    def callback(progress):
        calls.append(progress)
        if len(calls) == 2:
            assert progress.fraction < 1
            psutil.Process(victims[0]).kill()
            killed.append(victims[0])

    return callback, killed


@pytest.mark.parametrize(
    "work",
    [{"steps": 2000}, {"iterations": 20, "steps": 9}, {"inner": 9, "outer": 3, "chains": 41}],
    ids=str,
)
def test_a_cluster_gives_the_design_of_one_process(client, run, work):
    alone = fslhd.optimize(**SHAPE, **work)
    shared = fslhd.optimize(**SHAPE, **work, client=client)
    np.testing.assert_array_equal(shared.chain_scores, alone.chain_scores)
    flags = " ".join(f"--{name} {value}" for name, value in work.items())
    line = (
        f"optimize --sizes 5,9 --factors 2 --seed 0 {flags} --scheduler {client.scheduler.address}"
    )
    assert run(line).out == shared.design.to_csv() == alone.design.to_csv()


def test_a_cluster_extends_within_constraints(client):
    old = fslhd.sample([6], 2, rng=0, constraints=["x1 <= x2"])
    options = {"constraints": ["x1 <= x2"], "steps": 999, "rng": 0}
    shared = fslhd.extend(old, 7, **options, client=client)
    assert shared.design.to_csv() == fslhd.extend(old, 7, **options).design.to_csv()


def test_both_workers_work_and_a_timed_run_repeats(client):
    def executed():
        return np.array(
            list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        )

    client.wait_for_workers(2, timeout=60)
    before = executed()
    timed = fslhd.optimize(**SHAPE, time_limit=1, client=client)
    assert (executed() > before).all()
    np.testing.assert_array_equal(fslhd.optimize(**timed.settings).chain_scores, timed.chain_scores)


def test_a_search_survives_a_killed_worker(client):
    callback, killed = killer(client)
    options = {**SHAPE, "inner": 9, "outer": 3, "chains": 41}
    shared = fslhd.optimize(**options, client=client, callback=callback)
    assert killed
    np.testing.assert_array_equal(shared.chain_scores, fslhd.optimize(**options).chain_scores)


def test_a_study_survives_a_killed_worker(client, monkeypatch):
    # So that the study takes several launches.
    monkeypatch.setattr(cluster, "_LAUNCH_SECONDS", 0.02)
    monkeypatch.setattr("fslhd_gpu._search.study._WATCHED_SECONDS", 0.02)
    callback, killed = killer(client)
    options = {**SHAPE, "count": 1_000_000, "below": [6, 7]}
    shared = fslhd.random_study(**options, client=client, callback=callback).report()
    assert killed
    assert shared | {"seconds": 0} == fslhd.random_study(**options).report() | {"seconds": 0}


def test_a_worker_that_lacks_the_backend_says_so(client):
    with pytest.raises(fslhd.BackendError, match=r"worker .* cannot run this"):
        fslhd.optimize([5, 9], 2, devices=[1000], client=client)


@pytest.mark.parametrize("listening", [False, True], ids=["refusing", "silent"])
def test_an_unreachable_scheduler_is_an_error(run, monkeypatch, listening):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        outcome = run(
            f"study --sizes 4 --factors 2 --scheduler tcp://127.0.0.1:{own.getsockname()[1]}"
        )
    assert outcome.status == 2
    assert "cannot reach the Dask scheduler at tcp://127.0.0.1" in outcome.err


@pytest.mark.posix
def test_a_signal_cancels_a_task_that_waits_behind_others(client, spawn):
    def our_tasks(dask_scheduler):
        return [key for key in dask_scheduler.tasks if "screen" in str(key)]

    client.wait_for_workers(2, timeout=60)
    release = Event("release")
    busy = [
        client.submit(lambda event: event.wait(120), release, workers=[address], pure=False)
        for address in client.nthreads()
    ]
    process = spawn(f"optimize --sizes 5,9 --factors 2 --scheduler {client.scheduler.address}")
    try:
        wait_for(lambda: client.run_on_scheduler(our_tasks), process)
        process.send_signal(signal.SIGTERM)
        assert process.wait(timeout=60) == 143
        assert not any(future.done() for future in busy)
    finally:
        release.set()
        client.gather(busy)


def test_an_adaptive_cluster_with_no_worker_starts_one():
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=0, **options) as local, Client(local, set_as_default=False) as own:
        local.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        assert fslhd.optimize(**SHAPE, steps=50, client=own).design.faults() == []


def test_an_asynchronous_client_is_refused():
    async def search():
        options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
        async with Client(n_workers=0, asynchronous=True, set_as_default=False, **options) as own:
            fslhd.optimize(**SHAPE, client=own)

    with pytest.raises(fslhd.InputError, match="asynchronous"):
        asyncio.run(search())


class Unknown:
    """Unpickles as an object of a package that is not installed."""

    def __reduce__(self):
        return importlib.import_module, ("a_package_that_is_not_installed",)


def test_a_scheduler_that_lacks_a_package_is_named(client):
    worker = cluster._Worker(client, next(iter(client.nthreads())), None, ("cpu", None, 1))
    with pytest.raises(fslhd.BackendError, match="the scheduler and every worker need"):
        worker.run(str, Unknown())


def test_a_result_that_is_slow_to_arrive_leaves_the_client_whole(client):
    """Dask fetches five results at a time, so ours must wait behind those of the user."""
    client.wait_for_workers(2, timeout=60)
    theirs, ours = client.nthreads()

    def slow():
        class SlowToSend:  # pickled by value, since workers cannot import this file
            def __reduce__(self):
                time.sleep(0.4)
                return int, (7,)

        return SlowToSend()

    others = [client.submit(slow, workers=[theirs], pure=False) for _ in range(5)]
    wait(others)
    with ThreadPoolExecutor(5) as pool:
        for other in others:
            pool.submit(other.result)
            time.sleep(0.02)
        assert cluster._Worker(client, ours, None, ("cpu", None, 1)).run(int, "7") == 7
    assert client.submit(sum, [1, 2]).result() == 3


def test_a_cluster_that_never_gets_a_worker_is_given_up(monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 1.5)
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=0, **options) as local, Client(local, set_as_default=False) as own:
        with pytest.raises(fslhd.BackendError, match=r"no worker for 1\.5 seconds"):
            fslhd.optimize(**SHAPE, client=own)
        assert own.nthreads() == {}

"""A real Dask cluster of two worker processes on loopback."""

import os
import signal
import socket

import numpy as np
import pytest
from distributed import Client, LocalCluster

import fslhd_gpu as fslhd
from fslhd_gpu._backends import cluster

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
            os.kill(victims[0], signal.SIGKILL)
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


def test_a_study_survives_a_killed_worker(client):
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

"""Which jobs `auto` gives a GPU, and how deep. These are its estimates: nothing is launched."""

import time
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest
from distributed import Client
from emulation.stand_in import Cupy, install_cupy

from fslhd_gpu._api.planning.search import _planned
from fslhd_gpu._backends import cluster
from fslhd_gpu._backends.cpu import host_capacity
from fslhd_gpu._backends.protocol import Capacity, Workload
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._search import selection
from fslhd_gpu._search.auto import Auto
from fslhd_gpu._search.auto.plan import AutoEffort
from fslhd_gpu._search.sese import Sese, SeseEffort

pytestmark = pytest.mark.compiled
EXAMPLE = Problem.plain((4, 8, 12), 2, Measure())


@pytest.fixture
def card(monkeypatch):
    """Return a function that installs GPUs of some size, beside eight cores."""
    monkeypatch.setattr(selection, "usable_cores", lambda: 8)
    monkeypatch.setattr(selection, "_ready", lambda *job: selection._backend_on(*job)[0])
    return lambda size, devices=1: install_cupy(monkeypatch, Cupy(devices, multiprocessors=size))


def planned(runs, factors, threads=2, **options):
    """Return the default search's controller, and the choice of its backend."""
    problem = Problem.plain((runs,), factors, Measure())
    hardware = selection.Hardware(threads=threads)
    call = SimpleNamespace(
        problem=problem, hardware=hardware, choose=lambda _, work: hardware.choose(problem, work)
    )
    return _planned(call, partial(Auto, problem, AutoEffort(**options)), None)


@pytest.mark.parametrize(
    ("runs", "factors", "options", "backend"),
    [
        (60, 10, {}, "cpu"),
        (60, 10, {"time_limit": 60}, "cpu"),
        (3000, 10, {"time_limit": 1}, "cpu"),
        (3000, 10, {"time_limit": 20}, "cuda"),
        (10_000, 20, {}, "cuda"),
        (40_000, 20, {}, "cuda"),
        (40_000, 3, {}, "cpu"),
        (60, 6, {"chains": 9000, "steps": (10**6,)}, "cuda"),
    ],
    ids=str,
)
def test_auto_takes_the_backend_that_should_end_sooner(card, runs, factors, options, backend):
    card(128)
    _, choice = planned(runs, factors, **options)
    assert choice.backend.name == backend, choice.reason


def test_a_default_search_is_weighed_as_the_same_work_given_by_hand(card):
    card(128)
    problem = Problem.plain((20_000,), 20, Measure())
    on_cpu = Auto(problem, AutoEffort(), host_capacity(2)).effort
    by_hand = planned(20_000, 20, iterations=on_cpu.iterations, steps=on_cpu.steps)[1]
    assert planned(20_000, 20)[1].reason == by_hand.reason


@pytest.mark.parametrize("chains", [None, 3])
@pytest.mark.parametrize(("runs", "threads"), [(10_000, 2), (20_000, 2), (40_000, 4)])
def test_a_gpu_spends_on_depth_what_it_saves(card, runs, threads, chains):
    card(128)
    on_gpu, choice = planned(runs, 20, threads, chains=chains)
    problem, cpu = on_gpu.problem, host_capacity(2)
    on_cpu = Auto(problem, AutoEffort(chains=chains), cpu)
    assert choice.backend.name == "cuda"
    assert sum(on_gpu.effort.iterations) > sum(on_cpu.effort.iterations)
    starting_and_compiling = 3.5
    seconds = starting_and_compiling + on_gpu.workload().seconds(problem, choice.capacity(problem))
    assert 0.6 < seconds / on_cpu.workload().seconds(problem, cpu) <= 2 / 3


def test_the_threads_do_not_change_the_plan_of_a_gpu(card):
    card(128)
    (few, choice), (more, same_choice) = (planned(40_000, 20, threads) for threads in (1, 4))
    assert choice.backend.name == same_choice.backend.name == "cuda"
    assert few.effort == more.effort


def test_cupy_is_not_imported_for_a_job_that_no_gpu_would_get(monkeypatch):
    monkeypatch.setattr("fslhd_gpu._backends.cuda.device.import_cupy", pytest.fail)
    _, choice = planned(60, 10, time_limit=60)
    assert "on even the largest GPU" in choice.reason


def test_a_card_that_is_too_small_is_not_started_and_costs_none_of_the_time(card):
    runtime = (cupy := card(1)).cuda.runtime
    about = runtime.getDeviceProperties
    runtime.getDeviceProperties = lambda number: [time.sleep(0.01), about(number)][1]
    _, choice = planned(3000, 10, time_limit=20)
    assert choice.backend.name == "cpu"
    assert cupy.contexts == set()
    assert choice.seconds >= 0.01


@pytest.fixture(scope="module")
def client():
    """Three workers of four threads. They are in this process, so they see its stand-in."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    size = {"n_workers": 3, "threads_per_worker": 4, "processes": False}
    with Client(set_as_default=False, **size, **options) as own:
        yield own


def study_on(client, backend="auto"):
    """Return the device that each task of a long study would use, or None for the CPU."""
    workload = Workload(frozenset({"build", "survey"}), designs=10**10)
    hardware = selection.Hardware(backend, threads=1)
    workers = cluster.cluster_backend(client, hardware, EXAMPLE, workload)._backends
    backends = [worker.tasks._backend(EXAMPLE) for worker in workers]
    return [each.device.number if each.name == "cuda" else None for each in backends]


@pytest.mark.parametrize(
    ("size", "gpus", "used"),
    [
        (4, 3, [None] * 12),  # as quick as four cores
        (12, 3, [0, 1, 2]),
        (12, 1, [None] * 12),
        (128, 1, [0]),
        (128, 2, [0, 1]),
    ],
)
def test_a_gpu_is_weighed_against_the_threads_that_it_leaves_idle(card, client, size, gpus, used):
    card(size, gpus)
    assert study_on(client) == used


def test_workers_that_are_told_to_use_cuda_take_the_gpus_in_turn(card, client):
    card(1, devices=2)
    assert study_on(client, "cuda") == [0, 1, 0]


def test_workers_that_are_shown_different_gpus_each_take_their_first(monkeypatch):
    views = {}
    for address, visible in {"a": "0,1", "b": "1,0", "c": "0,1"}.items():
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
        views[address] = cluster._view_of_gpus()
    seats = [cluster._seat(address, views, {"a": 1, "b": 2, "c": 3}) for address in views]
    assert seats == [(0, (1, 3)), (0, (2,)), (1, (1, 3))]


def test_a_gpu_that_auto_took_gets_no_more_rounds_of_sese_than_were_weighed():
    gpu = Capacity(width=40, slowness=2.0, standard_width=40, is_gpu=True)
    on_cpu, asked_for, taken = (
        Sese(EXAMPLE, SeseEffort(), capacity).effort.chains
        for capacity in (host_capacity(1), gpu, replace(gpu, spare_seconds=1.0))
    )
    assert asked_for > on_cpu
    assert taken == on_cpu

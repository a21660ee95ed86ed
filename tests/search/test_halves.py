"""A wide batch is held in halves, and the controller decides for one while the other runs."""

import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._backends.compiled import CompiledChains
from fslhd_gpu._backends.cpu import CpuBackend, host_capacity
from fslhd_gpu._backends.protocol import Capacity
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._search import runner
from fslhd_gpu._search.auto import Auto
from fslhd_gpu._search.auto.plan import AutoEffort
from fslhd_gpu._search.batching import first_part
from fslhd_gpu._search.sese import Sese, SeseEffort
from fslhd_gpu._support.errors import NoRoomError
from fslhd_gpu._support.pulse import pulse

pytestmark = pytest.mark.compiled
JOB = {"sizes": [5, 9], "factors": 2, "chains": 7, "rng": 0, "backend": "cpu"}
SESE = {**JOB, "inner": 6, "outer": 3}
METHODS = {
    "sese": SESE,
    "sese with an empty stage": {**SESE, "steps": [0, 6, 0, 6, 6, 6]},
    "two-part": {**JOB, "method": "two-part", "trials": 50},
    "auto with periodic starts": {**JOB, "steps": 2000, "lattices": 40},
}


@pytest.fixture
def halve(monkeypatch):
    """Return a function after which every batch is cut behind its third chain."""
    return lambda: monkeypatch.setattr(runner, "first_part", lambda _, __, count: min(count, 3))


def assert_same(result, expected):
    np.testing.assert_array_equal(result.chain_scores, expected.chain_scores)
    assert result.design.to_csv() == expected.design.to_csv()
    assert result.evaluations == expected.evaluations


def stop_after(calls):
    seen = []
    return lambda progress: seen.append(progress) or len(seen) > calls


@pytest.mark.parametrize("options", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize("batch", [5, 7])
def test_halves_give_the_bytes_of_the_whole(halve, monkeypatch, options, batch):
    whole = fslhd.optimize(**options)
    halve()
    monkeypatch.setattr(CpuBackend, "batch_limit", lambda *_: batch)
    assert_same(fslhd.optimize(**options), whole)


@pytest.mark.parametrize("room", [[2], [3, 2], [3, 0]], ids=str)
def test_a_backend_that_is_short_of_memory_skips_no_chain(halve, monkeypatch, room):
    whole, start, counts = fslhd.optimize(**SESE), CpuBackend.start, iter(room)

    def start_fewer(backend, batch, given):
        if not (count := next(counts, batch.count)):
            raise NoRoomError("too little free memory for one chain")
        return start(backend, batch.part(0, count), given)

    monkeypatch.setattr(CpuBackend, "start", start_fewer)
    halve()
    assert_same(fslhd.optimize(**SESE), whole)


@pytest.mark.parametrize("calls", range(5))
def test_a_stopped_run_resumes_and_repeats(halve, monkeypatch, tmp_path, calls):
    whole = fslhd.optimize(**SESE)
    # Launches of a few steps leave the stop within a stage.
    short = replace(host_capacity(1), launch_seconds=1e-4, efficient_batch=7)
    monkeypatch.setattr(CpuBackend, "capacity", lambda *_: short)
    halve()
    stopped = fslhd.optimize(**SESE, checkpoint=tmp_path / "c", callback=stop_after(3 * calls))
    assert stopped.evaluations < whole.evaluations
    assert_same(fslhd.optimize(**stopped.settings), stopped)
    assert_same(fslhd.optimize(**SESE, checkpoint=tmp_path / "c"), whole)


def test_a_timed_run_can_be_repeated(halve):
    halve()
    timed = fslhd.optimize(**{**SESE, "outer": 10**5}, threads=7, time_limit=0.15)
    assert len(timed.chain_scores) == 7
    assert_same(fslhd.optimize(**timed.settings), timed)


def test_the_controller_decides_for_one_half_during_the_others_launch(halve, monkeypatch):
    decided, advance, prepare = threading.Event(), CompiledChains.advance, Sese.prepare
    waits = []

    def wait_in_the_second_half(chains, launch):
        if len(chains.records) == 4 and launch.stage.kernel == "sese" and not waits:
            waits.append(decided.wait(5))
        advance(chains, launch)

    def note_the_second_stage(controller, index, records, notes):
        prepare(controller, index, records, notes)
        if index == 1:
            decided.set()

    monkeypatch.setattr(CompiledChains, "advance", wait_in_the_second_half)
    monkeypatch.setattr(Sese, "prepare", note_the_second_stage)
    halve()
    fslhd.optimize(**SESE)
    assert waits == [True]


def test_ctrl_c_gives_up_a_launch_that_does_not_end(halve, monkeypatch):
    advance, threads = CompiledChains.advance, threading.active_count()

    def hang_in_the_second_stage(chains, launch):
        if launch.origin:
            signal.raise_signal(signal.SIGINT)
            while not threading.Event().wait(0.01):
                pulse()
        advance(chains, launch)

    monkeypatch.setattr(CompiledChains, "advance", hang_in_the_second_stage)
    halve()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt) as caught:
        fslhd.optimize(**SESE)
    signal.signal(signal.SIGINT, before)
    assert caught.value.result.design.faults() == []
    assert len(caught.value.result.chain_scores) == 7
    assert threading.active_count() == threads


def test_a_failed_launch_reaches_the_caller(halve, monkeypatch):
    advance, threads = CompiledChains.advance, threading.active_count()

    def fail_in_the_last_launch(chains, launch):
        if launch.origin == 30 and len(chains.records) == 4:
            raise fslhd.BackendError("the device is lost")
        advance(chains, launch)

    monkeypatch.setattr(CompiledChains, "advance", fail_in_the_last_launch)
    halve()
    with pytest.raises(fslhd.BackendError, match="the device is lost"):
        fslhd.optimize(**SESE)
    assert threading.active_count() == threads


GPU = Capacity(1536, 12.0, 1536, launch_overhead=2e-4, is_gpu=True)


@pytest.mark.parametrize(
    ("method", "effort", "capacity", "chains", "first"),
    [
        (Sese, SeseEffort(), GPU, 32_768, 11 * 1536),
        (Sese, SeseEffort(), GPU, 4096, 1536),
        (Sese, SeseEffort(), GPU, 1536, 1536),
        (Sese, SeseEffort(inner=1), GPU, 4096, 4096),
        (Sese, SeseEffort(), host_capacity(2), 4096, 4096),
        (Auto, AutoEffort(steps=(10**6,)), GPU, 4096, 1536),
        (Auto, AutoEffort(time_limit=9), GPU, 4096, 4096),
        (Auto, AutoEffort(iterations=(900,)), GPU, 4096, 4096),
    ],
)
def test_only_long_and_wide_launches_are_halved(method, effort, capacity, chains, first):
    controller = method(Problem.plain((4, 8, 12), 2, Measure()), effort, capacity)
    assert first_part(controller, capacity, chains) == first

import errno
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from simulating import task

from fslhd_gpu._run.function import FunctionSimulator
from fslhd_gpu._run.local import ExecutorPool, LocalPool
from fslhd_gpu._support.errors import InputError


@pytest.fixture(params=["threads", "executor"])
def pool_of(request):
    if request.param == "threads":
        yield lambda function, jobs: LocalPool(FunctionSimulator(function), None, jobs)
        return
    with ThreadPoolExecutor(3) as executor:
        yield lambda function, jobs: ExecutorPool(FunctionSimulator(function), None, executor, jobs)


def outcome_of(function, responses=()):
    return FunctionSimulator(function, responses).make(task(x=2), None, threading.Event())


def test_every_job_is_busy_and_each_run_has_its_own_result(pool_of):
    together = threading.Barrier(3, timeout=20)

    def square(values):
        together.wait()
        return {"y": values["run"] ** 2}

    pool = pool_of(square, 3)
    pool.submit([task(number) for number in (1, 2, 3)])
    assert pool.room() == 0
    results = {}
    while len(results) < 3:
        results |= {run.number: outcome.results["y"] for run, outcome in pool.collect(20)}
    assert results == {1: 1, 2: 4, 3: 9}
    assert pool.room() == 3
    assert pool.close() == []


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_full_disk_is_raised_and_loses_no_finished_run(pool_of, jobs):
    may_fail = threading.Event()

    def fill_the_disk(values):
        if values["run"] == 2:
            may_fail.wait(20)
            raise OSError(errno.ENOSPC, "No space left on device")
        return {"y": 1}

    pool = pool_of(fill_the_disk, jobs)
    pool.submit([task(1), task(2)])
    assert [run.number for run, _ in pool.collect(20)] == [1]
    may_fail.set()
    with pytest.raises(OSError, match="No space"):
        pool.collect(20)
    assert pool.close() == []


def test_with_one_job_a_function_runs_in_the_callers_thread():
    pool = LocalPool(FunctionSimulator(lambda _: {"y": threading.get_native_id()}), None, 1)
    pool.submit([task()])
    assert pool.collect(20)[0][1].results == {"y": threading.get_native_id()}


def test_an_exception_is_a_failure_with_its_traceback():
    outcome = outcome_of(lambda values: 1 / (values["x"] - 2))
    assert outcome.failure == "raised ZeroDivisionError"
    assert "test_local_pools.py" in outcome.detail


def test_a_function_keeps_the_results_that_are_numbers():
    outcome = outcome_of(lambda values: {**values, "a": np.float32(2), "b": np.nan, "c": "note"})
    assert outcome.results == {"a": 2}
    assert outcome.failure == "no number for b"


def test_a_bare_number_needs_one_response():
    assert outcome_of(lambda _: np.array([3.0]), ["y"]).results == {"y": 3}
    assert "not a mapping" in outcome_of(lambda _: 3.0).failure


def test_a_function_of_several_arguments_is_refused():
    with pytest.raises(InputError, match="one argument"):
        FunctionSimulator(lambda x, y: x).check([task()], is_local=True)

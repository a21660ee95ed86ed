"""A call of a few milliseconds spends them on the search. The clock here is made up."""

from itertools import count
from types import SimpleNamespace

import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._backends.cpu import host_capacity
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._search import monitor
from fslhd_gpu._search.auto.plan import AutoEffort, plan
from fslhd_gpu._support.pacer import Pacer

pytestmark = pytest.mark.compiled
ONE_THREAD = {"backend": "cpu", "threads": 1, "rng": 0}


@pytest.fixture
def settings_with(monkeypatch):
    """Search by a clock that moves on by `tick` whenever it is read, as on a slow host."""

    def search(tick, sizes, factors, limit, **options):
        clock = SimpleNamespace(perf_counter=count(0, tick).__next__)
        monkeypatch.setattr(monitor, "time", clock)
        options |= ONE_THREAD
        return fslhd.optimize(sizes, factors, time_limit=limit, **options).settings

    return search


def test_a_slow_launch_does_not_cost_the_later_stages(settings_with):
    iterations = settings_with(5e-4, [100], 6, 0.004)["iterations"]
    assert len(iterations) > 5
    assert min(iterations) >= 1


def test_a_late_stage_is_left_out_if_it_must_score_a_large_design(settings_with):
    steps = settings_with(0.1, [900], 2, 1.0, criterion="cd2", lattices=0)["steps"]
    assert steps[-2] > 0
    assert steps[-1] == 0  # the last stage goes back to the best design


def test_the_hosts_overhead_is_not_taken_for_slow_steps(settings_with):
    settings = settings_with(1e-4, [100], 6, 0.004)
    assert min(settings["iterations"]) > 1
    assert min(settings["steps"]) > 200


@pytest.mark.parametrize(
    ("sizes", "factors", "screens"),
    [((140,), 2, True), ((10, 30), 2, True), ((140,), 4, False), ((10, 30, 100), 3, False)],
)
def test_periodic_starts_come_only_in_useful_numbers(sizes, factors, screens):
    problem = Problem.plain(sizes, factors, Measure())
    assert bool(plan(problem, AutoEffort(time_limit=0.016), host_capacity(1)).lattices) == screens


@pytest.mark.parametrize(("runs", "factors"), [(25, 3), (20, 4)])
def test_a_very_short_search_relaxes_in_few_stages_and_can_be_repeated(runs, factors):
    result = fslhd.optimize(runs, factors, time_limit=4e-4, **ONE_THREAD)
    assert len(result.settings["iterations"]) == 2
    assert len(result.settings["steps"]) == 2
    assert fslhd.optimize(**result.settings).design.to_csv() == result.design.to_csv()


def test_annealing_that_would_not_repay_a_launch_is_left_out():
    settings = fslhd.optimize(25, 3, time_limit=1e-4, **ONE_THREAD).settings
    assert sum(settings["iterations"]) > 0
    assert settings["steps"] == [0]


def test_a_kept_size_gives_each_call_its_own_design():
    first = fslhd.optimize([6, 9], 2, steps=50, rng=0)
    expected = first.design.to_csv()
    first.design.points[:] = 0.5
    first.settings["sizes"].append(3)
    assert fslhd.optimize([6, 9], 2, steps=50, rng=0).design.to_csv() == expected
    assert fslhd.optimize([6, 9], 2, steps=50, rng=1).design.to_csv() != expected


@pytest.mark.parametrize("change", [{"sizes": [True, 4]}, {"factors": True}, {"digits": False}])
def test_a_kept_size_does_not_excuse_a_bad_argument(change):
    job = {"sizes": [1, 4], "factors": 1, "steps": 5}
    fslhd.optimize(**job)
    with pytest.raises(fslhd.InputError, match="whole number"):
        fslhd.optimize(**job | change)


def test_screening_that_is_stopped_within_a_generation_repeats(monkeypatch):
    job = {"sizes": [40], "factors": 2, "steps": 10, **ONE_THREAD}
    with monkeypatch.context() as patch:
        patch.setattr(Pacer, "units", lambda *_: 3)
        stopped = fslhd.optimize(**job, lattices=10**6, callback=lambda at: at.evaluations > 3)
    assert stopped.settings["lattices"] == 6
    assert fslhd.optimize(**stopped.settings).design.to_csv() == stopped.design.to_csv()

"""When work is shared among threads, and among how many."""

import os
import threading

import numpy as np
import pytest
from test_ensemble import ensemble_of, form_with
from test_selection import plane

from fslhd_gpu._gp import parallel, validation, weights
from fslhd_gpu._gp.posterior import Posterior
from fslhd_gpu._support import limits


@pytest.mark.parametrize(
    ("allowed", "installed", "room", "expected"),
    [
        (3, 6, None, 3),
        (64, 64, None, 8),
        (3, 6, 2**30, 1),
        (None, 6, None, 6),
        (None, None, None, 1),
    ],
)
def test_threads_follow_the_cores_that_may_be_used(monkeypatch, allowed, installed, room, expected):
    monkeypatch.setattr(limits, "address_room", lambda: room)
    monkeypatch.setattr(os, "cpu_count", lambda: installed)
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    if allowed:
        monkeypatch.setattr(os, "sched_getaffinity", {0: range(allowed)}.get, raising=False)
    assert parallel.cores() == expected


@pytest.fixture
def teams(monkeypatch):
    """Pretend to three cores, and list the size of each team of threads that is started."""
    sizes = []
    in_threads = parallel.in_threads

    def counted(jobs):
        sizes.append(len(jobs))
        in_threads(jobs)

    monkeypatch.setattr(parallel, "cores", lambda: 3)
    monkeypatch.setattr(parallel, "in_threads", counted)
    monkeypatch.setattr(parallel, "_worker", threading.local())
    return sizes


@pytest.mark.parametrize(
    ("items", "pays", "expected"), [(9, True, [3]), (2, True, [2]), (1, True, []), (9, False, [])]
)
def test_no_thread_is_started_in_vain(teams, items, pays, expected):
    parallel.in_parallel(str, range(items), pays=pays)
    assert teams == expected


def test_a_thread_starts_no_threads_of_its_own(teams):
    parallel.in_parallel(
        lambda word: parallel.in_parallel(str, word, pays=True), ["ab", "cd"], pays=True
    )
    assert teams == [2]


@pytest.mark.parametrize(("count", "expected"), [(20, []), (200, [2, 2])])
def test_only_large_members_are_conditioned_and_costed_in_threads(teams, count, expected):
    weights.weighed([form_with(0.5), form_with(1.0)], plane(count))
    assert teams == expected


def test_the_folds_of_a_few_points_need_no_threads(teams):
    validation.cross_validate(ensemble_of([form_with(0.5)], [1.0], plane(6)))
    assert teams == []


def test_many_predictions_are_shared_out_and_keep_their_order(teams):
    posterior = Posterior(ensemble_of([form_with(0.5)], [1.0]))
    points = np.random.default_rng(0).random((7000, 2))
    means = posterior.quick_mean(points)
    assert teams == [3]
    assert means[::100] == pytest.approx(posterior.quick_mean(points[::100]))

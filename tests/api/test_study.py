import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import combined

import fslhd_gpu as fslhd
from fslhd_gpu._backends.summary import Summary
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.latin.grid import Grid
from fslhd_gpu._model.problem.columns import plain_columns
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._model.problem.random_designs import construct
from fslhd_gpu._search.study import StudyState
from fslhd_gpu._support.philox import key_of


def test_the_statistics_are_those_of_the_designs(backend_name):
    sizes, count = (3, 7), 200
    designs = Grid(sizes).positions(construct(plain_columns(Grid(sizes), 3), 4, np.arange(count)))
    scores = np.array([combined(points, sizes) for points in designs])
    study = fslhd.random_study(sizes, 3, count=count, below=[3, 4.5], rng=4, backend=backend_name)
    np.testing.assert_array_equal(study.design.points, designs[scores.argmin()])
    assert (study.min, study.mean, study.max) == pytest.approx(
        (min(scores), scores.mean(), max(scores))
    )
    assert study.share_below == [np.mean(scores < 3), np.mean(scores < 4.5)]
    assert study.quantile(0.9) == pytest.approx(np.quantile(scores, 0.9), rel=2.5e-4)
    counts, edges = study.histogram
    np.testing.assert_array_equal(counts, np.histogram(scores, edges)[0])


@given(st.lists(st.floats(2.0**-10, 2.0**10, width=32), min_size=2), st.floats(0, 1))
def test_a_histogram_is_the_same_in_any_pieces(values, share):
    scores = np.array(values, np.float32)
    early, late = (Summary.of(piece, 0, ()) for piece in np.array_split(scores, 2))
    whole = StudyState(Summary.of(scores, 0, ())).histogram
    pieces = StudyState(late.merged(early)).histogram
    assert pieces.mean() == whole.mean() == pytest.approx(scores.mean(dtype=float), rel=1e-12)
    assert pieces.quantile(share) == pytest.approx(np.quantile(values, share), rel=2.5e-4)
    assert pieces.coarsened(10)[0].sum() == len(values)


def test_threads_do_not_change_a_study():
    one, three = (fslhd.random_study([4, 8], 2, count=300_000, rng=0, threads=n) for n in (1, 3))
    timed = {"seconds": 0, "backend_reason": ""}
    assert one.report() | timed == three.report() | timed


@pytest.mark.compiled
def test_memory_does_not_grow_with_the_count():
    tracemalloc.start()
    study = fslhd.random_study([2, 2], 2, count=5_000_000, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert study.count == 5_000_000
    assert peak < 12e6  # the scores alone would take 20 MB


def test_a_study_of_one_run():
    study = fslhd.random_study([1], 2, count=10, below=1)
    assert (study.min, study.median, study.mean, study.share_below) == (0, 0, 0, 1)
    assert study.histogram[0].sum() == 10


def test_quantiles_are_those_of_the_scores():
    problem = Problem.plain((4, 6), 2, Measure())
    scores = problem.score(construct(problem.columns, key_of(3), np.arange(500)))
    study = fslhd.random_study([4, 6], 2, count=500, rng=3)
    for share in (0, 0.05, 0.3, 0.9, 1):
        assert study.quantile(share) == pytest.approx(np.quantile(scores, share), rel=1e-3)
    assert study.report()["quantiles"]["0.05"] == study.quantile(0.05)
    with pytest.raises(fslhd.InputError, match="from 0 to 1"):
        study.quantile(1.01)

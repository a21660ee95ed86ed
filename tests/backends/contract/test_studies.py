"""Every backend reduces a study's scores exactly, in any pieces and over any range."""

import math
import struct
from collections import Counter
from dataclasses import astuple

import numpy as np
import pytest
from chains import MEASURES, batch_of, surveyed_scores, true_score
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import any_sizes, seeds

from fslhd_gpu._backends import compiled
from fslhd_gpu._backends.cpu import CpuBackend
from fslhd_gpu._model.problem.random_designs import construct
from fslhd_gpu._support.pulse import Abandoned


def assert_summarises(summary, scores, first_chain=0, thresholds=()):
    counts, remainders = Counter(), Counter()
    for score in scores:
        (bits,) = struct.unpack("I", struct.pack("f", score))
        counts[bits // 2048] += 1
        remainders[bits // 2048] += bits % 2048
    bins = range(min(counts), max(counts) + 1)
    assert summary.least == min(scores)
    assert summary.best_chain == first_chain + scores.index(min(scores))
    assert summary.most == max(scores)
    assert summary.under.tolist() == [sum(each < bar for each in scores) for bar in thresholds]
    assert summary.first_bin == bins[0]
    assert summary.counts.tolist() == [counts[number] for number in bins]
    assert summary.remainders.tolist() == [remainders[number] for number in bins]


@settings(max_examples=12)
@given(any_sizes, st.integers(1, 4), st.sampled_from(MEASURES), seeds)
def test_a_surveyed_score_is_true_whatever_its_neighbours(backend, sizes, factors, options, key):
    first = 2**32 - 5  # so that the chains of one pack differ in both halves of their numbers
    batch = batch_of(sizes, factors, count=19, key=key, first=first, **options)
    scores = surveyed_scores(backend, batch)
    designs = construct(batch.problem.columns, key, first + np.arange(batch.count))
    expected = [true_score(batch.problem, levels) for levels in designs]
    np.testing.assert_allclose(scores, expected, rtol=2e-4)
    assert_summarises(backend.survey(batch), scores, first)


@pytest.mark.parametrize(("sizes", "factors"), [((48,), 8), ((1, 47), 1), ((2, 1), 128)])
def test_the_largest_designs_that_lie_side_by_side(backend, sizes, factors):
    batch = batch_of(sizes, factors, count=2)
    designs = construct(batch.problem.columns, batch.key, batch.first + np.arange(2))
    expected = [true_score(batch.problem, levels) for levels in designs]
    np.testing.assert_allclose(surveyed_scores(backend, batch), expected, rtol=2e-5)


def test_thresholds_are_compared_in_float64(backend):
    batch = batch_of((2, 5), 2, count=12)
    scores = surveyed_scores(backend, batch)
    beside = [math.nextafter(score, way) for score in scores for way in (0, math.inf)]
    thresholds = [*scores, *beside, -1, 0, 1e-300, 1e300]  # more than a warp has threads
    assert_summarises(backend.survey(batch, thresholds), scores, batch.first, thresholds)


def test_the_first_of_equal_designs_is_the_best(backend):
    batch = batch_of((2,), 1, count=40, first=7)
    summary = backend.survey(batch)
    assert summary.best_chain == 7
    assert summary.counts.tolist() == [40]


def test_scores_may_span_more_bins_than_the_ring_has(backend, monkeypatch):
    batch = batch_of((2, 5), 2, count=12)
    scores = surveyed_scores(backend, batch)
    for bins in (1, 2**8, 2**11, 2**12, 2**13):
        monkeypatch.setattr(compiled, "_USUAL_BINS", bins)
        assert_summarises(backend.survey(batch), scores, batch.first)


@pytest.mark.compiled
def test_an_abandoned_survey_leaves_nothing_in_the_next(monkeypatch):
    backend, batch = CpuBackend(1), batch_of((2, 5), 2, count=12)
    scores, launch = surveyed_scores(backend, batch), backend.launch

    def abandoned(*arguments):
        launch(*arguments)
        raise Abandoned

    with monkeypatch.context() as patch:
        patch.setattr(backend, "launch", abandoned)
        with pytest.raises(Abandoned):
            backend.survey(batch)
    assert_summarises(backend.survey(batch), scores)


def test_pieces_merge_to_the_whole_in_any_order(backend):
    batch = batch_of((3,), 2, count=25, first=3)  # many of these have the least score
    early, late = (backend.survey(batch.part(*ends), [2.0]) for ends in [(0, 9), (9, 25)])
    whole = astuple(backend.survey(batch, [2.0]))
    np.testing.assert_equal(astuple(early.merged(late)), whole)
    np.testing.assert_equal(astuple(late.merged(early)), whole)

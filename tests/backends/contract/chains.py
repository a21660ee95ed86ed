"""What the contract suite shares: small batches, stages, and their true scores."""

from dataclasses import replace

import numpy as np
import pytest
from reference import (
    CRITERIA,
    combined,
    is_sliced_latin,
    to_points,
)

from fslhd_gpu._backends.protocol import Batch
from fslhd_gpu._backends.stages import (
    AnnealStage,
    Launch,
    Part,
    RelaxStage,
    SeseStage,
    TwoPartStage,
)
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem

MEASURES = [
    *({"criterion": criterion} for criterion in CRITERIA),
    {"power": 1, "weight": 0},
    {"power": 500},
    {"power": 12, "weight": 1},
    {"power": 7.5, "metric": "manhattan", "criterion": "maximin"},
]
ANNEAL = AnnealStage(steps=50, reach=3, shift_share=0.2, far_share=0.2)
STAGES = [
    SeseStage(steps=3),
    TwoPartStage(steps=40, part=Part.REMOVE_REPEATS, guard_repeats=True),
    TwoPartStage(steps=20, part=Part.WITHIN_SLICE, guard_repeats=True),
    TwoPartStage(steps=20, part=Part.ACROSS_SLICES),
    ANNEAL,
]
each_measure = pytest.mark.parametrize(
    "options", MEASURES, ids=lambda m: "-".join(map(str, m.values()))
)


def batch_of(sizes, factors, count=2, key=1, first=0, **options):
    return Batch(Problem.plain(sizes, factors, Measure(**options)), key, first, count)


def started(backend, batch, given=None):
    chains = backend.start(batch, given or {})
    chains.records["threshold"] = 0.003 * chains.records["score"]
    return chains


def advance(chains, stage, origin=0):
    chains.advance(Launch(stage, origin, 0, stage.steps, stage.entry))


def in_slice(stage, index):
    return replace(stage, slice=index) if hasattr(stage, "slice") else stage


def true_score(problem, levels, **changes):
    points = to_points(levels, problem.grid.resolution)
    assert is_sliced_latin(points, problem.grid.sizes)
    return combined(points, problem.grid.sizes, **vars(problem.measure) | changes)


def assert_scores_are_true(problem, chains, tolerance=1e-4):
    state = chains.snapshot()
    stand_in = {"criterion": "phi"} if problem.measure.criterion == "maximin" else {}
    current = [true_score(problem, levels, **stand_in) for levels in state.levels]
    best = [true_score(problem, chains.best(index)) for index in range(len(current))]
    np.testing.assert_allclose(chains.records["score"], current, rtol=tolerance)
    np.testing.assert_allclose(chains.records["best_score"], best, rtol=tolerance)
    assert all(
        b <= true_score(problem, now) * (1 + tolerance)
        for b, now in zip(best, state.levels, strict=True)
    )


RELAX = RelaxStage(
    steps=1, rate=9, momentum=0.9, noise=0.1, pull=0.4, softening=0.05, cutoff=3, cap=1.5
)


def surveyed_scores(backend, batch):
    """Each chain's score, from a survey of it alone."""
    return [backend.survey(batch.part(index, index + 1)).least for index in range(batch.count)]

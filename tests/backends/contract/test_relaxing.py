"""Every backend relaxes as NumPy does, and settles on a valid design."""

from dataclasses import replace

import numpy as np
import pytest
from chains import (
    ANNEAL,
    RELAX,
    advance,
    assert_scores_are_true,
    batch_of,
    started,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import (
    any_sizes,
    is_sliced_latin,
    seeds,
    to_points,
)
from sheet_reference import COLUMNS, factors_of, tables

from fslhd_gpu._api.planning.template import Template
from fslhd_gpu._backends.numpy import NumpyBackend
from fslhd_gpu._backends.protocol import Batch, motion_parts, new_motion
from fslhd_gpu._backends.stages import (
    RESCORE,
    Entry,
    Launch,
    SettleStage,
)
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem

LAWS = [
    {},
    {"power": 9, "weight": 1},
    {"metric": "manhattan", "power": 12},
    {"criterion": "ortho-phi"},
    {"criterion": "maxpro"},
    {"criterion": "cd2"},
]


def mixed_batch(sizes, table, count=1, **options):
    columns = Template.checked({"sizes": sizes, "factors": factors_of(table)}).space.columns
    return Batch(Problem(columns, Measure(**options)), 3, 2**33, count)


@pytest.mark.parametrize("options", LAWS, ids=str)
@pytest.mark.parametrize("kinds", [(0, 0, 0), (0, 7, 0, 3, 0)], ids=["real", "mixed"])
def test_an_iteration_agrees_with_numpys(backend, options, kinds):
    batch = mixed_batch(
        (1, 2, 11, 70, 90 if backend.name != "cuda" else 5),
        [COLUMNS[kind] for kind in kinds],
        **options,
    )
    warm = NumpyBackend().start(batch, {})
    advance(warm, replace(RELAX, steps=3))  # so that the runs have a velocity, and no ties
    for begin in (
        lambda each: each.start(batch, {}),
        lambda each: each.restore(batch, warm.snapshot()),
    ):
        both = [begin(backend), begin(NumpyBackend())]
        for chains in both:
            advance(chains, RELAX, origin=7)
        ours, numpys = (motion_parts(batch.problem, chains.snapshot().motion) for chains in both)
        # A pair just on the cutoff, or two runs just level, may fall either way.
        assert np.mean(np.abs(ours[0] - numpys[0]) < 2e-5) > 0.98
        assert np.mean(np.abs(ours[1] - numpys[1]) < 2e-5) > 0.98
        assert np.abs(numpys[1]).mean() > 1e-3
        np.testing.assert_allclose(ours[2], numpys[2], rtol=1e-3)


def test_a_relaxation_depends_on_no_batch_launch_or_snapshot(backend):
    batch, stage = batch_of((6, 19), 3, count=3), replace(RELAX, steps=4)
    together = backend.start(batch, {})
    advance(together, stage, origin=7)
    alone = backend.start(batch.part(2, 3), {})
    alone.advance(Launch(stage, 7, 0, 1, Entry.CONTINUE))
    alone = backend.restore(batch.part(2, 3), alone.snapshot())
    alone.advance(Launch(stage, 7, 1, 3, Entry.CONTINUE))
    np.testing.assert_array_equal(alone.snapshot().motion, together.snapshot().motion[2:])


WILD = st.sampled_from([0.0, -0.0, 0.25, -0.5, 0.5, 7.0, 1e38, np.inf, -np.inf, np.nan])


@settings(max_examples=25)
@given(
    tables, any_sizes, st.booleans(), st.lists(WILD, min_size=1, max_size=4), st.floats(0, 1), seeds
)
def test_any_positions_settle_on_a_valid_design(backend, table, sizes, long, wild, share, seed):
    sizes = (*sizes, 330) if long and backend.name != "cuda" else sizes  # past the CPU's counting
    batch, rng = mixed_batch(sizes, table), np.random.default_rng(seed)
    motion = new_motion(batch.problem, 1)
    positions, velocity, scales = motion_parts(batch.problem, motion)
    for part in (positions, velocity):
        tame = rng.uniform(-0.6, 0.6, part.shape)
        part[...] = np.where(rng.random(part.shape) < share, rng.choice(wild, part.shape), tame)
    scales[...] = 0.01
    chains = backend.restore(
        batch, replace(NumpyBackend().start(batch, {}).snapshot(), motion=motion)
    )
    advance(chains, replace(RELAX, steps=seed % 2))  # whose forces are then not finite
    advance(chains, SettleStage())
    grid = batch.problem.grid
    assert is_sliced_latin(to_points(chains.snapshot().levels[0], grid.resolution), sizes)


def test_a_valid_design_settles_where_it_is(backend):
    batch = batch_of((7, 11, 13), 3)
    chains = started(backend, batch)
    advance(chains, replace(ANNEAL, steps=200))
    before = chains.snapshot().levels
    advance(chains, replace(RELAX, rate=0, noise=0))
    advance(chains, SettleStage())
    np.testing.assert_array_equal(chains.snapshot().levels, before)
    chains.advance(RESCORE)
    assert_scores_are_true(batch.problem, chains)

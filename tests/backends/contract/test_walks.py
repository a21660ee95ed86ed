"""Every backend takes the same steps, however they are cut."""

from dataclasses import replace

import numpy as np
import pytest
from chains import (
    ANNEAL,
    STAGES,
    advance,
    assert_scores_are_true,
    batch_of,
    started,
    true_score,
)
from reference import (
    PAPER_MATRIX,
    repeated_cells,
    tau,
)

from fslhd_gpu._backends.numpy import NumpyBackend
from fslhd_gpu._backends.protocol import NO_MEMO
from fslhd_gpu._backends.stages import (
    Entry,
    Launch,
    SeseStage,
)


@pytest.mark.parametrize(
    "options", [{}, {"criterion": "maximin"}, {"criterion": "ortho-phi"}], ids=str
)
@pytest.mark.parametrize("stage", [STAGES[0], STAGES[2], ANNEAL], ids=lambda stage: stage.kernel)
def test_a_chain_depends_on_no_batch_launch_or_snapshot(backend, options, stage):
    batch = batch_of((6, 9), 2, count=5, **options)
    together = started(backend, batch)
    advance(together, stage, origin=7)

    alone = started(backend, batch.part(4, 5))
    alone.advance(Launch(stage, 7, 0, 2, Entry.CONTINUE))
    alone = backend.restore(batch.part(4, 5), alone.snapshot())
    alone.advance(Launch(stage, 7, 2, stage.steps - 2, Entry.CONTINUE))
    for name, array in vars(together.snapshot().part(4, 5)).items():
        np.testing.assert_array_equal(vars(alone.snapshot())[name], array, err_msg=name)


def test_a_snapshot_with_no_running_sums_carries_on(backend):
    batch = batch_of((6, 9), 2)
    first = started(NumpyBackend(), batch)
    advance(first, ANNEAL)
    chains = backend.restore(batch, replace(first.snapshot(), memo_format=NO_MEMO))
    advance(chains, ANNEAL, origin=50)
    assert_scores_are_true(batch.problem, chains)
    assert (chains.records["best_score"] <= first.records["best_score"]).all()


def test_going_back_to_the_best(backend):
    batch = batch_of((6, 9), 2)
    chains = started(backend, batch)
    chains.records["threshold"] = 100
    advance(chains, ANNEAL)
    before = chains.snapshot()
    assert (before.levels != before.best).any()
    advance(chains, SeseStage(steps=0, entry=Entry.FROM_BEST))
    np.testing.assert_array_equal(chains.snapshot().levels, before.best)
    assert_scores_are_true(batch.problem, chains)


def test_a_stand_in_power_is_scored_as_such(backend):
    batch = batch_of((6, 9), 2, count=1)
    chains = started(backend, batch)
    advance(chains, replace(ANNEAL, power=16, entry=Entry.RESCORE))
    expected = true_score(batch.problem, chains.snapshot().levels[0], power=16)
    assert chains.records["score"][0] == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("index", [0, 1])
def test_sese_scores_all_of_a_small_tau(backend, index):
    sizes = (4, 6)
    chains = started(backend, batch_of(sizes, 2, count=1), {0: PAPER_MATRIX.astype(np.int32)})
    advance(chains, SeseStage(steps=1, slice=index))
    exchanges = sum(
        len(tau(PAPER_MATRIX[:, 1], sizes, run)) for run in (range(4), range(4, 10))[index]
    )
    assert chains.records["evaluations"][0] == (1, 3)[index] + exchanges


def test_repeated_cells_are_removed_and_kept_out(backend):
    chains = started(backend, batch_of((4, 6), 2, count=1), {0: PAPER_MATRIX.astype(np.int32)})
    for stage in (replace(STAGES[1], steps=400), STAGES[2], replace(STAGES[3], guard_repeats=True)):
        advance(chains, replace(stage, slice=1))
        assert repeated_cells(chains.snapshot().levels[0], 60, 6) == 0


@pytest.mark.parametrize("stage", STAGES, ids=["sese", "removal", "within", "across", "anneal"])
def test_every_backend_takes_the_same_walk(backend, stage):
    """Rounding parts them only at a near tie, which the smooth discrepancy seldom has."""
    batch = batch_of((5, 7, 9), 3, count=6, criterion="cd2")
    ours, theirs = started(backend, batch), started(NumpyBackend(), batch)
    for chains in (ours, theirs):
        advance(chains, stage, origin=2**32 - 9)
    same = (ours.snapshot().levels == theirs.snapshot().levels).all(axis=(1, 2))
    assert same.sum() >= 5
    assert ours.records["accepted"].any()
    for name in ("accepted", "improved", "evaluations"):
        np.testing.assert_array_equal(ours.records[name][same], theirs.records[name][same])

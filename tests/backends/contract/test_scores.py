"""Every backend scores designs truly, on every instruction set and memory path."""

from dataclasses import replace

import numpy as np
import pytest
from chains import (
    ANNEAL,
    MEASURES,
    STAGES,
    advance,
    assert_scores_are_true,
    batch_of,
    each_measure,
    in_slice,
    started,
    surveyed_scores,
    true_score,
)
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import (
    any_sizes,
    seeds,
)
from sheet_reference import COLUMNS, factors_of, sheet_of, sheet_score

from fslhd_gpu._api.design import design_of
from fslhd_gpu._api.planning.template import Template
from fslhd_gpu._backends.parity import check_parity
from fslhd_gpu._backends.protocol import Batch
from fslhd_gpu._backends.stages import (
    SeseStage,
)
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.latin.construction import start_levels
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._model.problem.random_designs import construct


@each_measure
def test_random_designs_and_their_scores(backend, options):
    batch = batch_of((5, 1, 31), 3, count=5, key=2**63 + 5, first=2**33, **options)
    designs = construct(batch.problem.columns, batch.key, batch.first + np.arange(5))
    expected = [true_score(batch.problem, levels) for levels in designs]
    np.testing.assert_array_equal(backend.start(batch, {}).snapshot().levels, designs)
    np.testing.assert_allclose(surveyed_scores(backend, batch), expected, rtol=2e-5)
    np.testing.assert_allclose(backend.score(batch.problem, designs), expected, rtol=2e-5)


@each_measure
def test_incremental_scores_match_recomputed_ones(backend, options):
    batch = batch_of((7, 2, 28), 3, **options)
    chains = started(backend, batch)
    initial = chains.records["best_score"].copy()
    for stage in STAGES:
        advance(chains, stage)
        assert_scores_are_true(batch.problem, chains)
    assert chains.records["best_score"].sum() < initial.sum()


@settings(max_examples=12)
@given(sizes=any_sizes, factors=st.integers(1, 4), key=seeds, options=st.sampled_from(MEASURES))
def test_any_shape_stays_latin(backend, sizes, factors, key, options):
    batch = batch_of(sizes, factors, count=1, key=key, **options)
    chains = started(backend, batch)
    for stage in STAGES:
        advance(chains, in_slice(stage, key % len(sizes)))
    assert_scores_are_true(batch.problem, chains)


@each_measure
@pytest.mark.parametrize("kinds", [(0, 7, 2, 3), (6, 1, 5)], ids=["mixed", "discrete"])
def test_discrete_columns_are_scored_at_their_values(backend, options, kinds):
    table, sizes = [COLUMNS[kind] for kind in kinds], (3, 2, 14)
    template = Template.checked({"sizes": sizes, "factors": factors_of(table)})
    batch = Batch(Problem(template.space.columns, Measure(**options)), 5, 0, 2)

    def true_scores(designs):
        sheets = (sheet_of(design_of(template.runs_at(levels))) for levels in designs)
        return [sheet_score(sheet, table, sizes, **options) for sheet in sheets]

    chains = started(backend, batch)
    expected = true_scores(chains.snapshot().levels)
    np.testing.assert_allclose(surveyed_scores(backend, batch), expected, 5e-5)
    for stage in STAGES:
        advance(chains, in_slice(stage, 2))
    best = chains.snapshot().best
    assert chains.records["accepted"].all()
    assert all(map(batch.problem.grid.is_valid, best))
    np.testing.assert_allclose(chains.records["best_score"], true_scores(best), rtol=1e-4)


@settings(max_examples=30)
@given(
    criterion=st.sampled_from(["phi", "maximin", "ortho-phi"]),
    power=st.sampled_from([1, 1.01, 33.3, 255, 513, 1000, 2000, 3e4, 10**6]),
    metric=st.sampled_from(["euclidean", "manhattan"]),
    weight=st.sampled_from([0, 1e-6, 0.5, 1]),
    correlation_weight=st.sampled_from([0, 1e-3, 1, 1000]),
)
@example(
    criterion="ortho-phi", power=10**6, metric="euclidean", weight=0.5, correlation_weight=1000
)
def test_parity_with_the_host_over_the_whole_range_of_each_option(
    backend, criterion, power, metric, weight, correlation_weight
):
    measure = Measure(criterion, power, metric, weight, correlation_weight)
    assert check_parity(backend, measure) < 2e-4


@pytest.mark.parametrize("options", [{}, {"power": 500}, {"criterion": "maxpro"}], ids=str)
@pytest.mark.parametrize(
    "stage", [SeseStage(steps=1), replace(ANNEAL, steps=30)], ids=["sese", "anneal"]
)
def test_a_start_with_two_nearly_coincident_runs(backend, options, stage):
    batch = batch_of((11, 13), 2, count=1, **options)
    grid = batch.problem.grid
    levels = start_levels(grid).copy()
    # On the diagonal, the first runs of the two slices face each other across a wall.
    levels[0] = levels[11] + 1
    chains = started(backend, batch, {0: np.column_stack([levels, levels]).astype(np.int32)})
    initial = chains.records["score"][0]
    for launch in range(6):
        advance(chains, stage, origin=100 * launch)
        assert_scores_are_true(batch.problem, chains, tolerance=3e-4)
    assert chains.records["score"][0] < initial / 20


def test_a_fine_grid_and_many_factors(backend):
    for batch in (
        batch_of((31, 37, 41, 43, 47, 53), 2, 1),
        batch_of((4, 9), 200, 1, criterion="maxpro"),
    ):
        chains = started(backend, batch)
        advance(chains, ANNEAL)
        assert chains.records["accepted"].all()
        assert_scores_are_true(batch.problem, chains)

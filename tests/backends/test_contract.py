"""What every backend must do, on every instruction set and memory path."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import (
    CRITERIA,
    PAPER_MATRIX,
    any_sizes,
    combined,
    criterion_of,
    is_sliced_latin,
    repeated_cells,
    seeds,
    tau,
    to_points,
)
from sheet_reference import COLUMNS, factors_of, sheet_of, sheet_score, tables

import fslhd_gpu as fslhd
from fslhd_gpu._api.template import Addition, Template
from fslhd_gpu._backends.numpy import NumpyBackend
from fslhd_gpu._backends.parity import check_parity
from fslhd_gpu._backends.protocol import NO_MEMO, Batch, motion_parts, new_motion
from fslhd_gpu._backends.stages import (
    RESCORE,
    AnnealStage,
    Entry,
    Launch,
    Part,
    RelaxStage,
    SeseStage,
    SettleStage,
    TwoPartStage,
)
from fslhd_gpu._model.construction import construct, start_levels
from fslhd_gpu._model.measure import Measure
from fslhd_gpu._model.problem import Problem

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


@each_measure
def test_random_designs_and_their_scores(backend, options):
    batch = batch_of((5, 1, 31), 3, count=5, key=2**63 + 5, first=2**33, **options)
    designs = construct(batch.problem.columns, batch.key, batch.first + np.arange(5))
    expected = [true_score(batch.problem, levels) for levels in designs]
    np.testing.assert_array_equal(backend.start(batch, {}).snapshot().levels, designs)
    np.testing.assert_allclose(backend.survey(batch), expected, rtol=2e-5)
    np.testing.assert_allclose(backend.score(batch.problem, designs), expected, rtol=2e-5)


@settings(max_examples=15)
@given(any_sizes, st.integers(1, 4), st.sampled_from(MEASURES), seeds, st.integers(1, 18))
def test_a_surveyed_score_is_true_whatever_its_neighbours(
    backend, sizes, factors, options, key, cut
):
    batch = batch_of(sizes, factors, count=19, key=key, **options)
    scores = backend.survey(batch)
    designs = construct(batch.problem.columns, key, np.arange(batch.count))
    expected = [true_score(batch.problem, levels) for levels in designs]
    np.testing.assert_allclose(scores, expected, rtol=2e-4)
    np.testing.assert_array_equal(backend.survey(batch.part(cut, batch.count)), scores[cut:])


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
    template = Template.checked(sizes, factors_of(table), None)
    batch = Batch(Problem(template.columns(), Measure(**options)), 5, 0, 2)

    def true_scores(designs):
        sheets = (sheet_of(template.design_at(levels)) for levels in designs)
        return [sheet_score(sheet, table, sizes, **options) for sheet in sheets]

    chains = started(backend, batch)
    np.testing.assert_allclose(backend.survey(batch), true_scores(chains.snapshot().levels), 5e-5)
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


RELAX = RelaxStage(
    steps=1, rate=9, momentum=0.9, noise=0.1, pull=0.4, softening=0.05, cutoff=3, cap=1.5
)
LAWS = [
    {},
    {"power": 9, "weight": 1},
    {"metric": "manhattan", "power": 12},
    {"criterion": "ortho-phi"},
    {"criterion": "maxpro"},
    {"criterion": "cd2"},
]


def mixed_batch(sizes, table, count=1, **options):
    columns = Template.checked(sizes, factors_of(table), None).columns()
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


def pinned_batch(**options):
    old = fslhd.Design(np.random.default_rng(0).random((9, 3)), [9])
    template = Template.checked(
        Addition(old, (3, 8)), 3, None, constraints=options.pop("rule", None)
    )
    return template, Batch(Problem(template.columns(), Measure(**options)), 1, 0, 1)


@pytest.mark.filterwarnings("ignore:old runs are kept")
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("rule", [None, ["x1 + 2*x3 <= 1.9"]], ids=["free", "constrained"])
def test_old_runs_count_and_constraints_hold(backend, criterion, rule):
    template, batch = pinned_batch(criterion=criterion, rule=rule)
    chains = started(backend, batch, {0: template.space.start} if rule else {})
    initial = chains.records["best_score"][0]
    for stage in STAGES:
        advance(chains, in_slice(stage, 1))
    values = template.design_at(chains.best(0)).values
    assert not rule or (values[9:] @ [1, 0, 2] <= 1.9).all()
    assert chains.records["best_score"][0] < initial
    # The search leaves out the old slice, and the pairs within it.
    slices = sum(len(p) * criterion_of(p, criterion) for p in (values[9:12], values[12:])) / 40
    whole, old = (
        criterion_of(part, "phi" if "phi" in criterion else criterion)
        for part in (values, values[:9])
    )
    if criterion in ("phi", "cd2") and not rule:
        expected = whole if criterion == "cd2" else (whole**50 - old**50) ** (1 / 50)
        assert chains.records["best_score"][0] == pytest.approx(expected / 2 + slices, rel=1e-3)
    assert chains.records["best_score"][0] == pytest.approx(
        batch.problem.score(chains.best(0)), 1e-4
    )


def test_old_runs_repel_in_a_relaxation(backend):
    batch = pinned_batch(criterion="ortho-phi")[1]
    both = [backend.start(batch, {}), NumpyBackend().start(batch, {})]
    for chains in both:
        advance(chains, RELAX)
    np.testing.assert_allclose(*(chains.snapshot().motion for chains in both), atol=2e-5)
    advance(both[0], SettleStage())
    assert batch.problem.grid.is_valid(both[0].snapshot().levels[0])

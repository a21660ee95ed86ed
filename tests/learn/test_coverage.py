"""What runs do not show of a region, judged from their geometry."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import beta, qmc

import fslhd_gpu as fslhd
from fslhd_gpu._learn.coverage import Coverage, Survey
from fslhd_gpu._learn.gaps import _chance_of_spacings, in_words
from fslhd_gpu._learn.inputs import Inputs
from fslhd_gpu._learn.layout import Layout, nearest_distances
from fslhd_gpu._learn.surrogate import fit_surrogate
from fslhd_gpu._model.region.region import Region
from fslhd_gpu._model.runs.record import Runs
from fslhd_gpu._model.runs.results import Results
from fslhd_gpu._model.runs.unused import Unused
from fslhd_gpu._support import limits

ALLOY = fslhd.Category(["steel", "brass", "tin"])
FILL = "`fslhd extend`, without --response, adds runs that fill the gaps."


def runs_at(values, rule=None, unused=(), **kinds):
    """Return runs of the factors a, b, c and so on, each from 0 to 1 unless `kinds` has it."""
    values = np.array(values, float)
    names = [*"abcdefghijklmnopqrstuvwxyz"[: values.shape[1]]]
    region = Region({name: kinds.get(name, fslhd.Real(0, 1)) for name in names}, rule)
    return Runs(region, (len(values),), None, values, values, unused=unused)


def survey_of(values, **options):
    runs = runs_at(values, **options)
    inputs = Inputs(runs, also_unvaried=True)
    return Survey(Layout.of(inputs, runs.values, inputs.sample(512)))


def gaps_of(values, **options):
    return survey_of(values, **options).coverage.gaps


def model_of(values, results, levels=None, **options):
    runs = runs_at(values, **options)
    results = Results(results, np.isnan(results))
    return fit_surrogate("y", runs, results, Inputs(runs), levels or {"": np.arange(len(runs))})


def latin(runs, factors, seed=0):
    """Return a Latin hypercube of midpoints."""
    rng = np.random.default_rng(seed)
    return np.column_stack([(rng.permutation(runs) + 0.5) / runs for _ in range(factors)])


def halton(runs, factors):
    return qmc.Halton(factors, scramble=False).random(runs + 1)[1:]


def grid(values, factors):
    return np.array([*itertools.product(np.linspace(0, 1, values), repeat=factors)])


def star(factors):
    return 0.5 + np.vstack([step * np.eye(factors) for step in np.linspace(-0.5, 0.5, 9)])


def with_column(values, column, new):
    values = values.copy()
    values[:, column] = new
    return values


def twins(runs, factors):
    return np.vstack([halton(runs, factors), halton(runs, factors) + 0.001])


def sweeps():
    return np.column_stack([latin(10, 3).repeat(8, axis=0), np.tile(np.linspace(0, 1, 8), 10)])


def constant_b():
    return with_column(latin(20, 2), 1, 0.2)


def half_of_a():
    return latin(20, 2) * [0.5, 1]


def no_tin(runs=20):
    return with_column(latin(runs, 2), 1, np.arange(runs) % 2)


def b_follows_a():
    return with_column(latin(30, 3), 1, latin(30, 3)[:, 0] * 0.9 + 0.1 * latin(30, 1, 1)[:, 0])


def triangle():
    return halton(120, 2)[halton(120, 2).sum(axis=1) < 1]


def mixture():
    return np.random.default_rng(0).dirichlet([1, 1, 1], 40)


@pytest.mark.parametrize(
    ("values", "gap", "wanted"),
    [
        (constant_b(), "b is 0.2 in every run", "at other values of b"),
        (half_of_a(), "the runs have a only from 0.0125 to 0.4875", "over the whole range of a"),
        (
            1 - half_of_a(),
            "the runs have a only from 0.5125 to 0.9875",
            "over the whole range of a",
        ),
        (
            with_column(latin(30, 2), 1, np.arange(30) % 3 / 2),
            "b is only ever 0, 0.5 or 1",
            "between the tried values of b",
        ),
        (
            np.append(np.linspace(0, 0.2, 15), np.linspace(0.8, 1, 15))[:, None],
            "no run has a between 0.2 and 0.8",
            "between the tried values of a",
        ),
        (star(3), "the runs vary one factor at a time", "that change several factors at once"),
        (
            np.vstack([star(3), latin(3, 3) * 0.9]),
            "most runs vary one factor at a time",
            "that change several factors at once",
        ),
        (b_follows_a(), "a and b move together", "with other combinations of a and b"),
        (
            triangle(),
            "the runs leave out many combinations of a and b",
            "with other combinations of a and b",
        ),
        (twins(25, 3), "the runs come in 25 tight groups", "away from the present ones"),
        (
            np.vstack([twins(25, 3), latin(4, 3)]),
            "most runs lie close to another, and far from much of the region",
            "away from the present ones",
        ),
        (
            sweeps(),
            "the runs sweep d at only 10 settings of a, b and c",
            "at new settings of a, b and c",
        ),
    ],
)
def test_a_pattern_is_named_with_the_runs_that_would_help(values, gap, wanted):
    assert survey_of(values).coverage == Coverage(False, (gap,), f"Add runs {wanted}. {FILL}")


def test_a_mixture_asks_for_its_rule_and_is_covered_with_it():
    values = np.column_stack([mixture(), latin(40, 1)])
    sentence = "a, b and c add up to 1 in every run: give that with --constraint"
    assert gaps_of(values)[0] == sentence
    assert gaps_of(values, rule="a + b + c == 1") == ()


def test_factors_that_move_together_are_named_in_sets():
    values = latin(30, 3)[:, [0, 1, 0, 1, 0, 2]]
    assert gaps_of(values) == ("a, c and e move together", "b and d move together")


def test_a_label_is_a_gap_once_chance_cannot_explain_its_absence():
    assert gaps_of(no_tin(10), b=ALLOY) == ("no run has the b tin",)  # 3 (2/3)^10 is 0.05
    assert gaps_of(no_tin(8), b=ALLOY) == ()  # 3 (2/3)^8 is 0.12


def test_many_gaps_are_cut_short():
    coverage = survey_of(grid(2, 8)).coverage
    assert coverage.gaps[:6] == tuple(f"{name} is only ever 0 or 1" for name in "abcdef")
    assert coverage.gaps[6:] == ("there are more gaps in g and h",)
    assert coverage.advice.startswith("Add runs between the tried values of a, b, c, d, e and 3 m")


def test_a_list_in_words():
    assert in_words(["a"]) == "a"
    assert in_words([*"abcdef"], "or") == "a, b, c, d, e or f"
    assert in_words([*"abcdefg"]) == "a, b, c, d, e and 2 more"


@pytest.mark.parametrize("values", [2, 3, 5, 7])
def test_a_coarse_grid_is_not_covered_even_with_jitter(values):
    points = grid(values, 3)
    jitter = np.random.default_rng(0).uniform(-0.002, 0.002, points.shape)
    assert len(gaps_of(points)) == 3
    assert len(gaps_of(np.clip(points + jitter, 0, 1))) == 3


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (grid(8, 2), {}),
        (latin(5, 26), {}),
        (latin(12, 3).repeat(4, axis=0), {}),
        (twins(100, 1), {}),
        (np.vstack([halton(30, 3), halton(10, 3) + 0.001]), {}),
        (grid(3, 3), dict.fromkeys("abc", fslhd.Levels([0, 0.5, 1]))),
        (triangle(), {"rule": "a + b <= 1"}),
        (half_of_a(), {"rule": "a <= 0.5"}),
        (with_column(latin(30, 2), 1, np.arange(30) % 3), {"b": ALLOY}),
        (10 ** (4 * latin(30, 2)), dict.fromkeys("ab", fslhd.Log(1, 1e4))),
        (fslhd.Normal(0, 1).ppf(latin(30, 2)), dict.fromkeys("ab", fslhd.Normal(0, 1))),
    ],
)
def test_sound_runs_are_covered(values, options):
    assert survey_of(values, **options).coverage == Coverage(True, (), "")


def test_a_factor_that_a_label_does_not_use_leaves_no_gap():
    values = with_column(halton(60, 3), 2, np.floor(3 * halton(60, 3)[:, 2]))
    values[values[:, 2] == 0, 0] = 0.5
    assert gaps_of(values, c=ALLOY) != ()
    assert gaps_of(values, c=ALLOY, unused=(Unused(0, 2, (0.0,), 0.5),)) == ()


def test_random_runs_are_covered():
    rng = np.random.default_rng(0)
    for shape in itertools.product([5, 8, 15, 40], [1, 2, 3, 6, 20]):
        assert gaps_of(rng.random(shape)) == ()


def test_the_chance_of_wide_spacings_is_a_union_bound():
    spacings = np.array([0.45, 0.4, 0.05, 0.04, 0.03, 0.03])
    assert _chance_of_spacings(spacings, 5) == pytest.approx(2 * 15 * beta.sf(0.85, 2, 4))
    with_runs_at_the_ends = np.array([0, 0.9, 0.04, 0.03, 0.03, 0])
    assert _chance_of_spacings(with_runs_at_the_ends, 5) == pytest.approx(2 * 4 * 0.1**3)


@pytest.mark.parametrize("columns", [2, 5])
def test_nearest_distances(columns):
    rng = np.random.default_rng(0)
    points, runs = rng.random((4200, columns)), rng.random((300, columns))
    expected = cdist(points, runs).min(axis=1)
    np.testing.assert_allclose(nearest_distances(points, runs), expected)
    roughly = nearest_distances(points, runs, near_enough=0.25)
    np.testing.assert_array_equal(roughly > 0.25, expected > 0.25)


@pytest.mark.parametrize(
    ("values", "options", "point", "variance"),
    [
        (constant_b(), {}, [0.5, 0.7], 4),
        (constant_b(), {}, [0.5, 1.0], 9),
        (half_of_a(), {}, [0.7375, 0.5], 1),
        (grid(3, 2), {}, [0.25, 0.125], 1.25),
        (star(3), {}, [0.75, 0.75, 0.75], 2),
        (twins(25, 3), {}, [3, 3, 3], 1),
        (sweeps(), {}, [3, 3, 3, 0.5], 2),
        (no_tin(), {"b": ALLOY}, [0.5, 2], 4),
        (no_tin() * [1, 0], {"b": ALLOY}, [0.5, 2], 4),
        (
            with_column(no_tin(), 1, np.arange(20) % 4),
            {"b": fslhd.Category([*"pqrst"])},
            [0, 4],
            4 / 9,
        ),
        (latin(20, 2), {}, [0.0, 1.0], 0),
    ],
)
def test_doubt_grows_into_a_gap_and_is_zero_at_the_runs(values, options, point, variance):
    survey = survey_of(values, **options)
    assert survey.unseen_variance(np.array([point], float)) == pytest.approx([variance])
    assert not survey.unseen_variance(values).any()


def test_cautions_name_what_the_runs_never_varied():
    assert survey_of(constant_b()).cautions_at(np.array([[0.5, 0.2], [0.5, 0.21]])) == [
        "b is 0.2 in every run, but 1 of the 2 points has another value"
    ]
    assert survey_of(constant_b()).cautions_at(np.array([[0.5, 0.2]])) == []
    assert survey_of(no_tin(), b=ALLOY).cautions_at(np.array([[0.5, 2], [0.5, 1], [0.1, 2]])) == [
        "2 of the 3 points have the b tin, which no run has"
    ]


def test_cautions_count_the_points_that_are_far_from_all_runs():
    assert survey_of(star(3)).cautions_at(np.array([[0.5, 0.6, 0.6]])) == []
    assert survey_of(star(3)).cautions_at(np.array([[0.5, 0.65, 0.65]])) == [
        "the point is far from all runs"
    ]
    survey = survey_of(halton(40, 4))
    assert survey.cautions_at(np.random.default_rng(0).random((5000, 4))) == []
    assert survey.cautions_at(np.array([[2, 0.5, 0.5, 0.5], [0.5] * 4, [-1] * 4])) == [
        "2 of the 3 points are far from all runs"
    ]


def test_ranges_hold_the_truth_off_the_axes_and_stay_narrow_on_them():
    def volume(values):
        return np.prod(1 + 8 * values, axis=1)

    model = model_of(star(3), volume(star(3)))
    corners = np.array([[0.125] * 3, [0.875] * 3])
    _, low, high = model.interval(corners)
    assert (low < volume(corners)).all()
    assert (volume(corners) < high).all()
    _, low, high = model.interval(star(3))
    assert (high - low).max() < 0.05 * model.spread
    assert model.error == 1.2
    assert model.accuracy.miss == pytest.approx(1.2 * model.spread)


def test_a_factor_that_the_model_leaves_out_still_widens_its_ranges():
    model = model_of(constant_b(), 3 * constant_b()[:, 0] - 1)
    assert model.inputs.indexes == [0]
    assert model.at(np.array([[0.5, 0.7]])).sd == pytest.approx(2 * model.spread, rel=0.1)
    assert model.cautions_at(np.array([[0.5, 0.7]])) == [
        "b is 0.2 in every run, but the point has another value"
    ]


def test_failed_runs_show_nothing_and_a_narrower_region_may_be_covered():
    values = halton(32, 2)
    model = model_of(values, np.where(values[:, 0] < 0.5, values @ [2, -1], np.nan))
    assert not model.coverage.is_covered
    assert model.error == pytest.approx((0.53**3 / 3) ** 0.5 / 0.25, abs=0.02)
    narrower = model.inputs.sample(512) * [0.45, 1]
    assert model.coverage_over(narrower).is_covered
    assert model.accuracy_over(narrower).error < 0.01


def test_a_small_gap_still_keeps_the_error_at_a_fifth():
    values = np.append(np.linspace(0, 0.348, 20), np.linspace(0.652, 1, 20))[:, None]
    assert model_of(values, 2 * values[:, 0] - 1).error == 0.2


def test_the_truest_runs_are_the_ones_that_must_cover():
    levels = {"coarse": np.arange(20), "fine": np.arange(20, 26)}
    spread = np.vstack([halton(20, 2), latin(6, 2)])
    assert model_of(spread, spread @ [2, -1], levels).coverage.is_covered
    spread[20:, 1] = 0.2
    assert model_of(spread, spread @ [2, -1], levels).coverage.gaps == ("b is 0.2 in every run",)


def test_too_many_factors_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MODEL_FACTORS", 2)
    with pytest.raises(fslhd.InputError, match="at most 2 factors, not 3"):
        model_of(latin(8, 3), np.arange(8.0))

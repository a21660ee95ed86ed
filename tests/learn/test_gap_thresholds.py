"""Each test for a gap in the runs, on both sides of where it begins to find one."""

import math

import numpy as np
import pytest
from scipy.stats import beta
from test_coverage import gaps_of, halton, latin, survey_of, with_column

from fslhd_gpu._learn import gaps


def layout_of(values):
    return survey_of(values).layout


@pytest.mark.parametrize(
    ("shift", "sentence"), [(0, "from 0.0125 to 0.4875"), (0.5, "from 0.5125 to 0.9875")]
)
def test_either_end_of_a_range_may_be_missing(shift, sentence):
    values = latin(20, 2) * [0.5, 1] + [shift, 0]
    assert gaps_of(values) == (f"the runs have a only {sentence}",)


@pytest.mark.parametrize("runs", [2, 3, 4, 7, 12, 30])
@pytest.mark.parametrize("ends", [(0, 0), (0, 0.05), (0.02, 0.02)])
def test_spacings_are_judged_without_two_runs_that_set_the_range(runs, ends):
    inner = [0.2, 0.25, 0.15, 0.1, 0.1, 0.08, 0.07]
    free = runs - 2 if ends == (0, 0) and runs > 2 else runs
    most = int(np.clip((runs - 1) // 2, 1, 6))
    widest = sorted(inner, reverse=True)
    bounds = [
        math.comb(free + 1, count) * beta(count, free + 1 - count).sf(sum(widest[:count]))
        for count in range(1, most + 1)
    ]
    found = gaps._chance_of_spacings(np.array([ends[0], *inner, ends[1]]), runs)
    assert found == pytest.approx(most * min(bounds))


@pytest.mark.parametrize(("runs", "is_gap"), [(4, False), (5, True)])
def test_a_few_runs_may_rise_together_by_chance(runs, is_gap):
    """Two columns have the same or opposite order in 1 of 12 designs of 4 runs, 1 of 60 of 5."""
    diagonal = np.linspace(0, 1, runs)[:, None].repeat(2, axis=1)
    assert bool(gaps._linear_relations(layout_of(diagonal))) == is_gap


@pytest.mark.parametrize(("freedom", "is_gap"), [(0.2, True), (0.3, False)])
def test_two_factors_move_together_if_one_leaves_little_of_the_other(freedom, is_gap):
    centred = halton(200, 2) - 0.5
    follower = centred @ np.sqrt([1 - freedom, freedom])
    values = with_column(centred, 1, 0.7 * follower) + 0.5
    assert bool(gaps._linear_relations(layout_of(values))) == is_gap


def test_a_factor_that_follows_from_three_others_is_named_with_them_alone():
    values = halton(60, 5)
    values[:, 4] = values[:, :3].mean(axis=1)
    (gap,) = gaps._linear_relations(layout_of(values))
    assert gap.sentence == "a, b, c and e move together"


def test_as_many_factors_as_the_runs_have_freedom_are_no_relation():
    assert gaps._linear_relations(layout_of(latin(5, 4))) == []


@pytest.mark.parametrize(
    ("pairs", "singles", "sentence"),
    [
        (20, 0, "the runs come in 20 tight groups"),
        (16, 8, "most runs lie close to another, and far from much of the region"),
        (12, 16, None),
        (3, 0, "the runs come in 3 tight groups"),
        (2, 0, None),
    ],
)
def test_groups_count_if_most_runs_are_in_one_and_chance_would_not_do_that(
    pairs, singles, sentence
):
    """Each pair counts as a trial with a chance of a tenth, and it takes a chance under 0.002."""
    centres = halton(pairs + singles, 4)
    found = gaps._tight_groups(layout_of(np.vstack([centres, centres[:pairs] + 0.001])))
    assert [gap.sentence for gap in found] == ([sentence] if sentence else [])


@pytest.mark.parametrize(("runs", "is_gap"), [(36, False), (60, True)])
def test_an_empty_quarter_is_a_gap_once_chance_cannot_explain_it(runs, is_gap):
    """Some 4 of 16 cells are empty with a chance of up to 1820 (3/4)^runs: 0.002 at 48 runs."""
    values = halton(100, 2)
    values = values[(values < 0.5).any(axis=1)][:runs]
    assert bool(gaps._empty_cells(layout_of(values), [0, 1])) == is_gap

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import CRITERIA, any_sizes, combined, seeds
from scipy.stats import qmc

import fslhd_gpu as fslhd


@pytest.mark.filterwarnings("ignore:.* has no effect with the criterion")
@pytest.mark.parametrize("criterion", CRITERIA)
@given(
    sizes=any_sizes,
    factors=st.integers(1, 5),
    seed=seeds,
    options=st.fixed_dictionaries(
        {
            "power": st.sampled_from([1, 2.5, 15, 50, 500]),
            "metric": st.sampled_from(["euclidean", "manhattan"]),
            "weight": st.sampled_from([0, 0.3, 1]),
            "correlation_weight": st.sampled_from([0.2, 1]),
        }
    ),
)
def test_csm_matches_the_definition(criterion, sizes, factors, seed, options):
    points = np.random.default_rng(seed).random((sum(sizes), factors))
    expected = combined(points, sizes, criterion=criterion, **options)
    assert fslhd.csm(points, sizes, criterion=criterion, **options) == pytest.approx(
        expected, 1e-10
    )


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("factors", [2, 12])
def test_a_large_design_with_a_very_close_pair(criterion, factors):
    points = np.random.default_rng(0).random((577, factors))
    points[500] = points[3] + 1e-9
    expected = combined(points, [100, 477], criterion=criterion)
    assert fslhd.csm(points, [100, 477], criterion=criterion) == pytest.approx(expected, 1e-9)


def test_cd2_is_scipys():
    points = fslhd.sample([40, 60], 4, rng=0).points
    ours = fslhd.csm(points, [100], criterion="cd2") ** 2
    assert ours == pytest.approx(qmc.discrepancy(points, method="CD"), rel=1e-10)


@pytest.mark.parametrize("criterion", ["phi", "maximin", "maxpro", "ortho-phi"])
def test_coincident_runs_score_infinity(criterion):
    assert fslhd.csm([[0.1, 0.2], [0.1, 0.2], [0.7, 0.9]], [2, 1], criterion=criterion) == np.inf


@pytest.mark.parametrize(
    ("points", "cause"),
    [([[0.1], [0.2]], "shape"), ([0.1, 0.2, 0.3], "shape"), ([[0.1], [np.nan], [0.3]], "finite"),
     ([["a"], ["b"], ["c"]], "numbers"), ([[0.1], [7], [0.3]], "unit cube")],
)  # fmt: skip
def test_bad_points_are_refused(points, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        fslhd.csm(points, [1, 2], criterion="cd2")

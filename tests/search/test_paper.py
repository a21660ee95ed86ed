"""The paper's Table 1, and its random study."""

import pytest

import fslhd_gpu as fslhd


@pytest.mark.parametrize(
    ("sizes", "factors", "inner", "means"),
    [
        ([15, 30], 2, 30, (8.3100, 10.3349, 9.1712)),
        ([5, 10, 15, 30], 6, 40, (2.0823, 2.2545, 2.0394)),
    ],
)
@pytest.mark.compiled
def test_table_one(sizes, factors, inner, means):
    methods = ({"inner": inner}, {"method": "two-part", "part_two": False}, {"method": "two-part"})
    sese, one, both = (fslhd.optimize(sizes, factors, chains=100, rng=0, **m) for m in methods)
    for result, printed in zip((sese, one, both), means, strict=True):
        assert result.chain_scores.mean() <= printed
    assert one.evaluations < both.evaluations < sese.evaluations / 5
    assert (both.chain_scores <= one.chain_scores * (1 + 1e-6)).all()


def test_the_random_study_of_example_one():
    study = fslhd.random_study([4, 8, 12], 2, count=100_000, below=8, rng=0)
    assert 0.0019 < study.share_below < 0.0026
    assert study.median == pytest.approx(11.81, abs=0.02)
    assert study.mean == pytest.approx(11.91, abs=0.02)

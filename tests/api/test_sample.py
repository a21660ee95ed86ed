import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import is_sliced_latin, seeds
from scipy import integrate, stats

import fslhd_gpu as fslhd
from fslhd_gpu.qmc import SlicedLatinHypercube


@pytest.mark.parametrize("construction", ["unbiased", "paper"])
@given(sizes=st.lists(st.integers(1, 30), min_size=1, max_size=8), seed=seeds)
def test_a_sample_is_latin(construction, sizes, seed):
    design = fslhd.sample(sizes, 2, construction=construction, rng=seed)
    assert is_sliced_latin(design.points, sizes)
    assert design.faults() == []


@pytest.mark.parametrize("sizes", [[3, 4, 5], [4, 8, 12], [7, 11, 13]])
def test_each_slice_is_uniform_and_the_printed_construction_is_not(sizes):
    def p_values(construction):
        rng = np.random.default_rng(0)
        draws = [fslhd.sample(sizes, 1000, construction=construction, rng=rng) for _ in range(8)]
        # Columns are independent, so one run of a slice gives an independent value in each.
        firsts = np.hstack([[part[0] for part in design.slices] for design in draws])
        counts = [np.histogram(values, 8 * sum(sizes), (0, 1))[0] for values in firsts]
        return stats.chisquare(counts, axis=1).pvalue

    assert p_values("unbiased").min() > 0.003
    assert p_values("paper").max() < 1e-9


def test_draws_from_one_generator_differ_and_a_seed_repeats():
    rng = np.random.default_rng(0)
    first, second = (fslhd.sample([3, 4], 2, rng=rng).points for _ in range(2))
    assert (first != second).all()
    np.testing.assert_array_equal(fslhd.sample([3, 4], 2, rng=0).points, first)


def test_the_engine_obeys_scipys_contract():
    engine = SlicedLatinHypercube(2, [3, 4], rng=5)
    assert isinstance(engine, stats.qmc.QMCEngine)
    first, more = engine.random(7), engine.random(14)
    assert engine.num_generated == 21
    assert all(is_sliced_latin(points, [3, 4]) for points in (first, more[:7], more[7:]))
    np.testing.assert_array_equal(engine.reset().random(), first)
    np.testing.assert_array_equal(engine.reset().fast_forward(7).random(14), more)
    np.testing.assert_array_equal(SlicedLatinHypercube(2, [3, 4], seed=5).random(7), first)
    assert engine.random(0).shape == (0, 2)
    assert sorted(engine.integers(0, u_bounds=7, n=7)[:, 0]) == list(range(7))
    with pytest.raises(ValueError, match="multiple of 7"):
        engine.random(8)
    with pytest.raises(TypeError, match="not both"):
        SlicedLatinHypercube(2, [3], rng=1, seed=1)


def test_qmc_quad():
    engine = SlicedLatinHypercube(2, [10, 30], rng=0)
    found = integrate.qmc_quad(
        lambda x: x[0] * np.exp(x[1]), [0, 0], [1, 1], n_points=80, qrng=engine
    )
    assert 0 < found.standard_error < 0.01
    assert found.integral == pytest.approx((np.e - 1) / 2, abs=4 * found.standard_error)

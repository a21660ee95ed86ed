"""First guesses at length scales, for polynomials whose terms have known variances."""

import itertools

import numpy as np
import pytest
from scipy.special import eval_legendre

from fslhd_gpu._gp.process import Sample
from fslhd_gpu._gp.screening import screened_lengths

CENTRED = np.array([*itertools.product(np.linspace(-1, 1, 7), repeat=3)])
A, B, C = CENTRED.T


def lengths_for(results, points=CENTRED, factor_of=(0, 1, 2)):
    ones = np.ones(len(results))
    sample = Sample(points, results, ones, 0 * ones, ones[:, None])
    return screened_lengths(sample, np.array(factor_of))


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_a_length_falls_with_the_size_and_the_degree_of_a_factors_term(degree):
    """The roughest factor gets a length of 0.5, and an idle one a length of 50."""
    term = eval_legendre(degree, A)
    lengths = lengths_for(7 + 3 * term / term.std() + B / B.std())
    assert lengths == pytest.approx([0.5, 0.5 * 3 * degree, 50], rel=1e-3)


def test_a_product_counts_for_both_its_factors():
    lengths = lengths_for(4 * A * C / (A * C).std() + B / B.std())
    assert lengths == pytest.approx([0.5, 2, 0.5], rel=1e-3)


def test_the_ranges_of_the_columns_do_not_matter():
    results = A**2 + 0.3 * B * C
    moved = CENTRED * [0.1, 1, 5] + [3, -2, 0]
    assert lengths_for(results, moved) == pytest.approx(lengths_for(results))


def test_the_columns_of_one_factor_add_up():
    assert lengths_for(A + 3 * B + 4 * C, factor_of=(0, 1, 1)) == pytest.approx([2.5, 0.5])


def test_two_factors_are_enough_for_a_product():
    lengths = lengths_for(3 * A * B / (A * B).std() + 4 * B / B.std(), CENTRED[:, :2], (0, 1))
    assert lengths == pytest.approx([0.5 * 5 / 3, 0.5], rel=1e-3)

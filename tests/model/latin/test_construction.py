import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import any_sizes, is_sliced_latin, seeds, split
from scipy import stats

from fslhd_gpu._model.latin.construction import closing_cells, matching
from fslhd_gpu._model.latin.grid import Grid
from fslhd_gpu._model.problem.columns import plain_columns
from fslhd_gpu._model.problem.random_designs import construct
from fslhd_gpu._support import philox


def sets_h(sizes):
    return [set(part) for part in split(matching(Grid(sizes)) + 1, sizes)]


def printed_sets_h(sizes):
    runs, free, sets = sum(sizes), set(), [set() for _ in sizes]
    for j in range(1, runs + 1):
        free.add(j)
        for size, taken in zip(sizes, sets, strict=True):
            cell = -(-size * j // runs)
            if -(-size * (j + 1) // runs) > cell:
                taken.add(min(r for r in free if -(-size * r // runs) == cell))
                free -= taken
    return sets


def test_the_papers_examples():
    grid = Grid((3, 4, 5))
    assert grid.resolution == 60
    assert np.bincount(closing_cells(grid)).tolist() == [0, 1, 1, 2, 0, 1, 1, 1, 2, 0, 0, 3]
    assert sets_h((3, 4, 5)) == [{3, 7, 10}, {2, 5, 8, 11}, {1, 4, 6, 9, 12}]
    assert sets_h((4, 6)) == [{2, 4, 7, 9}, {1, 3, 5, 6, 8, 10}]


@given(st.lists(st.integers(1, 40), min_size=1, max_size=7).map(tuple), seeds)
def test_any_sizes_follow_the_printed_steps(sizes, key):
    assert sets_h(sizes) == printed_sets_h(sizes)
    grid = Grid(sizes)
    (levels,) = construct(plain_columns(grid, 2), key, np.array([5]))
    assert grid.is_valid(levels)
    assert is_sliced_latin(grid.positions(levels), sizes)


@pytest.mark.parametrize("sizes", [(31, 37, 41, 43, 47, 53), tuple(range(1, 45)), (19997, 20003)])
def test_a_coarse_grid_keeps_clear_of_the_walls(sizes):
    grid = Grid(sizes)
    assert grid.resolution < min(2**31, math.lcm(sum(sizes), *sizes))
    clearance = 0.49 / grid.resolution
    assert (grid.positions(grid.first_level) > grid.rank_of / grid.size_of + clearance).all()
    assert (grid.positions(grid.last_level) < (grid.rank_of + 1) / grid.size_of - clearance).all()
    assert grid.is_valid(construct(plain_columns(grid, 1), 0, np.arange(1))[0])


@given(any_sizes, st.data())
def test_validity_agrees_with_the_definition(sizes, data):
    grid = Grid(sizes)
    (levels,) = construct(plain_columns(grid, 1), 0, np.arange(1))
    levels[data.draw(st.integers(0, grid.runs - 1))] -= data.draw(st.integers(0, grid.per_cell))
    assert grid.is_valid(levels) == is_sliced_latin(grid.positions(levels), sizes)


def test_every_order_of_a_slice_is_equally_likely():
    orders = construct(plain_columns(Grid((2, 4)), 1), 3, np.arange(24_000))[:, :, 0]
    counts = np.unique(orders, axis=0, return_counts=True)[1]
    assert len(counts) == 48
    assert stats.chisquare(counts).pvalue > 0.01


def test_philox_gives_its_known_answer():
    words = philox.draw(0, [0], [0], [0]).ravel()
    assert words.tolist() == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]

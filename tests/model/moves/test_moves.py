import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from reference import PAPER_MATRIX, is_valid_column, repeated_cells, seeds, tau

from fslhd_gpu._model.latin.grid import Grid
from fslhd_gpu._model.moves.moves import Designs, Moves
from fslhd_gpu._model.moves.shared_cells import SharedCells
from fslhd_gpu._model.problem.columns import plain_columns
from fslhd_gpu._model.problem.random_designs import construct
from fslhd_gpu._support import philox

ONE = np.zeros(1, dtype=int)
small_sizes = st.lists(st.integers(1, 5), min_size=1, max_size=3).map(tuple)


def our_tau(designs, run):
    count = Moves(designs, ONE, 0, ONE + run).exchange_count()[0]
    moves = Moves(designs, ONE, 0, np.full(count + 1, run)).exchange(np.arange(count + 1))
    assert moves.exists.tolist() == [True] * count + [False]
    return sorted(moves.levels[0, :count])


def wander(sizes, key, steps):
    """Yield the designs and a move of each kind in turn, and then make the move."""
    grid = Grid(sizes)
    designs = Designs(plain_columns(grid, 2), construct(plain_columns(grid, 2), key, ONE))
    for step in range(steps):
        words = philox.draw(key, ONE, step, 0)
        moves = Moves(designs, ONE, step % 2, philox.below(words[0], grid.runs))
        move = (
            moves.within_slice(words[1]),
            moves.exchange(philox.below(words[1], moves.exchange_count())),
            moves.near(philox.below(words[1], 7) - 3, words[2]),
        )[step % 3]
        if move.exists[0]:
            yield designs, move, step % 3
            designs.apply(move)


def test_the_papers_tau():
    designs = Designs(plain_columns(Grid((4, 6)), 2), PAPER_MATRIX[None])
    assert our_tau(designs, 0) == [
        49,
        50,
        51,
        52,
        53,
        60,
    ]


def test_the_papers_repeated_cells():
    designs = Designs(plain_columns(Grid((4, 6)), 2), PAPER_MATRIX[None])
    assert [SharedCells(designs, index).total()[0] for index in (0, 1)] == [4, 1]


@given(small_sizes, seeds)
def test_moves_keep_the_design_latin_and_match_a_brute_force_tau(sizes, key):
    for designs, move, _ in wander(sizes, key, 20):
        assert all(is_valid_column(column, sizes) for column in designs.levels[0].T)
        run = move.runs[0, 0]
        assert our_tau(designs, run) == sorted(tau(designs.levels[0, :, 0], sizes, run))
        fresh = Designs(designs.columns, designs.levels)
        assert (fresh.owners == designs.owners).all()
        assert (fresh.holders == designs.holders).all()


@given(small_sizes, seeds)
def test_the_change_in_repeated_cells_matches_a_recount(sizes, key):
    for designs, move, kind in wander(sizes, key, 20):
        if kind < 2:
            after = Designs(designs.columns, designs.levels)
            after.apply(move)
            counts = [
                repeated_cells(d.levels[0], d.grid.resolution, sizes[0]) for d in (designs, after)
            ]
            assert SharedCells(designs, 0).change(move)[0] == counts[1] - counts[0]

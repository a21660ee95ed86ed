"""Periodic designs: the lattices that hold most records in few dimensions.

Run i stands at (offset + i * step + (i // period) * shift) mod modulus in each column, where the
period is the number of steps before the sequence repeats. These are the periodic and adapted
periodic sequences of Husslage, Rennen, van Dam and den Hertog (2011), turned into ranks.
"""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Ints, LevelArray
from ..latin.construction import matching
from ..problem.columns import Columns


class Sequence(NamedTuple):
    """The numbers that define columns, as arrays of one shape."""

    modulus: Ints
    step: Ints
    shift: Ints
    offset: Ints


def lattice_columns(columns: Columns, factors: Ints, sequence: Sequence) -> LevelArray:
    """Return a valid column (count, runs) for each of `count` factors and their sequences.

    The slices take turns along the sequence, as they do along a column of the paper's construction.
    If that does not leave them Latin, the column keeps only its order within each slice.
    """
    grid, factor = columns.grid, factors[:, None]
    modulus, step, shift, offset = (part.astype(np.int32)[:, None] for part in sequence)
    index = matching(grid).astype(np.int32)
    period = modulus // np.gcd(modulus, step)
    values = (offset + index * step + index // period * shift) % modulus

    whole_cells = np.empty(values.shape, dtype=np.int64)
    order = np.argsort(values.astype(np.uint16), axis=1, kind="stable")  # a radix sort
    np.put_along_axis(whole_cells, order, np.arange(grid.runs), axis=1)
    if len(grid.sizes) == 1:
        return np.asarray((whole_cells + 1) * grid.per_cell, dtype=np.int32)

    slice_cells = grid.ranks(values.astype(np.uint16))
    first, last = columns.overlap(factor, slice_cells, whole_cells)
    broken = (first > last).any(axis=1)
    factor, slice_cells = factor[broken], slice_cells[broken]
    whole_cells = grid.whole_cell(columns.start(factor, slice_cells))
    first[broken], last[broken] = columns.overlap(factor, slice_cells, whole_cells)
    return ((first + last) // 2).astype(np.int32)

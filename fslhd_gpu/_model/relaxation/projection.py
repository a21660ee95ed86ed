"""Pulls positions towards a sliced Latin hypercube, and in the end makes them one.

Positions are (factors, runs), and centred on zero. `projection.h` and `settle.h` are the twins.
"""

import numpy as np

from ..._support.arrays import Floats, Ints, LevelArray
from ..latin.matching import nearest_matching
from ..problem.columns import Columns


def in_range(positions: Floats) -> Floats:
    """Return positions that can be ranked, whatever a force did."""
    return np.where(positions < 1, np.maximum(positions, -1), 1.0)


def _clip(columns: Columns, cells: Ints, positions: Floats) -> Floats:
    bounds = columns.bounds[columns.kind_of[:, None], cells]
    return np.minimum(np.maximum(positions, bounds[..., 0]), bounds[..., 1])


def _ranked(columns: Columns, positions: Floats) -> tuple[Ints, Ints, Floats]:
    """Return each run's slice cell, the whole cell that it then wants, and its clipped position."""
    slice_cells = columns.grid.ranks(positions)
    clipped = _clip(columns, slice_cells, positions)
    # Runs that were clipped to the same wall stay in their order.
    order = np.argsort(clipped + 1e-3 * (positions - clipped), axis=1, kind="stable")
    whole_cells = np.empty_like(order)
    np.put_along_axis(whole_cells, order, np.arange(columns.grid.runs), axis=1)
    return slice_cells, whole_cells, clipped


def project(columns: Columns, positions: Floats) -> Floats:
    """Return nearby positions that are Latin as a whole, and nearly so in each slice."""
    _, whole_cells, clipped = _ranked(columns, positions)
    return _clip(columns, columns.grid.runs + whole_cells, clipped)


def settle(columns: Columns, positions: Floats) -> LevelArray:
    """Return the nearest valid design (runs, factors)."""
    grid, factors = columns.grid, np.arange(len(columns))[:, None]
    slice_cells, wanted, clipped = _ranked(columns, in_range(positions))
    bottom, top = columns.slice_span(factors, slice_cells)
    low, high = grid.whole_cell(bottom), grid.whole_cell(top)
    low += columns.whole_span(factors, low)[1] < bottom
    high -= columns.whole_span(factors, high)[0] > top
    # With the windows whole, the column's start shows that there is a matching.
    whole_cells = np.array([*map(nearest_matching, low, high, wanted)])

    first, last = columns.overlap(factors, slice_cells, whole_cells)
    bottom_place, top_place = (columns.place(factors, end) - 0.5 for end in (first, last))
    share = np.clip((clipped - bottom_place) / np.maximum(top_place - bottom_place, 1e-300), 0, 1)
    return np.ascontiguousarray((first + np.rint(share * (last - first))).T, dtype=np.int32)

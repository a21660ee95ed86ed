"""Turns genomes into designs: first each run's whole cells, and then its levels."""

import numpy as np

from ..._support import philox
from ..._support.arrays import Ints, LevelArray
from ..problem.columns import Columns
from .genomes import LEADING_FACTORS, PERIODIC_RUNS, Genomes, genes_of

_HOLES, _HOLES_AT_ONCE = 512, 64  # that are tried for each added run
_FAR_APART = 2**14  # cells
_FARTHEST = LEADING_FACTORS * _FAR_APART**2


def arrange(runs: int, key: int, genomes: Genomes, least: int) -> tuple[Ints, Ints]:
    """Give every run its whole cells.

    Returns
    -------
    cells : (count, factors, runs) array
        They mean nothing for a design whose separation is 0.
    separations : (count,) array
        A bound on each design's, or 0 if that is below `least`.
    """
    periodic_runs = genomes[:, PERIODIC_RUNS].astype(np.int64)
    cells = _ranked_sequences(runs, genomes)
    separations = _separations(cells, periodic_runs)
    for index in np.flatnonzero(periodic_runs < runs).tolist():
        for present in range(periodic_runs[index], runs):
            if separations[index] >= least:
                separations[index] = _grow(cells[index], present, separations[index], key)
    return cells, np.where(separations >= least, separations, 0)


def _ranked_sequences(runs: int, genomes: Genomes) -> Ints:
    modulus, step, shift, offset = np.moveaxis(genes_of(genomes).astype(np.int64), -1, 0)[..., None]
    index = np.arange(runs)
    period = modulus // np.gcd(modulus, step)
    values = (offset + index * step + index // period * shift) % modulus
    values = np.where(index < genomes[:, PERIODIC_RUNS, None, None], values, modulus)

    order = np.argsort(values.astype(np.uint16), axis=-1, kind="stable")  # a radix sort
    cells = np.tile(index, (len(genomes), 1 + order.shape[1], 1))
    np.put_along_axis(cells[:, 1:], order, index, axis=-1)
    return cells


def _gaps(apart: Ints) -> Ints:
    """Return squared distances (..., runs) from differences (..., factors, runs)."""
    capped = np.minimum(np.abs(apart[..., :LEADING_FACTORS, :]), _FAR_APART)
    gaps: Ints = np.square(capped).sum(axis=-2)
    return gaps


def _separations(cells: Ints, periodic_runs: Ints) -> Ints:
    """Measure the periodic runs. The first column is in order, so only short lags matter."""
    runs = cells.shape[-1]
    smallest = np.full(len(cells), _FARTHEST)
    for lag in range(1, runs):
        open_ = np.flatnonzero(lag**2 < smallest)
        if not open_.size:
            break
        gaps = _gaps(cells[open_, :, lag:] - cells[open_, :, :-lag])
        is_periodic = np.arange(lag, runs) < periodic_runs[open_, None]
        nearest = gaps.min(axis=1, where=is_periodic, initial=_FARTHEST)
        smallest[open_] = np.minimum(smallest[open_], nearest)
    return smallest


def _holes(key: int, present: int, factors: int) -> Ints:
    """Return cells (holes, factors). Each hole lies on a wall of the cube, and some on several."""
    hole, factor = np.ogrid[:_HOLES, :factors]
    numbers = (present * _HOLES + hole) * LEADING_FACTORS + factor
    words = philox.hashed(key % 2**32, numbers).astype(np.int64)
    on_wall = (factor == hole % factors) | (words & 6 == 0)
    return np.where(on_wall, (words & 1) * present, words * (present + 1) >> 32)


def _grow(cells: Ints, present: int, separation: int, key: int) -> int:
    """Add a run in the first hole that keeps the separation, or else in the widest.

    A new cell only moves the other runs apart. Return the separation that is kept.
    """
    holes, old = _holes(key, present, len(cells)), cells[:, :present]
    kept: list[int] = []
    while len(kept) < _HOLES and separation not in kept:
        ahead = old - holes[len(kept) : len(kept) + _HOLES_AT_ONCE, :, None]
        clearances = _gaps(np.where(ahead < 0, ahead, ahead + 1)).min(axis=1)
        kept += np.minimum(clearances, separation).tolist()
    chosen = holes[np.argmax(kept)]
    old[old >= chosen[:, None]] += 1
    cells[:, present] = chosen
    return max(kept)


def levels_at(columns: Columns, cells: Ints) -> LevelArray:
    """Return valid designs (count, runs, factors) for whole cells (count, factors, runs).

    The slices take turns along the sequence, as they do along a column of a random design. If that
    does not leave them Latin, the column keeps only its order within each slice.
    """
    grid, factor = columns.grid, np.arange(len(columns))[:, None]
    whole_cells = cells[..., grid.whole_cell(columns.start(0, np.arange(grid.runs)))]
    slice_cells = grid.ranks(whole_cells.astype(np.uint16))
    first, last = columns.overlap(factor, slice_cells, whole_cells)
    is_latin = (first <= last).all(axis=-1, keepdims=True)
    taken = np.where(is_latin, whole_cells, grid.whole_cell(columns.start(factor, slice_cells)))
    first, last = columns.overlap(factor, slice_cells, taken)
    return ((first + last) // 2).swapaxes(1, 2).astype(np.int32, "C")

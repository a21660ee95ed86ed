"""The integer levels of a column, and the whole cells and slice cells that they fall into."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._support.arrays import Floats, Ints

PAPER_GRID_LIMIT = 2**20
_REFINEMENT = 16
WALL_TOLERANCE = 1e-12  # a point this near a wall is on it; spreadsheets keep 15 digits


class Cells:
    """How a design's runs are cut into slices.

    Runs are numbered slice after slice. Slice cells are numbered in the same way, and within a
    slice from low to high.
    """

    def __init__(self, sizes: tuple[int, ...]) -> None:
        self.sizes = sizes
        self.runs = sum(sizes)

    @cached_property
    def offsets(self) -> Ints:
        """The first run of each slice, then the number of runs, as (slices + 1,)."""
        return np.array([0, *self.sizes], dtype=np.int64).cumsum()

    @cached_property
    def slice_of(self) -> Ints:
        """The slice of each run or slice cell, as (runs,)."""
        return np.arange(len(self.sizes), dtype=np.int64).repeat(self.sizes)

    @cached_property
    def size_of(self) -> Ints:
        """The size of each one's slice."""
        return np.array(self.sizes, dtype=np.int64)[self.slice_of]

    @cached_property
    def rank_of(self) -> Ints:
        """Each one's place in its slice."""
        return np.arange(self.runs) - self.offsets[self.slice_of]

    def rows(self, index: int) -> slice:
        """Return the runs of one slice."""
        return slice(int(self.offsets[index]), int(self.offsets[index + 1]))

    def whole_cells_met(self, slice_cells: Ints) -> tuple[Ints, Ints]:
        """Return the first and the last whole cell that each slice cell overlaps."""
        begins, sizes = self.rank_of[slice_cells] * self.runs, self.size_of[slice_cells]
        return begins // sizes, (begins + self.runs - 1) // sizes

    def overlap_walls(self, slice_cells: Ints, whole_cells: Ints) -> tuple[Floats, Floats]:
        """Return the bottom and the top of what two cells share of the unit interval."""
        ranks, sizes = self.rank_of[slice_cells], self.size_of[slice_cells]
        return (
            np.maximum(whole_cells / self.runs, ranks / sizes),
            np.minimum((whole_cells + 1) / self.runs, (ranks + 1) / sizes),
        )

    def ranks(self, columns: NDArray[Any]) -> Ints:
        """Return each run's slice cell, by its rank in its slice, for columns (..., runs)."""
        slices = self.slice_of.astype(np.int16)  # NumPy sorts short keys in linear time
        order = np.lexsort((columns, np.broadcast_to(slices, columns.shape)))
        cells = np.empty_like(order)
        np.put_along_axis(cells, order, np.arange(self.runs), axis=-1)
        return cells


class Grid(Cells):
    """The levels 1..resolution, where level m stands at (m - 1/2) / resolution.

    The resolution is the paper's L = lcm(sizes, runs) up to 2**20. Past that it is the multiple of
    `runs` nearest below 2**20, raised if need be until every overlap of a whole cell and a slice
    cell holds a level. A level that straddles a slice wall then belongs to neither cell. A
    `fine` grid cuts each level again, so that a run has room to move in the narrowest overlap.

    Attributes
    ----------
    first_level, last_level : (runs,) arrays
        The ends of each slice cell.
    """

    def __init__(self, sizes: tuple[int, ...], fine: bool = False) -> None:
        super().__init__(sizes)
        self._fine = fine
        self.resolution = math.lcm(self.runs, *sizes)
        if self.resolution > PAPER_GRID_LIMIT:
            self.resolution = self.runs * max(PAPER_GRID_LIMIT // self.runs, *sizes)
        if fine:
            self.resolution *= max(1, min(_REFINEMENT, 2**30 // self.resolution))
        self.per_cell = self.resolution // self.runs
        self.first_level: Ints = -(-self.rank_of * self.resolution // self.size_of) + 1
        self.last_level: Ints = (self.rank_of + 1) * self.resolution // self.size_of

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        return grid_of, (self.sizes, self._fine)

    @cached_property
    def _slice_sizes(self) -> Ints:
        return np.diff(self.offsets)

    def positions(self, levels: ArrayLike) -> Floats:
        """Return the levels' places in the unit interval (the paper's epsilon = 1/2)."""
        return (np.asarray(levels, dtype=np.float64) - 0.5) / self.resolution

    def whole_cell(self, levels: Ints) -> Ints:
        """Return the whole cell of each level."""
        return (levels - 1) // self.per_cell

    def slice_cell(self, slices: Ints | int, levels: Ints) -> Ints:
        """Return the cell of each level in the given slices."""
        within = (2 * levels - 1) * self._slice_sizes[slices] // (2 * self.resolution)
        cells: Ints = self.offsets[slices] + within
        return cells

    def overlap(self, slice_cells: Ints, whole_cells: Ints) -> tuple[Ints, Ints]:
        """Return the first and last level that lie in both cells. Last < first if there is none."""
        return (
            np.maximum(self.first_level[slice_cells], whole_cells * self.per_cell + 1),
            np.minimum(self.last_level[slice_cells], (whole_cells + 1) * self.per_cell),
        )

    def is_valid(self, levels: ArrayLike) -> bool:
        """Say whether levels (runs, factors) make the whole and each slice Latin."""
        values = np.asarray(levels, dtype=np.int64)
        in_order = np.arange(self.runs)[:, None]
        if (np.sort(self.whole_cell(values), axis=0) != in_order).any():
            return False
        if len(self.sizes) == 1:  # its cells are the whole cells
            return True
        cells = self.slice_cell(self.slice_of[:, None], values)
        return bool(
            (np.sort(cells, axis=0) == in_order).all()
            and ((self.first_level[cells] <= values) & (values <= self.last_level[cells])).all()
        )


@lru_cache(maxsize=32)
def grid_of(sizes: tuple[int, ...], fine: bool = False) -> Grid:
    """Return the grid of these sizes, which callers must not change."""
    return Grid(sizes, fine)

"""Random sliced designs in which every run is uniform on the cube.

Give the pair of a slice cell and a whole cell the weight (slice size) * (length of their overlap).
Every row and column of these weights sums to 1, so they are a mixture of perfect matchings.
Shifting weight round alternating cycles, in a direction drawn so that no expectation changes, ends
at one of them. Each pair is then matched with just the probability of its weight.
"""

import numpy as np

from ..._support.arrays import Floats, Ints
from ..latin.construction import matching
from ..latin.grid import Cells, Grid


def overlap_weights(cells: Cells) -> tuple[Ints, Ints, Ints]:
    """Return the slice cell, the whole cell and the weight, in 1/runs, of each overlap."""
    # On a line of size * runs units, a slice cell is `runs` long, and a whole cell `size`.
    begins = cells.rank_of * cells.runs
    first, last = cells.whole_cells_met(np.arange(cells.runs))
    counts = last - first + 1
    slice_cells = np.arange(cells.runs).repeat(counts)
    whole_cells = np.arange(counts.sum()) - (counts.cumsum() - counts - first)[slice_cells]
    begin, size = begins[slice_cells], cells.size_of[slice_cells]
    weights = np.minimum(begin + cells.runs, (whole_cells + 1) * size)
    return slice_cells, whole_cells, weights - np.maximum(begin, whole_cells * size)


class _Rounding:
    """Cancels cycles as the overlaps arrive from left to right, so the undecided form a forest.

    A node is a slice cell, or a whole cell plus `runs`. Going left to right keeps the cycles short.
    """

    def __init__(self, runs: int, rng: np.random.Generator) -> None:
        self._runs, self._rng = runs, rng
        self._chances: list[float] = []
        self._parent = [-1] * (2 * runs)
        self._weight = [0] * (2 * runs)  # of the overlap that joins a node to its parent
        self.matched = [-1] * runs

    def add(self, slice_cell: int, whole_cell: int, weight: int) -> None:
        """Bring in one overlap."""
        node = whole_cell + self._runs
        self._make_root(node)
        path = [slice_cell]
        while self._parent[path[-1]] >= 0:
            path.append(self._parent[path[-1]])
        self._parent[node], self._weight[node] = slice_cell, weight
        if path[-1] == node:
            self._shift_round(path)
        else:
            path = [node]
        for child in path:
            if self._weight[child] == self._runs:
                ends = sorted((child, self._parent[child]))
                self.matched[ends[0]] = ends[1] - self._runs
            if self._weight[child] in (0, self._runs):
                self._parent[child] = -1

    def _make_root(self, node: int) -> None:
        child, weight = -1, 0
        while node >= 0:
            above, above_weight = self._parent[node], self._weight[node]
            self._parent[node], self._weight[node] = child, weight
            child, weight, node = node, above_weight, above

    def _shift_round(self, cycle: list[int]) -> None:
        weights, even, odd = self._weight, cycle[::2], cycle[1::2]
        # No weight can pass 1 before another reaches 0, because each node's weights sum to 1.
        up, down = min([weights[node] for node in odd]), min([weights[node] for node in even])
        if not self._chances:
            self._chances = self._rng.random(256).tolist()
        shift = up if self._chances.pop() * (up + down) < down else -down
        for node in even:
            weights[node] += shift
        for node in odd:
            weights[node] -= shift


def random_matching(cells: Cells, rng: np.random.Generator) -> Ints:
    """Draw the whole cell of each slice cell."""
    if len(cells.sizes) == 1:
        return np.arange(cells.runs)
    overlaps = np.stack(overlap_weights(cells), axis=1)
    rounding = _Rounding(cells.runs, rng)
    for overlap in overlaps[np.argsort(overlaps[:, 1], kind="stable")].tolist():
        rounding.add(*overlap)
    return np.array(rounding.matched)


def _shuffled(columns: Floats, cells: Cells, rng: np.random.Generator) -> Floats:
    order = cells.ranks(rng.random(columns.shape))
    return np.ascontiguousarray(np.take_along_axis(columns, order, axis=1).T)


def unbiased_points(cells: Cells, factors: int, rng: np.random.Generator) -> Floats:
    """Draw a design (runs, factors) whose every run is uniform on the cube."""
    whole_cells = np.array([random_matching(cells, rng) for _ in range(factors)])
    low, high = cells.overlap_walls(np.arange(cells.runs), whole_cells)
    return _shuffled(high - rng.random(low.shape) * (high - low), cells, rng)


def printed_points(grid: Grid, factors: int, rng: np.random.Generator) -> Floats:
    """Draw a design (runs, factors) as the paper's section 2 does, with a random epsilon."""
    tops = (matching(grid) + 1) / grid.runs
    return _shuffled(tops - rng.random((factors, grid.runs)) / grid.resolution, grid, rng)

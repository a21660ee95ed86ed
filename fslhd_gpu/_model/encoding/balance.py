"""Gives a discrete factor's values equal counts, to within one, in the whole and in each slice.

A Latin column alone does not: four runs of three values may be low, low, high and high, which a
search even prefers. So we find one balanced column, and narrow the cells until all are like it.
Values are numbered from 0, and `firsts` holds the first level of each.
"""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from ..._support.arrays import Ints
from ..latin.grid import Grid

_MOST_WORK = 400_000  # cells examined, which takes a few tenths of a second
_MOST_TRIES_PER_RUN = 40


class _Sequence:
    """The values of the whole design or of a slice, given out from low to high."""

    def __init__(self, spans: Ints, firsts: list[int]) -> None:
        self._spans, self._firsts = spans.tolist(), firsts
        count = len(firsts) - 1
        self._fewest, self._most = len(spans) // count, -(-len(spans) // count)
        self.values: list[int] = []

    @property
    def unfinished(self) -> bool:
        """Whether any cell is still to be filled."""
        return len(self.values) < len(self._spans)

    def window(self) -> tuple[int, int]:
        """Return the first and last level that keep the next cell's run in balance."""
        values, firsts = self.values, self._firsts
        first, last = self._spans[len(values)]
        if len(values) >= self._most:
            first = max(first, firsts[values[-self._most] + 1])
        if self._fewest:
            highest = values[-self._fewest] + 1 if len(values) >= self._fewest else 0
            last = min(last, firsts[min(highest + 1, len(firsts) - 1)] - 1)
        return first, last


def balanced_start(grid: Grid, slice_spans: Ints, whole_spans: Ints, firsts: Ints) -> Ints | None:
    """Return a balanced level for each slice cell, if a short search finds any.

    Whole cells are filled from low to high, each by the slice that can wait the least, with
    backtracking. Some sizes have no such column.
    """
    walls = [*firsts.tolist(), grid.resolution + 1]
    whole = _Sequence(whole_spans, walls)
    slices = [_Sequence(slice_spans[grid.rows(index)], walls) for index in range(len(grid.sizes))]

    def choices() -> Iterator[tuple[int, int]]:
        low, high = whole.window()
        windows = sorted(
            (each.window()[::-1], index) for index, each in enumerate(slices) if each.unfinished
        )
        for waiting, ((last, _), _) in enumerate(windows):
            if last <= (len(whole.values) + waiting) * grid.per_cell:
                return
        for (last, first), index in windows:
            first, last = max(first, low), min(last, high)
            levels = ((first + last) // 2, first, last) if first <= last else ()
            by_value = {bisect_right(walls, level): level for level in reversed(levels)}
            yield from ((index, level) for level in levels if level in by_value.values())

    tries = min(_MOST_TRIES_PER_RUN * grid.runs, _MOST_WORK // len(slices))
    stack: list[Iterator[tuple[int, int]]] = [iter(dict.fromkeys(choices()))]
    taken: list[int] = []
    start = np.zeros(grid.runs, dtype=np.int64)
    for _ in range(tries if tries >= grid.runs else 0):
        if (choice := next(stack[-1], None)) is None:
            if not taken:
                break
            stack.pop()
            whole.values.pop()
            slices[taken.pop()].values.pop()
            continue
        index, level = choice
        start[grid.offsets[index] + len(slices[index].values)] = level
        taken.append(index)
        for sequence in (whole, slices[index]):
            sequence.values.append(bisect_right(walls, level) - 1)
        if not whole.unfinished:
            return start
        stack.append(iter(dict.fromkeys(choices())))
    return None


def narrowed(spans: Ints, levels: Ints, firsts: Ints) -> Ints:
    """Return the spans of consecutive cells, cut so that none can take its neighbour's value.

    `levels` has one level in each. Neighbours that share a value there may go on sharing it.
    """
    values = np.searchsorted(firsts, levels, side="right") - 1
    differ = np.flatnonzero(values[:-1] < values[1:])
    at_wall = np.searchsorted(firsts, spans[differ + 1, 0], side="right") - 1
    cuts = firsts[np.clip(at_wall, values[differ] + 1, values[differ + 1])]
    cut = spans.copy()
    cut[differ, 1] = np.minimum(spans[differ, 1], cuts - 1)
    cut[differ + 1, 0] = np.maximum(spans[differ + 1, 0], cuts)
    return cut

"""The launches of a relaxation on the whole grid, and the memory of both crews of `crews.h`."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._model.problem.problem import Problem
from ..._support.arrays import Records
from ..compiled import Arrays
from ..layout import Layout
from .device import BLOCK_THREADS, MOST_THREAD_WORK, MOST_WORK, WARP, Device, KernelLaunch
from .source import Build

WIDE_RUNS = 384
_THREADS_TO_FILL = 200_000  # a large device; the parts must not follow the one at hand
_FEWEST_PARTS, _FEWEST_OTHERS = 8, 16
_OTHERS = 8  # `kOthers`


class Phase(IntEnum):
    """The phases of `GridCrew`. The first two come only before the first iteration."""

    TAKE_UP = 0
    GUESS = 1
    LOADS = 2
    MERGE = 3
    WEIGH = 4
    MOVE = 5
    SLICES = 6
    WHOLE = 7


class Items(NamedTuple):
    """A phase's items: their number, and the threads and each thread's instructions for one."""

    phase: Phase
    number: int
    threads: int
    thread_work: float


def staging_bytes(problem: Problem) -> int:
    """Return the shared memory for `Staged::room` runs."""
    return 4 * problem.factors * _OTHERS * min(max(128 // problem.factors, 1), 8)


def matching_words(layout: Layout) -> int:
    """Return the words for a block's threads to match a column each."""
    return min(layout.problem.factors, BLOCK_THREADS) * layout.matching_words


def parts_of(runs: int) -> int:
    """Return into how many parts each run's others are cut."""
    return max(1, min(max(_THREADS_TO_FILL // runs, _FEWEST_PARTS), runs // _FEWEST_OTHERS))


def wide_words(layout: Layout) -> int:
    """Return the words of the field and of the later parts' loads."""
    loads = 2 * (layout.point_words + 3 * layout.stride)
    return layout.field_words + (parts_of(layout.problem.points) - 1) * loads


def phases(problem: Problem) -> Iterator[Items]:
    """Yield the phases of a first iteration."""
    runs, factors, groups = problem.points, problem.factors, problem.groups
    entries, parts = runs * factors, parts_of(runs)
    tiles = sum(-(-(group.size - group.anchors) // BLOCK_THREADS) for group in groups)
    per_pair = 20 + factors * (8 if problem.criterion.by_distance else 20)
    moments = 20 * factors**2 if problem.criterion.penalty_weight else 0
    yield Items(Phase.TAKE_UP, entries, 1, 200)
    yield Items(Phase.GUESS, len(groups), WARP, 8 * per_pair * runs / WARP)
    yield Items(Phase.LOADS, tiles * parts, BLOCK_THREADS, per_pair * runs / parts)
    yield Items(Phase.MERGE, min(len(groups), 2) * runs * (factors + 3), 1, 20 * parts)
    yield Items(Phase.WEIGH, len(groups), WARP, (50 + moments) * runs / WARP)
    yield Items(Phase.MOVE, entries, 1, 200 + 8 * len(groups))
    yield Items(Phase.SLICES, entries, 1, 4 * max(problem.grid.sizes))
    yield Items(Phase.WHOLE, entries, 1, 4 * runs)


def _work(some: Iterable[Items]) -> float:
    return sum(each.number * each.threads * each.thread_work for each in some)


def fits_one_block(problem: Problem) -> bool:
    """Say whether one block's iteration makes a short launch."""
    return _work(phases(problem)) / BLOCK_THREADS <= MOST_THREAD_WORK / 4


def relax_on_grid(
    device: Device, build: Build, layout: Layout, job: Records, arrays: Arrays, memory: Any
) -> None:
    """Take the job's iterations, for one chain after another.

    An iteration is one graph, unless it is so long that its phases must be cut into pieces.
    """
    problem = layout.problem
    every_phase, steps = list(phases(problem)), int(job["steps"][0])
    opening, repeated = every_phase[: Phase.LOADS], every_phase[Phase.LOADS :]
    iteration = device.zeros((1,), np.int32)

    def launch(chain: int, items: Items, first: int, last: int) -> KernelLaunch:
        numbers = map(np.int32, (chain, items.phase, first, last, parts_of(problem.points)))
        blocks = -(-(last - first) * items.threads // BLOCK_THREADS)
        shared = staging_bytes(problem) if items.phase == Phase.LOADS else 0
        arguments = job, *arrays, memory, iteration, *numbers
        return KernelLaunch(build, blocks, BLOCK_THREADS, arguments, shared)

    def take_in_pieces(chain: int, some: list[Items]) -> None:
        for items in some:
            work, piece = items.threads * items.thread_work, partial(launch, chain, items)
            device.in_short_launches(items.phase, items.number, work, piece)

    for chain in range(int(job["chains"][0])):
        device.upload(iteration, np.zeros(1, np.int32))
        if device.download(arrays.motion[chain][-len(problem.groups) :])[0] == 0:
            take_in_pieces(chain, opening)
        if (work := _work(repeated)) <= MOST_WORK:
            device.replay([launch(chain, each, 0, each.number) for each in repeated], work, steps)
        else:
            for _ in range(steps):
                take_in_pieces(chain, repeated)

"""Nominal costs in seconds of one CPU core.

They size the work of a run and its first launch. They are formulas, not measurements, so that a
run with no time limit is the same on every machine.
"""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from .._model.criteria import Criterion
from .._model.criteria.measure import Group
from .._model.lattices.genomes import LEADING_FACTORS
from .._model.problem.problem import Problem
from .abi import Shortcut

_SECONDS_PER_PHASE = 5e-5  # less work than this for a thread does not repay its barriers
_SCREENED_RUNS = 400
SCREENED_SLICE = 200  # runs; a smaller slice is better served by a loop over all of its pairs

_remembered = lru_cache(maxsize=256)  # a short call asks for each of these many times


@_remembered
def candidate_seconds(problem: Problem) -> float:
    """Return the cost of proposing and scoring one move."""
    fixed = 110 + (12 * problem.factors if problem.criterion.penalty_weight else 0)
    return 1e-9 * (fixed + 0.1 * problem.points * problem.criterion.pair_work)


@_remembered
def scoring_seconds(problem: Problem) -> float:
    """Return the cost of building one design and scoring it from nothing."""
    correlations = problem.runs * problem.factors**2 if problem.criterion.penalty_weight else 0
    skipped = problem.groups[0].anchors * problem.criterion.scaled
    pairs = (sum(group.size**2 for group in problem.groups) - skipped**2) / 2
    per_run = 3e-8 + 4e-9 * problem.factors
    per_pair = 3e-11 * problem.criterion.pair_work
    return problem.runs * per_run + pairs * per_pair + 1e-10 * correlations


def _telling_lags(problem: Problem) -> float:
    """Return about how far apart in its first column the nearest runs of a lattice can be."""
    factors = min(problem.factors, LEADING_FACTORS)
    return math.pow(problem.runs, 1 - 1 / factors)


def breeding_seconds(problem: Problem, rivals: int) -> float:
    """Return the cost of breeding one periodic design, and of finding its runs' cells."""
    matching = 0.1 * rivals * _telling_lags(problem) * (min(problem.factors, LEADING_FACTORS) - 1)
    return 1e-9 * (300 + matching + 4 * problem.runs * problem.factors)


def spacing_seconds(problem: Problem, holes: int) -> float:
    """Return the cost of a periodic design's separation, and of trying so many holes in it."""
    distances = (_telling_lags(problem) + holes) * problem.runs
    return 5e-11 * distances * min(problem.factors, LEADING_FACTORS)


@_remembered
def _force_seconds(problem: Problem) -> dict[Shortcut, float]:
    """Return the cost of an iteration's forces, with each shortcut that a CPU can take."""
    runs, factors, criterion = problem.runs, problem.factors, problem.criterion

    def meeting(groups: Iterable[Group], most: float = math.inf) -> float:
        pairs = sum((group.size - group.anchors + 8) * min(group.size, most) for group in groups)
        return pairs * (0.33 + factors * criterion.force_work)

    costs = {Shortcut.NONE: meeting(problem.groups)}
    ordered = int(np.count_nonzero(~problem.columns.axes.unordered))
    if criterion.by_distance and problem.points == runs and runs >= 12 * 2**ordered:
        costs[Shortcut.NEIGHBOUR_LISTS] = meeting(problem.groups, 45 * 1.75**ordered)
    if criterion.by_distance and criterion.order == 2 and problem.points >= _SCREENED_RUNS:
        screening = (2 * problem.points - runs) * (0.012 + 0.0105 * factors)
        near = (400 + 2 * factors**2) * (1.5 if len(problem.groups) > 1 else 1)
        small = (group for group in problem.groups if group.size < SCREENED_SLICE)
        costs[Shortcut.SCREEN] = runs * (screening + near) + meeting(small)
    return {way: 1e-9 * nanoseconds for way, nanoseconds in costs.items()}


@_remembered
def shortcut(problem: Problem) -> Shortcut:
    """Return the quickest way for a CPU to find a relaxation's forces."""
    costs = _force_seconds(problem)
    return min(costs, key=costs.__getitem__)


@_remembered
def iteration_seconds(problem: Problem, *, all_pairs: bool = False) -> float:
    """Return the cost of one iteration of a relaxation."""
    forces = _force_seconds(problem)[Shortcut.NONE if all_pairs else shortcut(problem)]
    correlations = problem.factors / 8 if problem.criterion.penalty_weight else 0
    return forces + 1e-9 * (problem.runs * problem.factors * (35 + correlations) + 1000)


@_remembered
def useful_crew(problem: Problem) -> int:
    """Return how many threads one relaxing design can keep busy."""
    return max(1, min(int(iteration_seconds(problem) / _SECONDS_PER_PHASE), problem.runs // 32))


def exact_pair_seconds(criterion: Criterion) -> float:
    """Return the cost of one pair in the compiled float64 score."""
    return 1e-9 * (1 if criterion.exponent.is_integer() else 4) + 8e-11 * criterion.pair_work


@_remembered
def exact_scoring_seconds(problem: Problem, threads: int | None) -> float:
    """Return the time to validate and score the winner: on threads, or with None in NumPy."""
    pairs = sum(group.size**2 + group.anchors**2 for group in problem.groups) / 2
    if threads is None:
        per_pair = 1e-9 * problem.criterion.numpy_pair_work(problem.runs)
    else:
        per_pair = exact_pair_seconds(problem.criterion) / threads
    per_entry = 2e-7 + (1e-10 * problem.factors if problem.criterion.penalty_weight else 0)
    fixed = len(problem.groups) * (6e-5 + 3e-6 * problem.factors)
    return pairs * per_pair + problem.runs * problem.factors * per_entry + fixed

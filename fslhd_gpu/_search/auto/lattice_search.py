"""Finds good periodic designs to start chains from, by evolving the numbers that define them."""

import math
from functools import lru_cache

import numpy as np

from ..._backends import cost
from ..._backends.protocol import Backend, Batch
from ..._model.lattices.genomes import (
    LEADING_FACTORS,
    MOST_RIVALS,
    SEPARATION,
    STEP,
    Generation,
    genes_of,
    new_genomes,
)
from ..._model.moves.duplicates import can_repeat, cyclic_design
from ..._model.problem.problem import Problem
from ..._support.arrays import LevelArray
from ..monitor import Monitor

_ELITE = 24
_MOST_DESIGNS = 4_000_000
_MOST_TIME_SHARE = 0.35
_LATTICES_PER_RIVAL = 12  # with more rivals, the same few lattices would always win
_FEW_RIVALS = 32  # where the separation is only a hint
_MODULUS_SPREAD = 0.025  # of the runs
_GROWN_PER_ROOT = 0.8  # of the runs: the best sizes lie about so far apart
_MOST_GROWN = 24  # a warp must grow the largest design well within one launch
_SCORED_SHARE = 0.2  # about so many designs have the separation that the elite sets
_FIRST_GENERATION, _LARGEST_GENERATION = 64, 16_384
_GENERATION_GROWTH = 0.25  # of the designs so far
_GENERATION_SECONDS = 0.05  # the most, on one core


def useful_lattices(problem: Problem) -> int:
    """Return how many designs are worth screening: none where annealing alone does better."""
    runs, factors = problem.runs, problem.factors
    suits = problem.criterion.suits_lattices and not problem.columns.any_pinned
    if not suits or not 2 <= factors <= LEADING_FACTORS or runs < 3**factors:
        return 0
    return int(min(300 * runs ** (factors - 1), _MOST_DESIGNS))


def _goes_by_separation(problem: Problem) -> bool:
    """Say whether a design with two near runs is sure to score badly, and others are not."""
    criterion = problem.criterion
    is_euclidean = criterion.by_distance and criterion.order == 2
    is_plain = len(problem.grid.sizes) == 1 and not problem.columns.axes.any_discrete
    return is_euclidean and is_plain and problem.factors <= LEADING_FACTORS


@lru_cache(maxsize=8)
def _first_generation(problem: Problem) -> Generation:
    runs, by_separation = problem.runs, _goes_by_separation(problem)
    lattices = (runs / 2) ** (min(problem.factors, LEADING_FACTORS) - 1)
    most_rivals = MOST_RIVALS if by_separation else _FEW_RIVALS if problem.factors > 2 else 1
    most_grown = min(int(_GROWN_PER_ROOT * math.sqrt(runs)), _MOST_GROWN)
    return Generation(
        rivals=int(min(1 + lattices / _LATTICES_PER_RIVAL, most_rivals)),
        most_grown=most_grown if by_separation else 0,
        modulus_spread=int(_MODULUS_SPREAD * runs),
    )


@lru_cache(maxsize=8)
def _design_seconds(problem: Problem) -> tuple[float, float]:
    """Return one core's nominal time for a design: before the elite is full, and after."""
    breeding = cost.breeding_seconds(problem, _first_generation(problem).rivals)
    scoring = cost.scoring_seconds(problem)
    scored_share = _SCORED_SHARE if _goes_by_separation(problem) else 1
    return breeding + scoring, breeding + scored_share * scoring


def lattice_seconds(problem: Problem, count: int) -> float:
    """Return one core's nominal time for screening so many designs."""
    early, late = _design_seconds(problem)
    return min(count, _ELITE) * early + max(count - _ELITE, 0) * late


def affordable_lattices(problem: Problem, seconds: float) -> int:
    """Undo `lattice_seconds`."""
    early, late = _design_seconds(problem)
    return int(min(seconds / early, _ELITE) + max(seconds - _ELITE * early, 0) / late)


def find_lattices(
    problem: Problem, count: int, backend: Backend, key: int, monitor: Monitor
) -> tuple[int, LevelArray]:
    """Screen up to `count` designs. Return the number screened, and the elite."""
    designs, screened = np.zeros((0, problem.runs, problem.factors), np.int32), 0
    if problem.factors > 1 and not monitor.stopped:
        search = LatticeSearch(problem, backend, key)
        deadline = monitor.seconds + _MOST_TIME_SHARE * (monitor.deadline - monitor.seconds)
        while search.screened < count and not monitor.stopped:
            search.evolve(min(search.generation_size(), count - search.screened))
            monitor.report(float(search.scores[0]), search.screened, 0.0)
            if monitor.seconds > deadline:
                break
        designs, screened = search.designs(), search.screened
    if can_repeat(problem.columns):
        designs = np.concatenate([cyclic_design(problem.columns)[None], designs])
    return screened, designs


class LatticeSearch:
    """An elite of periodic designs, no two with the same steps. The backend breeds from it."""

    def __init__(self, problem: Problem, backend: Backend, key: int) -> None:
        self._problem, self._backend, self._key = problem, backend, key
        self._generation = _first_generation(problem)
        self._genomes = new_genomes(0, problem.factors)
        self.scores = np.empty(0, dtype=np.float32)
        self.screened = 0

    def designs(self) -> LevelArray:
        """Return the elite (count, runs, factors), best first."""
        return self._backend.lattices(self._problem, self._key, self._genomes)

    def generation_size(self) -> int:
        """Return how many designs come next: more as the elite changes less."""
        wanted = max(_FIRST_GENERATION, int(_GENERATION_GROWTH * self.screened))
        early, late = _design_seconds(self._problem)
        in_time = _GENERATION_SECONDS / (early if self.screened < _ELITE else late)
        return max(1, min(wanted, int(in_time), _LARGEST_GENERATION))

    def evolve(self, count: int) -> None:
        """Screen `count` more designs, and take the best of them into the elite."""
        batch = Batch(self._problem, self._key, self.screened, count)
        fresh = self._backend.screen(batch, self._genomes, self._generation)
        self.screened += count
        to_beat = self.scores[-1] if len(self.scores) == _ELITE else np.inf
        # The first designs are kept whatever their scores, so that there is always a start.
        better = fresh.scores < to_beat if len(self.scores) else slice(None)
        genomes = np.concatenate([self._genomes, fresh.genomes[better]])
        scores = np.concatenate([self.scores, fresh.scores[better]])

        order = np.argsort(scores, kind="stable")
        steps = np.ascontiguousarray(genes_of(genomes)[order, :, : STEP + 1])
        names = steps.reshape(len(order), -1).view(f"V{steps[0].nbytes}")
        kept = order[np.sort(np.unique(names, return_index=True)[1])[:_ELITE]]
        self._genomes, self.scores = genomes[kept], scores[kept]
        if _goes_by_separation(self._problem):
            lower_quartile = np.sort(self._genomes[:, SEPARATION])[len(kept) // 4]
            self._generation = self._generation._replace(least_separation=int(lower_quartile))

"""Finds good periodic designs to start chains from, by evolving the numbers that define them."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..._backends import cost
from ..._backends.protocol import Backend, Batch, Capacity, Screened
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
from ..._support.pacer import Pacer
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
_HOLES_PER_RUN = 25  # about so many are tried for each run that a design may grow by
_GENERATION_GROWTH = 0.25  # of the designs so far
_GENERATION_SECONDS = 1e-3  # of one core: the first generations hold so much work, within limits
_SMALLEST_GENERATION, _LARGEST_FIRST, _LARGEST_GENERATION = 8, 256, 16_384
_MOST_SLOWNESS = 50  # NumPy loses far less on whole designs than on single moves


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
    generation = _first_generation(problem)
    breeding = cost.breeding_seconds(problem, generation.rivals)
    scoring = cost.scoring_seconds(problem)
    spacing = cost.spacing_seconds(problem, _HOLES_PER_RUN * generation.most_grown)
    scored_share = _SCORED_SHARE if _goes_by_separation(problem) else 1
    return breeding + spacing + scoring, breeding + scored_share * (spacing + scoring)


def screening_cores(capacity: Capacity, width: int) -> float:
    """Return how many CPU cores so much of a backend's width is worth for periodic designs."""
    return max(width / capacity.slowness, 1 / _MOST_SLOWNESS)


def lattice_seconds(problem: Problem, count: int) -> float:
    """Return one core's nominal time for screening so many designs."""
    early, late = _design_seconds(problem)
    return min(count, _ELITE) * early + max(count - _ELITE, 0) * late


def affordable_lattices(problem: Problem, seconds: float) -> int:
    """Undo `lattice_seconds`."""
    early, late = _design_seconds(problem)
    return int(min(seconds / early, _ELITE) + max(seconds - _ELITE * early, 0) / late)


def find_lattices(
    problem: Problem, count: int, wanted: int, backend: Backend, key: int, monitor: Monitor
) -> tuple[int, LevelArray]:
    """Screen up to `count` designs. Return the number screened, and up to `wanted` of the best."""
    designs, screened = np.zeros((0, problem.runs, problem.factors), np.int32), 0
    if problem.factors > 1 and not monitor.stopped:
        search = LatticeSearch(problem, backend, key, monitor)
        search.run(count)
        designs, screened = search.designs(wanted), search.screened
    if can_repeat(problem.columns):
        designs = np.concatenate([cyclic_design(problem.columns)[None], designs])
    return screened, designs


class LatticeSearch:
    """An elite of periodic designs, no two with the same steps. The backend breeds from it.

    A search that the clock cuts short has screened the first designs of a longer one, so their
    number repeats it.
    """

    def __init__(self, problem: Problem, backend: Backend, key: int, monitor: Monitor) -> None:
        self._problem, self._backend, self._key, self._monitor = problem, backend, key, monitor
        self._deadline = monitor.seconds + _MOST_TIME_SHARE * (monitor.deadline - monitor.seconds)
        self._capacity = capacity = backend.capacity(problem)
        each = _design_seconds(problem)[0]
        one_round = each * capacity.width / screening_cores(capacity, capacity.width)
        self._pacer = Pacer(one_round * capacity.caution, capacity.launch_overhead)
        first_size = int(_GENERATION_SECONDS / each)
        self._first_size = min(max(first_size, _SMALLEST_GENERATION), _LARGEST_FIRST)

        self._generation = _first_generation(problem)
        self._genomes = new_genomes(0, problem.factors)
        self._scores = np.empty(0, dtype=np.float32)
        self.screened = 0

    def run(self, count: int) -> None:
        """Screen so many designs, or as many as there is time for."""
        while self.screened < count and not self._must_end():
            size = max(self._first_size, int(_GENERATION_GROWTH * self.screened))
            last = min(self.screened + min(size, _LARGEST_GENERATION), count)
            self._select(Screened.joined(self._launches(last)))

    def designs(self, count: int) -> LevelArray:
        """Return up to so many of the elite (count, runs, factors), best first."""
        return self._backend.lattices(self._problem, self._key, self._genomes[:count])

    def _must_end(self) -> bool:
        is_late = self._monitor.stopped or self._monitor.seconds > self._deadline
        return is_late and self.screened > 0

    def _launches(self, last: int) -> Iterator[Screened]:
        """Screen one generation, up to a design's number. It takes at least one launch."""
        monitor, width = self._monitor, self._capacity.width
        best_score = float(self._scores[0]) if len(self._scores) else math.inf
        while True:
            began = monitor.seconds
            rounds = self._pacer.units(min(self._capacity.launch_seconds, self._deadline - began))
            count = min(rounds * width, last - self.screened)
            batch = Batch(self._problem, self._key, self.screened, count)
            fresh = self._backend.screen(batch, self._genomes, self._generation)
            self._pacer.observe(math.ceil(count / width), monitor.seconds - began)
            self.screened += count
            if monitor.watched:
                best_score = min(best_score, float(fresh.scores.min()))
                monitor.report(best_score, self.screened, 0.0)
            yield fresh
            if self.screened == last or self._must_end():
                return

    def _select(self, fresh: Screened) -> None:
        """Take the best of a generation into the elite."""
        to_beat = self._scores[-1] if len(self._scores) == _ELITE else np.inf
        # The first designs are kept whatever their scores, so that there is always a start.
        better = fresh.scores < to_beat if len(self._scores) else slice(None)
        genomes = np.concatenate([self._genomes, fresh.genomes[better]])
        scores = np.concatenate([self._scores, fresh.scores[better]])

        steps = genes_of(genomes)[:, :, : STEP + 1]
        elite: dict[bytes, int] = {}
        for index in np.argsort(scores, kind="stable").tolist():
            elite.setdefault(steps[index].tobytes(), index)
            if len(elite) == _ELITE:
                break
        kept = list(elite.values())
        self._genomes, self._scores = genomes[kept], scores[kept]
        if _goes_by_separation(self._problem):
            lower_quartile = sorted(self._genomes[:, SEPARATION].tolist())[len(kept) // 4]
            self._generation = self._generation._replace(least_separation=lower_quartile)

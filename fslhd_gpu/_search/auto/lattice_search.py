"""Finds good periodic designs to start chains from, by evolving the numbers that define them."""

import numpy as np

from ..._backends import cost
from ..._backends.protocol import Backend, Capacity
from ..._model.moves.duplicates import can_repeat, cyclic_design
from ..._model.moves.lattices import Sequence, lattice_columns
from ..._model.problem.problem import Problem
from ..._support import philox
from ..._support.arrays import Ints, LevelArray, Words
from ..monitor import Monitor

_SLOT = 253
_ELITE = 24
_MOST_DESIGNS = 400_000
_MOST_TIME_SHARE = 0.35
_NEWCOMERS = 0.4  # of each generation
_MODULI = np.array([0, 0, 0, 1, 1, 1, 2, 2])  # the modulus is the number of runs plus one of these
_WIDE_MODULI = 0.03  # of the runs, either way: two factors have few lattices, so they try these too
_RIVALS = 48  # sets of steps, of which the most promising becomes a newcomer
_MOST_RIVAL_TERMS = 6000
_MODULUS, _STEP, _SHIFT = range(3)  # a column's genes; the offset is the last


def useful_lattices(problem: Problem) -> int:
    """Return how many designs are worth screening: none where annealing alone does better."""
    runs, factors = problem.runs, problem.factors
    suits = problem.criterion.suits_lattices and not problem.columns.any_pinned
    if not suits or not 2 <= factors <= 4 or runs < 3**factors:
        return 0
    return int(min(300 * runs ** (factors - 1), _MOST_DESIGNS))


def lattice_seconds(problem: Problem, capacity: Capacity) -> float:
    """Return the nominal cost of building one design on the host, and scoring it."""
    per_run = 4e-8 if len(problem.grid.sizes) == 1 else 1.6e-7
    building = (3e-6 if problem.factors == 2 else 7e-6) + problem.runs * per_run
    slowness = min(capacity.slowness / capacity.standard_width, 20)
    return building + cost.scoring_seconds(problem) * slowness


def find_lattices(
    problem: Problem, count: int, backend: Backend, key: int, monitor: Monitor
) -> tuple[int, LevelArray]:
    """Screen up to `count` designs. Return the number screened, and the elite."""
    search = LatticeSearch(problem, backend, key)
    deadline = monitor.seconds + _MOST_TIME_SHARE * (monitor.deadline - monitor.seconds)
    while problem.factors > 1 and search.screened < count and not monitor.stopped:
        search.evolve(min(generation_size(problem), count - search.screened))
        monitor.report(float(search.scores[0]), search.screened, 0.0)
        if monitor.seconds > deadline:
            break
    designs = search.designs()
    if count and can_repeat(problem.columns):
        designs = np.concatenate([cyclic_design(problem.columns)[None], designs])
    return search.screened, designs


def generation_size(problem: Problem) -> int:
    """Return how many designs are scored at once: enough to repay a launch, and no more."""
    return max(1, min(2**24 // problem.runs**2, 2**20 // (problem.runs * problem.factors), 512))


class LatticeSearch:
    """An elite of periodic designs, no two with the same steps."""

    def __init__(self, problem: Problem, backend: Backend, key: int) -> None:
        self._problem, self._backend, self._key = problem, backend, key
        self.screened = 0
        self._genes: Ints = np.empty((0, problem.factors, 4), dtype=np.int64)
        self._columns: LevelArray = np.empty((0, problem.factors, problem.runs), dtype=np.int32)
        self.scores = np.empty(0, dtype=np.float32)

    def designs(self) -> LevelArray:
        """Return the elite (count, runs, factors), best first."""
        return np.ascontiguousarray(self._columns.swapaxes(1, 2))

    def evolve(self, count: int) -> None:
        """Score `count` more designs: newcomers, and the elite with one column changed."""
        numbers = self.screened + np.arange(count)[:, None]
        words = philox.draw(self._key, numbers, np.arange(self._problem.factors), _SLOT)
        newcomers = max(1, int(_NEWCOMERS * count)) if self.screened else count
        parts = (
            (self._genes, self._columns),
            self._newcomers(words[:, :newcomers]),
            self._children(words[:, newcomers:]),
        )
        genes = np.concatenate([part[0] for part in parts])
        columns = np.concatenate([part[1] for part in parts])
        fresh = columns[len(self.scores) :].swapaxes(1, 2)
        scores = np.concatenate([self.scores, self._backend.score(self._problem, fresh)])
        self.screened += count

        elite: dict[bytes, int] = {}
        for index in np.argsort(scores, kind="stable").tolist():
            elite.setdefault(genes[index, :, : _STEP + 1].tobytes(), index)
            if len(elite) == _ELITE:
                break
        kept = list(elite.values())
        self._genes, self._columns, self.scores = genes[kept], columns[kept], scores[kept]

    def _random_genes(self, words: Words) -> Ints:
        """Draw columns. Most take a shift and an offset that tend to hide the lattice's seams."""
        modulus = self._problem.runs + _MODULI[philox.below(words[3], len(_MODULI))]
        if self._problem.factors == 2:
            spread = int(_WIDE_MODULI * self._problem.runs)
            wide = modulus - spread + philox.below(philox.rotated(words[3]), 2 * spread + 1)
            modulus = np.where(words[3] & 1, wide, modulus)
        step = 1 + philox.below(words[0], modulus // 2)  # the others give mirror images
        any_shift, any_offset = philox.below(words[1:3], modulus)
        shift = np.choose((words[1] & 3).astype(np.int64), [1, -1, 1 - step, any_shift])
        offset = np.choose((words[2] & 3).astype(np.int64), [step, step - 1, any_offset, step])
        return np.stack([modulus, step, shift % modulus, offset], axis=-1)

    def _build(self, genes: Ints, factors: Ints) -> LevelArray:
        each = np.broadcast_to(factors, genes.shape[:-1]).ravel()
        columns = lattice_columns(self._problem.columns, each, Sequence(*genes.reshape(-1, 4).T))
        return columns.reshape(*genes.shape[:-1], self._problem.runs)

    def _newcomers(self, words: Words) -> tuple[Ints, LevelArray]:
        genes = self._random_genes(words)
        if self._problem.factors > 2:
            genes[:, 1:] = self._best_matched(genes[:, 1:].reshape(-1, 4), words[0, :, 0])
        genes[:, 0] = self._problem.runs, 1, 0, 0
        return genes, self._build(genes, np.arange(self._problem.factors))

    def _best_matched(self, pool: Ints, words: Words) -> Ints:
        """Draw rival sets of columns from a pool, and return the best for each word.

        The shortest vector of an endless lattice follows from its steps, far sooner than a score.
        """
        runs, others = self._problem.runs, self._problem.factors - 1
        lags = np.arange(1, 1 + int(1.3 * runs ** (others / (others + 1))))
        ahead = lags * pool[:, _STEP, None] % pool[:, _MODULUS, None]
        squares = np.square(np.minimum(ahead, pool[:, _MODULUS, None] - ahead), dtype=np.float32)
        rivals = np.arange(max(1, min(_RIVALS, _MOST_RIVAL_TERMS // len(lags))))
        mixed = philox.leftover(words[:, None] + rivals.astype(np.uint64), 0x9E3779B9)
        picks = [
            philox.below(mixed := philox.leftover(philox.rotated(mixed), 0x85EBCA6B), len(pool))
            for _ in range(others)
        ]
        lengths = sum((squares[pick] for pick in picks), np.square(lags, dtype=np.float32))
        shortest = lengths.min(axis=2)
        best = np.arange(len(words)), shortest.argmax(axis=1)
        return np.stack([pool[pick[best]] for pick in picks], axis=1)

    def _children(self, words: Words) -> tuple[Ints, LevelArray]:
        choice, each = words[:, :, 0], np.arange(words.shape[1])
        parents = philox.below(choice[0], len(self.scores))
        genes, columns = self._genes[parents], self._columns[parents]
        factor = 1 + philox.below(choice[1], self._problem.factors - 1)
        old = genes[each, factor]
        # Half of the children redraw the column. The others keep its step, and nudge the rest.
        nudged = old.copy()
        nudged[:, _SHIFT:] += philox.below(words[:2, :, 1].T, 2 * old[:, _STEP, None] + 1)
        nudged[:, _SHIFT:] = (nudged[:, _SHIFT:] - old[:, _STEP, None]) % old[:, _MODULUS, None]
        nudged[:, _SHIFT] = np.where(choice[3] & 1, nudged[:, _SHIFT], old[:, _SHIFT])
        redrawn = self._random_genes(words[:, :, 1])
        genes[each, factor] = np.where(choice[2, :, None] & 1, redrawn, nudged)
        columns[each, factor] = self._build(genes[each, factor], factor)
        return genes, columns

"""The stages of the default search: a relaxation if there is one, and then annealing."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._backends import cost
from ..._backends.protocol import Backend, Capacity, Workload
from ..._backends.stages import ScoreStage, SettleStage, Stage
from ..._model.problem.problem import Problem
from ..._support.arrays import Floats, LevelArray, Records
from ..controller import Controller
from ..monitor import Monitor
from .cooling import cooling_of
from .lattice_search import find_lattices, lattice_seconds
from .plan import AutoEffort, plan
from .relaxing import relaxing_of

_CLOSING = (SettleStage(), ScoreStage())
_ONLY_POLISHED = 0  # the note that marks a chain with a good start


class Auto(Controller[AutoEffort]):
    """Some chains start from a given or periodic design, if there is one, and are only polished."""

    name, effort_type = "auto", AutoEffort

    def __init__(self, problem: Problem, effort: AutoEffort, capacity: Capacity) -> None:
        self.problem = problem
        self.elastic = bool(effort.time_limit) and not (effort.steps or effort.iterations)
        self.effort = plan(problem, effort, capacity)
        self._relax_stages = self.effort.relax_stages or 0
        self._anneal_stages = self.effort.stages or 0
        self._relaxing = relaxing_of(problem, self._relax_stages)
        self._cooling = cooling_of(problem, self._anneal_stages, relaxed=self._relax_stages > 0)
        self._first_anneal = self._relax_stages + len(_CLOSING) if self._relax_stages else 0
        self.stage_count = self._first_anneal + self._anneal_stages

    def stage(self, index: int) -> Stage:
        if index < self._relax_stages:
            iterations = self.effort.iterations
            return self._relaxing.stage(index, iterations[index] if iterations else 1)
        if index < self._first_anneal:
            return _CLOSING[index - self._relax_stages]
        index -= self._first_anneal
        usual = int(self._cooling.steps) // self._anneal_stages + 1
        return self._cooling.stage(index, self._steps(index, usual))

    def closing_stages(self) -> range:
        return range(max(self._relax_stages - 1, 0), self._first_anneal)

    def time_share(self, index: int) -> float:
        share = self.effort.relax_share or 0.0
        if index < self._relax_stages:
            return share / self._relax_stages
        return (1 - share) / self._anneal_stages if index >= self._first_anneal else 0.0

    def _moves_and_iterations(self) -> tuple[float, float]:
        iterations = sum(self.effort.iterations or ()) or self._relaxing.iterations
        return sum(self.effort.steps) if self.effort.steps else self._cooling.steps, iterations

    def candidates_per_chain(self) -> float:
        moves, iterations = self._moves_and_iterations()
        relaxing = iterations * cost.iteration_seconds(self.problem)
        return moves + relaxing / cost.candidate_seconds(self.problem)

    def workload(self) -> Workload:
        effort, lattices = self.effort, self.effort.lattices or 0
        kernels = ["build", "anneal"]
        if lattices:
            kernels.append("lattices")
        if self._relax_stages:
            kernels += ["relax", "settle"]
        scorings = lattice_seconds(self.problem, lattices) / cost.scoring_seconds(self.problem)
        work = effort.chains or 1, *self._moves_and_iterations(), scorings
        return Workload(frozenset(kernels), *work, effort.time_limit)

    def repeating(self, chains: int, taken: Sequence[int]) -> AutoEffort:
        every = (*taken, *[0] * (self.stage_count - len(taken)))
        iterations, steps = every[: self._relax_stages], every[self._first_anneal :]
        return replace(
            self.effort,
            chains=chains,
            iterations=iterations or None,
            steps=steps or (0,),
            time_limit=None,
        )

    def find_starts(self, backend: Backend, key: int, monitor: Monitor) -> LevelArray:
        if not (planned := self.effort.lattices):
            return super().find_starts(backend, key, monitor)
        wanted = math.ceil((self.effort.chains or 1) / 2)  # at most every other chain takes one
        count, designs = find_lattices(self.problem, planned, wanted, backend, key, monitor)
        self.effort = replace(self.effort, lattices=count)
        return designs

    def starts(
        self, first: int, notes: Floats, found: LevelArray, initial: LevelArray | None
    ) -> dict[int, LevelArray]:
        starts = super().starts(first, notes, found, initial)
        # Slices seldom fit a periodic design, so with chains to spare, more start at random.
        spare = initial is None and len(self.problem.groups) > 1 and (self.effort.chains or 1) > 2
        every = 4 if spare else 2
        polished = range(-first % every, len(notes), every)
        if initial is None and len(found):
            starts = {place: found[(first + place) // every % len(found)] for place in polished}
        # A constrained search starts from a design that is allowed, but no better than random.
        if starts and not self.problem.columns.inequalities:
            notes[polished, _ONLY_POLISHED] = True
        return starts

    def prepare(self, index: int, records: Records, notes: Floats) -> None:
        if index >= self._first_anneal:
            usual, polishing = (
                self._cooling.temperature(index - self._first_anneal, polishing=each)
                for each in (False, True)
            )
            # The first stage may go back to the best design, whose score is then the one to go by.
            scores = records["best_score" if 0 < index == self._first_anneal else "score"]
            records["threshold"] = scores * np.where(notes[:, _ONLY_POLISHED], polishing, usual)

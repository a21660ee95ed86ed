"""What a search method tells the loop that runs it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Levels, Records
from .._backends import cost
from .._backends.protocol import Capacity, Stage
from .._model.problem import Problem

NOTES = 3  # numbers that a controller may keep for each chain


@dataclass(frozen=True)
class Effort:
    """The options that shape a search, named as in `optimize`. None leaves one to the method."""

    method: str
    chains: int | None = None
    inner: int | None = None
    outer: int | None = None
    trials: int | None = None
    part_two: bool | None = None
    steps: tuple[int, ...] | None = None
    lattices: int | None = None
    time_limit: float | None = None
    stages: int | None = None  # the annealer's, which only planning sets


class Controller(ABC):
    """A search as a list of stages. It never asks which backend it has.

    Attributes
    ----------
    effort : Effort
        With every choice made. Passing it to the constructor again gives the same search.
    elastic : bool
        Whether the stages stretch to fill the time limit.
    planned_by_steps : bool
        Whether the method takes its number of stages from `effort.steps`.
    """

    problem: Problem
    effort: Effort
    stage_count: int
    elastic = False
    planned_by_steps = False

    @abstractmethod
    def stage(self, index: int) -> Stage:
        """Describe one stage."""

    @abstractmethod
    def candidates_per_chain(self) -> float:
        """Return about how many candidates one chain scores."""

    def nominal_seconds(self, capacity: Capacity) -> float:
        """Return about how long the search takes."""
        rounds = math.ceil((self.effort.chains or 1) / capacity.width)
        each = cost.candidate_seconds(self.problem) * capacity.slowness
        return min(rounds * self.candidates_per_chain() * each, self.effort.time_limit or math.inf)

    def starts(
        self, first: int, notes: Floats, lattices: Levels, initial: Levels | None
    ) -> dict[int, Levels]:
        """Return the starts that are not random, by their place in a batch of chains."""
        return {} if initial is None else dict.fromkeys(range(len(notes)), initial)

    def prepare(self, index: int, records: Records, notes: Floats) -> None:  # noqa: B027
        """Set the chains' thresholds before a stage. `notes` (chains, NOTES) persist."""


def new_notes(chains: int) -> Floats:
    """Return the notes of chains that have not begun."""
    return np.zeros((chains, NOTES))

"""What a search method tells the loop that runs it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from .._backends.protocol import Backend, Capacity, Workload
from .._backends.stages import Stage
from .._model.problem.problem import Problem
from .._support import checks, limits
from .._support.arrays import Floats, LevelArray, Records
from .._support.errors import InputError
from .monitor import Monitor

_NOTES_PER_CHAIN = 3  # numbers that a controller may keep for each chain


def option(check: Any, *bounds: int) -> Any:
    """Declare a field of an `Effort` that users may give, with its check."""
    return field(default=None, metadata={"check": lambda name, value: check(name, value, *bounds)})


@dataclass(frozen=True)
class Effort:
    """The options that shape any search, named as in `optimize`. None leaves one to the method.

    Each method adds its own in a subclass. Fields that are no `option` are set only by planning.
    """

    chains: int | None = option(checks.whole_number, 1, limits.CHAINS)
    steps: tuple[int, ...] | None = option(checks.counts, limits.STEPS)
    time_limit: float | None = option(lambda _, value: checks.seconds("the time limit", value))

    @classmethod
    @cache
    def checks(cls) -> dict[str, Any]:
        """Return the check of each option, by its name."""
        return {each.name: each.metadata["check"] for each in fields(cls) if each.metadata}

    def options(self) -> dict[str, Any]:
        """Return the options as JSON values."""
        given = {name: getattr(self, name) for name in self.checks()}
        return {k: list(v) if isinstance(v, tuple) else v for k, v in given.items()}


_Effort = TypeVar("_Effort", bound=Effort)


class Controller(ABC, Generic[_Effort]):
    """A search as a list of stages. It never asks which backend it has.

    Attributes
    ----------
    name : str
        The method's.
    effort : Effort
        With every choice made. Passing it to the constructor again gives the same search.
    elastic : bool
        Whether the stages stretch to fill the time limit.
    """

    name: ClassVar[str]
    effort_type: ClassVar[type[Effort]]
    problem: Problem
    effort: _Effort
    stage_count: int
    elastic = False

    @abstractmethod
    def __init__(self, problem: Problem, effort: _Effort, capacity: Capacity) -> None:
        """Make every open choice."""

    @abstractmethod
    def stage(self, index: int) -> Stage:
        """Describe one stage."""

    @abstractmethod
    def candidates_per_chain(self) -> float:
        """Return about how many candidates one chain scores, or their equal in other work."""

    def time_share(self, index: int) -> float:
        """Return an elastic stage's weight in the time. With 0 it takes just its own steps."""
        return 1.0

    def closing_stages(self) -> range:
        """Return the stages that bring chains back to the grid, if they leave it."""
        return range(0)

    def workload(self) -> Workload:
        """Return what the search asks of a backend."""
        kernels, effort = frozenset({"build", self.stage(0).kernel}), self.effort
        moves = self.candidates_per_chain()
        return Workload(kernels, effort.chains or 1, moves, time_limit=effort.time_limit)

    def find_starts(self, backend: Backend, key: int, monitor: Monitor) -> LevelArray:
        """Return designs (count, runs, factors) to start from, and note the work in `effort`."""
        return np.zeros((0, self.problem.runs, self.problem.factors), np.int32)

    def starts(
        self, first: int, notes: Floats, found: LevelArray, initial: LevelArray | None
    ) -> dict[int, LevelArray]:
        """Return the starts that are not random, by their place in a batch of chains."""
        return {} if initial is None else dict.fromkeys(range(len(notes)), initial)

    def prepare(self, index: int, records: Records, notes: Floats) -> None:
        """Set the chains' thresholds before a stage. `notes` (chains, 3) persist."""

    def repeating(self, chains: int, taken: Sequence[int]) -> _Effort:
        """Return the effort that repeats a run whose stages took these steps."""
        planned = (self.stage(index).steps for index in range(self.stage_count))
        in_full = not self.effort.steps and sum(taken) == sum(planned)
        steps = None if in_full else tuple(taken)
        return replace(self.effort, chains=chains, steps=steps, time_limit=None)

    def _count_stages(self, usual: int) -> int:
        """Return the number of stages, which a list of steps may cut short."""
        if len(self.effort.steps or ()) > usual:
            raise InputError(f"steps lists more than the {usual} stages of this search")
        return len(self.effort.steps or ()) or usual

    def _steps(self, index: int, usual: int) -> int:
        return self.effort.steps[index] if self.effort.steps else usual


def new_notes(chains: int) -> Floats:
    """Return the notes of chains that have not begun."""
    return np.zeros((chains, _NOTES_PER_CHAIN), order="F")  # a controller works on whole columns

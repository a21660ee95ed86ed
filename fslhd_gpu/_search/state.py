"""Where a search stands: all that a checkpoint must hold to carry it on."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from .._backends.protocol import NO_MEMO, Snapshot, new_motion
from .._model.problem.problem import Problem
from .._support.arrays import Floats, LevelArray, Packed, Saved
from .controller import Effort

_LONGEST_HISTORY = 2000
_SNAPSHOT = ("levels", "best", "records", "memo")


@dataclass
class Cursor:
    """The place in the batch in hand.

    Attributes
    ----------
    first : int
        The batch's first chain, which is also the number of finished chains.
    origin : int
        Steps in the batch's finished stages.
    prepared : bool
        Whether the controller has set this stage's thresholds.
    """

    first: int = 0
    stage: int = 0
    step: int = 0
    origin: int = 0
    prepared: bool = False

    def next_stage(self) -> None:
        """Move on. No two steps of a chain may share a number, which keys its random words."""
        self.origin += self.step
        self.stage, self.step, self.prepared = self.stage + 1, 0, False


@dataclass
class SearchState:
    """A search between two launches.

    Attributes
    ----------
    starts : (count, runs, factors) array
        Lattice designs that some chains start from.
    steps_taken : list of int
        In each finished stage of the first batch. Later batches take the same.
    evaluations, chain_scores, best, best_score
        Of the finished batches.
    history : list of (seconds, best score)
    snapshot, notes
        The batch in hand, when it was last saved.
    """

    effort: Effort
    starts: LevelArray
    cursor: Cursor = field(default_factory=Cursor)
    steps_taken: list[int] = field(default_factory=list)
    evaluations: int = 0
    chain_scores: list[Floats] = field(default_factory=list)
    best: LevelArray | None = None
    best_score: float = math.inf
    history: list[tuple[float, float]] = field(default_factory=list)
    snapshot: Snapshot | None = None
    notes: Floats | None = None

    def note_score(self, seconds: float, score: float) -> None:
        """Extend the history if the score is the best yet."""
        if not self.history or score < self.history[-1][1]:
            if len(self.history) >= _LONGEST_HISTORY:
                del self.history[1::2]
            self.history.append((seconds, score))

    def pack(self) -> Packed:
        """Return the state as JSON values and arrays."""
        values = {
            "effort": asdict(self.effort),
            "cursor": asdict(self.cursor),
            "steps_taken": self.steps_taken,
            "evaluations": self.evaluations,
            "history": self.history,
        }
        arrays = {"starts": self.starts, "chain_scores": np.concatenate([[], *self.chain_scores])}
        if self.best is not None:
            arrays["winner"] = self.best
        if self.snapshot is not None and self.notes is not None:
            arrays |= vars(self.snapshot) | {"notes": np.ascontiguousarray(self.notes)}
            values["memo_format"] = arrays.pop("memo_format")
        return values, arrays

    @classmethod
    def unpack(cls, effort_type: type[Effort], problem: Problem, saved: Saved) -> SearchState:
        """Undo `pack`. The kernels trust their designs, so each is validated."""
        version, values, arrays = saved
        shape = (problem.runs, problem.factors)
        for name in arrays.keys() & {"starts", "winner", "levels", "best"}:
            designs = arrays[name].reshape(-1, *shape)
            if arrays[name].shape[-2:] != shape or not all(map(problem.grid.is_valid, designs)):
                raise ValueError("it holds a design that is not valid")
        stored = {each.name: values["effort"].get(each.name) for each in fields(effort_type)}
        state = cls(
            effort=effort_type(**{k: _tuple_for_list(value) for k, value in stored.items()}),
            starts=arrays["starts"],
            cursor=Cursor(**values["cursor"]),
            steps_taken=list(values["steps_taken"]),
            evaluations=int(values["evaluations"]),
            chain_scores=[arrays["chain_scores"]],
            best=arrays.get("winner"),
            best_score=float(arrays["chain_scores"].min(initial=math.inf)),
            history=[(seconds, score) for seconds, score in values["history"]],
        )
        if "notes" in arrays:
            levels, best, records, memo = map(arrays.__getitem__, _SNAPSHOT)
            motion = arrays.get("motion", np.zeros((len(levels), 0), np.float32))
            if motion.size and motion.shape != new_motion(problem, len(levels)).shape:
                raise ValueError("its relaxation has the wrong shape")
            state.snapshot = Snapshot(levels, best, records, memo, values["memo_format"], motion)
            state.notes = arrays["notes"]
        columns = problem.columns
        if (version == 1 and columns.axes.any_discrete) or (version == 2 and columns.inequalities):
            state._score_sheets(problem)
        return state

    def _score_sheets(self, problem: Problem) -> None:
        """Score the best designs again, where an earlier version measured them otherwise.

        Version 1 took discrete factors as continuous, and version 2 ignored narrowed ranges.
        """
        self.history = []
        if self.best is not None:
            self.best_score = problem.exact_score(self.best)
            self.chain_scores = [np.maximum(part, self.best_score) for part in self.chain_scores]
            self.note_score(0.0, self.best_score)
        if self.snapshot is not None:
            self.snapshot.records["best_score"] = problem.score(self.snapshot.best)
            self.snapshot = replace(self.snapshot, memo_format=NO_MEMO)


def _tuple_for_list(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value

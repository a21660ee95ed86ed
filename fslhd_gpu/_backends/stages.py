"""The stages of a search: steps of one kernel, between two decisions of the controller.

A subclass's own fields are its kernel's `Parameters`, in the same order.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cache, cached_property
from typing import ClassVar

from .abi import PARAMETER_BYTES


class Entry(IntEnum):
    """How a launch picks its chains up."""

    CONTINUE = 0
    RESCORE = 1
    FROM_BEST = 2


@dataclass(frozen=True, kw_only=True)
class Stage:
    """What all stages have.

    Attributes
    ----------
    entry : Entry
        How the stage's first launch picks the chains up.
    power : float, optional
        Stands in for the measure's. The entry must then score afresh.
    candidates : int
        About how many moves a step scores.
    on_grid : bool
        Whether the kernel works on levels and their running sums, or else on a relaxation's motion.
    """

    steps: int
    entry: Entry = Entry.CONTINUE
    power: float | None = None

    kernel: ClassVar[str]
    candidates: ClassVar[int] = 1
    on_grid: ClassVar[bool] = True

    def parameters(self) -> bytes:
        """Return the subclass's fields as the kernel reads them."""
        return self._parameters

    @cached_property
    def _parameters(self) -> bytes:
        kind: type = type(self)
        names, layout = _parameters_of(kind)
        return layout.pack(*[getattr(self, name) for name in names]).ljust(PARAMETER_BYTES, b"\0")


@cache
def _parameters_of(kind: type) -> tuple[list[str], struct.Struct]:
    own = fields(kind)[len(fields(Stage)) :]
    kinds = "".join("f" if field.type == "float" else "i" for field in own)
    return [field.name for field in own], struct.Struct(kinds)


@dataclass(frozen=True, kw_only=True)
class SeseStage(Stage):
    """An inner loop of SESE, in one slice."""

    slice: int = 0

    kernel = "sese"
    candidates = 75


class Part(IntEnum):
    """The parts of the two-part algorithm."""

    REMOVE_REPEATS = 0
    WITHIN_SLICE = 1
    ACROSS_SLICES = 2


@dataclass(frozen=True, kw_only=True)
class TwoPartStage(Stage):
    """Trials of one part in one slice. `guard_repeats` if its coarse grid has room for all runs."""

    slice: int = 0
    part: Part = Part.WITHIN_SLICE
    guard_repeats: bool = False

    kernel = "two_part"


@dataclass(frozen=True, kw_only=True)
class AnnealStage(Stage):
    """Metropolis steps, with each chain's threshold as its temperature.

    Attributes
    ----------
    reach : int
        The whole cells that a near move may span.
    shift_share, far_share : float
        The shares of moves that stay within a cell, and that swap with any run of the slice.
    """

    reach: int = 1
    shift_share: float = 0.0
    far_share: float = 0.0

    kernel = "anneal"


@dataclass(frozen=True, kw_only=True)
class ScoreStage(AnnealStage):
    """Scores the chains afresh, and moves nothing."""

    steps: int = 1
    entry: Entry = Entry.RESCORE


@dataclass(frozen=True, kw_only=True)
class RelaxStage(Stage):
    """Iterations that move every run at once, off the grid.

    Attributes
    ----------
    rate, momentum : float
        The size of a step, in units of force over stiffness; and the share of the last that stays.
    noise : float
        The size of a random kick, in units of the law's length.
    pull : float
        The share of the way to the nearest Latin design that each iteration goes.
    softening, cutoff, cap : float
        See `laws.py` and `forces.py`.
    """

    rate: float
    momentum: float
    noise: float
    pull: float
    softening: float
    cutoff: float
    cap: float

    kernel = "relax"
    on_grid = False


@dataclass(frozen=True, kw_only=True)
class SettleStage(Stage):
    """Ends a relaxation at the nearest valid design, which a `ScoreStage` must then score."""

    steps: int = 1

    kernel = "settle"
    on_grid = False


@dataclass(frozen=True, kw_only=True)
class LatticeStage(Stage):
    """One `Generation` of periodic designs, bred from so many parents."""

    steps: int = 1
    parents: int
    least_separation: int
    rivals: int
    most_grown: int
    modulus_spread: int

    kernel = "lattices"


@dataclass(frozen=True)
class Launch:
    """Some of a stage's steps. `origin` counts the steps of all earlier stages."""

    stage: Stage
    origin: int
    first_step: int
    steps: int
    entry: Entry

    @classmethod
    def of(cls, stage: Stage) -> Launch:
        """Return the whole of a stage."""
        return cls(stage, 0, 0, stage.steps, stage.entry)

    @property
    def moves(self) -> int:
        """The steps that the kernel takes."""
        return 0 if isinstance(self.stage, ScoreStage) else self.steps

    def afresh(self) -> Launch:
        """Return this launch, made to trust no running sums."""
        entry = Entry.RESCORE if self.entry == Entry.CONTINUE else self.entry
        return Launch(self.stage, self.origin, self.first_step, self.steps, entry)


RESCORE = Launch.of(ScoreStage())

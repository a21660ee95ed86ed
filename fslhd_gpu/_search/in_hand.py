"""The chains in hand: whole, or in two halves so that no backend waits for the controller."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol, TypeAlias

from .._backends.protocol import Chains
from .._backends.sharded import ShardedChains
from .._backends.stages import Launch, RelaxStage
from .._support.arrays import Floats, Records
from .._support.pacer import Pacer
from .._support.pulse import Workers

Clock: TypeAlias = Callable[[], float]
Decision: TypeAlias = Callable[[Records, Floats], None]  # on some chains' records and notes


class InHand(Protocol):
    """Takes a batch's decisions and launches in the order that they are asked for.

    Attributes
    ----------
    notes : (chains, 3) array
        The controller's.
    lag : int
        The launches that may be unfinished when `advance` returns.
    """

    notes: Floats
    lag: int

    def decide(self, decision: Decision) -> None:
        """Have the controller set the thresholds of every chain."""

    def advance(self, launch: Launch, pacer: Pacer) -> None:
        """Take a launch's steps in every chain, and tell the pacer how long that took."""

    def best_score(self) -> float:
        """Return the least of the launches that have ended."""

    def evaluations(self) -> int:
        """Return the sum over the launches that have ended."""

    def at_rest(self) -> Chains:
        """Finish all that was asked for, and return the chains, to be read."""

    def release(self) -> None:
        """Give up what is unfinished. The chains can still be read."""


class Whole:
    """Does everything at once, on the caller's thread."""

    lag = 0

    def __init__(self, chains: Chains, notes: Floats, clock: Clock) -> None:
        self.chains, self.notes, self._clock = chains, notes, clock

    def decide(self, decision: Decision) -> None:
        decision(self.chains.records, self.notes)

    def advance(self, launch: Launch, pacer: Pacer) -> None:
        pacer.observe(launch.steps, self.timed(launch))

    def timed(self, launch: Launch) -> float:
        """Take a launch's steps, and return the seconds."""
        began = self._clock()
        self.chains.advance(launch)
        if isinstance(launch.stage, RelaxStage):  # each iteration is a candidate
            self.chains.records["evaluations"] += launch.steps
        return self._clock() - began

    def best_score(self) -> float:
        scores = self.chains.records["best_score"]
        return float(scores[scores.argmin()])  # which takes a fraction of the time of `min`

    def evaluations(self) -> int:
        return int(self.chains.records["evaluations"].sum())

    def at_rest(self) -> Chains:
        return self.chains

    def release(self) -> None:
        pass


@dataclass
class _Half:
    """Its records belong to the launching thread while it has a `flight`.

    Attributes
    ----------
    due : list
        The decisions that wait for the flight to end.
    seconds, best_score, evaluations
        Of the last launch that has ended.
    """

    whole: Whole
    flight: Future[float] | None = None
    due: list[Decision] = field(default_factory=list)
    seconds: float = 0.0
    best_score: float = field(init=False)
    evaluations: int = field(init=False)

    def __post_init__(self) -> None:
        self.read()

    def read(self) -> None:
        self.best_score, self.evaluations = self.whole.best_score(), self.whole.evaluations()


class Halves:
    """One thread launches the two halves in turn, and the caller's decides for the one that rests.

    No chain's decisions depend on another's, so the halves give the bytes of the whole.
    """

    lag = 1

    def __init__(self, first: Chains, second: Chains, notes: Floats, clock: Clock) -> None:
        cut = len(first.records)
        self.notes = notes
        self._halves = (
            _Half(Whole(first, notes[:cut], clock)),
            _Half(Whole(second, notes[cut:], clock)),
        )
        self._launcher = Workers(1)
        self._untold: tuple[Pacer, int] | None = None  # of the launch in flight, and its steps

    def decide(self, decision: Decision) -> None:
        for half in self._halves:
            half.due.append(decision)

    def advance(self, launch: Launch, pacer: Pacer) -> None:
        for half in self._halves:
            self._bring_up_to_date(half)
            half.flight = self._launcher.submit(partial(half.whole.timed, launch))
        self._tell_pacer()
        self._untold = pacer, launch.steps

    def _bring_up_to_date(self, half: _Half) -> None:
        if half.flight is not None:
            half.seconds = self._launcher.results([half.flight])[0]
            half.flight = None
            half.read()
        while half.due:
            half.whole.decide(half.due.pop(0))

    def _tell_pacer(self) -> None:
        if self._untold is not None:
            (pacer, steps), self._untold = self._untold, None
            pacer.observe(steps, sum(half.seconds for half in self._halves))

    def best_score(self) -> float:
        return min(half.best_score for half in self._halves)

    def evaluations(self) -> int:
        return sum(half.evaluations for half in self._halves)

    def at_rest(self) -> Chains:
        for half in self._halves:
            self._bring_up_to_date(half)
        self._tell_pacer()
        return ShardedChains([half.whole.chains for half in self._halves])

    def release(self) -> None:
        self._launcher.give_up()
        self._untold = None
        for half in self._halves:
            half.flight = None
            half.read()

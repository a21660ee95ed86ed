"""The clock of a run, and the ways to watch, save and stop it."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from .._arrays import Packed
from .._errors import InputError


@dataclass(frozen=True)
class Progress:
    """What a callback is shown, many times a second.

    Attributes
    ----------
    best_score : float
        The best so far, at the search's precision.
    evaluations : int
        Candidates scored so far, or designs in a study.
    seconds : float
        Spent so far, including that before a checkpoint.
    fraction : float
        The share of the work or the time that is done, from 0 to 1.
    """

    best_score: float
    evaluations: int
    seconds: float
    fraction: float


Callback: TypeAlias = Callable[[Progress], object]


class Saver(Protocol):
    """Keeps the state of a run."""

    def save(self, pack: Callable[[], Packed], seconds: float, *, now: bool) -> None:
        """Store what `pack` returns, if it is time to or if `now` is set."""


class Monitor:
    """Within its `with` block, a first Ctrl-C waits for the launch in hand to end.

    Attributes
    ----------
    stopped : bool
        Whether the callback or Ctrl-C asked for a stop.
    deadline : float
        When the work must end, in terms of `seconds`.
    """

    def __init__(self, callback: Callback | None) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function, not {callback!r}")
        self._callback = callback
        self.watched = callback is not None
        self._origin = time.perf_counter()
        self._handling = False
        self.stopped = self.keyboard_interrupt = False
        self.deadline = math.inf
        self.saver: Saver | None = None

    def __enter__(self) -> Monitor:
        in_main_thread = threading.current_thread() is threading.main_thread()
        if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._interrupt)
            self._handling = True
        return self

    def __exit__(self, *_: object) -> None:
        if self._handling:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, *_: object) -> None:
        if self.keyboard_interrupt:
            raise KeyboardInterrupt
        self.stopped = self.keyboard_interrupt = True

    @property
    def seconds(self) -> float:
        """The time since the call began."""
        return time.perf_counter() - self._origin

    @property
    def must_end(self) -> bool:
        """Whether the run was stopped or its time is up."""
        return self.stopped or self.seconds >= self.deadline

    def add_seconds(self, seconds: float) -> None:
        """Count the time that was spent before a checkpoint."""
        self._origin -= seconds

    def limit(self, time_limit: float | None, reserve: float) -> None:
        """Set the deadline, keeping `reserve` seconds for what follows the work.

        However long it takes to set up and to finish, the work gets half of the limit.
        """
        if time_limit is not None:
            self.deadline = max(
                time_limit - reserve, min(self.seconds, time_limit) + time_limit / 2
            )

    def report(self, best_score: float, evaluations: int, fraction: float) -> None:
        """Show the callback the progress, and note its wish to stop."""
        if self._callback is None:
            return
        seconds = self.seconds
        fraction = min(1.0, max(fraction, seconds / self.deadline))
        try:
            if self._callback(Progress(best_score, evaluations, seconds, fraction)):
                self.stopped = True
        except KeyboardInterrupt:
            self.stopped = self.keyboard_interrupt = True

    def save(self, pack: Callable[[], Packed], *, now: bool) -> None:
        """Offer the state to the saver, if there is one."""
        if self.saver is not None:
            self.saver.save(pack, self.seconds, now=now)

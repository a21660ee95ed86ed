"""The clock of a run, and the ways to watch, save and stop it."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

from .._support.arrays import Packed
from .._support.errors import InputError
from .._support.pulse import Abandoned, listener

_QUIET_SECONDS = 0.1  # after which a long launch shows the callback the last progress again
_GRACE_SECONDS = 0.4  # that a piece of work gets to end by itself after Ctrl-C
_ECHO_SECONDS = 0.5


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


class InterruptCounter:
    """Tells a second Ctrl-C from the first one's echo, which `timeout` and wrapper scripts send."""

    def __init__(self) -> None:
        self._first: float | None = None

    def is_second(self) -> bool:
        """Note a Ctrl-C, and say whether it is a second."""
        now = time.monotonic()
        self._first = now if self._first is None else self._first
        return now > self._first + _ECHO_SECONDS


class Saver(Protocol):
    """Keeps the state of a run."""

    def save(self, pack: Callable[[], Packed], seconds: float, *, now: bool) -> None:
        """Store what `pack` returns, if it is time to or if `now` is set."""


class Monitor:
    """Within its `with` block, a first Ctrl-C waits for the launch in hand, if that is short.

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
        self.deadline, self._excused = math.inf, 0.0
        self.saver: Saver | None = None
        self._interrupts = InterruptCounter()
        self._thread = threading.current_thread()
        self._last: Progress | None = None
        self._give_up_at = math.inf

    def __enter__(self) -> Monitor:
        in_main_thread = threading.current_thread() is threading.main_thread()
        if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._interrupt)
            self._handling = True
        self._listening = listener.set(self._on_pulse)
        return self

    def __exit__(self, *_: object) -> None:
        listener.reset(self._listening)
        if self._handling:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, *_: object) -> None:
        if self._interrupts.is_second():
            raise KeyboardInterrupt
        self._note_interrupt()

    def _note_interrupt(self) -> None:
        if not self.keyboard_interrupt:
            self.stopped = self.keyboard_interrupt = True
            self.renew_grace()

    def renew_grace(self) -> None:
        """Give the next piece of work a short time, if Ctrl-C was pressed."""
        if self.keyboard_interrupt:
            self._give_up_at = self.seconds + _GRACE_SECONDS

    def _on_pulse(self) -> None:
        may_show = not self.stopped and threading.current_thread() is self._thread
        if may_show and self._last and self.seconds > self._last.seconds + _QUIET_SECONDS:
            self._show(replace(self._last, seconds=self.seconds))
        if self.seconds > self._give_up_at:
            raise Abandoned

    @property
    def seconds(self) -> float:
        """The time since the call began."""
        return time.perf_counter() - self._origin

    @property
    def clock(self) -> Callable[[], float]:
        """What `seconds` is read from, for timing a piece of work."""
        return time.perf_counter

    @property
    def must_end(self) -> bool:
        """Whether the run was stopped or its time is up."""
        return self.stopped or self.seconds >= self.deadline

    def add_seconds(self, seconds: float) -> None:
        """Count the time that was spent before a checkpoint."""
        self._origin -= seconds

    def excuse(self, seconds: float) -> None:
        """Keep some time that has passed from counting against the limit."""
        self._excused += seconds

    def limit(self, time_limit: float, reserve: float) -> None:
        """Set the deadline, keeping `reserve` seconds for what follows the work.

        However long it takes to set up and to finish, the work gets half of the limit.
        """
        spent = min(self.seconds - self._excused, time_limit)
        self.deadline = self._excused + max(time_limit - reserve, spent + time_limit / 2)

    def report(self, best_score: float, evaluations: int, fraction: float) -> None:
        """Show the callback the progress, and note its wish to stop."""
        if self._callback is None:
            return
        seconds = self.seconds
        fraction = min(1.0, max(fraction, seconds / self.deadline))
        self._show(Progress(best_score, evaluations, seconds, fraction))

    def _show(self, progress: Progress) -> None:
        assert self._callback is not None
        self._last = progress
        try:
            if self._callback(progress):
                self.stopped = True
        except KeyboardInterrupt:
            self._note_interrupt()

    def save(self, pack: Callable[[], Packed], *, now: bool) -> None:
        """Offer the state to the saver, if there is one."""
        if self.saver is not None:
            self.saver.save(pack, self.seconds - self._excused, now=now)

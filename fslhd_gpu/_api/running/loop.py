"""Keeps a pool busy, and hands each outcome to the books as soon as it is known."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from ..._report.running import Status
from ..._run.protocol import Outcome, Pool, Task
from ..._support.pulse import listener
from .books import Books

FIRST_FEW = 5  # runs, which end the command if they all fail alike
_WAIT_SECONDS = 0.1

Watch = Callable[[Status], None]


class MoreRuns(Protocol):
    """Gives further runs, once all that were planned are under way."""

    def left(self) -> int:
        """Return how many it has yet to give."""

    def take(self, room: int, running: int) -> list[Task]:
        """Return runs for the free jobs. With none running, it gives some or gives up."""


class Loop:
    """Makes some runs. `watch` is called often, and may raise `KeyboardInterrupt` to stop.

    It gives up if the first few runs `on_trial` fail alike before any run has succeeded. Those are
    the first to start, since the first to end are the likeliest to have failed.

    Attributes
    ----------
    made : int
        The runs that have ended.
    halted, interrupted : bool
        Whether it gave up; whether it was stopped.
    """

    def __init__(
        self,
        books: Books,
        tasks: Sequence[Task],
        on_trial: Sequence[str],
        more: MoreRuns | None,
        watch: Watch,
    ) -> None:
        self._books = books
        self._waiting = deque(tasks)
        self._more = more
        self._watch = watch
        self._running = 0
        self._failed = 0
        self._began = time.monotonic()
        self._thread = threading.current_thread()
        self._first_failures: dict[str, str | None] = dict.fromkeys(on_trial[:FIRST_FEW])
        self.made = 0
        self.halted = False
        self.interrupted = False

    def unfinished(self) -> int:
        """Return how many runs are running, waiting, or yet to be chosen."""
        return len(self._waiting) + self._running + (self._more.left() if self._more else 0)

    def run(self, pool: Pool) -> None:
        """Make every run, and close the pool however that ends."""
        try:
            while self.unfinished():
                self._watch(self._status())
                if self._first_failed_alike():
                    self.halted = True
                    break
                self._start_runs(pool)
                self._books.fill_if_due()
                self._watch(self._status())
                self._record(pool.collect(_WAIT_SECONDS))
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            self._record(pool.close())

    def _start_runs(self, pool: Pool) -> None:
        room = pool.room()
        if room > 0 and not self._waiting and self._more and self._more.left():
            listening = listener.set(partial(self._while_choosing, pool))
            try:
                self._waiting += self._more.take(room, self._running)
            finally:
                listener.reset(listening)
            for task in self._waiting:
                if len(self._first_failures) < FIRST_FEW:
                    self._first_failures[task.key] = None
        tasks = [self._waiting.popleft() for _ in range(min(room, len(self._waiting)))]
        if tasks:
            self._running += len(tasks)
            pool.submit(tasks)

    def _while_choosing(self, pool: Pool) -> None:
        """Fitting a model takes seconds, in which runs end and the user may press Ctrl-C."""
        if threading.current_thread() is self._thread:
            if self._running:
                self._record(pool.collect(0))
            self._watch(self._status())

    def _record(self, ended: Sequence[tuple[Task, Outcome]]) -> None:
        if ended:
            self._books.record(ended)
        for task, outcome in ended:
            self._running -= 1
            self.made += 1
            if outcome.failure is not None:
                self._failed += 1
            if task.key in self._first_failures:
                self._first_failures[task.key] = outcome.failure

    def _first_failed_alike(self) -> bool:
        if len(self._first_failures) < FIRST_FEW or self._failed < self.made:
            return False
        reasons = set(self._first_failures.values())
        return len(reasons) == 1 and None not in reasons

    def _status(self) -> Status:
        seconds = time.monotonic() - self._began
        left = self.unfinished()
        return Status(
            total=self.made + left,
            done=self.made,
            running=self._running,
            failed=self._failed,
            seconds=seconds,
            seconds_left=seconds * left / self.made if self.made else None,
        )

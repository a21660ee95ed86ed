"""Lets Ctrl-C reach work that cannot be cut into short launches.

Long loops and waits call `pulse`. A running search listens, and may raise `Abandoned` from it.
"""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import TypeVar

_Out = TypeVar("_Out")
_SECONDS = 0.05

listener: ContextVar[Callable[[], None] | None] = ContextVar("listener", default=None)


class Abandoned(KeyboardInterrupt):
    """The user asked to stop, and the work in hand did not end in time."""


def pulse() -> None:
    """Give the listener, if there is one, its turn."""
    if (listen := listener.get()) is not None:
        listen()


class Workers:
    """Threads that take tasks in turn. Their pulses raise once the tasks are given up."""

    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads)
        self._given_up, self._outer = threading.Event(), listener.get()

    def _listen(self) -> None:
        if self._given_up.is_set():
            raise Abandoned
        if self._outer is not None:
            self._outer()

    def _run(self, task: Callable[[], _Out]) -> _Out:
        listener.set(self._listen)
        return task()

    def submit(self, task: Callable[[], _Out]) -> Future[_Out]:
        """Queue a task."""
        return self._pool.submit(self._run, task)

    def results(self, futures: Sequence[Future[_Out]]) -> list[_Out]:
        """Pulse until some tasks have ended, and return what they did."""
        while wait(futures, _SECONDS).not_done:
            pulse()
        return [future.result() for future in futures]

    def give_up(self) -> None:
        """Drop the tasks that have not begun, and wait for the others to end or to pulse."""
        self._given_up.set()
        self._pool.shutdown(cancel_futures=True)


def in_threads(
    tasks: Iterable[Callable[[], _Out]], cancel: Callable[[], object] = lambda: None
) -> list[_Out]:
    """Run each task on a thread, and pulse until all end. If that raises, so do their pulses."""
    tasks = list(tasks)
    workers = Workers(len(tasks))
    try:
        return workers.results([workers.submit(task) for task in tasks])
    except BaseException:
        cancel()
        raise
    finally:
        workers.give_up()

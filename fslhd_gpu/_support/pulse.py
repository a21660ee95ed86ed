"""Lets Ctrl-C reach work that cannot be cut into short launches.

Long loops and waits call `pulse`. A running search listens, and may raise `Abandoned` from it.
"""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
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


def in_threads(
    tasks: Iterable[Callable[[], _Out]], cancel: Callable[[], object] = lambda: None
) -> list[_Out]:
    """Run each task on a thread, and pulse until all end. If that raises, so do their pulses."""
    tasks, given_up, outer = list(tasks), threading.Event(), listener.get()

    def listen() -> None:
        if given_up.is_set():
            raise Abandoned
        if outer is not None:
            outer()

    def run(task: Callable[[], _Out]) -> _Out:
        listener.set(listen)
        return task()

    with ThreadPoolExecutor(len(tasks)) as pool:
        try:
            futures = [pool.submit(run, task) for task in tasks]
            while wait(futures, _SECONDS).not_done:
                pulse()
        except BaseException:
            given_up.set()
            cancel()
            raise
        return [future.result() for future in futures]

"""Shares independent pieces of work among the cores. The answers do not depend on their number."""

import os
import threading
from collections.abc import Callable, Iterable
from itertools import count
from typing import TypeVar

from .._support import limits
from .._support.pulse import in_threads

_In = TypeVar("_In")
_Out = TypeVar("_Out")
THREADS_PAY_FROM = 120  # points. With fewer, Python's own share of a fit is too large.
_MOST_THREADS = 8  # Python's own share of the work leaves little for more to gain
_worker = threading.local()


def cores() -> int:
    """Return how many threads to use. Under a limit on memory, a further one might not start."""
    if limits.address_room() is not None:
        return 1
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)


def in_parallel(work: Callable[[_In], _Out], items: Iterable[_In], *, pays: bool) -> list[_Out]:
    """Return the work's answer for each item, from several threads if it `pays` to start them."""
    items = list(items)
    is_nested = getattr(_worker, "is_busy", False)
    threads = min(cores(), len(items)) if pays and not is_nested else 1
    if threads <= 1:
        return [work(item) for item in items]
    tickets, answers = count(), dict[int, _Out]()

    def take_turns() -> None:
        _worker.is_busy = True
        while (ticket := next(tickets)) < len(items):
            answers[ticket] = work(items[ticket])

    in_threads([take_turns] * threads)
    return [answers[ticket] for ticket in range(len(items))]

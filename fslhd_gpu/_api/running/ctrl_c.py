"""Holds Ctrl-C back from `fslhd.run` until no outcome can be lost by it."""

from __future__ import annotations

import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from ..._run.function import FunctionSimulator
from ..._search.monitor import InterruptCounter
from .loop import Watch


@contextmanager
def holding_ctrl_c() -> Iterator[Watch]:
    """Yield a watch that raises it. The user's own function gets it at once, as does a second."""
    interrupts = InterruptCounter()
    pressed = threading.Event()

    def on_ctrl_c(_: int, frame: FrameType | None) -> None:
        pressed.set()
        callers = (caller.f_code for caller, _ in traceback.walk_stack(frame))
        if interrupts.is_second() or FunctionSimulator.make.__code__ in callers:
            raise KeyboardInterrupt

    def watch(_: object) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt

    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield watch
        return
    signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield watch
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)

"""Holds Ctrl-C back from `fslhd.run` until no outcome can be lost by it."""

from __future__ import annotations

import signal
import threading
import traceback
from types import FrameType

from ..._run.function import FunctionSimulator
from ..._search.monitor import InterruptCounter


class HeldCtrlC:
    """Within its `with` block, a first Ctrl-C waits for `watch`, except in the user's function."""

    def __init__(self) -> None:
        self.was_pressed = False
        self._interrupts = InterruptCounter()
        self._is_handling = False

    def __enter__(self) -> HeldCtrlC:
        in_main_thread = threading.current_thread() is threading.main_thread()
        if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._on_signal)
            self._is_handling = True
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_handling:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _on_signal(self, _: int, frame: FrameType | None) -> None:
        self.was_pressed = True
        callers = (caller.f_code for caller, _ in traceback.walk_stack(frame))
        if self._interrupts.is_second() or FunctionSimulator.make.__code__ in callers:
            raise KeyboardInterrupt

    def watch(self, _: object) -> None:
        """Raise `KeyboardInterrupt` if Ctrl-C has been pressed."""
        if self.was_pressed:
            raise KeyboardInterrupt

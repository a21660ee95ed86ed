"""What the command shows while it works, and how signals stop it."""

import io
import logging
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .._search.monitor import InterruptCounter, Progress
from .._support.errors import LOG
from .._support.pulse import listener

_REDRAW_SECONDS = 0.1
_BAR = 24
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if name in dir(signal)
]


def say(text: str) -> None:
    """Write a line to standard error."""
    print(text, file=sys.stderr)


@contextmanager
def showing_notes() -> Iterator[None]:
    """Show what the readers of files left out."""
    handler, level = logging.StreamHandler(sys.stderr), LOG.level
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(level)


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it."""
    if seconds >= 5400:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.0f} min" if seconds >= 120 else f"{seconds:.3g} s"


def overwrite(line: str) -> None:
    """Replace the terminal's last line with no escape codes, which old Windows consoles print."""
    width = shutil.get_terminal_size().columns - 1
    sys.stderr.write(f"\r{line:<{width}.{width}}\r")
    sys.stderr.flush()


def use_any_letters() -> None:
    """Let users' names reach any terminal. Windows gives a pipe a legacy code page: use UTF-8."""
    is_legacy = os.name == "nt" and "PYTHONIOENCODING" not in os.environ
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if is_legacy else None, errors="backslashreplace")


class Watcher:
    """A search's callback. It draws the progress bar, and passes a signal on as Ctrl-C.

    Attributes
    ----------
    patient : bool
        Whether a signal may wait for the next callback. Otherwise it ends the command at once.
    """

    def __init__(self) -> None:
        self.signal: int | None = None
        self.patient = False
        self._interrupts = InterruptCounter()
        self._drawn_at: float | None = None
        self._on_terminal = sys.stderr.isatty()

    @contextmanager
    def handling_signals(self) -> Iterator[None]:
        """Catch Ctrl-C and SIGTERM, and on Windows Ctrl-Break."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        numbers = _SIGNALS if in_main_thread else ()
        before = [signal.signal(number, self._on_signal) for number in numbers]
        try:
            yield
        finally:
            self.clear()
            for number, handler in zip(numbers, before, strict=True):
                signal.signal(number, handler)

    def _on_signal(self, number: int, _: object) -> None:
        # Job managers often repeat SIGTERM, so only a second Ctrl-C gives the result up.
        is_second = number == signal.SIGINT and self._interrupts.is_second()
        self.signal = self.signal or number
        if is_second or not self.patient:
            raise KeyboardInterrupt

    def __call__(self, progress: Progress) -> None:
        self.patient = True
        if self._on_terminal and progress.seconds >= (self._drawn_at or 0) + _REDRAW_SECONDS:
            self._drawn_at = progress.seconds
            self._draw(progress)
        if self.signal is not None:
            raise KeyboardInterrupt

    @staticmethod
    def _draw(progress: Progress) -> None:
        done = progress.fraction
        line = f"[{'#' * round(_BAR * done):-<{_BAR}}] {done:4.0%}  best {progress.best_score:.6g}"
        if done > 0:
            line += f"  {duration(round(progress.seconds * (1 - done) / done))} left"
        overwrite(line)

    @contextmanager
    def showing_time(self, work: str) -> Iterator[None]:
        """Show for how long some work has run, whose end cannot be foreseen."""
        began = time.monotonic()

        def draw() -> None:
            if (seconds := time.monotonic() - began) > (self._drawn_at or 0) + 1:
                self._drawn_at = seconds
                overwrite(f"{work}, {duration(round(seconds))}")

        listening = listener.set(draw if self._on_terminal else None)
        try:
            yield
        finally:
            listener.reset(listening)
            self.clear()

    def clear(self) -> None:
        """Remove the progress bar."""
        if self._drawn_at is not None:
            overwrite("")
            self._drawn_at = None

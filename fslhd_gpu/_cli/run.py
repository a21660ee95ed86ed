"""Makes a sheet's runs, and shows how they go: `run`."""

import logging
import signal
import statistics
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._api.run import run
from .._api.running.options import RunOptions
from .._api.running.session import Session
from .._report.running import Status, Summary, fate_lines
from .._support.errors import LOG, InputError, counted
from . import values
from .outputs import require_distinct
from .terminal import Watcher, duration, overwrite, say

_INCOMPLETE = 1  # the exit status if the sheet lacks some results
_REDRAW_SECONDS = 0.1


def run_simulator(options: dict[str, Any], watcher: Watcher) -> int:
    """Make the runs that have no results yet."""
    path = options.pop("file")
    if "simulator" not in options:
        raise InputError('--command is required, as in --command "python {{here}}/model.py"')
    command = options.pop("simulator")
    factors = values.factors(options.pop("factors", None))
    if isinstance(factors, str):
        require_distinct({"-o": options.get("output"), "--factors": factors})
    keywords = (run.__kwdefaults__ or {}) | options | {"factors": factors}
    session = Session(path, command, RunOptions.checked(keywords))
    if keywords["dry_run"]:
        print(session.preview())
        return 0
    with _hang_up_as_termination(), _ProgressLine(watcher) as progress:
        summary = session.make_runs(progress.show)
    with suppress(OSError):  # the terminal may have closed
        say("\n".join([*_time_lines(summary), *fate_lines(summary)]))
        if summary.unwritten:
            warnings.warn(summary.unwritten, stacklevel=1)
    return 0 if summary.is_complete else _INCOMPLETE


def _time_lines(summary: Summary) -> list[str]:
    lines = []
    if summary.made:
        lines.append(f"made {counted(summary.made, 'run')} in {duration(summary.seconds)}")
    for name, seconds in summary.seconds_by_slice.items():
        title = f"slice {name}: " if name else ""
        line = f"{title}{counted(len(seconds), 'run')}, {duration(statistics.fmean(seconds))}"
        if len(seconds) > 1:
            line += f" each ({duration(min(seconds))} to {duration(max(seconds))}), "
            line += f"{duration(sum(seconds))} in all"
        lines.append(line)
    return lines


@contextmanager
def _hang_up_as_termination() -> Iterator[None]:
    """Stop in good order when the terminal closes, unless `nohup` has asked that we go on."""
    number = getattr(signal, "SIGHUP", None)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if number is None or not in_main_thread or signal.getsignal(number) != signal.SIG_DFL:
        yield
        return
    signal.signal(number, signal.getsignal(signal.SIGTERM))
    try:
        yield
    finally:
        signal.signal(number, signal.SIG_DFL)


class _ProgressLine:
    """The last line of a terminal, which makes way for notes and warnings."""

    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._on_terminal = sys.stderr.isatty()
        self._drawn_at: float | None = None
        self._show_warning = warnings.showwarning

    def __enter__(self) -> "_ProgressLine":
        warnings.showwarning = self._before_warning
        LOG.addFilter(self._before_note)
        return self

    def __exit__(self, *_: object) -> None:
        LOG.removeFilter(self._before_note)
        warnings.showwarning = self._show_warning
        self._clear()

    def show(self, status: Status) -> None:
        """Draw the line. A signal waits for this call, where no outcome can be lost."""
        self._watcher.patient = True
        if self._watcher.signal is not None:
            raise KeyboardInterrupt
        is_due = self._drawn_at is None or status.seconds >= self._drawn_at + _REDRAW_SECONDS
        if not self._on_terminal or not is_due:
            return
        self._drawn_at = status.seconds
        line = f"{status.done:,} of {status.total:,} done, {status.running:,} running"
        line += f", {status.failed:,} failed"
        if status.seconds_left is not None:
            line += f", {duration(round(status.seconds_left))} left"
        with suppress(OSError):  # a terminal that has closed must not end the study
            overwrite(line)

    def _clear(self) -> None:
        if self._drawn_at is not None:
            self._drawn_at = None
            with suppress(OSError):
                overwrite("")

    def _before_warning(self, *arguments: Any, **keywords: Any) -> None:
        self._clear()
        with suppress(OSError):
            self._show_warning(*arguments, **keywords)

    def _before_note(self, _: logging.LogRecord) -> bool:
        self._clear()
        return True

"""The errors that users are meant to see."""

import importlib
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any

LOG = logging.getLogger("fslhd_gpu")  # what the command shows of its input, short of a warning
_doubts: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause."""


class BackendError(RuntimeError):
    """The backend or cluster that was asked for cannot run. The message says what is missing."""


class NoRoomError(BackendError):
    """A backend has too little free memory to start even one chain."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search or a study.

    Attributes
    ----------
    result : Result or Study
        The best so far.
    """

    def __init__(self, result: Any) -> None:
        super().__init__("interrupted; the best so far is in `.result`")
        self.result = result


class MissingPackageError(ImportError):
    """An optional package is not installed. The message gives the command that installs it."""


def doubt(message: str) -> None:
    """Warn of a reading of the user's input that they may not have meant."""
    noted = _doubts.get()
    if noted is not None:
        if message in noted:
            return
        noted.append(message)
    warnings.warn(message, stacklevel=3)


@contextmanager
def noting_doubts() -> Iterator[list[str]]:
    """Collect the doubts that are raised meanwhile, and warn of each only once."""
    noted: list[str] = []
    token = _doubts.set(noted)
    try:
        yield noted
    finally:
        _doubts.reset(token)


def first_line(error: BaseException) -> str:
    """Return an error's gist, for a one-line message."""
    lines = (line.strip() for line in str(error).splitlines() if line.strip("= "))
    return next(lines, type(error).__name__)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 run" or "1,200 runs"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(items: Sequence[object], most: int = 10) -> str:
    """Return the first few of some items, and the number of the rest."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def import_optional(module: str, purpose: str, extra: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = {"yaml": "pyyaml"}.get(module, module.partition(".")[0])
        raise MissingPackageError(
            f"{purpose} needs {package}: run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in a clone of fslhd-gpu'
        ) from error

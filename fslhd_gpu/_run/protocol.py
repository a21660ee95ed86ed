"""What a study may ask of a simulator, and of the place where its runs are made."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeAlias

Value: TypeAlias = int | float | str


@dataclass(frozen=True)
class Task:
    """One run to make.

    Attributes
    ----------
    key : str
        Letters and digits that stand for the run, wherever its row is in the sheet.
    number : int
        By which the user knows it.
    values : mapping
        Its row's cells by their headings, and `run`.
    attempt : int
        How many earlier attempts at it the journal holds.
    """

    key: str
    number: int
    values: Mapping[str, Value]
    attempt: int = 0


@dataclass(frozen=True)
class Outcome:
    """How a run ended.

    Attributes
    ----------
    results : mapping
        The finite numbers that it gave, even if it failed.
    failure : str or None
        Why it failed, in a few words that runs which fail alike share.
    detail : str
        The end of its error output, or whatever else shows why.
    folder : str
        The name of the folder with its output, within the study's. It is empty if there is none.
    """

    results: Mapping[str, float]
    seconds: float
    failure: str | None = None
    detail: str = ""
    folder: str = ""


class Stopped(Exception):
    """A run was ended before it finished, and has no outcome."""


class Simulator(Protocol):
    """Makes runs. It can be pickled, and called from many threads at once."""

    def description(self) -> dict[str, str]:
        """Return a short text for each part, such as a template, that differs if that changes."""

    def names_used(self) -> frozenset[str]:
        """Return the headings that its placeholders name."""

    def check(self, tasks: Sequence[Task], *, is_local: bool) -> None:
        """Refuse what would fail in any run, and warn of lost digits. Nothing is started."""

    def preview(self, task: Task) -> str:
        """Return what would be done for a run, in words."""

    def make(self, task: Task, study_folder: Path | None, stop: threading.Event) -> Outcome:
        """Make a run in a new folder of its own. Raise `Stopped` soon after `stop` is set."""


class Pool(Protocol):
    """A place where a simulator's runs are made, several at a time. One thread uses it."""

    def room(self) -> int:
        """Return how many more runs it should be given now."""

    def submit(self, tasks: Sequence[Task]) -> None:
        """Start or queue runs. One that an earlier command left under way is only waited for."""

    def collect(self, seconds: float) -> list[tuple[Task, Outcome]]:
        """Return the runs that have ended since the last call, waiting so long for the first."""

    def close(self) -> list[tuple[Task, Outcome]]:
        """End every run that could not be collected later, and return those that had finished."""

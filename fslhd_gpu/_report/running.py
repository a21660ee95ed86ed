"""How a study's runs are going and how they went, as data, and the words for their fate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .._support.errors import counted

_MOST_REASONS = 10
_MOST_RUNS = 5  # that are shown for each reason
_MOST_DETAIL_LINES = 8
_HALTED = (
    "stopped, because the first runs all failed alike. Mend the command or its files, and the same "
    "command tries them again. If they were bound to fail, it goes on with the others"
)


@dataclass(frozen=True)
class Status:
    """The runs of one command so far. `done` includes those that `failed`."""

    total: int
    done: int
    running: int
    failed: int
    seconds: float
    seconds_left: float | None


@dataclass(frozen=True)
class Failure:
    """A run that failed. `folder` is the path of its output, or empty if it has none."""

    number: int
    reason: str
    folder: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Summary:
    """A study when a command ends.

    Attributes
    ----------
    runs, made, blank : int
        All the study's runs, those that this command made, and those that are still to make.
    unchosen : int
        The runs that were to be added, and could not be chosen.
    failures : sequence of Failure
        Those of earlier commands too.
    seconds_by_slice : mapping
        How long each run that succeeded took, by its slice's name.
    halted, interrupted : bool
        Whether it gave up because its first runs all failed alike; whether the user stopped it.
    written_to : str
        The file with the results. It is empty if there is none.
    unwritten : str
        Why that file lacks some of the journal's results, if it does.
    """

    runs: int
    made: int
    blank: int
    unchosen: int
    seconds: float
    failures: Sequence[Failure]
    seconds_by_slice: Mapping[str, Sequence[float]]
    halted: bool
    interrupted: bool
    written_to: str
    unwritten: str

    @property
    def is_complete(self) -> bool:
        """Whether every run that was asked for has its results where they belong."""
        return not (self.failures or self.blank or self.unchosen or self.unwritten)


def fate_lines(summary: Summary) -> list[str]:
    """Return the failures, the counts of runs, and what the user can do next."""
    lines = [*_failure_lines(summary.failures), _counts_line(summary)]
    if summary.halted:
        lines.append(_HALTED)
    elif summary.blank:
        lines.append("the same command makes the rest")
    elif summary.failures:
        lines.append("--retry-failed makes the failed runs again")
    return lines


def _counts_line(summary: Summary) -> str:
    succeeded = summary.runs - summary.blank - len(summary.failures)
    line = f"{succeeded:,} of {summary.runs:,} runs have their results"
    if summary.written_to:
        line += " in the journal" if summary.unwritten else f" in {summary.written_to}"
    if summary.failures:
        line += f", {len(summary.failures):,} failed"
    if summary.blank:
        line += f", {summary.blank:,} still to make"
    if summary.unchosen:
        line += f", and {summary.unchosen:,} more could not be chosen"
    return line


def _failure_lines(failures: Sequence[Failure]) -> list[str]:
    """Return each reason with its runs and their folders, and what one of them said."""
    by_reason: dict[str, list[Failure]] = {}
    for failure in sorted(failures, key=lambda each: (not each.detail, each.number)):
        by_reason.setdefault(failure.reason, []).append(failure)
    lines = []
    for reason, alike in list(by_reason.items())[:_MOST_REASONS]:
        lines.append(f"{counted(len(alike), 'run')} failed: {_printable(reason)}")
        for failure in alike[:_MOST_RUNS]:
            place = f", in {failure.folder}" if failure.folder else ""
            lines.append(f"  run {failure.number}{place}")
            if failure is alike[0]:
                said = failure.detail.strip().splitlines()[-_MOST_DETAIL_LINES:]
                lines += [f"    {_printable(line)}" for line in said]
        if len(alike) > _MOST_RUNS:
            lines.append(f"  and {len(alike) - _MOST_RUNS:,} more")
    if len(by_reason) > _MOST_REASONS:
        lines.append(f"and {counted(len(by_reason) - _MOST_REASONS, 'other reason')}")
    return lines


def _printable(line: str) -> str:
    """Keep a simulator's escape codes from the user's terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in line)

"""Gathers a run's results. A pattern wins over a results file, and that over a printed line."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from ..._support.errors import InputError
from ..folders import OUTPUT
from ..headings import echoes
from .documents import READERS
from .lines import all_lines, named_lines
from .numbers import Unreadable, Verdict, judged
from .patterns import Pattern

Stamp: TypeAlias = tuple[int, int]


class ResultReader:
    """Reads the results that are named by `responses` and `reads`, or else all that there are."""

    def __init__(self, responses: Sequence[str], reads: Sequence[str]) -> None:
        self.patterns = [*map(Pattern, reads)]
        self._by_pattern = [pattern.name for pattern in self.patterns]
        for name in self._by_pattern:
            if self._by_pattern.count(name) > 1:
                raise InputError(f"--read is given twice for {name}")
        self.required = [*dict.fromkeys([*responses, *self._by_pattern])]
        self._keeps_all = not responses

    def stamps(self, folder: Path) -> dict[str, Stamp]:
        """Return the time and size of each file in a run's folder that results are read from."""
        stamps = {}
        for name in (*READERS, *(pattern.file for pattern in self.patterns)):
            with suppress(OSError):
                status = (folder / name).stat()
                stamps[name] = (status.st_mtime_ns, status.st_size)
        return stamps

    def read(self, folder: Path, before: dict[str, Stamp], inputs: Collection[str]) -> Verdict:
        """Return what a run gave.

        Parameters
        ----------
        before : dict
            The stamps from before the run. A file that it left alone is a copy of an older one.
        inputs : collection of str
            Names that are no results unless asked for, since simulators echo their inputs.
        """
        fresh = {name for name, stamp in self.stamps(folder).items() if stamp != before.get(name)}
        given: dict[str, object] = {}
        trouble = None
        for name, reader in READERS.items():
            is_for_a_pattern = any(pattern.file == name for pattern in self.patterns)
            if name in fresh and not is_for_a_pattern and (folder / name).is_file():
                try:
                    given |= reader(folder / name)
                except Unreadable as error:
                    trouble = error
        try:
            given = self._printed(folder, given) | given
        except Unreadable as error:
            trouble = error
        unwanted = {"", *self._by_pattern}
        given = {name: value for name, value in given.items() if name not in unwanted}
        for pattern in self.patterns:
            if pattern.file in fresh and (found := pattern.find(folder)) is not None:
                given[pattern.name] = found
        verdict = judged(
            given, self.required, echoes(inputs, self.required), keep_all=self._keeps_all
        )
        if trouble and (verdict.failure or self._keeps_all):
            return Verdict(verdict.results, trouble.args[0], "".join(trouble.args[1:]))
        if verdict.failure:
            absent = dict.fromkeys(each.file for each in self.patterns if each.file not in fresh)
            notes = [verdict.detail, *(f"it did not write {name}" for name in absent)]
            return verdict._replace(detail="\n".join(filter(None, notes)))
        return verdict

    def _printed(self, folder: Path, known: Collection[str]) -> dict[str, object]:
        if self._keeps_all:
            return {**all_lines(folder / OUTPUT)}
        names = [name for name in self.required if name not in (*known, *self._by_pattern)]
        return {**named_lines(folder / OUTPUT, names)} if names else {}

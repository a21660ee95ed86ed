"""The runs that `--add` still owes: it asks the chooser for them, and puts them in the books."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._files.journal import Entry, Journal, Request
from ..._files.sheets.fill import RunRow, RunSheet
from ..._files.tables.cells import PLAIN
from ..._model.runs.record import Runs
from ..._run.protocol import Task, Value
from ..._support import checks
from ..._support.errors import InputError
from .books import Books
from .chooser import Chooser, quietly
from .options import AddOptions

_OWN_SLICE = "added"


def request_of(options: AddOptions, responses: Sequence[str], journal: Journal) -> Request:
    """Return the request that some options go on with, or else a new one."""
    asked = {"add": options.count, "responses": sorted(responses), "seed": options.rng}
    if journal.request is not None and journal.request.asked == asked:
        return journal.request
    return Request(asked, len(_added_entries(journal)), checks.seed(options.rng))


def slices_given(request: Request, journal: Journal, rows: Sequence[RunRow]) -> Counter[str]:
    """Count the runs that were chosen for a request and are among some rows, by their slices."""
    keys = {row.key for row in rows}
    own = [each for each in _added_entries(journal)[request.earlier :] if each.key in keys]
    return _by_slice([entry.inputs for entry in own])


def _added_entries(journal: Journal) -> list[Entry]:
    return [entry for entry in journal.entries.values() if entry.is_added]


def _by_slice(rows: Sequence[Mapping[str, Any]]) -> Counter[str]:
    """Count runs by their slices. The repeats of a run count once."""
    return Counter(str(row.get("slice", "")) for row in rows if row.get("repeat", 1) == 1)


@dataclass
class Adding:
    """Gives the loop chosen runs.

    Attributes
    ----------
    read : callable
        Returns the study's runs with the results so far.
    old_slices : collection
        The slices that the sheet had when the command began.
    given : Counter
        The runs that have been chosen, by their slices.
    jobs : int or None
        The most runs that may be under way, if the pool would take more than it makes at a time.
    given_up : int
        The runs that could not be chosen, as when too few results came in.
    """

    chooser: Chooser
    read: Callable[[], Runs]
    sheet: RunSheet
    journal: Journal
    books: Books
    old_slices: Collection[Value]
    given: Counter[str]
    seed: int
    jobs: int | None
    given_up: int = 0
    _running_at_refusal: int | None = None

    def left(self) -> int:
        """Return how many runs are yet to be chosen."""
        return max(self.chooser.options.count - self.given.total() - self.given_up, 0)

    def take(self, room: int, running: int) -> list[Task]:
        """Choose runs for the free jobs, or wait for more results if there are too few."""
        free = room if self.jobs is None else min(room, self.jobs - running)
        if free <= 0 or running == self._running_at_refusal:
            return []
        seed = self.seed + self.given.total()
        try:
            with quietly():
                both = self.chooser.choose(self.read(), min(free, self.left()), self.given, seed)
        except InputError as error:
            if not running:
                self.given_up = self.left()
                warnings.warn(f"no runs can be added: {error}", stacklevel=2)
            self._running_at_refusal = running
            return []
        self._running_at_refusal = None
        new = self._new_rows(both)
        self.given += _by_slice(new)
        with quietly():
            rows = self.sheet.add(self.journal, new)
        return self.books.expect(rows)

    def _new_rows(self, both: Runs) -> list[dict[str, Any]]:
        assert both.is_old is not None
        columns = both.columns()
        new = np.flatnonzero(~both.is_old).tolist()
        rows = [{name: cells[run] for name, cells in columns.items()} for run in new]
        return [row | {"slice": self._slice_cell(str(row["slice"]))} for row in rows]

    def _slice_cell(self, name: str) -> Value:
        """Return a new run's slice as the sheet will read it back: as a word, or as a number."""
        are_words = all(isinstance(each, str) for each in self.old_slices)
        if not self.chooser.planned:
            # Runs with a slice of their own share the first one's, though they are chosen in turns.
            name = next(iter(self.given), "") or (_OWN_SLICE if are_words else name)
        if are_words or not PLAIN.fullmatch(name):
            return name
        return int(name) if name.lstrip("+-").isdecimal() else float(name)

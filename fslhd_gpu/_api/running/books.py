"""Keeps a study's outcomes: at once in its journal, and now and then in its sheet."""

from __future__ import annotations

import time
import warnings
from collections import Counter
from collections.abc import Sequence

from ..._files.journal import Entry, Journal
from ..._files.sheets.fill import BusyError, RunRow, RunSheet
from ..._run.protocol import Outcome, Task
from ..._support.errors import InputError, listed

_LEAST_PAUSE = 2.0  # seconds between fills
_PAUSE_PER_FILL = 30  # times as long as a fill took
_SYNC_SECONDS = 0.1  # within which runs share one wait for the disk


def task_of(row: RunRow) -> Task:
    """Return the task that makes a row's run."""
    values = row.values
    if not row.are_responses_named:
        # These cells may await results, which must not be taken for the echoes of values.
        awaiting = {name for name, each in values.items() if each == "" or name in row.states}
        awaiting -= row.inputs.keys()
        values = {name: each for name, each in values.items() if name not in awaiting}
    return Task(row.key, row.number, values, row.attempts)


class Books:
    """A journal and its sheet.

    Attributes
    ----------
    details : dict
        What the runs that failed in this command said, by their keys.
    """

    def __init__(
        self, sheet: RunSheet, journal: Journal, *, retry_failed: bool, runs_outlive_us: bool
    ) -> None:
        self._sheet = sheet
        self._journal = journal
        self._retry_failed = retry_failed
        self._runs_outlive_us = runs_outlive_us
        self._rows: dict[str, RunRow] = {}
        self._succeeded: list[str] = []
        # Until a run succeeds, a response may be misspelt, and its column would be litter.
        self._has_a_success = any(each.failure is None for each in self._ended())
        self._is_sheet_behind = True
        self._fill_due = 0.0
        self._sync_due = 0.0
        self._warned: set[str] = set()
        self.details: dict[str, str] = {}

    def _ended(self) -> list[Entry]:
        return [entry for entry in self._journal.entries.values() if entry.attempts]

    def expect(self, rows: Sequence[RunRow]) -> list[Task]:
        """Return the tasks for some rows, whose outcomes can then be recorded."""
        self._rows.update((row.key, row) for row in rows)
        self._is_sheet_behind = True
        if self._runs_outlive_us:
            self._journal.record_queued(rows)
            self._journal.sync()
        return [task_of(row) for row in rows]

    def record(self, ended: Sequence[tuple[Task, Outcome]]) -> None:
        """Write outcomes into the journal."""
        self._is_sheet_behind = True
        for task, outcome in ended:
            self._journal.record(
                self._rows[task.key],
                outcome.results,
                seconds=outcome.seconds,
                failure=outcome.failure,
                folder=outcome.folder,
            )
            if outcome.failure is None:
                self._succeeded.append(task.key)
                self._has_a_success = True
            else:
                self.details[task.key] = outcome.detail

    def fail_runs_that_lack_usual_results(self) -> None:
        """With no named responses, a run must give what at least half of the good runs gave."""
        entries = self._journal.entries
        good = [entry for entry in self._ended() if entry.failure is None]
        counts = Counter(name for entry in good for name in entry.results)
        usual = [name for name, count in counts.items() if 2 * count >= len(good)]
        for key in self._succeeded:
            entry = entries[key]
            accounted_for = {*entry.results, *entry.inputs}
            if lacking := [name for name in usual if name not in accounted_for]:
                failure = f"no number for {listed(lacking)}"
                self._journal.record(
                    entry, {}, seconds=entry.seconds, failure=failure, folder=entry.folder
                )

    def fill_if_due(self) -> None:
        """Bring the disk and the sheet up to date, each unless that was done a short while ago."""
        began = time.monotonic()
        if began >= self._sync_due:
            self._journal.sync()
            self._sync_due = time.monotonic() + _SYNC_SECONDS
        if not self._is_sheet_behind or began < self._fill_due or not self._has_a_success:
            return
        self._journal.sync()  # so that a failure of the journal is not taken for the sheet's
        try:
            self._fill()
        except InputError as error:
            self._warn_once(f"{error}. The runs go on into the journal, and it is tried again")
        ended = time.monotonic()
        self._fill_due = ended + max(_LEAST_PAUSE, _PAUSE_PER_FILL * (ended - began))

    def fill_finally(self, *, after_bad_start: bool) -> str:
        """Fill the sheet. If another program is in the way, return what to tell the user."""
        if after_bad_start and not self._has_a_success:
            return ""
        try:
            self._fill()
        except BusyError as error:
            return f"{error}. The journal has the results, and the same command fills them in"
        return ""

    def _fill(self) -> None:
        has_changed = self._sheet.fill(self._journal, retry_failed=self._retry_failed)
        self._is_sheet_behind = False
        if has_changed and self._sheet.seems_open():
            self._warn_once(
                f"{self._sheet.target} seems to be open in a spreadsheet. If saving it there "
                "removes results, the same command fills them in again"
            )

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, stacklevel=2)

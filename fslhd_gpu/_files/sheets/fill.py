"""The sheet of a study whose runs are being made: what is left to run, and filling in results."""

from __future__ import annotations

import itertools
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

import numpy as np

from ..._model.factors import Factor
from ..._model.runs.record import Runs
from ..._support.errors import InputError, counted, doubt, listed, noting_doubts
from .. import atomic, lock
from ..atomic import BusyError
from ..journal import Entry, Journal, Value
from ..tables import workbook
from ..tables.table import Table, is_workbook, read_bytes
from .running.changes import Changes, is_faithful
from .running.earlier_output import carry_over, is_held_by
from .running.plain_copy import plain_copy
from .running.progress import Keys, Progress, RunRow, design_counts
from .running.purposes import Known
from .running.reading import Reading, State
from .running.text_editing import edited_text
from .running.workbook_editing import edited_workbook, would_lose
from .writing import Sheet

__all__ = ["BusyError", "RunRow", "RunSheet", "State"]

_TRIES = 3  # at a sheet that is saved while we fill it
_TRIAL_RESULT = 0.1 + 0.2
_ROUNDED = (
    "the inputs of {} seem to have been rounded since, so their results are those of the journal's "
    "longer values. To make them at the values shown, clear their results and name a new --folder"
)
_OLDER = (
    "{} will get results that were made before one of its columns was added. If that column is an "
    "input, clear them and name a new --folder"
)
_STALE = (
    "the results of {} were made at other inputs, as when a row is edited or copied. "
    "They are kept: clear them to get the right ones"
)
_PUT_BACK = (
    "it lacks {} that --add chose, which will be put in. To be rid of an added run, let this "
    "command finish, delete both its row and the journal, and go on giving --response"
)


class _SavedMeanwhileError(BusyError):
    """A file changed between our reading and our writing."""


class RunSheet:
    """A file or a design, whose results go into that file or into `output`.

    Every method reads the file as it then is, in time that is linear in it. The usual course is::

        sheet = RunSheet(path, factors=factors, responses=responses, names_used=names)
        with sheet.locked(), Journal.open(folder) as journal:
            sheet.require_fillable(journal)
            for row in sheet.rows(journal):
                if row.is_to_be_made():
                    journal.record(row, results, seconds=seconds)
            sheet.fill(journal)

    Parameters
    ----------
    factors : mapping or None
        With none, the inputs are a design's own factors, or are guessed from a file's columns.
    responses : sequence of str
        With none, every result in the journal gets a column.
    names_used : collection of str
        The names in placeholders. Their columns are inputs, whatever they look like.

    Attributes
    ----------
    target : Path or None
        The file that `fill` writes. A design with no `output` has none.
    """

    def __init__(
        self,
        source: str | os.PathLike[str] | Runs,
        *,
        factors: Mapping[str, Factor] | None = None,
        responses: Sequence[str] = (),
        names_used: Collection[str] = (),
        output: str | os.PathLike[str] | None = None,
    ) -> None:
        self._path: Path | None = None
        self._design = b""
        if isinstance(source, Runs):
            self._design = Sheet.of(source).text().encode()
            factors = factors or source.factors
        else:
            self._path = Path(source)
        self._known = Known(factors or {}, list(dict.fromkeys(responses)), names_used)
        self.target = self._path if output is None else Path(output)
        self._is_in_place = self.target is None or (
            self._path is not None and os.path.realpath(self._path) == os.path.realpath(self.target)
        )
        self._doubts: list[str] = []
        self._has_been_read = False
        self._last: Reading | None = None
        self._added: set[str] = set()
        self._warned_of: set[str] = set()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the locks of the sheet and of its output, or refuse if another study has one."""
        paths = [self._path] if self._is_in_place else [self._path, self.target]
        with ExitStack() as stack:
            for path in filter(None, paths):
                stack.enter_context(lock.held(path))
            yield

    def seems_open(self) -> bool:
        """Say whether a spreadsheet seems to have the target open, so that a save undoes `fill`."""
        return self.target is not None and atomic.seems_open(self.target)

    def require_fillable(self, journal: Journal, *, will_add: bool = False) -> None:
        """Refuse a sheet that `fill` could never write. One that is only locked passes."""
        if self.target is None:
            return
        if atomic.is_stream(self.target) or (self._path and atomic.is_stream(self._path)):
            raise InputError("the sheet and its output must be files, since they are read again")
        with suppress(BusyError):
            atomic.require_writable(self.target, warn_if_open=False)
        progress = self._progress(journal, self._earlier_output(journal))
        changes = progress.with_results(retry_failed=False)
        self._content(progress.reading, _with_a_trial(progress.reading, changes, will_add), journal)

    def rows(self, journal: Journal) -> list[RunRow]:
        """Return all the runs in the file's order, and then the added ones that it still lacks."""
        progress = self._progress(journal, self._earlier_output(journal))
        self._warn_of_surprises(progress, journal)
        return progress.rows()

    def _warn_of_surprises(self, progress: Progress, journal: Journal) -> None:
        """Tell, once for each kind, of the runs in which the sheet and the journal disagree."""
        numbers, mismatches = progress.reading.numbers, progress.mismatches
        stale = mismatches.with_results_of_others(journal.entries.values())
        missing = [entry.number for entry in progress.unlisted if entry.key not in self._added]
        is_filled = self._is_in_place and self.target is not None
        surprises = {
            _OLDER: [numbers[run] for run in mismatches.older_than_an_input()],
            _ROUNDED: [numbers[run] for run in mismatches.rounded()],
            _STALE: [numbers[run] for run in stale],
            _PUT_BACK: missing if is_filled else [],
        }
        for message, runs in surprises.items():
            if runs and message not in self._warned_of:
                self._warned_of.add(message)
                which = f"{counted(len(runs), 'run')} ({listed(runs)})"
                doubt(f"{self._name}: {message.format(which)}")

    def add(self, journal: Journal, runs: Sequence[Mapping[str, Value]]) -> list[RunRow]:
        """Record new runs in the journal, and return them. The next `fill` gives them rows.

        Each maps the factors, and perhaps slice, repeat and seed, to values. A name that the sheet
        has no column for is dropped. This works from the last reading, so a lock cannot stop it.
        """
        reading = self._last or self._progress(journal, None).reading
        keys = Keys(journal.entries)
        added = [entry.number for entry in journal.entries.values() if entry.is_added]
        first = max(*reading.numbers, *added, 0) + 1
        seeds = _unused_seeds(reading, journal)
        every = [_inputs_of_new_run(reading, values, next(seeds)) for values in runs]
        entries = [
            Entry(keys.new(inputs), first + count, inputs)
            for inputs, count in zip(every, design_counts(every), strict=True)
        ]
        journal.record_added(entries)
        new = {entry.key for entry in entries}
        self._added |= new
        progress = Progress(reading, journal.entries, self._added)
        progress.unlisted = [entry for entry in progress.unlisted if entry.key not in new]
        progress.unlisted += [journal.entries[entry.key] for entry in entries]
        return [row for row in progress.unlisted_rows() if row.key in new]

    def table(self, journal: Journal, *, retry_failed: bool = False) -> Table:
        """Return the runs with all their results, for `read_runs`, and write nothing.

        If the file cannot be read just now, its last reading serves.
        """
        try:
            progress = self._progress(journal, self._earlier_output(journal))
        except InputError:
            if self._last is None:
                raise
            data = self._last.data
            progress = Progress(self._read(self._name, data, journal), journal.entries, self._added)
        changes = progress.with_results(retry_failed=retry_failed)
        data = plain_copy(progress.reading, changes, as_workbook=False)
        return Table.of_bytes(self._name, data)

    def headings(self) -> dict[str, str]:
        """Return the heading of each response, as of the last reading. A clash changes a name."""
        if self._last is None:
            return {}
        purposes = self._last.purposes
        every = dict(enumerate(self._last.body.headings)) | purposes.new_headings
        return {name: every[at] for name, at in purposes.results.items()}

    def fill(self, journal: Journal, *, retry_failed: bool = False) -> bool:
        """Sync the journal, and put its results into the target. Say whether that changed.

        Raises
        ------
        BusyError
            If the file is locked, is being saved, or cannot be read as it now is: warn, and try
            again later. Any other `InputError`, as for a full disk, also leaves the file whole.
        """
        journal.sync()
        if self.target is None:
            return False
        for _ in range(_TRIES - 1):
            with suppress(_SavedMeanwhileError):
                return self._fill_once(self.target, journal, retry_failed)
        return self._fill_once(self.target, journal, retry_failed)

    def _fill_once(self, target: Path, journal: Journal, retry_failed: bool) -> bool:
        try:
            old = _content_of(target)
            earlier = self._earlier_output(journal)
            progress = self._progress(journal, earlier)
        except InputError as error:
            raise BusyError(str(error)) from None
        changes = progress.with_results(retry_failed=retry_failed)
        if self._is_in_place and not changes:
            return False
        data = self._content(progress.reading, changes, journal)
        if data == old:
            return False
        atomic.require_not_locked(target)
        needs_copy = bool(old) and not self._is_in_place
        if earlier is not None:
            needs_copy = not is_held_by(earlier, self._read(str(target), data, journal))

        def last_check() -> None:
            if needs_copy:
                copy = atomic.keep_copy(target)
                doubt(f"{target} held something that the new one lacks, so it was copied to {copy}")
            if _content_of(target) != old:
                raise _SavedMeanwhileError(f"{target} was saved while it was being filled")

        try:
            atomic.write(target, lambda stream: stream.write(data), last_check)
        except PermissionError:
            raise BusyError.locked(target) from None
        except OSError as error:
            kept = "The journal has the results, and the same command fills them in"
            raise InputError(f"cannot write {target}: {error.strerror}. {kept}") from None
        return True

    @property
    def _name(self) -> str:
        return "the design" if self._path is None else str(self._path)

    def _read(self, name: str, data: bytes, journal: Journal) -> Reading:
        """Read a sheet. Only the first reading tells of its doubts."""
        with noting_doubts() as noted:
            noted += self._doubts
            table = Table.of_bytes(name, data)
            is_news = name == self._name and not self._has_been_read
            with nullcontext() if is_news else table.quiet():
                reading = Reading.of(data, table, self._known, journal.entries.values())
            self._doubts = noted
        self._has_been_read |= name == self._name
        return reading

    def _progress(self, journal: Journal, earlier: Reading | None) -> Progress:
        data = self._design if self._path is None else read_bytes(str(self._path))
        reading = self._read(self._name, data, journal)
        progress = Progress(reading, journal.entries, self._added)
        if earlier is not None:
            carry_over(earlier, progress)
        self._last = reading
        return progress

    def _earlier_output(self, journal: Journal) -> Reading | None:
        """Return the output as it is now, if it is a sheet of such runs."""
        if self._is_in_place or self.target is None or not (data := _content_of(self.target)):
            return None
        with suppress(InputError):
            reading = self._read(str(self.target), data, journal)
            if reading.columns:
                return reading
        return None

    def _content(self, reading: Reading, changes: Changes, journal: Journal) -> bytes:
        """Return what the target is to hold: the sheet with changes, or else a plain copy."""
        assert self.target is not None
        was_workbook = is_workbook(reading.data)
        as_workbook = was_workbook if self._is_in_place else workbook.is_wanted(self.target)
        remedy = "name another file for the results with -o"
        if was_workbook and (lost := would_lose(reading.data)):
            cause = f"filling this workbook would lose its {listed(lost)}"
        else:
            cause = "it would not be read rightly with the results in it"
            if as_workbook == was_workbook:
                data = (edited_workbook if as_workbook else edited_text)(reading, changes)
                with suppress(InputError):
                    if is_faithful(reading, changes, self._read(self._name, data, journal)):
                        return data
        if self._is_in_place:
            raise reading.body.table.error(f"{cause}: {remedy}")
        return plain_copy(reading, changes, as_workbook=as_workbook)


def _content_of(path: Path) -> bytes | None:
    return read_bytes(str(path)) if path.exists() else None


def _with_a_trial(reading: Reading, changes: Changes, will_add: bool) -> Changes:
    """Return changes like those to come: a result in the first run, and perhaps a new row."""
    purposes, first = reading.purposes, reading.body.rows[0]
    headings, places = changes.headings, [*purposes.results.values()]
    if not places:
        places = [purposes.width + len(headings)]
        headings = headings | {places[0]: "trial_result"}
    trial: dict[int, Value] = {at: _TRIAL_RESULT for at in places if not first[at]}
    cells = changes.cells | {0: trial | changes.cells.get(0, {})}
    new_row = {at: reading.columns[at][0] for at in [*purposes.inputs, *purposes.counters]}
    return Changes(headings, cells, [*changes.rows, new_row] if will_add else changes.rows)


def _plain(value: Value | None) -> Value:
    """Return a value as the journal can hold it: with none of NumPy's types, and "" for a blank."""
    if isinstance(value, np.generic):
        return value.item()
    return "" if value is None else value


def _unused_seeds(reading: Reading, journal: Journal) -> Iterator[int]:
    """Yield seeds from 1 that no run has."""
    at = reading.place_of("seed")
    used = {entry.inputs.get("seed") for entry in journal.entries.values()}
    used.update(() if at is None else reading.columns[at])
    return (seed for seed in itertools.count(1) if seed not in used)


def _inputs_of_new_run(
    reading: Reading, values: Mapping[str, Value | None], seed: int
) -> dict[str, Value]:
    """Return a value for each input: the one given, or else what all the old runs share."""
    given = {reading.place_of(name): value for name, value in values.items()}
    inputs: dict[str, Value] = {}
    for at in reading.purposes.inputs:
        old = reading.columns[at]
        name = reading.purposes.names[at]
        if at in given:
            inputs[name] = _plain(given[at])
        elif name == "repeat":
            inputs[name] = 1
        elif name == "seed" and len(set(old)) > 1:
            inputs[name] = seed
        else:
            inputs[name] = old[0] if len(set(old)) == 1 else ""
    return inputs

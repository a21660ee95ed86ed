"""Sets a sheet beside its journal: which runs are left, and which cells can be filled."""

import hashlib
import itertools
import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...._model.runs.source import Counter
from ...journal import Entry, Value
from ..carry_on import carried_on, counter_of
from ..layout import Layout
from ..roles import roles_of
from .changes import Changes
from .matching import matches
from .mismatches import Mismatches
from .reading import FAILED, Reading, State, state_of

_KEY_DIGITS = 20


@dataclass(frozen=True)
class RunRow:
    """A run of the sheet, or one that was added and has no row as yet.

    Attributes
    ----------
    key, number, values
        As a task has them. A blank cell is "", and results are not among the values.
    inputs : mapping
        Those of the values by which the journal knows it.
    states : mapping
        What the sheet holds for each response, before the journal's results are put there.
        While no response is known, columns with numbers and gaps stand in for them.
    entry : Entry or None
        What the journal had on it, when the sheet was read.
    """

    key: str
    number: int
    values: Mapping[str, Value]
    inputs: Mapping[str, Value]
    states: Mapping[str, State]
    entry: Entry | None
    are_responses_named: bool

    @property
    def attempts(self) -> int:
        """How many attempts at it the journal holds."""
        return self.entry.attempts if self.entry else 0

    @property
    def has_failed(self) -> bool:
        """Whether it lacks a result because it failed, by the sheet or by the journal."""
        if self._lacking(State.FAILED):
            return True
        if self.entry is None or self.entry.failure is None:
            return False
        return bool(self._lacking(State.BLANK)) or not self.states

    def is_to_be_made(self, *, retry_failed: bool = False) -> bool:
        """Say whether neither the sheet nor the journal has its results."""
        if self.has_failed and retry_failed:
            return True
        if self.entry and self.entry.failure is not None:
            return False
        if self.are_responses_named:
            return bool(self._lacking(State.BLANK))
        return not self.attempts and (not self.states or bool(self._lacking(State.BLANK)))

    def _lacking(self, state: State) -> list[str]:
        made = self.entry.results if self.entry else {}
        return [name for name, each in self.states.items() if each is state and name not in made]


class Keys:
    """Gives runs keys that follow from their inputs, and that no other run has."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken = taken
        self._counts: dict[str, Iterator[int]] = defaultdict(itertools.count)

    def new(self, inputs: Mapping[str, Value]) -> str:
        """Return a key. Equal runs get theirs in turn."""
        plain = {name: _plain(value) for name, value in inputs.items()}
        text = json.dumps(plain, sort_keys=True)
        texts = (f"{text}{count}".encode() for count in self._counts[text])
        keys = (hashlib.sha256(each).hexdigest()[:_KEY_DIGITS] for each in texts)
        return next(key for key in keys if key not in self._taken)


def _plain(value: Value) -> Value:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def design_counts(runs: Sequence[Mapping[str, Value]]) -> list[int]:
    """Count some new runs from 0, given their inputs. The repeats of a run share its count."""
    following = itertools.count()
    latest: dict[tuple[Value, ...], int] = {}
    counts = []
    for inputs in runs:
        point = tuple(value for name, value in inputs.items() if name not in ("repeat", "seed"))
        if inputs.get("repeat", 1) == 1 or point not in latest:
            latest[point] = next(following)
        counts.append(latest[point])
    return counts


class Progress:
    """A sheet with each run's entry.

    Attributes
    ----------
    changes : Changes
        What the sheet is still to get. It starts with the new headings.
    unlisted : list of Entry
        The added runs that have no row.
    mismatches : Mismatches
        Finds the rows whose results were made at other values.
    """

    def __init__(
        self, reading: Reading, entries: Mapping[str, Entry], just_added: Collection[str] = ()
    ) -> None:
        """`just_added` has the keys of runs that are known to have been chosen for this sheet."""
        self.reading = reading
        self._keys = entries.keys()
        self._entries = matches(reading, entries.values())
        self.changes = Changes(dict(reading.purposes.new_headings))
        self.unlisted = self._unlisted(entries.values(), just_added)
        self.mismatches = Mismatches(reading, self._entries)

    def _unlisted(self, entries: Collection[Entry], just_added: Collection[str]) -> list[Entry]:
        listed = {entry.key for entry in self._entries if entry}
        lacking = []
        # A run that follows only runs with no row was added to another design of the sheet's name.
        follows_ours = follows_others = False
        for entry in entries:
            if entry.key in listed:
                follows_ours = True
            elif not entry.is_added:
                follows_others = True
            elif follows_ours or not follows_others or entry.key in just_added:
                lacking.append(entry)
        names = {name for entry in lacking for name in entry.inputs}
        gone = {name for name in names if self.reading.place_of(name) is None}
        return [entry for entry in lacking if gone.isdisjoint(entry.inputs)]

    def rows(self) -> list[RunRow]:
        """Return the sheet's runs, and then the added ones that it lacks."""
        reading, keys = self.reading, Keys(self._keys)
        rows = []
        for run, entry in enumerate(self._entries):
            inputs = reading.inputs(run)
            key = entry.key if entry else keys.new(inputs)
            values, states = reading.values(run), self._states(run)
            rows.append(
                RunRow(key, reading.numbers[run], values, inputs, states, entry, self._named)
            )
        return rows + self.unlisted_rows()

    def unlisted_rows(self) -> list[RunRow]:
        """Return the added runs that the sheet lacks."""
        reading = self.reading
        states = dict.fromkeys(reading.purposes.results, State.BLANK)
        rows = []
        for entry, cells in zip(self.unlisted, self._new_rows(), strict=True):
            values = {name: cells.get(at, "") for name, at in reading.value_places.items()}
            values["run"] = values.get("run") or entry.number
            rows.append(
                RunRow(entry.key, entry.number, values, entry.inputs, states, entry, self._named)
            )
        return rows

    @property
    def _named(self) -> bool:
        return bool(self.reading.known.responses)

    def _states(self, run: int) -> dict[str, State]:
        row, new = self.reading.body.rows[run], self.changes.cells.get(run, {})
        purposes = self.reading.purposes
        places = purposes.results or {purposes.names[at]: at for at in purposes.begun}
        return {name: state_of(str(new.get(at, row[at]))) for name, at in places.items()}

    def with_results(self, *, retry_failed: bool) -> Changes:
        """Return the changes, with all that the journal has and the sheet lacks."""
        cells = dict(self.changes.cells)
        for run, entry in enumerate(self._entries):
            if entry and (new := self._results(entry, self._states(run), retry_failed)):
                cells[run] = cells.get(run, {}) | new
        blank = dict.fromkeys(self.reading.purposes.results, State.BLANK)
        both = zip(self.unlisted, self._new_rows(), strict=True)
        rows = [row | self._results(entry, blank, retry_failed) for entry, row in both]
        return Changes(self.changes.headings, cells, rows)

    def _results(
        self, entry: Entry, states: Mapping[str, State], retry_failed: bool
    ) -> dict[int, Value]:
        # After a second attempt the word is our own, from the first.
        may_replace = retry_failed or entry.attempts > 1
        cells: dict[int, Value] = {}
        for name, at in self.reading.purposes.results.items():
            is_blank = states[name] is State.BLANK
            if name in entry.results:
                if is_blank or (may_replace and states[name] is State.FAILED):
                    cells[at] = entry.results[name]
            elif is_blank and entry.failure is not None:
                cells[at] = FAILED
        return cells

    def _new_rows(self) -> list[dict[int, Value]]:
        """Return the cells of the unlisted runs: their inputs, counters and settings."""
        if not self.unlisted:
            return []
        reading = self.reading
        carried = self._carried()
        names = {name for entry in self.unlisted for name in entry.inputs}
        places = {name: at for name in names if (at := reading.place_of(name)) is not None}
        rows = []
        counts = design_counts([entry.inputs for entry in self.unlisted])
        for count, entry in zip(counts, self.unlisted, strict=True):
            cells = {at: _cell(each, count) for at, each in carried.items()}
            rows.append(cells | {places[name]: value for name, value in entry.inputs.items()})
        return rows

    def _carried(self) -> dict[int, Counter | Value]:
        body, purposes = self.reading.body, self.reading.purposes
        results = [*purposes.results.values()]
        others = [at for at in range(len(body.headings)) if at not in {*purposes.inputs, *results}]
        inputs = {purposes.names[at]: at for at in purposes.inputs}
        layout = Layout(None, inputs, [], roles_of(body, others), others, results)
        carried: dict[int, Counter | Value] = {}
        for at in others:
            if at in purposes.counters:
                each: Counter | str | None = counter_of("run", body.cells(at))
            else:
                each = carried_on(body, layout, at)
            if each:
                carried[at] = each if isinstance(each, Counter) else self.reading.columns[at][0]
        return carried


def _cell(carried: Counter | Value, count: int) -> Value:
    if not isinstance(carried, Counter):
        return carried
    text = carried.cell(count)
    return int(text) if text.isdecimal() and text == str(int(text)) else text

"""Pairs a sheet's rows with the journal's entries, by their inputs and never by their places."""

import itertools
import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Iterable
from functools import partial

from ...journal import Entry
from .reading import Reading, State, number_in, state_of
from .rounding import Shown, Values, are_beyond_chance, is_within, own_half_unit

_MOST_READINGS = 64  # of one entry whose values lie halfway between those of the sheet
_FEWEST_ROUNDED = 2  # values, to show that a format rounded them; one alone may be an edit
_MOST_COMPARED = 50  # entries with equal inputs, for a row whose results were rounded


def matches(reading: Reading, entries: Collection[Entry]) -> list[Entry | None]:
    """Return each run's entry, if it surely has one. No entry goes to two runs."""
    pairing = _Pairing(reading)
    by_names: dict[tuple[str, ...], list[Entry]] = defaultdict(list)
    for entry in entries:
        by_names[tuple(entry.inputs)].append(entry)
    kinds = []
    for names in sorted(by_names, key=len, reverse=True):
        places = [at for name in names if (at := reading.place_of(name)) is not None]
        if len(set(places)) == len(names):
            kinds.append((places, by_names[names]))
    for places, alike in kinds:
        pairing.pair_exactly(places, alike)
    for places, alike in kinds:
        pairing.pair_rounded(places, alike, entries)
    return pairing.entries


def _grouped(entries: Iterable[Entry]) -> dict[Values, list[Entry]]:
    groups: dict[Values, list[Entry]] = defaultdict(list)
    for entry in entries:
        groups[tuple(entry.inputs.values())].append(entry)
    return groups


def _claims(
    shown: list[Shown], inputs: Iterable[Values], rows: Collection[Values], *, coarsely: bool
) -> dict[Values, list[Values]]:
    """Return, for some of the rows, those of the entries' inputs that they may stand for."""
    claims: dict[Values, list[Values]] = defaultdict(list)
    for exact in inputs:
        both = zip(shown, exact, strict=True)
        choices = [column.standing_for(value, coarsely=coarsely) for column, value in both]
        if math.prod(map(len, choices)) > _MOST_READINGS:
            continue
        for values in itertools.product(*choices):
            if values in rows:
                claims[values].append(exact)
    return claims


class _Pairing:
    """The pairs found so far. `places` are always the columns of some entries' inputs."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self.entries: list[Entry | None] = [None] * len(reading.body.rows)
        self._taken: set[str] = set()

    def pair_exactly(self, places: list[int], entries: list[Entry]) -> None:
        """Pair the rows that have just the inputs of some entries."""
        rows = self._free_rows(places)
        for values, equal in _grouped(entries).items():
            if values in rows:
                self._share_out(rows[values], equal)

    def pair_rounded(
        self, places: list[int], entries: list[Entry], every: Collection[Entry]
    ) -> None:
        """Pair the rows that stand for the inputs of some entries, and could for no others."""
        groups = _grouped(entry for entry in entries if entry.key not in self._taken)
        rows = self._free_rows(places) if groups else {}
        if not rows:
            return
        added = {value for entry in every if entry.is_added for value in entry.inputs.values()}
        body, columns = self._reading.body, self._reading.columns
        shown = [Shown(body.table, body.cells(at), columns[at], added) for at in places]
        rounded = (
            value
            for column, values in zip(shown, zip(*groups, strict=True), strict=True)
            for value in set(values)
            if column.standing_for(value, coarsely=True)
            and not column.standing_for(value, coarsely=False)
        )
        coarsely = len(list(itertools.islice(rounded, _FEWEST_ROUNDED))) == _FEWEST_ROUNDED
        claims = _claims(shown, groups, rows, coarsely=coarsely)
        if coarsely and not are_beyond_chance(shown, claims, len(groups), rows):
            for values, claimants in claims.items():
                near = [entry for exact in claimants for entry in groups[exact]]
                self._pair_finished(rows[values], near)
            claims = _claims(shown, groups, rows, coarsely=False)
        counts = Counter(exact for claimants in claims.values() for exact in claimants)
        for values, claimants in claims.items():
            if len(claimants) == 1 and counts[claimants[0]] == 1:
                self._share_out(rows[values], groups[claimants[0]])
            else:
                rivals = [entry for exact in claimants for entry in groups[exact]]
                self._pair_by_numbers(rows[values], rivals)
                self._pair_finished(rows[values], rivals)

    def _free_rows(self, places: list[int]) -> dict[Values, list[int]]:
        """Return the rows with no entry, but for those that have an input in another column."""
        columns, names = self._reading.columns, self._reading.purposes.names
        others = self._reading.purposes.sure_inputs - {*places}
        unsaid = {at: ("", 1) if names[at] == "repeat" else ("",) for at in others}
        rows: dict[Values, list[int]] = defaultdict(list)
        for run, values in enumerate(zip(*(columns[at] for at in places), strict=True)):
            if self.entries[run] is None and all(columns[at][run] in unsaid[at] for at in others):
                rows[values].append(run)
        return rows

    def _share_out(self, runs: list[int], entries: list[Entry]) -> None:
        """Pair rows and entries that are all equal in the entries' inputs."""
        runs = [run for run in runs if self.entries[run] is None]
        entries = [entry for entry in entries if entry.key not in self._taken]
        if len(runs) == len(entries) == 1:
            self._pair(runs[0], entries[0])
            return
        if len({tuple(self._reading.inputs(run).values()) for run in runs}) > 1:
            self._pair_finished(runs, entries)  # a newer column tells them apart
            return
        self._pair_by_results(runs, entries)
        self._pair_by_numbers(runs, entries)
        states = {run: self._states(run) for run in runs}
        failed = [run for run in runs if State.FAILED in states[run]]
        self._pair_by(failed, lambda _: True, entries, lambda entry: entry.failure is not None)
        blank_first = sorted(runs, key=lambda run: bool(states[run] - {State.BLANK}))
        self._pair_by(blank_first, lambda _: True, entries, lambda _: True)

    def _pair_finished(self, runs: list[int], entries: list[Entry]) -> None:
        """Pair, where the inputs leave a doubt, only rows that have nothing left to get."""
        self._pair_by_results([run for run in runs if self._states(run) == {State.NUMBER}], entries)

    def _pair_by_numbers(self, runs: list[int], entries: list[Entry]) -> None:
        if numbers := self._reading.own_numbers:
            self._pair_by(runs, numbers.__getitem__, entries, lambda entry: entry.number)

    def _states(self, run: int) -> set[State]:
        return {*map(state_of, self._reading.result_cells(run).values())}

    def _pair_by_results(self, runs: list[int], entries: list[Entry]) -> None:
        """Give each row the entry whose results it already shows."""
        for name in self._reading.purposes.results:
            self._pair_by_result(name, runs, entries)

    def _pair_by_result(self, name: str, runs: list[int], entries: list[Entry]) -> None:
        """Walk up the rows and the entries together, both sorted by one result."""
        body, at = self._reading.body, self._reading.purposes.results[name]
        shown = [
            (number, run)
            for run in runs
            if self.entries[run] is None
            and (number := number_in(body.table, body.rows[run][at])) is not None
        ]
        free = [each for each in entries if name in each.results and each.key not in self._taken]
        waiting = deque(sorted(free, key=lambda entry: entry.results[name]))
        for number, run in sorted(shown):
            half_unit = own_half_unit(body.table, body.rows[run][at])
            while waiting and waiting[0].results[name] < number:
                if is_within(number, waiting[0].results[name], half_unit):
                    break
                waiting.popleft()
            first = itertools.islice(waiting, _MOST_COMPARED)
            near = [each for each in first if is_within(number, each.results[name], half_unit)]
            if near:
                best = min(near, key=partial(self._misfit, run))
                waiting.remove(best)
                self._pair(run, best)

    def _misfit(self, run: int, entry: Entry) -> float:
        """Return how far a row's results are from an entry's."""
        table, cells = self._reading.body.table, self._reading.result_cells(run)
        shown = {name: number_in(table, cell) for name, cell in cells.items()}
        return sum(
            abs(number - entry.results.get(name, math.inf))
            for name, number in shown.items()
            if number is not None
        )

    def _pair_by(
        self,
        runs: list[int],
        of_run: Callable[[int], Hashable],
        entries: list[Entry],
        of_entry: Callable[[Entry], Hashable],
    ) -> None:
        """Let free rows take, in turn, the free entries that share some trait with them."""
        waiting: dict[Hashable, deque[Entry]] = defaultdict(deque)
        for entry in entries:
            if entry.key not in self._taken:
                waiting[of_entry(entry)].append(entry)
        for run in runs:
            if self.entries[run] is None and (alike := waiting[of_run(run)]):
                self._pair(run, alike.popleft())

    def _pair(self, run: int, entry: Entry) -> None:
        self.entries[run] = entry
        self._taken.add(entry.key)

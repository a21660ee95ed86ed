"""Finds the rows whose results were not made at the values that they show."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cache

from ...journal import Entry
from .reading import Reading, number_in
from .rounding import is_another_value

_KEPT_DIGITS = 6  # of a result, by a spreadsheet's general format
_COMMON_DIGITS = 4  # a result with no more may well be that of two runs


class Mismatches:
    """A sheet, with the entry of each of its runs. Runs are given by their indexes."""

    def __init__(self, reading: Reading, paired: Sequence[Entry | None]) -> None:
        self._reading = reading
        self._paired = paired
        self._place_of = cache(reading.place_of)

    def rounded(self) -> list[int]:
        """Return the runs that were made, or queued, at values that a format has since cut."""
        return [
            run
            for run, entry in enumerate(self._paired)
            if entry and _has_begun(entry) and self._differs(run, entry)
        ]

    def older_than_an_input(self) -> list[int]:
        """Return the runs that await results which were made before one of their inputs existed."""
        purposes = self._reading.purposes
        guessed = {*purposes.inputs} - purposes.sure_inputs
        runs = []
        for run, entry in enumerate(self._paired):
            if entry is None or guessed <= {*map(self._place_of, entry.inputs)}:
                continue
            cells = self._reading.result_cells(run)
            if any(not cell and name in entry.results for name, cell in cells.items()):
                runs.append(run)
        return runs

    def with_results_of_others(self, entries: Collection[Entry]) -> list[int]:
        """Return the runs that show a result which only runs with other inputs gave."""
        listed = {entry.key for entry in self._paired if entry}
        found: set[int] = set()
        for name in self._reading.purposes.results:
            makers: dict[float, list[Entry]] = defaultdict(list)
            for entry in entries:
                if name in entry.results:
                    makers[_cut(entry.results[name], _KEPT_DIGITS)].append(entry)
            found.update(self._showing_others(name, makers, listed))
        return sorted(found)

    def _showing_others(
        self, name: str, makers: Mapping[float, list[Entry]], listed: set[str]
    ) -> list[int]:
        body, at = self._reading.body, self._reading.purposes.results[name]
        runs = []
        for run, own in enumerate(self._paired):
            number = number_in(body.table, body.rows[run][at])
            if number is None:
                continue
            result = _cut(number, _KEPT_DIGITS)
            if len(makers.get(result, ())) != 1:
                continue
            (maker,) = makers[result]
            has_lost_its_row = own is None and maker.key not in listed
            is_telling = result != _cut(result, _COMMON_DIGITS)
            if maker is not own and (has_lost_its_row or is_telling) and self._differs(run, maker):
                runs.append(run)
        return runs

    def _differs(self, run: int, entry: Entry) -> bool:
        return any(
            is_another_value(self._reading.columns[at][run], value)
            for name, value in entry.inputs.items()
            if (at := self._place_of(name)) is not None
        )


def _has_begun(entry: Entry) -> bool:
    is_queued = not entry.attempts and not entry.is_added
    return bool(entry.results) or is_queued


def _cut(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")

"""Gathers the doubts about a factor table, so that one which many rows share is said once."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..._support.errors import listed
from ..tables.cells import Row
from ..tables.table import Table

_MOST_APART = 2  # doubts that differ only in their subject
_PLURALS = {"row": "rows", "entry": "entries"}


class _Doubt(NamedTuple):
    message: str
    row: Row | None
    subject: str


class Doubts:
    """The doubts about one table, by kind. `noun` is what it calls a row."""

    def __init__(self, noun: str) -> None:
        self._noun = noun
        self._kinds: dict[str, list[_Doubt]] = {}

    def add(self, message: str, row: Row | None = None, subject: str = "") -> None:
        """Note a doubt. `subject` is the part of its message in which others of its kind differ."""
        kind = message.replace(subject, "", 1)
        self._kinds.setdefault(kind, []).append(_Doubt(message, row, subject))

    def merged(self) -> Iterator[tuple[str, Row | None]]:
        """Yield each message and its row. Many of a kind become the first, which lists the rest."""
        for first, *rest in self._kinds.values():
            numbers = {each.row.number for each in rest if each.row}
            if first.subject and len(rest) < _MOST_APART:
                yield from ((each.message, each.row) for each in (first, *rest))
            elif first.subject:
                subjects = listed([each.subject for each in rest])
                yield f"{first.message}. The same goes for {subjects}", first.row
            elif first.row and (others := sorted(numbers - {first.row.number})):
                noun = self._noun if len(others) == 1 else _PLURALS[self._noun]
                yield f"{first.message}. The same goes for {noun} {listed(others)}", first.row
            else:
                yield first.message, first.row


class FactorTable(Table):
    """A table that holds its doubts back while its factors are read."""

    _doubts: Doubts | None = None

    def doubt(self, message: str, row: Row | None = None, subject: str = "") -> None:
        """Warn of a reading. `subject` is the part of the message that names a row or a column."""
        if self._doubts is None:
            super().doubt(message, row)
        else:
            self._doubts.add(message, row, subject)

    @contextmanager
    def doubting_once(self) -> Iterator[None]:
        """Give each kind of doubt one warning, at the end."""
        doubts = self._doubts = Doubts(self._noun)
        try:
            yield
        finally:
            self._doubts = None
            for message, row in doubts.merged():
                self.doubt(message, row)

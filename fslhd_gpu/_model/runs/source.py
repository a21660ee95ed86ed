"""The cells of the sheet that runs were read from, so that it can be written again unchanged."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Bools, Ints


class Role(Enum):
    """What a column is for."""

    FACTOR = auto()
    RESPONSE = auto()
    SLICE = auto()
    ID = auto()  # it names or numbers the runs, their repeats or their seeds
    STATUS = auto()  # it says how the runs ended
    REMARK = auto()


class Counter(NamedTuple):
    """A column of run numbers, as it would go on."""

    prefix: str
    following: int
    digits: int

    def cell(self, count: int) -> str:
        """Return the text for a run that comes after `count` other new ones."""
        return f"{self.prefix}{self.following + count:0{self.digits}}"


@dataclass(frozen=True)
class Source:
    """A sheet's headings, and its rows slice after slice.

    Attributes
    ----------
    rows : list of list
        A cell is None where the runs have the last word: a slice that the file did not give, say.
    places : dict
        The column of "slice" and of each factor.
    has_slices : bool
        Whether the file had that column. If not, it was put first.
    row_numbers : list of int
        Where each row stood in the file.
    units : list of str
        The row under the headings, if it had one.
    roles : dict
        The role of each other column.
    carried : dict
        For other columns, the counter or the constant that new runs get.
    slice_copies : list of int
        Other columns in which a new run gets the name of its slice.
    extras, lost : list of str
        In words, what its file holds beside the runs; and the part of that which is not here.
    """

    headings: list[str]
    rows: list[list[str | None]]
    places: dict[str, int]
    name: str = ""
    has_slices: bool = True
    row_numbers: list[int] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    roles: dict[int, Role] = field(default_factory=dict)
    carried: dict[int, Counter | str] = field(default_factory=dict)
    delimiter: str = ","
    decimal_mark: str = "."
    extras: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    slice_copies: list[int] = field(default_factory=list)

    @property
    def file_order(self) -> list[int]:
        """The rows, in the order that the file had."""
        numbers = self.row_numbers or range(len(self.rows))
        return sorted(range(len(self.rows)), key=numbers.__getitem__)

    def with_columns(self, names: list[str]) -> Source:
        """Return the sheet with a place for each name: its own column, or a new, empty one."""
        known = {heading.strip().lower(): at for at, heading in enumerate(self.headings)}
        added = [name for name in names if name not in known]
        known |= {name: at for at, name in enumerate(added, len(self.headings))}
        return replace(
            self,
            headings=self.headings + added,
            rows=[row + [None] * len(added) for row in self.rows] if added else self.rows,
            places=self.places | {name: known[name] for name in names},
            carried={at: c for at, c in self.carried.items() if at not in map(known.get, names)},
            units=self.units and self.units + [""] * len(added),
        )

    def spread_over(self, places: Ints, count: int) -> Source:
        """Return so many rows: its own at some places, and between them those of new runs."""
        rows: list[list[str | None]] = [[None] * len(self.headings) for _ in range(count)]
        new, carried = np.setdiff1d(np.arange(count), places).tolist(), dict(self.carried)
        numbers = np.arange(count) + max(self.row_numbers, default=0) + 1
        numbers[places] = self.row_numbers or 0
        for run, row in zip(places.tolist(), self.rows, strict=True):
            rows[run] = row
        for at, each in self.carried.items():
            for added, run in enumerate(new):
                rows[run][at] = each.cell(added) if isinstance(each, Counter) else each
            if isinstance(each, Counter):
                carried[at] = each._replace(following=each.following + len(new))
        row_numbers = numbers.tolist() if self.row_numbers else []
        return replace(self, rows=rows, row_numbers=row_numbers, carried=carried)

    @property
    def added_columns(self) -> int:
        """How many columns stand before the file's own: 1 if it had no slices, and otherwise 0."""
        return 0 if self.has_slices else 1

    @property
    def file_width(self) -> int:
        """How many columns the file itself has."""
        return len(self.headings) - self.added_columns

    def place_in_file(self, name: str) -> int:
        """Return the index of a factor's or the slices' column among the file's own columns."""
        return self.places[name] - self.added_columns

    def without(self, names: list[str], stale: Bools) -> Source:
        """Return the sheet with None for the cells (rows, names) that no longer hold."""
        rows = [list(row) for row in self.rows]
        for run, index in np.argwhere(stale).tolist():
            rows[run][self.places[names[index]]] = None
        return replace(self, rows=rows)

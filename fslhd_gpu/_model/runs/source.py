"""The cells of the sheet that runs were read from, so that it can be written again unchanged."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Bools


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
    row_numbers : list of int
        Where each row stood in the file.
    units : list of str
        The row under the headings, if it had one.
    carried : dict
        For other columns, the counter or the constant that new runs get.
    extras, lost : list of str
        In words, what its file holds beside the runs; and the part of that which is not here.
    """

    headings: list[str]
    rows: list[list[str | None]]
    places: dict[str, int]
    row_numbers: list[int] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    carried: dict[int, Counter | str] = field(default_factory=dict)
    delimiter: str = ","
    decimal_mark: str = "."
    extras: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)

    @property
    def file_order(self) -> list[int]:
        """The rows, in the order that the file had."""
        numbers = self.row_numbers or range(len(self.rows))
        return sorted(range(len(self.rows)), key=numbers.__getitem__)

    def without(self, names: list[str], stale: Bools) -> Source:
        """Return the sheet with None for the cells (runs, names) that no longer hold."""
        rows = [list(row) for row in self.rows]
        for run, index in np.argwhere(stale[: len(rows)]).tolist():
            rows[run][self.places[names[index]]] = None
        return replace(self, rows=rows)

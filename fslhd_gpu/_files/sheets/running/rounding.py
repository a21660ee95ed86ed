"""Tells the values that a spreadsheet rounded on saving from those that the user edited."""

import bisect
import math
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from ...journal import Value
from ...tables.cells import PLAIN
from ...tables.table import Table
from ..values import half_units

Values: TypeAlias = tuple[Value, ...]

_SURELY_ROUNDING = 5e-6  # of a value: a spreadsheet's general format keeps six digits or more
_COARSEST_ROUNDING = 0.12  # of a column's range
_COARSEST_OF_A_CONSTANT = 0.1  # of its value
_SPREADSHEET_DIGITS = 15
_SLACK = 1 + 1e-6  # for a value that lay just halfway
_LAST_BITS = 1e-15  # of a value
_LEAST_SHARE = 2 / 3  # of the entries or of the rows, which must fit if a format rounded them
_MOST_CHANCE = 1e-3  # that as many would fit in another design


def own_half_unit(table: Table, cell: str) -> float:
    """Return half a unit of a number's last digit."""
    exponent = int(Decimal(table.plain_number(cell) or 0).as_tuple().exponent)
    return 10.0 ** max(min(exponent, 300), -300) / 2


def is_within(shown: float, exact: float, half_unit: float) -> bool:
    """Say whether a number may be shown for another, with so large a last digit."""
    return abs(shown - exact) <= half_unit * _SLACK + _LAST_BITS * abs(exact)


def is_another_value(shown: Value, exact: Value) -> bool:
    """Say whether two values differ by more than a spreadsheet's general format makes them."""
    shown, exact = (_loosely(each) if isinstance(each, str) else each for each in (shown, exact))
    if isinstance(shown, str) or isinstance(exact, str):
        return shown != exact
    return not is_within(shown, exact, _SURELY_ROUNDING * abs(shown))


class Shown:
    """The values in a column, and how far each may be from the one that it stands for.

    A format rounds a whole column, so a cell that is far shorter than the others was edited.
    Values in `added` were written by us, perhaps after the rounding, so they do not count in that.
    """

    def __init__(
        self, table: Table, cells: list[str], values: list[Value], added: Collection[Value]
    ) -> None:
        self._table = table
        self._every = set(values)
        self._labels = {_loosely(each): each for each in values if isinstance(each, str)}
        pairs = zip(values, cells, strict=True)
        self._cells = {value: cell for value, cell in pairs if not isinstance(value, str)}
        self._numbers = sorted(self._cells)
        self._coarse: dict[float, float] = {}
        older = [each for each in self._cells if each not in added]
        self._is_in_full = any(float(f"{each:.{_SPREADSHEET_DIGITS}g}") != each for each in older)
        if older:
            halves = half_units(
                table, [self._cells[each] for each in older], np.array(older, float)
            )
            width = self._numbers[-1] - self._numbers[0]
            most = (_COARSEST_ROUNDING * width or _COARSEST_OF_A_CONSTANT * abs(older[0])) / 2
            both = zip(older, halves.tolist(), strict=True)
            self._coarse = {value: half for value, half in both if half <= most}

    def standing_for(self, exact: Value, *, coarsely: bool) -> list[Value]:
        """Return the column's values that may be some value as a spreadsheet saved it."""
        found = [exact] if exact in self._every else []
        if isinstance(exact, str):
            loose = _loosely(exact)
            if not found and loose in self._every:
                return [loose]
            is_a_switch = loose in ("true", "false") and loose in self._labels
            return found or ([self._labels[loose]] if is_a_switch else [])
        below = bisect.bisect_left(self._numbers, exact)
        above = bisect.bisect_right(self._numbers, exact)
        for value in self._numbers[max(below - 1, 0) : below] + self._numbers[above : above + 1]:
            if self._may_show(value, exact, coarsely):
                found.append(value)
        return found

    def share_of_a_step(self) -> float:
        """Return how much of the column's range one of its coarsely rounded numbers stands for."""
        width = self._numbers[-1] - self._numbers[0] if self._numbers else 0
        return 2 * max(self._coarse.values()) / width if self._coarse and width else 1

    def _may_show(self, value: float, exact: float, coarsely: bool) -> bool:
        own = own_half_unit(self._table, self._cells[value])
        if not is_within(value, exact, own):
            return False
        fine = _SURELY_ROUNDING * abs(value)
        # Dropped zeros explain a short number only in a column that a spreadsheet has saved.
        if is_within(value, exact, fine) and (own <= fine or not self._is_in_full):
            return True
        return coarsely and is_within(value, exact, self._coarse.get(value, 0))


def are_beyond_chance(
    shown: list[Shown], claims: Mapping[Values, list[Values]], count: int, rows: Collection[Values]
) -> bool:
    """Say whether so many of `count` runs round to rows that those cannot be another design's.

    With few factors and few digits, some rows of any design lie within a last digit of old runs.
    `claims` has the runs' inputs that each row may stand for.
    """
    pairs = [(values, exact) for values, claimants in claims.items() for exact in claimants]
    fitting = len({exact for _, exact in pairs})
    if fitting < _LEAST_SHARE * min(count, len(rows)):
        return False
    columns = range(len(shown))
    rounded = [at for at in columns if any(row[at] != exact[at] for row, exact in pairs)]
    others = [at for at in columns if at not in rounded]
    settings = {tuple(values[at] for at in others) for values in rows}
    log_chance_of_one = math.log(len(rows) / len(settings))
    log_chance_of_one += sum(math.log(shown[at].share_of_a_step()) for at in rounded)
    log_ways = math.lgamma(count + 1) - math.lgamma(fitting + 1) - math.lgamma(count - fitting + 1)
    return log_ways + fitting * log_chance_of_one < math.log(_MOST_CHANCE)


def _loosely(label: str) -> Value:
    """Return what a spreadsheet makes of a label: 7 of 007, and one spelling of True."""
    if label.lower() in ("true", "false"):
        return label.lower()
    return float(label) if PLAIN.fullmatch(label) else label

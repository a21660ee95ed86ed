"""Reads the cells of a factor's column: its labels, and how finely its numbers were printed."""

from decimal import Decimal

import numpy as np

from ..._model.factors import Category
from ..._support.arrays import Floats
from ..tables.cells import PLAIN, Row, composed, unprotect
from ..tables.table import Table


def label_indexes(
    table: Table, rows: list[Row], at: int, name: str, factor: Category, *, any_values: bool
) -> list[int]:
    """Return the index of each row's label among a category's labels.

    An unknown label is refused. With `any_values`, such labels get -1, -2 and so on instead.
    """

    def loosely(label: str) -> object:  # a spreadsheet turns 007 into 7, and True into TRUE
        plain = table.plain_number(label) or ""
        return float(plain) if PLAIN.fullmatch(plain) else label.casefold()

    exact = {composed(label): index for index, label in enumerate(factor.labels)}
    loose = {loosely(label): index for label, index in exact.items()}
    if len(loose) < len(exact):
        loose = {}
    unknown: dict[object, int] = {}
    found = []
    for row in rows:
        table.require_calculated(row, [at])
        cell = unprotect(row[at])
        if cell in exact:
            found.append(exact[cell])
        elif loosely(cell) in loose:
            found.append(loose[loosely(cell)])
        elif cell and any_values:
            found.append(unknown.setdefault(loosely(cell), -1 - len(unknown)))
        else:
            raise table.error(f"{name} = {cell!r} is not a value of that factor ({factor})", row)
    return found


def half_units(table: Table, cells: list[str], values: Floats) -> Floats:
    """Return half a unit of each number's last digit. Trailing zeros may have been dropped."""
    printed = [Decimal(table.plain_number(cell) or 0).as_tuple() for cell in cells[:2000]]
    decimals = 10.0 ** max(min(int(each.exponent) for each in printed), -300)
    significant = max(len(each.digits) for each in printed)
    leading = np.floor(np.log10(np.maximum(np.abs(values), 1e-300)))
    units: Floats = np.maximum(decimals, 10 ** np.maximum(leading + 1 - significant, -300))
    return units / 2

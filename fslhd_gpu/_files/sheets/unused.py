"""Finds factors that some labels of a category have no use for, by where their cells are blank."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from ..._model.factors import Category, Factor
from ..._model.runs.unused import Unused
from ..._support.arrays import Floats
from ..._support.errors import listed
from ..tables.cells import Row
from ..tables.table import Table
from .outcomes import NOT_MADE

_Label = TypeVar("_Label", bound=Hashable)
_FEWEST = 3  # blank cells, and filled ones; fewer may well be slips


def is_blank(cell: str) -> bool:
    """Say whether a factor's cell gives no value. pandas and R have words for that."""
    return cell in NOT_MADE or cell.lower() in ("nan", "na", "n/a", "none")


def labels_without(cells: Sequence[str], labels: Sequence[_Label]) -> set[_Label]:
    """Return the labels whose runs leave a factor blank, if the runs of all others fill it."""
    blank = [label for cell, label in zip(cells, labels, strict=True) if is_blank(cell)]
    filled = [label for cell, label in zip(cells, labels, strict=True) if not is_blank(cell)]
    if min(len(blank), len(filled)) < _FEWEST or set(blank) & set(filled):
        return set()
    return set(blank) if len(blank) >= 2 * len(set(blank)) else set()


def find_unused(
    table: Table,
    rows: list[Row],
    columns: Mapping[str, int],
    factors: Mapping[str, Factor],
    values: Floats,
) -> tuple[Unused, ...]:
    """Return the factors whose blanks follow a category, which `values` (runs, factors) has."""
    every = list(enumerate((name, factors[name]) for name in columns if name in factors))
    categories = [(index, name, own) for index, (name, own) in every if isinstance(own, Category)]
    found = []
    for index, (name, factor) in every:
        if isinstance(factor, Category) or not categories:
            continue
        cells = [row[columns[name]] for row in rows]
        for place, category_name, category in categories:
            if labels := sorted(labels_without(cells, values[:, place].tolist())):
                middle = float(factor.ppf(np.array([0.5]))[0])
                found.append(Unused(index, place, tuple(labels), middle))
                where = f"{category_name} is {listed(category._cells(np.array(labels)))}"
                table.note(f"{name} is blank wherever {where}, so it is not used there")
                break
    return tuple(found)

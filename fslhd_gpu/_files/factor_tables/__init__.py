"""Reads factors from whatever users hold: our tables either way round, and other tools' formats."""

import os
from typing import Any

import numpy as np

from ..._model.factors import Factor, as_factors
from ..._support.errors import InputError
from ..tables.cells import looks_numeric, unprotect
from ..tables.table import Table
from .foreign import is_salib_problem, salib_problem
from .shapes import entries_of


def read_factors(path: str | os.PathLike[str]) -> dict[str, Factor]:
    """Read a factor table: ours, a SALib parameter file or a doepy table, as text or a workbook.

    Parameters
    ----------
    path : path

    Returns
    -------
    dict
        From names to factor objects, to pass as `factors`.

    Raises
    ------
    InputError
        With the file, the row and the cause.

    Warns
    -----
    UserWarning
        Of each row or column that was left out, and could have changed the meaning.
    """
    return _factors_in(Table.read(path))


def resolve_factors(factors: Any) -> dict[str, Factor]:
    """Check the argument `factors`, in any of its forms."""
    if isinstance(factors, str | os.PathLike):
        return read_factors(factors)
    if hasattr(factors, "columns") and hasattr(factors, "to_csv"):
        return _factors_in(Table.of_frame(factors))
    if is_salib_problem(factors):
        return as_factors(salib_problem(factors))
    if isinstance(factors, list | tuple) or (isinstance(factors, np.ndarray) and factors.ndim):
        if len(factors) and all(isinstance(each, int | float | np.number) for each in factors):
            raise InputError("give a (low, high) for each factor, as in [(0, 1), (5, 9)]")
        return as_factors({f"x{index + 1}": each for index, each in enumerate(factors)})
    return as_factors(factors)


def _factors_in(table: Table) -> dict[str, Factor]:
    found: dict[str, Factor] = {}
    for row, cell, make in entries_of(table):
        name = unprotect(cell)
        if not name:
            raise table.error("the factor has no name", row)
        if name in found:
            raise table.error(f"the name {name!r} is repeated", row)
        with table.blaming(row, f"factor {name!r}: "):
            factor = make()
        with table.blaming(row):
            found |= as_factors({name: factor})
    for row in table.comments:
        if sum(map(looks_numeric, row.cells)) > 1:
            table.doubt(f"{row[0]!r} starts with #, so the row was left out as a comment", row)
    with table.blaming():
        return as_factors(found)

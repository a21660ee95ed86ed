"""Reads factors from whatever users hold: our tables either way round, and other tools' formats."""

import os
from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from ..._model.factors import Factor, as_factors
from ..._support.errors import InputError
from ..tables.cells import looks_numeric, unprotect
from ..tables.table import read_bytes
from .documents import is_document, read_document
from .doubts import FactorTable
from .foreign import is_salib_problem, salib_problem
from .headed import headed_entries
from .nested import table_of
from .shapes import entries_of
from .specs import Entry
from .suggestion import suggestion


def read_factors(path: str | os.PathLike[str]) -> dict[str, Factor]:
    """Read a factor table: delimited text, a workbook, JSON, YAML or TOML.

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
        With the file, the row and the cause, and then its first rows as they would be accepted.

    Warns
    -----
    UserWarning
        Of the rows and columns that were left out, and could have changed the meaning.
    """
    source = os.fspath(path)
    if not is_document(source, data := read_bytes(source)):
        return _factors_in(cast(FactorTable, FactorTable.read(source, data)))
    document = read_document(source, data)
    if is_salib_problem(document):
        return as_factors(salib_problem(document))
    table = table_of(source, document)
    return _factors_in(table, lambda _: headed_entries(table, table.rows[0], table.rows[1:]))


def resolve_factors(factors: Any) -> dict[str, Factor]:
    """Check the argument `factors`, in any of its forms."""
    if isinstance(factors, str | os.PathLike):
        return read_factors(factors)
    if hasattr(factors, "columns") and hasattr(factors, "to_csv"):
        return _factors_in(cast(FactorTable, FactorTable.of_frame(factors)))
    if is_salib_problem(factors):
        return as_factors(salib_problem(factors))
    if isinstance(factors, list | tuple) or (isinstance(factors, np.ndarray) and factors.ndim):
        if len(factors) and all(isinstance(each, int | float | np.number) for each in factors):
            raise InputError("give a (low, high) for each factor, as in [(0, 1), (5, 9)]")
        return as_factors({f"x{index + 1}": each for index, each in enumerate(factors)})
    return as_factors(factors)


def _factors_in(
    table: FactorTable, entries: Callable[[FactorTable], Iterator[Entry]] = entries_of
) -> dict[str, Factor]:
    try:
        with table.doubting_once():
            return _checked(table, entries(table))
    except InputError as error:
        raise InputError(f"{error}\n{suggestion(table)}") from None


def _checked(table: FactorTable, entries: Iterator[Entry]) -> dict[str, Factor]:
    found: dict[str, Factor] = {}
    for row, cell, make in entries:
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
            name = repr(row[0])
            table.doubt(f"{name} starts with #, so the row was left out as a comment", row, name)
    with table.blaming():
        return as_factors(found)

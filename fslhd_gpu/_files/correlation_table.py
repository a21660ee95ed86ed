"""Reads a correlation matrix: whole or one triangle, and with or without the factors' names."""

import os
from collections.abc import Sequence

import numpy as np

from .._support.arrays import Floats
from .tables.cells import looks_numeric, unprotect
from .tables.table import Table


def read_correlation(path: str | os.PathLike[str], names: Sequence[str]) -> Floats:
    """Return the matrix (factors, factors). Factors that its header leaves out are uncorrelated."""
    table = Table.read(path)
    first = next((at for at, row in enumerate(table.rows) if any(map(looks_numeric, row.cells))), 0)
    rows = table.rows[first:]
    labelled = not looks_numeric(rows[0][0])
    top = table.rows[first - 1].cells if first else []
    across = [unprotect(cell) for cell in top[-len(rows) :]]
    down = [unprotect(row[0]) for row in rows] if labelled else across or list(names)
    across = across or down
    for name in (*across, *down):
        if name not in names:
            raise table.error(f"{name!r} is no factor: choose from {', '.join(names)}")
    if len(set(down)) != len(rows) or sorted(across) != sorted(down):
        raise table.error(f"it has {len(rows)} rows, and needs one for each of {', '.join(across)}")

    table.learn_decimal_mark(cell for row in rows for cell in row.cells)
    matrix = np.full((len(names), len(names)), np.nan)
    for name, row in zip(down, rows, strict=True):
        if len(row.cells) > labelled + len(across):
            raise table.error(f"it has more than {len(across)} numbers", row)
        for at, other in enumerate(across, labelled):
            if row[at]:
                matrix[names.index(name), names.index(other)] = table.number(row, at, other)
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    listed = np.isin(names, down)
    if np.isnan(matrix[np.ix_(listed, listed)][~np.eye(len(down), dtype=bool)]).any():
        raise table.error("a correlation is missing")
    return np.where(np.isnan(matrix), np.eye(len(names)), matrix)

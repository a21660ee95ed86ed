"""Whether a column of a sheet follows from others, as a result does and no planned factor."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from ..._support.arrays import Floats

_FEWEST_ROWS, _MOST_ROWS, _MOST_COLUMNS = 10, 500, 60
_FOLLOWS = 0.4  # a leave-one-out error, over the column's spread. A planned factor's is about 1.


def follows_from(columns: Floats, values: Floats) -> bool:
    """Say whether a low polynomial in columns (rows, count) predicts values (rows,) well."""
    rows = np.unique(np.column_stack([columns, values]), axis=0)  # a twin would give a row away
    if len(rows) < _FEWEST_ROWS or columns.shape[1] > _MOST_COLUMNS:
        return False
    rows = np.random.default_rng(0).permutation(rows)[:_MOST_ROWS]
    logs = np.where((rows > 0).all(axis=0), np.log(np.maximum(rows, 1e-300)), rows)
    for scaled in map(_standardised, (rows, logs)):
        for terms in _polynomials(scaled[:, :-1]):
            if _leave_one_out_error(terms, scaled[:, -1]) < _FOLLOWS * scaled[:, -1].std():
                return True
    return False


def adds_up_to_a_constant(columns: Floats, values: Floats) -> bool:
    """Say whether values (rows,) and the last few of some columns are the parts of a mixture."""
    sums = np.cumsum(np.column_stack([columns, values])[:, ::-1], axis=1)[:, 1:]
    return bool((np.ptp(sums, axis=0) < 0.02 * np.ptp(values)).any())


def _standardised(rows: Floats) -> Floats:
    unit = rows / np.maximum(np.abs(rows).max(axis=0), 1e-300)  # large squares would overflow
    standardised: Floats = (unit - unit.mean(axis=0)) / np.maximum(unit.std(axis=0), 1e-300)
    return standardised


def _polynomials(columns: Floats) -> Iterator[Floats]:
    """Yield the terms of a plane, of that with squares, and of a quadratic, as the rows allow."""
    rows, count = columns.shape
    plane = np.column_stack([np.ones(rows), columns])
    if count + 1 <= rows / 2:
        yield plane
    if 2 * count + 1 <= rows / 2:
        yield np.column_stack([plane, columns**2])
    if count > 1 and (count + 1) * (count + 2) / 2 <= rows / 2:
        pairs = combinations_with_replacement(columns.T, 2)
        yield np.column_stack([plane, *(first * second for first, second in pairs)])


def _leave_one_out_error(terms: Floats, values: Floats) -> float:
    directions, sizes, _ = np.linalg.svd(terms, full_matrices=False)
    basis = directions[:, sizes > 1e-9 * sizes[0]]
    leverage = np.square(basis).sum(axis=1)
    misses = (values - basis @ (basis.T @ values)) / np.maximum(1 - leverage, 1e-12)
    return float(np.sqrt(np.mean(misses**2)))

"""Gives a design a rank correlation by reordering columns within slices, which keeps it valid.

It is Iman and Conover's method (1982), repeated with its aim corrected by what it missed.
"""

from typing import Any

import numpy as np

from ..._support.arrays import Floats
from ..._support.errors import InputError
from ..factors import Normal
from ..latin.grid import Cells

_ROUNDS = 60
_ROUNDING = 1e-8


def checked_target(matrix: Any, factors: int) -> Floats:
    """Refuse what is no correlation matrix for so many factors."""
    try:
        target = np.array(matrix, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("the correlation must be a matrix of numbers") from None
    if target.shape != (factors, factors):
        raise InputError(
            f"the correlation must have the shape {factors, factors}, not {target.shape}"
        )
    for holds, rule in (
        ((np.abs(target) <= 1 + _ROUNDING).all(), "its entries must lie from -1 to 1"),
        (np.allclose(target.diagonal(), 1), "its diagonal must be 1"),
        (np.allclose(target, target.T), "it must be symmetric"),
    ):
        if not holds:
            raise InputError(f"this is no correlation matrix: {rule}")
    if (least := np.linalg.eigvalsh(target)[0]) < -_ROUNDING:
        raise InputError(
            "this is no correlation matrix: its entries contradict each other, as it is not "
            f"positive semidefinite (it has the eigenvalue {least:.3g})"
        )
    return target


def _ranks(points: Floats) -> Floats:
    return points.argsort(axis=0).argsort(axis=0).astype(np.float64)


def rank_correlation(points: Floats) -> Floats:
    """Return Spearman's correlations (factors, factors) of a Latin design."""
    if len(points) < 2:
        return np.eye(points.shape[1])
    return np.atleast_2d(np.corrcoef(_ranks(points).T))


def _power(matrix: Floats, exponent: float) -> Floats:
    sizes, directions = np.linalg.eigh(matrix)
    power: Floats = directions * np.maximum(sizes, 1e-9) ** exponent @ directions.T
    return power


def correlated(points: Floats, cells: Cells, target: Floats) -> Floats:
    """Return a random design (runs, factors), reordered as near to the target as was found."""
    runs, factors = points.shape
    ascending = np.take_along_axis(points.T, np.argsort(cells.ranks(points.T)), axis=1)
    scores = Normal(0, 1).ppf((_ranks(points) + 0.5) / runs)
    white = scores @ _power(scores.T @ scores / runs, -0.5)
    aim, best, least = 2 * np.sin(np.pi * target / 6), points, np.inf
    for round_ in range(_ROUNDS if runs > 1 and factors > 1 else 0):
        order = cells.ranks((white @ _power(aim, 0.5)).T)
        design = np.ascontiguousarray(np.take_along_axis(ascending, order, axis=1).T)
        miss = target - rank_correlation(design)
        if np.abs(miss).max() < least:
            best, least = design, np.abs(miss).max()
        if least < 1e-3:
            break
        aim = aim + miss * 0.8 / (1 + round_ / 10)
    return best

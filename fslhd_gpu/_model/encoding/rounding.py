"""Rounds a continuous column to a few significant digits, and keeps it Latin."""

from collections.abc import Callable, Mapping

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.errors import InputError, counted
from ..factors import Factor
from ..latin.construction import matching
from ..latin.grid import Cells
from ..latin.matching import nearest_matching

MOST_DIGITS = 17
_MARGIN = 1e-10  # from a wall, so that no reader can doubt which cell a value is in
_EXACT_POWER = 22  # the largest power of ten that a float holds exactly


def to_digits(values: Floats, digits: int, how: Callable[[Floats], Floats]) -> Floats:
    """Return values with so many significant digits, rounded by `how`."""
    with np.errstate(all="ignore"):
        exponents = np.nan_to_num(np.floor(np.log10(np.abs(values))), neginf=0) - digits + 1
        exponents = np.maximum(exponents, -300)
        up, down = 10 ** np.maximum(exponents, 0), 10 ** np.maximum(-exponents, 0)
        counts = how(values * down / up)
    rounded: Floats = counts * up / down + 0.0  # adding turns -0 into 0
    for index in zip(*np.nonzero(np.abs(exponents) > _EXACT_POWER), strict=True):
        rounded[index] = float(f"{counts[index]:.0f}e{exponents[index]:.0f}")
    return rounded


def _round_column(factor: Factor, shares: Floats, cells: Cells, digits: int) -> Floats | None:
    """Return the nearest values that are Latin. A run may have to take a neighbour's whole cell."""
    slice_cells = cells.ranks(shares)

    def room(whole_cells: Ints) -> tuple[Floats, Floats]:
        bottom, top = cells.overlap_walls(slice_cells, whole_cells)
        lowest, highest = (factor.ppf(np.clip(u, 0, 1)) for u in (bottom + _MARGIN, top - _MARGIN))
        return to_digits(lowest, digits, np.ceil), to_digits(highest, digits, np.floor)

    first, last = cells.whole_cells_met(slice_cells)
    first, last = first + np.greater(*room(first)), last - np.greater(*room(last))
    whole_cells = nearest_matching(first, last, shares.argsort(kind="stable").argsort())
    if whole_cells is None or np.greater(*(ends := room(whole_cells))).any():
        return None
    values: Floats = np.clip(to_digits(factor.ppf(shares), digits, np.rint), *ends)
    return values


def round_columns(
    factors: Mapping[str, Factor], points: Floats, cells: Cells, digits: int
) -> dict[int, Floats]:
    """Return the values of each continuous column by its index, or say how many digits it takes."""
    rounded, needs = {}, {}
    for index, (name, factor) in enumerate(factors.items()):
        if factor.discrete:
            continue
        for enough in range(digits, MOST_DIGITS + 1):
            if (values := _round_column(factor, points[:, index], cells, enough)) is not None:
                rounded[index], needs[name] = values, enough
                break
        else:
            raise InputError(f"the cells of {name!r} are too narrow for any number of digits")
    if max(needs.values(), default=digits) > digits:
        name = max(needs, key=needs.__getitem__)
        raise InputError(
            f"with {counted(digits, 'significant digit')}, some runs would share a cell: "
            f"{name!r} needs {needs[name]} digits"
        )
    return rounded


def require_enough_digits(factors: Mapping[str, Factor], cells: Cells, digits: int) -> None:
    """Refuse too few digits before a search. What is enough does not depend on the design."""
    shares = np.mean(cells.overlap_walls(np.arange(cells.runs), matching(cells)), axis=0)
    points = np.broadcast_to(shares[:, None], (cells.runs, len(factors)))
    round_columns(factors, points, cells, digits)

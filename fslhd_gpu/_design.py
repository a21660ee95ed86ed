"""The design that users hold."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _limits
from ._arrays import Floats, Levels
from ._backends.exact import exact_score
from ._errors import InputError, import_optional
from ._files import atomic, design_table
from ._files.factor_table import resolve_factors
from ._model.axes import Axes
from ._model.digits import round_columns
from ._model.factors import Factor, Factors
from ._model.grid import Cells, Grid
from ._model.measure import Measure
from ._model.placement import place_column
from ._model.sheet import Varying
from ._model.validity import WALL_TOLERANCE, Fault, find_faults

if TYPE_CHECKING:
    import pandas as pd


def as_points(points: ArrayLike, runs: int) -> Floats:
    """Check an array (runs, factors) of finite numbers, and return a copy in float64."""
    try:
        array = np.array(points, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"points must be an array of numbers: {error}") from None
    if array.ndim != 2 or len(array) != runs or not array.size:
        raise InputError(
            f"points must have the shape ({runs}, factors) that the sizes give, not {array.shape}"
        )
    if not np.isfinite(array).all():
        raise InputError("points must be finite, and some are NaN or infinite")
    return array


def require_unit_cube(points: Floats) -> None:
    """Refuse points outside the unit cube."""
    outside = np.abs(points - 0.5) > 0.5 + WALL_TOLERANCE
    if outside.any():
        run, factor = np.argwhere(outside)[0]
        raise InputError(
            f"points must lie in the unit cube, and row {run + 1}, column {factor + 1} "
            f"is {points[run, factor]:g}"
        )


class Design:
    """A sliced design: runs in the unit cube, with the names and units that they stand for.

    Parameters
    ----------
    points : (runs, factors) array_like
        In the unit cube, slice after slice. They need not be Latin: see `faults`.
    sizes : sequence of int, or mapping from slice names to int
    factors : mapping or path, optional
        From names to bounds, factor objects or SciPy distributions, as in `optimize`.

    Attributes
    ----------
    points : (runs, factors) float64 array
    sizes : tuple of int
    slice_names : tuple of str, or None if the slices are only numbered

    Examples
    --------
    >>> design = Design([[0.25], [0.75]], {"fine": 1, "coarse": 1}, {"speed": (0, 100)})
    >>> print(design.to_csv(), end="")
    slice,speed
    fine,25.0
    coarse,75.0
    """

    def __init__(
        self, points: ArrayLike, sizes: _checks.Sizes, factors: Factors | None = None
    ) -> None:
        self.sizes = _checks.sizes(sizes, _limits.SAMPLE_RUNS)
        self.slice_names = _checks.slice_names(sizes)
        self.points = as_points(points, sum(self.sizes))
        require_unit_cube(self.points)
        columns = self.points.shape[1]
        self._factors: dict[str, Factor] = resolve_factors(columns if factors is None else factors)
        if len(self._factors) != columns:
            raise InputError(f"there are {len(self._factors)} factors, and {columns} columns")
        # Values that were read or rounded, which `ppf` would not give to the last digit, and the
        # points that they belong to.
        self._exact: tuple[Floats, Floats] | None = None

    def __repr__(self) -> str:
        return f"Design(sizes={self.sizes}, factor_names={self.factor_names})"

    @property
    def factor_names(self) -> tuple[str, ...]:
        """The name of each column."""
        return tuple(self._factors)

    @property
    def slices(self) -> list[Floats]:
        """The points of each slice: (size, factors) views of `points`."""
        return np.split(self.points, np.cumsum(self.sizes)[:-1])

    @property
    def values(self) -> Floats:
        """The runs in the factors' units: a (runs, factors) float64 array.

        A category's value is the index of its label.
        """
        columns = zip(self._factors.values(), self.points.T, strict=True)
        values = np.column_stack([factor.ppf(column) for factor, column in columns])
        if self._exact is None:
            return values
        exact, points = self._exact
        return np.where(self.points == points, exact, values)

    def faults(self) -> list[str]:
        """Say where the design is not Latin.

        Returns
        -------
        list of str
            One sentence for each column and slice at fault; empty for a valid design. A discrete
            column need only be balanced.
        """
        return [self._describe(fault) for fault in find_faults(*self._spans(), Cells(self.sizes))]

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the run sheet as CSV text, in the factors' units, and write it if given a path.

        Parameters
        ----------
        path : path, optional
            Replaced atomically.
        """
        text = design_table.format_design(self._columns())
        if path is not None:
            atomic.write_text(path, text)
        return text

    def to_frame(self) -> pd.DataFrame:
        """Return the run sheet as a pandas frame (runs, 1 + factors), with `slice` first."""
        frame: pd.DataFrame = import_optional("pandas", "to_frame", "pandas").DataFrame(
            self._columns()
        )
        return frame

    @classmethod
    def read_csv(
        cls,
        path: str | os.PathLike[str],
        factors: Factors | None = None,
        *,
        sizes: _checks.Sizes | None = None,
    ) -> Design:
        """Read anyone's design: in the unit cube, as ranks, or in the units of `factors`.

        Parameters
        ----------
        path : path
        factors : mapping or path, optional
            The factors that the columns are in, matched by name.
        sizes : sequence of int, or mapping, optional
            Cuts a file with no slice column into slices. With a slice column it must agree, and
            names put the slices in their order.

        Returns
        -------
        Design
            With its rows grouped by slice.
        """
        table = design_table.read_design(path, factors, sizes)
        design = cls(table.points, table.sizes, table.factors)
        design._exact = table.values, design.points.copy()
        return design

    def _slice_labels(self) -> tuple[str, ...] | range:
        return self.slice_names or range(1, len(self.sizes) + 1)

    def _columns(self) -> Mapping[str, list[Any]]:
        labels = np.array(self._slice_labels(), dtype=object).repeat(self.sizes)
        columns = {"slice": labels.tolist()}
        for (name, factor), values in zip(self._factors.items(), self.values.T, strict=True):
            columns[name] = factor._cells(values)
        return columns

    def _spans(self) -> tuple[Floats, Floats]:
        """Return the range of the unit interval that each value stands for."""
        lows, highs = self.points.copy(), self.points.copy()
        if self._exact is not None:
            values = self.values
            for index, factor in enumerate(self._factors.values()):
                if factor.discrete:
                    lows[:, index], highs[:, index] = factor.span(values[:, index])
        return lows, highs

    def _places(self) -> tuple[Floats, Axes]:
        """Return where the values stand in the unit cube, and their axes, without fixed factors."""
        varying = Varying(self._factors.values())
        return varying.places(self.points), varying.axes

    def _score(self, measure: Measure, threads: int | None = None) -> float:
        places, axes = self._places()
        return exact_score(measure, places, Cells(self.sizes), axes, threads)

    def _round(self, digits: int) -> None:
        """Move a Latin design to the nearest one whose continuous values have so many digits."""
        values, factors = self.values, list(self._factors.values())
        rounded = round_columns(self._factors, self.points, Cells(self.sizes), digits)
        for index, column in rounded.items():
            values[:, index], self.points[:, index] = column, factors[index].cdf(column)
        self._exact = values, self.points.copy()

    def _describe(self, fault: Fault) -> str:
        where = "the whole design"
        if fault.slice is not None:
            where = f"slice {self._slice_labels()[fault.slice]}"
        name = self.factor_names[fault.factor]
        return f"column {fault.factor + 1} ({name}) is not Latin in {where}: {fault.cause}"

    def _placed(self, grid: Grid) -> tuple[Floats, Levels]:
        """Return Latin points that give a valid design's values, and the levels nearest to them."""
        if faults := self.faults():
            shown = "; ".join(faults[:3]) + ("; and more" if len(faults) > 3 else "")
            raise InputError(f"the initial design is not a sliced Latin hypercube: {shown}")
        columns = []
        for name, low, high in zip(self._factors, *(side.T for side in self._spans()), strict=True):
            column = place_column(low, high, grid)
            if column is None:
                raise InputError(
                    f"column {name} of the initial design cannot be made Latin in the whole "
                    "and in every slice at once"
                )
            columns.append(column)
        shares, levels = zip(*columns, strict=True)
        return np.column_stack(shares), np.column_stack(levels)

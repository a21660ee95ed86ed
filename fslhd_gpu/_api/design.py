"""The design that users hold."""

from __future__ import annotations

import html
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._backends.exact import exact_score
from .._files.factor_tables import resolve_factors
from .._files.sheets import reading as design_table
from .._files.sheets.writing import Source
from .._model.axes import Axes
from .._model.criteria.measure import Measure
from .._model.encoding.rounding import round_columns
from .._model.encoding.varying import Varying
from .._model.factors import Factor, Factors
from .._model.latin.grid import WALL_TOLERANCE, Cells
from .._model.region.region import Region
from .._support import checks, limits
from .._support.arrays import Floats
from .._support.errors import InputError, import_optional
from .inspection import Inspection

if TYPE_CHECKING:
    import pandas as pd

_MOST_SHOWN = 30  # runs, in a notebook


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

    `len(design)` counts the runs, and `numpy.asarray(design)` gives `values`. `design["fine"]`
    gives those of one slice, as a (size, factors) array.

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
        self, points: ArrayLike, sizes: checks.Sizes, factors: Factors | None = None
    ) -> None:
        self.sizes = checks.sizes(sizes, limits.SAMPLE_RUNS)
        self.slice_names = checks.slice_names(sizes)
        self.points = as_points(points, sum(self.sizes))
        require_unit_cube(self.points)
        columns = self.points.shape[1]
        self._factors: dict[str, Factor] = resolve_factors(columns if factors is None else factors)
        if len(self._factors) != columns:
            raise InputError(f"there are {len(self._factors)} factors, and {columns} columns")
        # Values that were read or rounded, which `ppf` would not give to the last digit, and the
        # points that they belong to.
        self._exact: tuple[Floats, Floats] | None = None
        self._rounding: Floats = np.zeros(1)  # of the values that were read
        self._extras: list[str] = []  # what else their file holds
        self._source: Source | None = None  # the text of the first runs
        self._old_slices = 0  # those that `extend` was given
        self._region: Region | None = None

    @classmethod
    def _at(cls, values: Floats, sizes: checks.Sizes, factors: dict[str, Factor]) -> Design:
        """Return the design of some values (runs, factors), even if they are out of range."""
        design = cls(np.full(values.shape, 0.5), sizes, factors)
        for index, factor in enumerate(factors.values()):
            design.points[:, index] = factor._share_of(values[:, index])
        design._exact = values, design.points.copy()
        return design

    @classmethod
    def _of_table(cls, table: design_table.DesignTable) -> Design:
        design = cls._at(table.values, table.sizes, table.factors)
        np.copyto(design.points, table.points, where=~np.isnan(table.points))
        design._exact = table.values, design.points.copy()
        design._rounding, design._extras = table.rounding, table.extras
        design._source = table.source
        return design

    def _joined(self, new: Design, sizes: checks.Sizes) -> Design:
        """Return these runs and then the new ones."""
        both = Design._at(np.vstack([self.values, new.values]), sizes, new._factors)
        both._rounding = np.zeros(both.points.shape)
        both._rounding[: len(self)] = self._rounding
        both._source, both._old_slices, both._region = self._source, len(self.sizes), new._region
        return both

    def __repr__(self) -> str:
        return f"Design(sizes={self.sizes}, factor_names={self.factor_names})"

    def _repr_html_(self) -> str:
        columns = self._columns()
        rows = [*zip(*(cells[:_MOST_SHOWN] for cells in columns.values()), strict=True)]

        def line(tag: str, cells: Any) -> str:
            texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
            return "<tr>" + "".join(f"<{tag}>{html.escape(t)}</{tag}>" for t in texts) + "</tr>"

        body = line("th", columns) + "".join(line("td", row) for row in rows)
        shown = f"The first {len(rows)} of " if len(rows) < len(self) else ""
        return f"<table>{body}</table><p>{shown}{len(self):,} runs</p>"

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Floats]:
        return iter(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self.values, dtype)

    def __getitem__(self, name: str) -> Floats:
        labels = [*map(str, self._slice_labels())]
        if not isinstance(name, str) or name not in labels:
            raise KeyError(f"no slice is named {name!r}: choose from {labels}, or index `values`")
        return self.values[Cells(self.sizes).rows(labels.index(name))]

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
        values = np.column_stack([factor.ppf(np.clip(column, 0, 1)) for factor, column in columns])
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
            column need only be balanced, and one that was read only Latin within its digits.
            With constraints, cells are those of the region, and a run outside it is a fault too.
        """
        return Inspection(self).faults()

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the run sheet as CSV text, in the factors' units, and write it if given a path.

        Parameters
        ----------
        path : path, optional
            Replaced atomically. A name that ends in .xlsx gets an Excel workbook.
        """
        if path is not None:
            self._write(path)
        return design_table.format_design(self._columns(), self._kept_text())

    def _write(self, path: str | os.PathLike[str]) -> None:
        design_table.write_design(path, self._columns(), self._kept_text())

    def _kept_text(self) -> Source | None:
        return self._source if self._old_slices else None

    def to_frame(self) -> pd.DataFrame:
        """Return the run sheet as a pandas frame (runs, 1 + factors), with `slice` first."""
        pandas = import_optional("pandas", "to_frame", "pandas")
        columns, source = self._columns(), self._kept_text()
        frame: pd.DataFrame = pandas.DataFrame(
            dict(source.as_values(columns)) if source else columns
        )
        return frame

    @classmethod
    def read_csv(
        cls,
        path: str | os.PathLike[str],
        factors: Factors | None = None,
        *,
        sizes: checks.Sizes | None = None,
        ignore: str | Sequence[str] = (),
        constraints: Sequence[str] | None = None,
    ) -> Design:
        """Read anyone's design: in the unit cube, as ranks, or in the units of `factors`.

        Parameters
        ----------
        path : path
            Delimited text, or an Excel workbook.
        factors : mapping or path, optional
            The factors that the columns are in, matched by name.
        sizes : sequence of int, or mapping, optional
            Cuts a file with no slice column into slices. With a slice column it must agree, and
            names put the slices in their order.
        ignore : str or list of str, optional
            The headings, or numbers from 1, of columns to leave out, such as results.
        constraints : sequence of str, optional
            Those that the design was made for, as in `optimize`.

        Returns
        -------
        Design
            With its rows grouped by slice.
        """
        design = cls._of_table(design_table.read_design(path, factors, sizes, ignore))
        design._region = Region(constraints, design._factors) if constraints else None
        return design

    def _named_sizes(self) -> dict[str, int] | tuple[int, ...]:
        return (
            dict(zip(self.slice_names, self.sizes, strict=True)) if self.slice_names else self.sizes
        )

    def _slice_labels(self) -> tuple[str, ...] | range:
        return self.slice_names or range(1, len(self.sizes) + 1)

    def _columns(self) -> Mapping[str, list[Any]]:
        labels = np.array(self._slice_labels(), dtype=object).repeat(self.sizes)
        columns = {"slice": labels.tolist()}
        for (name, factor), values in zip(self._factors.items(), self.values.T, strict=True):
            columns[name] = factor._cells(values)
        return columns

    def _varying(self, region: Region | None) -> Varying:
        return Varying(self._factors.values(), region.derived if region else ())

    def _places(self, region: Region | None = None) -> tuple[Floats, Axes]:
        """Return where the values stand in the unit cube, and their axes, without fixed factors."""
        varying = self._varying(region or self._region)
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

"""The design that users hold."""

from __future__ import annotations

import html
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._backends.exact import exact_score
from .._files.factor_tables import resolve_factors
from .._files.sheets.sliced import read_sliced
from .._files.sheets.writing import Sheet
from .._model.criteria.measure import Measure
from .._model.factors import Factors
from .._model.latin.grid import WALL_TOLERANCE, Cells
from .._model.region.region import Region
from .._model.runs.inspection import Inspection
from .._model.runs.record import Runs
from .._support import checks, limits
from .._support.arrays import Floats
from .._support.errors import InputError, import_optional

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
        known = resolve_factors(columns if factors is None else factors)
        if len(known) != columns:
            raise InputError(f"there are {len(known)} factors, and {columns} columns")
        self._runs = Runs(Region(known), self.sizes, self.slice_names, self.points.copy())

    def __repr__(self) -> str:
        return f"Design(sizes={self.sizes}, factor_names={self.factor_names})"

    def _repr_html_(self) -> str:
        columns = runs_of(self).columns()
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
        labels = [*map(str, runs_of(self).slice_labels)]
        if not isinstance(name, str) or name not in labels:
            raise KeyError(f"no slice is named {name!r}: choose from {labels}, or index `values`")
        return self.values[Cells(self.sizes).rows(labels.index(name))]

    @property
    def factor_names(self) -> tuple[str, ...]:
        """The name of each column."""
        return tuple(self._runs.factors)

    @property
    def slices(self) -> list[Floats]:
        """The points of each slice: (size, factors) views of `points`."""
        return np.split(self.points, np.cumsum(self.sizes)[:-1])

    @property
    def values(self) -> Floats:
        """The runs in the factors' units: a (runs, factors) float64 array.

        A category's value is the index of its label.
        """
        return runs_of(self).values.copy()

    def faults(self) -> list[str]:
        """Say where the design is not Latin.

        Returns
        -------
        list of str
            One sentence for each column and slice at fault; empty for a valid design. A discrete
            column need only be balanced, and one that was read only Latin within its digits.
            With constraints, cells are those of the region, and a run outside it is a fault too.
        """
        return Inspection(runs_of(self).once()).faults()

    def to_csv(self, path: str | os.PathLike[str] | None = None, *, bom: bool | None = None) -> str:
        """Return the run sheet as CSV text, in the factors' units, and write it if given a path.

        Parameters
        ----------
        path : path, optional
            Replaced atomically. A name that ends in .xlsx gets an Excel workbook. If the old file
            holds results that this design lacks, a copy is kept beside it, and a warning names it.
        bom : bool, optional
            Whether the file begins with a byte order mark, which tells Excel that it is UTF-8. By
            default it does only on Windows, and only if it has letters beyond ASCII.
        """
        if path is not None:
            Sheet.of(runs_of(self)).write(path, bom)
        return Sheet.of(runs_of(self)).text()

    def to_frame(self) -> pd.DataFrame:
        """Return the run sheet as a pandas frame (runs, 1 + factors), in the order of `values`."""
        pandas = import_optional("pandas", "to_frame", "pandas")
        frame: pd.DataFrame = pandas.DataFrame(Sheet.of(runs_of(self)).for_pandas())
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
        slice_by: str | Sequence[str] | None = None,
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
        slice_by : str or list of str, optional
            The factors whose values the slices are, as in `analyze`. A sheet whose slices are named
            after those values needs none.

        Returns
        -------
        Design
            With its rows grouped by slice.
        """
        runs = read_sliced(path, factors, sizes, slice_by, ignore)
        return design_of(replace(runs, region=Region(runs.factors, constraints)), cls)


def design_of(runs: Runs, kind: type[Design] = Design) -> Design:
    """Return a record of runs as a user's design."""
    design = kind.__new__(kind)
    design.sizes, design.slice_names = runs.sizes, runs.slice_names
    design.points, design._runs = runs.points.copy(), runs
    return design


def runs_of(design: Design) -> Runs:
    """Return the record of a design as it stands now: its user may have changed it."""
    runs = design._runs.moved_to(design.points)
    if (runs.sizes, runs.slice_names) != (design.sizes, design.slice_names):
        source = runs.source and runs.source.without(
            ["slice"], np.ones((len(runs.sourced), 1), bool)
        )
        runs = replace(runs, sizes=design.sizes, slice_names=design.slice_names, source=source)
    return runs


def score_of(runs: Runs, measure: Measure, threads: int | None = None) -> float:
    """Return the combined measure of the values in a sheet."""
    runs = runs.scored()
    return exact_score(measure, runs.places, runs.cells, runs.searched.axes, threads)

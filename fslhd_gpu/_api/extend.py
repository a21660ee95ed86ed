"""`extend`: more runs for a study that has been run."""

import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._files.factor_tables import resolve_factors
from .._files.sheets.reading import Purpose, read_runs
from .._files.sheets.writing import source_of
from .._files.tables.table import Table
from .._model.factors import Category, Factors, Rank
from .._model.region.region import Region
from .._model.runs.record import Runs
from .._support import checks
from .._support.errors import InputError
from .design import Design, runs_of
from .optimize import optimize
from .results import Result
from .search import find_design
from .template import SheetOptions


def extend(
    design: Design | str | os.PathLike[str] | ArrayLike,
    sizes: checks.Sizes,
    factors: Factors | None = None,
    *,
    ignore: str | Sequence[str] = (),
    **options: Any,
) -> Result:
    """Add slices to a design whose runs stay as they are.

    Each new slice is Latin. Beyond that, the union fills as many of its cells as it can, and then
    has the least combined measure.

    Parameters
    ----------
    design : Design, path, pandas frame or (runs, factors) array_like
        The old runs, which may be anyone's. A file or a frame keeps its cells and its other
        columns, with its rows grouped by slice. An array is in the units of `factors`.
    sizes : int, sequence of int, or mapping from slice names to int
        The runs in each new slice.
    factors : mapping or path, optional
        As in `optimize`; by default the design's own. Old runs may lie outside their ranges.
    ignore : str or list of str, optional
        As in `Design.read_csv`. These columns are kept too.
    **options
        Those of `optimize`, except for `initial`.

    Returns
    -------
    Result
        Its design has the old slices and then the new ones, and its score is that of them all.
        `extend(design, **result.settings)` repeats it.

    Examples
    --------
    >>> done = optimize(20, 3, steps=10_000, rng=0).design
    >>> both = extend(done, 20, steps=10_000, rng=0).design
    >>> both.sizes, both.faults()
    ((20, 20), [])
    """
    defaults = optimize.__kwdefaults__ or {}
    for name in options.keys() - defaults.keys():
        raise TypeError(f"extend() got an unexpected keyword argument {name!r}")
    factors = SheetOptions(sheet=options.get("sheet")).named_factors(factors)
    old = read_old_runs(design, factors, ignore)
    return find_design(defaults | options | {"sizes": sizes, "factors": old.factors}, old)


def read_old_runs(design: Any, factors: Any, ignore: str | Sequence[str] = ()) -> Runs:
    """Return runs that have been made, in today's factors, whether or not they lie within them."""
    if isinstance(design, str | os.PathLike):
        old = read_runs(design, factors, None, ignore, Purpose.OLD_RUNS)
    elif _is_a_sheet(design, factors):
        old = read_runs(Table.of_frame(design), factors, None, ignore, Purpose.OLD_RUNS)
    elif not isinstance(design, Design):
        old = _of_array(design, factors)
    elif factors is None or isinstance(factors, numbers.Real):
        old = runs_of(design)
        _require_as_many(resolve_factors(factors or len(old.factors)), len(old.factors))
    else:
        old = _in_other_factors(runs_of(design), factors)
    if any(isinstance(factor, Rank) for factor in old.factors.values()):
        raise InputError("the old runs are ranks, which leave no room: give their values instead")
    return old


def _is_a_sheet(design: Any, factors: Any) -> bool:
    """Say whether old runs are a frame whose headings matter, and not just a block of numbers."""
    headings = {*map(str, getattr(design, "columns", ()))}
    names_them = isinstance(factors, Mapping) and headings >= factors.keys()
    is_a_table = isinstance(factors, str | os.PathLike) and bool(
        headings - {*map(str, range(len(headings)))}
    )
    return bool(headings) and ("slice" in headings or names_them or is_a_table)


def _require_as_many(factors: Mapping[str, Any], columns: int) -> None:
    if len(factors) != columns:
        raise InputError(f"there are {len(factors)} factors, and {columns} columns")


def _of_array(array: Any, factors: Any) -> Runs:
    try:
        values = np.array(array, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise InputError("the old runs must be a design, a file, or finite numbers (runs, factors)")
    known = resolve_factors(values.shape[1] if factors is None else factors)
    _require_as_many(known, values.shape[1])
    return Runs.at(Region(known), (len(values),), None, values)


def _in_other_factors(runs: Runs, factors: Any) -> Runs:
    given, values, columns = resolve_factors(factors), runs.values.copy(), runs.columns()
    if set(given) != set(runs.factors) and isinstance(factors, Mapping | str | os.PathLike):
        raise InputError(f"the factors must be the design's own: {', '.join(runs.factors)}")
    _require_as_many(given, len(runs.factors))
    by_place = dict(zip(runs.factors, given.values(), strict=True))
    known = by_place | {name: given[name] for name in runs.factors if name in given}
    for at, (name, factor) in enumerate(known.items()):
        if isinstance(factor, Category):  # a label's index may have changed
            labels = factor.labels
            values[:, at] = [labels.index(k) if k in labels else -1 for k in columns[name]]
    old = Runs.at(Region(known), runs.sizes, runs.slice_names, values)
    return replace(old, source=runs.source or source_of(runs))

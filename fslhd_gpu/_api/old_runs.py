"""Reads runs that have been made, from a file, a frame, a design or an array."""

import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._files.factor_tables import resolve_factors
from .._files.sheets.layout import Expected
from .._files.sheets.reading import Purpose
from .._files.sheets.sliced import read_sliced
from .._files.sheets.writing import source_of
from .._files.tables.table import Table
from .._model.encoding.slice_names import slicing_names
from .._model.factors import Category, Factor, Rank
from .._model.region.region import Region
from .._model.runs.record import Runs
from .._model.runs.slices import only_one, with_slices_as_factor, without
from .._support.errors import InputError
from .design import Design, runs_of


def read_old_runs(
    design: Any,
    factors: Any,
    ignore: str | Sequence[str] = (),
    expected: Expected | None = None,
    slice_by: Any = None,
) -> Runs:
    """Return runs that have been made, in today's factors, whether or not they lie within them."""
    if isinstance(design, str | os.PathLike | Table):
        old = read_sliced(design, factors, None, slice_by, ignore, Purpose.OLD_RUNS, expected)
    elif _is_a_sheet(design, factors):
        table = Table.of_frame(design)
        old = read_sliced(table, factors, None, slice_by, ignore, Purpose.OLD_RUNS)
    elif isinstance(design, Design):
        old = _of_design(runs_of(design), factors, slice_by)
    else:
        old = _of_array(design, factors)
        for name in slicing_names(slice_by, old.factors):
            if name not in old.factors:
                raise InputError(f"an array has no slices, so {name!r} must be one of its factors")
    if any(isinstance(factor, Rank) for factor in old.factors.values()):
        raise InputError("the old runs are ranks, which leave no room: give their values instead")
    return old


def is_frame(value: Any) -> bool:
    """Say whether a value is a pandas frame, with no need of pandas."""
    return hasattr(value, "columns") and hasattr(value, "to_csv")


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


def _of_design(runs: Runs, factors: Any, slice_by: Any) -> Runs:
    names = slicing_names(slice_by, runs.factors)
    lacking = only_one([name for name in names if name not in runs.factors])
    table: dict[str, Factor] = {}
    if factors is None or isinstance(factors, numbers.Real):
        _require_as_many(resolve_factors(factors or len(runs.factors)), len(runs.factors))
    elif lacking:
        table = resolve_factors(factors)
        runs = _in_other_factors(runs, without(table, lacking))
    else:
        runs = _in_other_factors(runs, factors)
    if lacking:
        runs = with_slices_as_factor(runs, lacking[0], table)
    return replace(runs, slice_by=names) if names else runs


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
    return replace(old, source=runs.whole_source or source_of(runs), slice_by=runs.slice_by)

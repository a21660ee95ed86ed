"""Reads a sheet with the journal's results in it as a record of runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._files.sheets.fill import RunRow
from ..._files.sheets.layout import Expected
from ..._files.sheets.observed import observed_factors
from ..._files.tables.table import Table
from ..._model.factors import Category, Factor, Real
from ..._model.region.region import Region
from ..._model.runs.record import Runs
from ..._model.runs.repeats import HEADINGS
from ..._model.runs.slices import with_observed_levels
from ..._support.errors import InputError
from ..old_runs import read_old_runs


def finished_runs(
    table: Table,
    factors: Mapping[str, Factor] | None,
    headings: list[str],
    slice_by: Any,
    rows: Sequence[RunRow],
) -> Runs:
    """Return the runs with all their cells, marked as old so that writing them keeps those."""
    expected = Expected(responses=headings)
    runs = None
    if factors is None:
        with suppress(InputError):  # as for a single run, in which nothing varies
            observed = observed_factors(table, expected)
            runs = with_observed_levels(read_old_runs(table, observed, (), expected, slice_by))
    if runs is None:
        runs = read_old_runs(table, factors or _factors_of(rows), (), expected, slice_by)
    return replace(runs, is_old=np.ones(len(runs), bool))


def as_designed(runs: Runs, design: Runs) -> Runs:
    """Return finished runs with what their design knew and a sheet lacks, such as its rules."""
    if runs.sizes == design.sizes and np.array_equal(runs.values, design.values):
        runs = replace(runs, points=design.points, rounding=design.rounding)
    region = Region(runs.factors, design.region.texts)
    return replace(runs, region=region, slice_by=runs.slice_by or design.slice_by)


def _factors_of(rows: Sequence[RunRow]) -> dict[str, Factor]:
    """Return a factor that spans each input, whether or not it varies."""
    factors: dict[str, Factor] = {}
    for name in rows[0].inputs:
        if name in ("slice", *HEADINGS):
            continue
        values = [row.inputs.get(name, "") for row in rows]
        if any(isinstance(value, str) for value in values):
            factors[name] = Category(sorted({str(value) for value in values} - {""}))
        else:
            factors[name] = Real(min(map(float, values)), max(map(float, values)))
    return factors

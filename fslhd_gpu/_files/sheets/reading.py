"""Reads the runs of a sheet, whichever tool or person wrote it."""

import numbers
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import compress

import numpy as np

from ..._model.factors import UNIT, Category, Factor, Factors, Integer, Rank
from ..._model.latin.grid import WALL_TOLERANCE
from ..._model.region.region import Region
from ..._model.runs.record import Runs
from ..._model.runs.repeats import Repeats
from ..._model.runs.unused import Unused
from ..._support import checks, limits
from ..._support.arrays import Bools, Floats, Ints
from ..._support.errors import InputError, listed
from ..factor_tables import resolve_factors
from ..tables.cells import Row, composed, unprotect
from ..tables.size import too_many
from ..tables.table import Table
from .body import Body, body_of
from .headings import counting
from .layout import Expected, Layout, layout_of
from .source import source_of_table
from .unused import find_unused, is_blank
from .values import half_units, label_indexes

_COARSEST_ROUNDING = 0.12  # of a range; with fewer digits, any column would pass for Latin


class Purpose(Enum):
    """Why a sheet is read, which decides what is made of values outside the factors' ranges."""

    DESIGN = auto()  # they are refused
    OLD_RUNS = auto()  # they are kept, and so are the other columns
    CHECK = auto()  # they are refused, but with no factors each column stands for its ranks


def read_runs(
    path: str | os.PathLike[str] | Table,
    factors: Factors | None,
    sizes: checks.Sizes | None,
    ignore: str | Sequence[str] = (),
    purpose: Purpose = Purpose.DESIGN,
    expected: Expected | None = None,
) -> Runs:
    """Read a design from a file or a table. See `Design.read_csv`.

    `expected` has what else is known of a sheet with results.
    """
    any_values = purpose is Purpose.OLD_RUNS
    known = None if factors is None else resolve_factors(factors)
    units = None if isinstance(factors, numbers.Real) else known
    wanted = None if sizes is None else checks.sizes(sizes, limits.SAMPLE_RUNS)
    table = path if isinstance(path, Table) else Table.read(path)
    expected = replace(
        expected or Expected(),
        factors=units or {},
        count=None if known is None else len(known),
        sizes=wanted,
        ignore=[str(name) for name in np.ravel(ignore)],
    )
    body = body_of(table, expected.factors)
    layout = layout_of(body, expected)
    if len(body.rows) > limits.SAMPLE_RUNS:
        raise table.error(too_many(len(body.rows)))
    rows, counts, names = _group_by_slice(body, layout, wanted, checks.slice_names(sizes))

    if not any_values:
        for at in layout.others:
            if at not in layout.repeats:
                table.note(f"left out {body.describe(at)}")
    values, rounding, unused = _values_in(table, rows, layout, expected, any_values=any_values)

    scales = units or _implied_factors(list(layout.factors), values)
    if purpose is Purpose.CHECK and not units and _is_in_units(scales, values):
        table.doubt(
            "its values are not in the unit cube, so it was checked by its ranks, which cannot "
            "show gaps: give the ranges with --factors, and leave results out with --ignore"
        )
        scales = _ranked(list(scales), values)
        rounding = np.zeros_like(rounding)
    points = np.empty_like(values)
    for index, factor in enumerate(scales.values()):
        values[:, index], points[:, index] = _placed(factor, values[:, index], rounding[:, index])
        width = np.ptp(factor.ppf(np.array([0.001, 0.999])))
        is_too_coarse = 2 * rounding[:, index] > _COARSEST_ROUNDING * width
        rounding[is_too_coarse, index] = 0
    if (outside := np.isnan(points)).any() and not (any_values and units):
        raise _out_of_range(table, rows, units, list(scales), values, outside)

    runs = Runs.at(Region(scales), counts, names, values)
    source = source_of_table(body, layout, rows, [*map(str, runs.slice_labels)], counts)
    points = np.where(outside, runs.points, points)
    runs = replace(runs, points=points, rounding=rounding, source=source, unused=unused)
    if not layout.repeats:
        return runs
    runs = replace(runs, repeats=Repeats(*(_counts(rows, at) for at in layout.repeats)))
    found = runs.once().sizes
    if wanted not in (None, counts, found):
        raise table.error(f"its slices have the sizes {list(found)}, not {list(wanted or ())}")
    return runs


def _values_in(
    table: Table, rows: list[Row], layout: Layout, expected: Expected, *, any_values: bool
) -> tuple[Floats, Floats, tuple[Unused, ...]]:
    """Return the values (runs, factors), half a unit of their last digits, and unused factors."""
    values, rounding = np.zeros((2, len(rows), len(layout.factors)))
    numeric: dict[int, tuple[str, int]] = {}
    for index, (name, at) in enumerate(layout.factors.items()):
        if isinstance(factor := expected.factors.get(name), Category):
            values[:, index] = label_indexes(table, rows, at, name, factor, any_values=any_values)
        else:
            numeric[index] = name, at
    table.learn_decimal_mark(row[at] for row in rows for _, at in numeric.values())

    unused = expected.unused
    if unused is None:
        unused = (
            find_unused(table, rows, layout.factors, expected.factors, values) if any_values else ()
        )
    for index, (name, at) in numeric.items():
        is_given = np.ones(len(rows), bool)
        for each in unused:
            if each.factor == index:
                is_given = ~(each.in_runs(values) & [is_blank(row[at]) for row in rows])
                values[:, index] = each.stand_in
        given = list(compress(rows, is_given))
        if given:
            numbers = table.numbers(given, at, name)
            values[is_given, index] = numbers
            rounding[is_given, index] = half_units(table, [row[at] for row in given], numbers)
    return values, rounding, unused


def _counts(rows: list[Row], at: int) -> Ints:
    """Return the whole number that each cell of a column ends with, or 0."""
    found = (re.search(r"(\d{1,15})(\.0)?$", row[at]) for row in rows)
    return np.array([int(match[1]) if match else 0 for match in found])


def _is_in_units(factors: dict[str, Factor], values: Floats) -> bool:
    return UNIT in factors.values() and bool((np.abs(values - 0.5) > 0.5 + WALL_TOLERANCE).any())


def _ranked(names: list[str], values: Floats) -> dict[str, Factor]:
    """Put ranks in the place of values, and return their factors. Equal values share a rank."""
    factors: dict[str, Factor] = {}
    for name, column in zip(names, values.T, strict=True):
        distinct, ranks = np.unique(column, return_inverse=True)
        column[:] = ranks + 1
        factors[name] = (Rank if len(distinct) == len(column) else Integer)(1, len(distinct))
    return factors


def _out_of_range(
    table: Table,
    rows: list[Row],
    factors: dict[str, Factor] | None,
    names: list[str],
    values: Floats,
    outside: Bools,
) -> InputError:
    """Return an error that lists the values outside their ranges, and explains the first."""
    (run, at), *more = sorted(np.argwhere(outside).tolist(), key=lambda cell: rows[cell[0]].number)
    if factors is None:
        cause = (
            "is neither in the unit cube nor a rank: give the units with --factors, or "
            "leave a column of results out with --ignore"
        )
    else:
        others = [f"row {rows[i].number}: {names[k]} = {values[i, k]:g}" for i, k in more]
        cause = f"is not a value of that factor ({factors[names[at]]})"
        cause += f"; nor is {listed(others, 20)}" if others else ""
    return table.error(f"{names[at]} = {values[run, at]:g} {cause}", rows[run])


def _placed(factor: Factor, values: Floats, rounding: Floats) -> tuple[Floats, Floats]:
    """Return a factor's values and their places in 0 to 1, with NaN as the place of a wrong one.

    A discrete value that was rounded for display is replaced by the level that it stands for.
    """

    def shares(at: Floats) -> Floats:
        low, high = factor.span(at)
        inside = (low >= -WALL_TOLERANCE) & (high <= 1 + WALL_TOLERANCE)
        return np.where(inside, np.clip((low + high) / 2, 0, 1), np.nan)

    with np.errstate(all="ignore"):
        found = shares(values)
        if np.isnan(found).any():  # a level or a bound may have been rounded for display
            below = np.nan_to_num(factor.cdf(values + rounding), nan=1) - 1e-9
            for share in (below, np.zeros_like(below)):
                nearest = factor.ppf(np.clip(share, 0, 1))
                meant = np.isnan(found) & (np.abs(nearest - values) <= rounding * (1 + 1e-9))
                found = np.where(meant, shares(nearest), found)
                values = np.where(meant & factor.discrete, nearest, values)
    return values, found


def _group_by_slice(
    body: Body,
    layout: Layout,
    wanted: tuple[int, ...] | None,
    wanted_names: tuple[str, ...] | None,
) -> tuple[list[Row], tuple[int, ...], tuple[str, ...] | None]:
    """Return the rows slice after slice, the slices' sizes, and their names if they have any."""
    table = body.table
    rows = body.rows
    column = layout.slices
    if layout.repeats and column is not None:
        wanted = None  # the sizes are compared later, when the repeats can be left out
    found = wanted or (len(rows),)
    found_names = None
    if column is not None:
        groups: dict[str, list[Row]] = {}
        for row in rows:
            table.require_calculated(row, [column])
            if not row[column]:
                raise table.error("the slice is missing", row)
            groups.setdefault(unprotect(row[column]), []).append(row)
        _doubt_look_alikes(table, groups)
        labels = _in_order(list(groups), wanted_names)
        rows = [row for label in labels for row in groups[label]]
        found = tuple(len(groups[label]) for label in labels)
        numbered = [label.removesuffix(".0") for label in labels] == counting(1, len(labels))
        found_names = None if numbered else tuple(labels)

    with table.blaming():
        checks.sizes(found, limits.SAMPLE_RUNS)
    if sum(found) != len(rows):
        raise table.error(f"it has {len(rows)} runs, and the sizes add up to {sum(found)}")
    if wanted and wanted != found:
        raise table.error(f"its slices have the sizes {list(found)}, not {list(wanted)}")
    return rows, found, _checked(table, wanted_names or found_names or ()) or None


def _checked(table: Table, names: tuple[str, ...]) -> tuple[str, ...]:
    with table.blaming():
        return checks.names("slice", names)


def _doubt_look_alikes(table: Table, groups: dict[str, list[Row]]) -> None:
    seen: dict[str, str] = {}
    for label, rows in groups.items():
        simplified = re.sub(r"[\s_]|\.0?$", "", unicodedata.normalize("NFKC", label).casefold())
        if (other := seen.setdefault(simplified, label)) != label:
            table.doubt(
                f"{other!r} and {label!r} are two slices: if one is meant, spell them alike",
                rows[0],
            )


def _in_order(labels: list[str], wanted: tuple[str, ...] | None) -> list[str]:
    """Order slices as asked; else by number, if they are numbered 0 or 1 up; else as they came."""
    if wanted and set(map(composed, wanted)) == set(labels):
        return [*map(composed, wanted)]
    by_number = {label.removesuffix(".0"): label for label in labels}
    for start in (0, 1):
        if set(by_number) == set(counted := counting(start, len(labels))):
            return [by_number[number] for number in counted]
    return labels


def _implied_factors(names: list[str], values: Floats) -> dict[str, Factor]:
    """Return the unit cube, or integers for ranks: a rank says only which cell a run is in."""
    runs = len(values)
    lowest, highest = values.min(), values.max()
    is_ranks = (values == np.floor(values)).all() and lowest in (0, 1) and 1 < highest <= runs
    if not is_ranks:
        return dict.fromkeys(names, UNIT)
    first = 1 if highest == runs else lowest
    return dict.fromkeys(names, Rank(first, first + runs - 1))

"""Writes run sheets, and reads anyone's design."""

from __future__ import annotations

import csv
import io
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _limits
from .._arrays import Floats
from .._errors import InputError
from .._model.factors import UNIT, Category, Factor, Factors, Rank
from .._model.validity import WALL_TOLERANCE
from .factor_table import resolve_factors
from .table import Row, Table, looks_numeric, protect, unprotect

_ROW_NAME_HEADINGS = ("", "run", "row", "id", "index", "unnamed: 0")


def format_design(columns: Mapping[str, list[Any]]) -> str:
    """Return CSV text in which numbers read back exactly, and text stays text."""
    cells = ([protect(c) if isinstance(c, str) else c for c in each] for each in columns.values())
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(protect, columns))
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()


@dataclass(frozen=True)
class DesignTable:
    """A design as read, with its rows grouped by slice. `values` are in the factors' units."""

    points: Floats
    values: Floats
    sizes: tuple[int, ...] | dict[str, int]
    factors: dict[str, Factor]


def read_design(
    path: str | os.PathLike[str], factors: Factors | None, sizes: _checks.Sizes | None
) -> DesignTable:
    """Read a design file. See `Design.read_csv`."""
    known = None if factors is None else resolve_factors(factors)
    table = Table(path)
    names, rows = _header_and_rows(table)
    if len(rows) > _limits.SAMPLE_RUNS:
        raise table.error(f"it has {len(rows):,} runs, and the limit is {_limits.SAMPLE_RUNS:,}")
    slice_column = next((at for at, name in enumerate(names) if name.lower() == "slice"), None)
    units = None if isinstance(factors, numbers.Real) else known
    columns = _factor_columns(table, names, rows, slice_column, units)
    if known is not None and len(known) != len(columns):
        raise table.error(f"it has {len(columns)} factors, not {len(known)}")

    rows, found_sizes = _group_by_slice(table, rows, slice_column, sizes)
    labelled = {name: each for name, each in (units or {}).items() if isinstance(each, Category)}
    numeric = [at for name, at in columns.items() if name not in labelled]
    table.learn_decimal_mark(row[at] for row in rows for at in numeric)
    values = np.column_stack(
        [
            _label_indexes(table, rows, at, name, labelled[name])
            if name in labelled
            else [table.number(row, at, name) for row in rows]
            for name, at in columns.items()
        ]
    ).astype(np.float64)
    scales = units or _implied_factors(list(columns), values)
    points = np.column_stack(
        [
            _to_unit(table, rows, name, factor, column, explained=units is not None)
            for (name, factor), column in zip(scales.items(), values.T, strict=True)
        ]
    )
    return DesignTable(points, values, found_sizes, scales)


def _label_indexes(
    table: Table, rows: list[Row], at: int, name: str, factor: Category
) -> list[int]:
    indexes = {label: index for index, label in enumerate(factor.labels)}
    for row in rows:
        if unprotect(row[at]) not in indexes:
            raise table.error(f"{name} = {row[at]!r} is not a value of that factor ({factor})", row)
    return [indexes[unprotect(row[at])] for row in rows]


def _header_and_rows(table: Table) -> tuple[list[str], list[Row]]:
    """Skip titles, and return a name for each column ("" if it has none) and the rows of data."""
    width = len(table.rows[len(table.rows) // 2].cells)
    first = len(table.rows)
    for index, row in enumerate(table.rows):
        numeric = list(map(looks_numeric, row.cells))
        if len(row.cells) > 1 and "slice" in map(str.lower, row.cells):
            first = index + 1
            break
        if all(numeric) or (any(numeric) and 2 * len(row.cells) > width):
            first = index + _is_numbered_header(row, table.rows[index + 1 :])
            break
    rows = table.rows[first:]
    if not rows:
        raise table.error("no runs found: expected a row of numbers for each run")
    if not first:
        return [], rows

    header = table.rows[first - 1]
    names = [unprotect(header[column]) for column in range(header.width)]
    if _is_numbered_header(header, rows):
        names = [f"x{int(name) + 1}" if name else "" for name in names]
    if len(names) == width - 1 and _holds_row_names(rows):  # as R's write.table leaves it
        names.insert(0, "")
    is_title = len(header.cells) == 1 and width > 1 and header[0].lower() != "slice"
    return ([] if is_title else names), rows


def _counting(start: int, count: int) -> list[str]:
    return [str(number) for number in range(start, start + count)]


def _is_numbered_header(row: Row, below: list[Row]) -> bool:
    """Tell the header 0,1,2 that pandas gives an array from a run with those ranks."""
    if not below or row.cells[not row[0] :] != _counting(0, len(row.cells) - (not row[0])):
        return False
    columns = [sorted(each[column] for each in below) for column in range(len(row.cells))]
    are_ranks = all(map(str.isdigit, columns[-1]))
    return not row[0] or not are_ranks or (len(columns) > 1 and columns[0] == columns[-1])


def _holds_row_names(rows: list[Row]) -> bool:
    cells = [row[0] for row in rows]
    if not all(map(looks_numeric, cells)):
        return len(set(cells)) == len(cells)
    return set(cells) in (set(_counting(0, len(rows))), set(_counting(1, len(rows))))


def _factor_columns(
    table: Table,
    names: list[str],
    rows: list[Row],
    slice_column: int | None,
    units: dict[str, Factor] | None,
) -> dict[str, int]:
    """Return the column of each factor, by its name."""
    width = len(names) or len(rows[0].cells)
    for row in rows:
        if len(row.cells) > width:
            raise table.error(f"it has {len(row.cells)} cells, and should have {width}", row)
    if units and all(name in names for name in units):  # other columns may hold results
        columns = [(name, at) for name in units for at in range(width) if names[at] == name]
    else:
        numeric = (at for at in range(width) if any(looks_numeric(row[at]) for row in rows))
        used = [at for at in numeric if at != slice_column]  # not remarks, nor empty columns
        if names and names[0].lower() in _ROW_NAME_HEADINGS and len(used) > 1:
            used = used[1:] if used[0] == 0 and (not names[0] or _holds_row_names(rows)) else used
        labels = [names[at] if names and names[at] else f"x{k + 1}" for k, at in enumerate(used)]
        columns = list(zip(_matched(table, labels, units), used, strict=True))
        if units:
            columns.sort(key=lambda column: list(units).index(column[0]))
    try:
        _checks.whole_number("the number of factors", len(columns), 1, _limits.FACTORS)
        _checks.names("column", (name for name, _ in columns))
    except InputError as error:
        raise table.error(str(error)) from None
    return dict(columns)


def _matched(table: Table, labels: list[str], units: dict[str, Factor] | None) -> list[str]:
    """Return the factor that each column stands for: by name in any case, or else by position."""
    if not units:
        return labels
    by_folded = {name.casefold(): name for name in units}
    folded = [label.casefold() for label in labels]
    if sorted(folded) == sorted(by_folded):
        return [by_folded[label] for label in folded]
    anonymous = all(label.rstrip("0123456789") in ("x", "v") for label in folded)
    if anonymous and len(labels) == len(units):
        return list(units)
    missing = next((name for name in units if name.casefold() not in folded), None)
    cause = f"no column for the factor {missing!r}" if missing else "columns that are no factors"
    raise table.error(f"it has {cause}; its columns are {', '.join(labels)}")


def _group_by_slice(
    table: Table, rows: list[Row], slice_column: int | None, sizes: _checks.Sizes | None
) -> tuple[list[Row], tuple[int, ...] | dict[str, int]]:
    wanted = None if sizes is None else _checks.sizes(sizes, _limits.SAMPLE_RUNS)
    wanted_names = _checks.slice_names(sizes)
    found, found_names = wanted or (len(rows),), None
    if slice_column is not None:
        groups: dict[str, list[Row]] = {}
        for row in rows:
            if not row[slice_column]:
                raise table.error("the slice is missing", row)
            groups.setdefault(unprotect(row[slice_column]), []).append(row)
        labels = _in_order(list(groups), wanted_names)
        rows = [row for label in labels for row in groups[label]]
        found = tuple(len(groups[label]) for label in labels)
        numbered = [label.removesuffix(".0") for label in labels] == _counting(1, len(labels))
        found_names = None if numbered else tuple(labels)

    if sum(found) != len(rows):
        raise table.error(f"it has {len(rows)} runs, and the sizes add up to {sum(found)}")
    if wanted and wanted != found:
        raise table.error(f"its slices have the sizes {list(found)}, not {list(wanted)}")
    names = wanted_names or found_names
    return rows, dict(zip(names, found, strict=True)) if names else found


def _in_order(labels: list[str], wanted: tuple[str, ...] | None) -> list[str]:
    """Order slices as asked; else by number, if they are numbered 0 or 1 up; else as they came."""
    if wanted and set(wanted) == set(labels):
        return list(wanted)
    by_number = {label.removesuffix(".0"): label for label in labels}
    for start in (0, 1):
        if set(by_number) == set(counted := _counting(start, len(labels))):
            return [by_number[number] for number in counted]
    return labels


def _implied_factors(names: list[str], values: Floats) -> dict[str, Factor]:
    """Return the unit cube, or integers for ranks: a rank says only which cell a run is in."""
    runs, lowest, highest = len(values), values.min(), values.max()
    is_ranks = (values == np.floor(values)).all() and lowest in (0, 1) and 1 < highest <= runs
    if not is_ranks:
        return dict.fromkeys(names, UNIT)
    first = 1 if highest == runs else lowest
    return dict.fromkeys(names, Rank(first, first + runs - 1))


def _to_unit(
    table: Table, rows: list[Row], name: str, factor: Factor, values: Floats, *, explained: bool
) -> Floats:
    with np.errstate(all="ignore"):
        low, high = factor.span(values)
    outside = ~((low >= -WALL_TOLERANCE) & (high <= 1 + WALL_TOLERANCE))
    if outside.any():
        run = int(outside.argmax())
        cause = (
            "is not a value of that factor"
            if explained
            else "is neither in the unit cube nor a rank: give its units with --factors"
        )
        raise table.error(f"{name} = {values[run]:g} {cause}", rows[run])
    return np.clip((low + high) / 2, 0, 1)

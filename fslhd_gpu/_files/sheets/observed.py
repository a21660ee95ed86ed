"""Infers the factors and their ranges from a sheet that comes with no factor table."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._model.factors import Category, Factor, Integer, Log, Real
from ..._model.runs.dependence import adds_up_to_a_constant, follows_from
from ..._model.runs.source import Role
from ..._support import limits
from ..._support.arrays import Floats
from ..._support.errors import listed
from ..tables.cells import looks_numeric, unprotect
from ..tables.table import Table
from .body import Body, first_look
from .headings import heading_for, heads_remarks, is_counter_heading, may_head_ids
from .layout import Expected, fidelity_column
from .outcomes import has_failed
from .roles import role_of, serial_numbers
from .unused import is_blank, labels_without

_MOST_LABELS = 20  # of a column of words that is taken for a category


def observed_factors(table: Table, expected: Expected) -> dict[str, Factor]:
    """Return a factor for each column that varies, and is neither a response nor bookkeeping."""
    body = first_look(table)
    body.table.learn_decimal_mark(cell for row in body.rows for cell in row.cells)
    names = [heading or f"x{at + 1}" for at, heading in enumerate(body.headings)]
    responses = _places_of(expected.responses, names)
    body = _without_bare_results(body, responses)
    taken: set[int | None] = {*responses, *_places_of(expected.ignore, names)}
    taken.add(fidelity_column(body, [at for at in range(len(names)) if at not in taken], expected))
    free = [at for at in range(len(names)) if at not in taken and len(set(body.cells(at))) > 1]
    roles = {at: role_of(body, at) for at in free}

    categories = {at: found for at in free if (found := _category_in(body, at, roles[at]))}
    numbers: dict[int, Floats] = {}
    for at in free:
        is_numeric = roles[at] is Role.RESPONSE and at not in categories
        if not is_numeric and not _may_be_a_swept_factor(body, at, roles):
            continue
        if (values := _numbers_in(body, at, categories)) is not None:
            numbers[at] = values
    for at in _results_among(body, numbers, responses):
        del numbers[at]

    factors = {at: _range_of(values[~np.isnan(values)]) for at, values in numbers.items()}
    factors |= categories
    if not 0 < len(factors) <= limits.FACTORS:
        count = len(factors)
        raise table.error(f"it has {count} columns that could be factors: give them with --factors")
    return {names[at]: factors[at] for at in sorted(factors)}


def _places_of(wanted: Sequence[str], names: list[str]) -> list[int]:
    found = {heading_for(name, names) or name for name in wanted}
    return [at for at, name in enumerate(names) if name in found]


def _without_bare_results(body: Body, responses: list[int]) -> Body:
    """Drop rows that have nothing but responses, such as a total: they show no factor.

    Reading the sheet, once its factors are known, names those rows to the user.
    """
    others = [at for at in range(len(body.headings)) if at not in responses]
    runs = [row for row in body.rows if any(row[at] for at in others)]
    return replace(body, rows=runs or body.rows)


def _category_in(body: Body, at: int, role: Role) -> Category | None:
    """Return the category that a column of a few words is, unless it holds remarks."""
    cells = body.cells(at)
    if role not in (Role.REMARK, Role.RESPONSE) or any(map(looks_numeric, cells)):
        return None
    labels = {unprotect(cell) for cell in cells}
    if heads_remarks(body.headings[at]) or "" in labels:
        return None
    if len(labels) <= min(_MOST_LABELS, len(cells) / 3):
        return Category(sorted(labels))
    if role is Role.REMARK and 2 * len(labels) > len(cells) > 1.25 * len(labels):
        body.table.doubt(f"{body.describe(at)} has too many labels to be taken for a factor")
    return None


def _may_be_a_swept_factor(body: Body, at: int, roles: dict[int, Role]) -> bool:
    """Say whether whole numbers that look like ids are in fact the values of a factor."""
    heading, cells = body.headings[at], body.cells(at)
    if roles[at] is Role.ID and not is_counter_heading(heading) and may_head_ids(heading):
        return all(map(str.isdigit, cells)) and 2 * len(set(cells)) <= len(cells)  # as pipe_ID
    if roles[at] is not Role.ID or may_head_ids(heading) or heading.lower() in ("repeat", "seed"):
        return False
    if (body.has_header and not heading) or not all(map(str.isdigit, cells)):
        return False
    others = [other for other, role in roles.items() if role is Role.RESPONSE]
    are_ranks = all(serial_numbers(body.cells(other)) for other in others)
    if are_ranks or cells != sorted(cells, key=int):
        return True
    body.table.doubt(f"{body.describe(at)} counts the runs, so it was not taken for a factor")
    return False


def _numbers_in(body: Body, at: int, categories: dict[int, Category]) -> Floats | None:
    """Return a column's numbers, with NaN where a category's label has no use for it."""
    cells = body.cells(at)
    is_unused = any(labels_without(cells, body.cells(other)) for other in categories)
    given = [not (is_unused and is_blank(cell)) for cell in cells]
    filled = [cell for cell, is_given in zip(cells, given, strict=True) if is_given]
    if not all(looks_numeric(cell) and not has_failed(cell) for cell in filled):
        cause = "lacks a plain number in some runs, so it was not taken for a factor"
        body.table.doubt(f"{body.headings[at] or f'x{at + 1}'!r} {cause}")
        return None
    values = np.full(len(cells), np.nan)
    for run in np.flatnonzero(given).tolist():
        values[run] = body.table.number(body.rows[run], at, body.describe(at))
    return values if np.nanmax(values) > np.nanmin(values) else None


def _results_among(body: Body, numbers: dict[int, Floats], responses: list[int]) -> list[int]:
    """Warn of columns that follow from the others. Return those that stand after a response."""
    whole = {at: values for at, values in numbers.items() if not np.isnan(values).any()}
    inputs: list[int] = []
    results: list[int] = []
    doubtful: list[int] = []
    for at, values in whole.items():
        earlier = np.reshape([whole[other] for other in inputs], (len(inputs), len(values))).T
        if (
            not inputs
            or adds_up_to_a_constant(earlier, values)
            or not follows_from(earlier, values)
        ):
            inputs.append(at)
        elif any(inputs[0] < response < at for response in responses):
            results.append(at)
        else:
            doubtful.append(at)
    for columns, outcome in (
        (results, "so it is no factor here: name it with --response to analyse it"),
        (doubtful, "yet it counts as a factor: if it is none, name it with --response or --ignore"),
    ):
        if columns:
            names = listed([repr(body.headings[at] or f"x{at + 1}") for at in columns])
            body.table.doubt(
                f"{names} follows from the other columns, and looks like a result, {outcome}"
            )
    return results


def _range_of(numbers: Floats) -> Factor:
    """Return a factor that spans some numbers, on a log scale if they crowd at the low end."""
    low, middle, high = np.quantile(numbers, [0, 0.5, 1]).tolist()
    if low > 0 and high > 100 * low and middle < math.sqrt(high * math.sqrt(low * high)) / 2:
        return Log(low, high)
    is_whole = (numbers == np.floor(numbers)).all() and max(-low, high) < 1e15
    return Integer(low, high) if is_whole else Real(low, high)

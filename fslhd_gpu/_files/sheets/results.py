"""Reads responses: from the columns beside the runs, or from a second table that joins them."""

import copy
import math
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._model.factors import Category, Factor, Integer, Log, Real
from ..._model.runs.record import Runs
from ..._model.runs.results import Results
from ..._model.runs.source import Counter, Source
from ..._support import limits
from ..._support.errors import listed
from ..tables.cells import SPREADSHEET_ERROR, Row, composed, looks_numeric, unprotect
from ..tables.table import Table
from .body import body_of
from .carry_on import is_outcome
from .headings import folded, is_counter_heading

_FAILED = re.compile(
    r"[+-]?(nan|inf(inity)?)|na|n/a|fail(ed|ure)?|error|crash(ed)?|diverged|time(d )?out", re.I
)
_NOT_MADE = "", "-", "–", "—"
_BOOKKEEPING = "repeat", "seed", "slice"
_MOST_LABELS = 20  # of a column of words that is taken for a category


def _has_failed(cell: str) -> bool:
    return bool(_FAILED.fullmatch(cell) or SPREADSHEET_ERROR.fullmatch(cell))


@dataclass(frozen=True)
class _Columns:
    """Cells that may be results, with a row or None for each run."""

    table: Table
    places: dict[str, int]
    rows: list[Row | None]
    counters: Collection[int] = ()

    def cells(self, at: int) -> list[str]:
        return [row[at] if row else "" for row in self.rows]

    def numeric(self) -> list[str]:
        """Return the columns that hold mostly numbers, and do not just keep the books."""
        found = []
        for name, at in self.places.items():
            cells = [c for c in self.cells(at) if c not in _NOT_MADE and not _has_failed(c)]
            is_books = (
                at in self.counters or is_counter_heading(name) or name.lower() in _BOOKKEEPING
            )
            if 2 * sum(map(looks_numeric, cells)) > len(cells) and not is_books:
                found.append(name)
        return found

    def find(self, name: str) -> str | None:
        for simplified in (composed, folded):
            if len(alike := [k for k in self.places if simplified(k) == simplified(name)]) == 1:
                return alike[0]
        return None

    def results(self, name: str) -> Results:
        at, values = self.places[name], np.full(len(self.rows), np.nan)
        failed = np.array([*map(_has_failed, self.cells(at))])
        for run, row in enumerate(self.rows):
            if row and row[at] not in _NOT_MADE and not failed[run]:
                self.table.require_calculated(row, [at])
                if not looks_numeric(row[at]):
                    remedy = "give a number, or failed, or leave it blank if it has not been made"
                    raise self.table.error(f"{name} is {row[at]!r}: {remedy}", row)
                values[run] = self.table.number(row, at, name)
        return Results(values, failed)


def _places(headings: Sequence[str], own: Collection[int], offset: int = 0) -> dict[str, int]:
    """Return columns by their headings. One with none is called by its number, as in x3."""
    found: dict[str, int] = {}
    for at in own:
        name = headings[at] or (
            ""
            if at == offset and any(headings[at + 1 :]) and len(own) > 1
            else f"x{at - offset + 1}"
        )
        found[name + "_" * (name in found)] = at
    return found


def _beside(runs: Runs) -> _Columns:
    source = runs.source or Source([], [], {})
    rows: list[Row | None] = [None] * len(runs)
    numbers = source.row_numbers or [0] * len(source.rows)
    for run, number, cells in zip(runs.sourced.tolist(), numbers, source.rows, strict=True):
        rows[run] = Row.of(number, [cell or "" for cell in cells])
    table = Table(source.name or "the design", [Row.of(0, ["headings"])], source.delimiter)
    table.learn_decimal_mark(cell for row in rows if row for cell in row.cells)
    others = [at for at in range(len(source.headings)) if at not in source.places.values()]
    counters = [at for at, each in source.carried.items() if isinstance(each, Counter)]
    return _Columns(table, _places(source.headings, others, not source.has_slices), rows, counters)


def _joined(runs: Runs, beside: _Columns, path: str | os.PathLike[str]) -> _Columns:
    """Return a second table's columns, joined on those that it shares, or else row by row."""
    table = Table.read(path)
    for row in table.rows[1:]:  # so that a row of failures still looks like results
        row.cells[:] = ["nan" if _has_failed(cell) else cell for cell in row.cells]
    body = body_of(table, {})
    places = _places(body.headings, range(len(body.headings)))
    table.learn_decimal_mark(cell for row in body.rows for cell in row.cells)
    own = _Columns(table, places, list(body.rows))
    shared = {name: key for name in places if name and (key := beside.find(name))}
    keys = [
        k for k in shared if all(beside.cells(beside.places[shared[k]])) and _may_be_a_key(own, k)
    ]
    if keys:
        wanted = zip(
            *(map(_key, beside.cells(beside.places[shared[k]])) for k in keys), strict=True
        )
        rows = _by_key(table, body.rows, {k: places[k] for k in keys}, list(wanted))
    elif len(body.rows) != len(runs):
        raise table.error(
            f"it has {len(body.rows):,} rows for {len(runs):,} runs, and no run column in common "
            "with them: add one to both, or give a row for every run"
        )
    else:
        table.note("joined to the runs row by row")
        rows = [body.rows[place] for place in np.argsort(runs.file_order).tolist()]
    factors = {folded(name): index for index, name in enumerate(runs.factors)}
    joined = _Columns(table, places, rows)
    for name in places:
        if folded(name) in factors:
            _require_same_values(joined, name, runs, factors[folded(name)])
    return replace(
        joined,
        places={k: at for k, at in places.items() if k not in keys and folded(k) not in factors},
    )


def _key(cell: str) -> str:
    return re.sub(r"^0+(?=\d)|\.0$", "", unprotect(cell))


def _may_be_a_key(columns: _Columns, name: str) -> bool:
    cells = columns.cells(columns.places[name])
    are_names = len(set(cells)) == len(cells) and not any(map(looks_numeric, cells))
    return is_counter_heading(name) or name.lower() in ("repeat", "seed") or are_names


def _by_key(
    table: Table, rows: list[Row], keys: dict[str, int], wanted: list[tuple[str, ...]]
) -> list[Row | None]:
    known, names = set(wanted), " and ".join(map(repr, keys))
    found: dict[tuple[str, ...], Row] = {}
    if len(known) < len(wanted):
        raise table.error(f"it cannot be joined on {names}, which some of the runs share")
    for row in rows:
        key = tuple(_key(row[at]) for at in keys.values())
        if key in found or key not in known:
            cause = "is repeated" if key in found else "is none of the runs"
            raise table.error(f"{names} = {', '.join(key)} {cause}", row)
        found[key] = row
    table.note(f"joined to the runs on {names}")
    return [*map(found.get, wanted)]


def _require_same_values(columns: _Columns, name: str, runs: Runs, index: int) -> None:
    """Refuse results whose own copy of a factor shows that they belong to other runs."""
    factor, values = [*runs.factors.values()][index], runs.values[:, index]
    if not isinstance(factor, Category):
        gaps = np.abs(columns.results(name).values - values)
        if (differs := gaps > 0.02 * np.ptp(values) + 1e-3 * np.abs(values)).any():
            row, cause = columns.rows[differs.argmax()], f"is not the run's {values[differs][0]:g}"
            raise columns.table.error(f"the results do not join the runs: {name} {cause}", row)


def read_responses(
    runs: Runs,
    names: Sequence[str] | None,
    path: str | os.PathLike[str] | None,
    ignore: Sequence[str],
) -> dict[str, Results]:
    """Return some responses, or with no `names` every numeric column that varies."""
    columns = _beside(runs) if path is None else _joined(runs, _beside(runs), path)
    if names is None:
        ignored = {columns.find(name) for name in ignore}
        every = {name: columns.results(name) for name in columns.numeric() if name not in ignored}
        varied = {k: v for k, v in every.items() if len(np.unique(v.values[v.known])) > 1}
        if not (found := varied or every):
            remedy = (
                "put the results in a column beside the runs, or name their file with --results"
            )
            raise columns.table.error(f"it has no response: {remedy}")
        for name in (name for name in every if name not in found):
            columns.table.note(f"left out {name!r}, which is the same in every run")
        return found
    for name in names:
        if columns.find(name) is None:
            choices = listed([*map(repr, columns.places)], 30)
            is_factor = folded(name) in map(folded, runs.factors)
            cause = (
                "is a factor"
                if is_factor
                else f"is none of its other columns ({choices or 'it has none'})"
            )
            raise columns.table.error(f"the response {name!r} {cause}")
    return {name: columns.results(columns.find(name) or name) for name in names}


def observed_factors(table: Table, left_out: Sequence[str]) -> dict[str, Factor]:
    """Return a factor for each column that varies, over the range that the runs cover."""
    table = copy.deepcopy(table)
    with table.quiet():
        body = body_of(table, {})
    names = [name or f"x{at + 1}" for at, name in enumerate(body.headings)]
    table.learn_decimal_mark(cell for row in body.rows for cell in row.cells)
    found: dict[str, Factor] = {}
    for at, name in enumerate(names):
        cells = [row[at] for row in body.rows]
        is_books = name.lower() in _BOOKKEEPING or (
            any(body.headings)
            and is_counter_heading(body.headings[at])
            and all(map(str.isdigit, cells))
        )
        if is_books or folded(name) in map(folded, left_out) or len(set(cells)) < 2:
            continue
        if all(looks_numeric(cell) and not _has_failed(cell) for cell in cells):
            found[name] = _range_of([table.number(row, at, name) for row in body.rows])
        elif all(cells) and not any(map(looks_numeric, cells)) and _is_a_setting(name, cells):
            found[name] = Category(sorted({unprotect(cell) for cell in cells}))
        elif any(map(looks_numeric, cells)):
            table.doubt(f"{name!r} lacks a number in some runs, so it was not taken for a factor")
    if not 0 < len(found) <= limits.FACTORS:
        raise table.error(
            f"it has {len(found)} columns that could be factors: give them with --factors"
        )
    return found


def _is_a_setting(name: str, cells: list[str]) -> bool:
    """Say whether a column of words has a few labels, and is not about how the runs ended."""
    return len(set(cells)) <= min(_MOST_LABELS, len(cells) / 3) and not is_outcome(name)


def _range_of(numbers: list[float]) -> Factor:
    low, middle, high = np.quantile(numbers, [0, 0.5, 1]).tolist()
    if low > 0 and high > 100 * low and middle < math.sqrt(high * math.sqrt(low * high)) / 2:
        return Log(low, high)
    is_whole = all(number.is_integer() for number in numbers) and max(-low, high) < 1e15
    return (Integer if is_whole else Real)(low, high)

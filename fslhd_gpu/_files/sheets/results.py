"""Reads responses: from the columns beside the runs, and from a second table that joins them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._model.runs.record import Runs
from ..._model.runs.results import Results
from ..._model.runs.source import Role
from ..._support.arrays import Bools
from ..._support.errors import InputError, listed
from ..tables.cells import looks_numeric
from ..tables.table import Table
from .body import body_of, first_look
from .columns import Column, column_named, columns_beside, columns_of, roles_in_words, sheet_table
from .headings import heading_for
from .joins import joined
from .layout import Expected
from .outcomes import NOT_MADE, has_failed, marks_a_failure, marks_an_unfinished_run
from .quantities import common_unit, with_numbers_shown, with_units_rejoined, without_unit
from .values import half_units


@dataclass(frozen=True)
class Responses:
    """The results of each response, and a phrase for each role that the other columns have."""

    results: dict[str, Results]
    other_columns: list[str]


def results_table(path: str | os.PathLike[str]) -> Table:
    """Read a table of results, with nan for each failure so that its row still looks numeric."""
    table = Table.read(path)
    table.rows = with_units_rejoined(table.rows, table.delimiter)
    width = max(len(row.cells) for row in table.rows)
    shown = with_numbers_shown(table.rows)
    numeric = [at for at in range(width) if any(looks_numeric(row[at]) for row in shown)]
    has_begun = False
    for row, shown_row in zip(table.rows, shown, strict=True):
        cells = [shown_row[at] for at in numeric]
        has_begun = has_begun or _begins_results(cells, is_first=row is table.rows[0])
        for at in numeric:
            if has_begun and has_failed(row[at]):
                row.cells[at] = "nan"
    return table


def _begins_results(cells: list[str], *, is_first: bool) -> bool:
    """Tell a run, which may have failed, from a header, which may name a result such as error."""
    if is_first:
        return all(cell.lower() == "failed" or looks_numeric(cell) for cell in cells)
    return any(map(looks_numeric, cells)) or all(has_failed(cell) for cell in cells)


def expected_beside(results: Table, sheet: Table, expected: Expected) -> Expected:
    """Return what is expected of a sheet, given that some columns are in a table of results."""
    theirs, ours = _headings_of(results), _headings_of(sheet)
    ignore = [
        name for name in expected.ignore if heading_for(name, ours) or not heading_for(name, theirs)
    ]
    # A column of the sheet with gaps that the results go on with is no factor.
    continued = [name for name in theirs if ours.get(heading_for(name, ours) or "") is False]
    return replace(expected, ignore=ignore, responses=[*expected.responses, *continued])


def _headings_of(table: Table) -> dict[str, bool]:
    """Return each heading, and whether it has a value in every run."""
    body = first_look(table)
    return {
        heading: not any(cell in NOT_MADE or has_failed(cell) for cell in body.cells(at))
        for at, heading in enumerate(body.headings)
        if heading
    }


def read_responses(
    runs: Runs, names: Sequence[str] | None, results: Table | None, ignore: Sequence[str]
) -> Responses:
    """Return some responses, or with no `names` every column of results that varies."""
    ours = _without(columns_beside(runs), ignore)
    theirs = [] if results is None else _joined_columns(runs, ours, results, names or (), ignore)
    table = results or sheet_table(runs)
    marked = _marked_as_failed([*ours, *theirs], len(runs))

    if names is None:
        _doubt_mixed_columns([*ours, *theirs])
    found = {}
    errors = {}
    wanted = _every_response(ours, theirs, table) if names is None else names
    for name in wanted:
        own, other = column_named(name, ours), column_named(name, theirs)
        if other and other.role is Role.FACTOR:
            other = None
        if own is None and other is None:
            raise table.error(f"the response {name!r} {_why_missing(name, runs, ours + theirs)}")
        try:
            found[name] = _with_status(name, _merged(own, other, runs), marked, runs)
        except InputError as error:
            errors[name] = error
    if not found:
        raise next(iter(errors.values()))
    for name, cause in errors.items():
        table.doubt(f"{name!r} was left out ({cause})")
    _doubt_unfinished_runs([*ours, *theirs], found, runs)

    used = [
        each.name
        for name in wanted
        for side in (ours, theirs)
        if (each := column_named(name, side))
    ]
    phrases = roles_in_words(ours, used)
    phrases += [f"in {table.name}, {phrase}" for phrase in roles_in_words(theirs, used)]
    return Responses(_varying(found, table) if names is None else found, phrases)


def _without(columns: Sequence[Column], ignore: Sequence[str]) -> list[Column]:
    ignored = [column_named(name, columns) for name in ignore]
    return [column for column in columns if column not in ignored]


def _joined_columns(
    runs: Runs, ours: list[Column], table: Table, names: Sequence[str], ignore: Sequence[str]
) -> list[Column]:
    body = body_of(table, {})
    table.learn_decimal_mark(without_unit(cell) for row in body.rows for cell in row.cells)
    theirs = _without(columns_of(body, names, runs.factors), ignore)
    if not theirs:
        raise table.error("all of its columns were left out")
    named = [column for name in names if (column := column_named(name, theirs))]
    return joined(runs, ours, theirs, named)


def _every_response(ours: list[Column], theirs: list[Column], table: Table) -> list[str]:
    names = [column.name for column in theirs if column.role is Role.RESPONSE]
    if names or not theirs:
        for column in ours:
            if column.role is Role.RESPONSE and column_named(column.name, theirs) is None:
                names.append(column.name)
    if not names:
        remedy = "put the results in a column beside the runs, or name their file with --results"
        raise table.error(f"it has no response: {remedy}")
    return names


def _why_missing(name: str, runs: Runs, columns: list[Column]) -> str:
    if heading_for(name, runs.factors):
        return "is a factor"
    others = dict.fromkeys(each.shown for each in columns if each.role is not Role.FACTOR)
    return f"is none of its other columns ({listed(list(others), 30) or 'it has none'})"


def _varying(every: dict[str, Results], table: Table) -> dict[str, Results]:
    """Leave out the constants, which are settings, unless there is nothing else."""
    varied = {
        name: results
        for name, results in every.items()
        if len(np.unique(results.values[results.known])) > 1
    }
    for name in every:
        if varied and name not in varied:
            table.note(f"left out {name!r}, which is the same in every run")
    return varied or every


def _doubt_mixed_columns(columns: list[Column]) -> None:
    for column in columns:
        numbers = {cell for cell in column.cells if looks_numeric(without_unit(cell))}
        if column.role is Role.REMARK and len(numbers) > 2 and not column.name.startswith("["):
            column.table.doubt(
                f"{column.shown} mixes numbers with words or units, so it was left out: "
                "if it holds results, name it with --response"
            )


def _results_in(column: Column) -> Results:
    """Read a column that has a row, or none, for each run."""
    table = column.table
    failed = np.array([has_failed(cell) for cell in column.cells])
    made = [
        run for run, cell in enumerate(column.cells) if cell not in NOT_MADE and not failed[run]
    ]
    cells = [column.cells[run] for run in made]
    if unit := common_unit(cells):
        table.note(f"{column.shown} is in {unit}")
        cells = [without_unit(cell) for cell in cells]
        table.learn_decimal_mark(cells)
    values = np.full(len(column.rows), np.nan)
    for run, cell in zip(made, cells, strict=True):
        row = column.rows[run]
        assert row is not None
        table.require_calculated(row, [column.at])
        if not looks_numeric(cell):
            remedy = "give a number, or failed, or leave it blank if it has not been made"
            raise table.error(f"{column.name} is {cell!r}: {remedy}", row)
        values[run] = table.number_in(cell, row, column.name)
    return Results(values, failed)


def _merged(own: Column | None, other: Column | None, runs: Runs) -> Results:
    """Return the results of the second table, and the sheet's own where that has none."""
    if own is None or other is None:
        column = own or other
        assert column is not None
        return _results_in(column)
    ours, theirs = _results_in(own), _results_in(other)
    both = np.flatnonzero(ours.known & theirs.known)
    slack = sum(
        half_units(
            column.table, [without_unit(column.cells[run]) for run in both], each.values[both]
        )
        for column, each in ((own, ours), (other, theirs))
        if len(both)
    )
    differs = both[np.abs(ours.values[both] - theirs.values[both]) > slack]
    if len(differs):
        other.table.doubt(
            f"its {other.shown} was used in place of another result in the sheet's "
            f"{runs.places_of(differs)}"
        )
    if len(lost := np.flatnonzero(ours.known & theirs.failed)):
        other.table.doubt(
            f"its {other.shown} failed where the sheet has a result, which was used: "
            f"{runs.places_of(lost)}"
        )
    values = np.where(theirs.known, theirs.values, ours.values)
    return Results(values, (ours.failed | theirs.failed) & np.isnan(values))


def _marked_as_failed(columns: Sequence[Column], runs: int) -> Bools:
    marked = np.zeros(runs, bool)
    for column in columns:
        if column.role is Role.STATUS:
            marked |= [marks_a_failure(column.name, cell) for cell in column.cells]
    return marked


def _doubt_unfinished_runs(
    columns: Sequence[Column], responses: dict[str, Results], runs: Runs
) -> None:
    """Warn of numbers from runs that have not ended, such as the trials that Optuna pruned."""
    for column in columns:
        if column.role is not Role.STATUS:
            continue
        is_unfinished = np.array([marks_an_unfinished_run(cell) for cell in column.cells])
        for name, results in responses.items():
            doubtful = np.flatnonzero(is_unfinished & results.known)
            if len(doubtful):
                sheet_table(runs).doubt(
                    f"runs that are marked as {column.cells[doubtful[0]]} did not finish, so their "
                    f"{name!r} may not be final. It counts unless you clear it: "
                    f"{runs.places_of(doubtful)}"
                )


def _with_status(name: str, results: Results, marked: Bools, runs: Runs) -> Results:
    """Count a blank result as failed if its run is `marked` as failed by a status column.

    A number is kept, with a warning, since FAIL beside it may be a verdict on the design.
    """
    if len(with_numbers := np.flatnonzero(marked & results.known)):
        sheet_table(runs).doubt(
            f"runs that are marked as failed have a number for {name!r}, which counts unless you "
            f"type failed in its place: {runs.places_of(with_numbers)}"
        )
    return Results(results.values, results.failed | (marked & ~results.known))

"""Runs with their results, from whatever a user holds, and the models of them."""

from __future__ import annotations

import logging
import os
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._files.sheets.layout import Expected
from .._files.sheets.observed import observed_factors
from .._files.sheets.results import expected_beside, read_responses, results_table
from .._files.tables.table import Table
from .._gp.libraries import scipy
from .._learn.inputs import Inputs
from .._learn.surrogate import Surrogate, fit_surrogate
from .._model.encoding.slice_names import slicing_names
from .._model.region.region import Region
from .._model.runs.doubts import beyond_the_table, failure_codes
from .._model.runs.record import Runs
from .._model.runs.results import Results
from .._model.runs.slices import as_fidelities, fidelity_factor, with_observed_levels
from .._support import checks
from .._support.arrays import Ints
from .._support.errors import LOG, InputError, doubt, listed, noting_doubts
from .design import Design
from .old_runs import is_frame, read_old_runs

_QUIET_SECONDS = 3


def one_blas_thread() -> AbstractContextManager[Any]:
    """NumPy and SciPy each bring a pool of threads, which fight over the many small matrices."""
    scipy("linalg")
    if find_spec("threadpoolctl") is None:
        return nullcontext()
    limit: AbstractContextManager[Any] = import_module("threadpoolctl").threadpool_limits(1, "blas")
    return limit


def _names_in(responses: Any) -> list[str] | None:
    if isinstance(responses, str):
        return [responses]
    are_names = isinstance(responses, list | tuple) and all(isinstance(r, str) for r in responses)
    if are_names and not responses:
        raise InputError("responses is empty: name a column of results, or give an array")
    return list(dict.fromkeys(responses)) if are_names else None


def read_studied(
    given: Any,
    responses: Any,
    factors: Any,
    *,
    results: str | os.PathLike[str] | None = None,
    fidelity: str | Sequence[str] | None = None,
    constraints: Any = None,
    ignore: str | Sequence[str] = (),
    slice_by: str | Sequence[str] | None = None,
) -> Runs:
    """Return the runs with their responses. See `analyze` for the arguments."""
    names = _names_in(responses)
    are_arrays = responses is not None and names is None
    if are_arrays and results is not None:
        raise InputError("give the results as arrays or as a file, and not both")
    is_a_table = isinstance(given, str | os.PathLike | Table) or is_frame(given)
    if is_a_table and factors is None and responses is None and results is None:
        raise InputError("say which columns are which, with --factors, --response or --results")
    fidelities = () if fidelity is None else _fidelity_names(fidelity)
    if fidelities and len(slicing_names(slice_by)) > 1:
        raise InputError("with --fidelity, --slice-by names the one column that holds them")
    expected = Expected(
        ignore=[str(name) for name in np.ravel(ignore)],
        responses=names or (),
        fidelities=() if slice_by else fidelities,
    )
    with noting_doubts() as doubts:
        second = None if results is None else results_table(results)
        runs = _runs_in(given, factors, expected, second, slice_by)
        if constraints is not None:
            runs = replace(runs, region=Region(runs.factors, constraints))
        if are_arrays:
            runs = _with_arrays(runs, responses, are_in_file_order=is_a_table)
        else:
            found = read_responses(runs, names, second, expected.ignore)
            runs = replace(runs, responses=found.results, other_columns=found.other_columns)
        if fidelities and runs.slice_by:
            name = runs.slice_by[0] if slice_by else fidelity_factor(runs, fidelities)
            runs = runs if name is None else as_fidelities(runs, name)
        _say_that_nan_has_failed(runs, responses if are_arrays else given)
        for sentence in (*beyond_the_table(runs), *failure_codes(runs)):
            doubt(sentence)
    return replace(runs, doubts=tuple(doubts))


def _runs_in(
    given: Any, factors: Any, expected: Expected, results: Table | None, slice_by: Any
) -> Runs:
    if isinstance(given, Table):
        table = given
    elif is_frame(given):
        table = Table.of_frame(given, missing="nan")
    elif isinstance(given, str | os.PathLike):
        table = Table.read(given)
    elif factors is None and not isinstance(given, Design):
        return read_old_runs(given, _observed_ranges(given), slice_by=slice_by)
    else:
        return read_old_runs(given, factors, slice_by=slice_by)
    if results is not None:
        expected = expected_beside(results, table, expected)
    if factors is not None:
        return read_old_runs(table, factors, expected.ignore, expected, slice_by)
    observed = observed_factors(table, expected)
    return with_observed_levels(read_old_runs(table, observed, expected.ignore, expected, slice_by))


def _with_arrays(runs: Runs, responses: Any, *, are_in_file_order: bool) -> Runs:
    order = np.argsort(runs.file_order) if are_in_file_order else np.arange(len(runs))
    found = {name: _results(name, each, len(runs)) for name, each in _arrays(responses).items()}
    return replace(runs, responses={name: each.only(order) for name, each in found.items()})


def _say_that_nan_has_failed(runs: Runs, given: Any) -> None:
    """Warn of NaN in a pandas column, which may have been the blank cell of a run yet to come."""
    for name, results in runs.responses.items():
        column: Any = given.get(name) if is_frame(given) or isinstance(given, Mapping) else given
        if results.failed.any() and hasattr(column, "isna") and (count := column.isna().sum()):
            warnings.warn(
                f"{name!r} is NaN in {count:,} of the runs, which count as failed. pandas reads a "
                "blank cell as NaN too: if they have not been made yet, give the file's name, or "
                "read it with keep_default_na=False",
                stacklevel=4,
            )


def _observed_ranges(array: Any) -> list[tuple[float, float]]:
    values = read_old_runs(array, None).values
    return list(zip(values.min(axis=0).tolist(), values.max(axis=0).tolist(), strict=True))


def _arrays(responses: Any) -> dict[str, Any]:
    if isinstance(responses, Mapping) or is_frame(responses):
        if not len(responses):
            raise InputError("responses is empty: name a column of results, or give an array")
        return {str(name): responses[name] for name in responses}
    array = np.array(responses, dtype=object)
    if array.ndim == 2 and array.shape[1] > 1:
        return {f"y{number}": column for number, column in enumerate(array.T, 1)}
    name = getattr(responses, "name", None)
    return {
        name if isinstance(name, str) else "y": array[:, 0]
        if array.ndim == 2 and array.size
        else array
    }


def _results(name: str, given: Any, runs: int) -> Results:
    cells = np.array(given, dtype=object)
    if cells.shape != (runs,):
        raise InputError(
            f"{name!r} must have a result for each of {runs:,} runs, not the shape {cells.shape}"
        )
    pending = np.array([cell is None or str(cell) == "<NA>" for cell in cells])
    try:
        values = np.where(pending, np.nan, cells).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name!r} must be numbers, with NaN for a failed run ({error})") from None
    return Results(np.where(np.isfinite(values), values, np.nan), ~np.isfinite(values) & ~pending)


def _fidelity_names(fidelity: str | Sequence[str]) -> tuple[str, ...]:
    given = fidelity.split(",") if isinstance(fidelity, str) else list(np.ravel(fidelity))
    return checks.names("fidelity", (str(name).strip() for name in given))


def levels_of(runs: Runs, fidelity: str | Sequence[str] | None) -> dict[str, Ints]:
    """Return the runs of each fidelity, from the cheapest up. With none, all are one, unnamed."""
    if fidelity is None:
        return {"": np.arange(len(runs))}
    labels = [*map(str, runs.slice_labels)]
    # A spreadsheet or pandas may have written the fidelity 1 as 1.0.
    spelled = {label.removesuffix(".0"): label for label in labels}
    names = [
        name if name in labels else spelled.get(name.removesuffix(".0"), name)
        for name in _fidelity_names(fidelity)
    ]
    for name in names or [""]:
        if name not in labels:
            raise InputError(f"the fidelity {name!r} is none of the slices: {listed(labels)}")
    if others := [label for label in labels if label not in names]:
        warnings.warn(
            f"these slices are no fidelity, so they were left out: {listed(others)}", stacklevel=4
        )
    return {name: np.flatnonzero(runs.cells.slice_of == labels.index(name)) for name in names}


def models_of(runs: Runs, inputs: Inputs, levels: dict[str, Ints]) -> Iterator[Surrogate]:
    """Yield the model of each response that can have one, and name the others."""
    began, errors = time.monotonic(), []
    for number, (name, results) in enumerate(runs.responses.items(), 1):
        is_slow = time.monotonic() > began + _QUIET_SECONDS or results.known.sum() > 1000
        level = logging.INFO if is_slow else logging.DEBUG
        LOG.log(level, "fitting %r, response %d of %d", name, number, len(runs.responses))
        try:
            model = fit_surrogate(name, runs, results, inputs, levels)
        except InputError as error:
            errors.append(error)
        else:
            yield model
    if len(errors) == len(runs.responses):
        raise errors[0]
    for cause in errors:
        warnings.warn(f"{cause}, so it was left out", stacklevel=4)

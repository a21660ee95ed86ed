"""Reads a sheet whose slices may be the values of factors: by their names, or as the user says."""

import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._model.encoding.slice_names import JOINT, plainly, slicing_names
from ..._model.factors import Category, Factors
from ..._model.runs.record import Runs
from ..._model.runs.slices import (
    grouped_by,
    only_one,
    with_labels_as_factor,
    with_slices_as_factor,
    without,
)
from ..._support import checks, limits
from ..._support.errors import doubt, listed
from ..factor_tables import resolve_factors
from ..tables.cells import looks_numeric, unprotect
from ..tables.table import Table
from .body import first_look
from .headings import heading_for
from .layout import Expected
from .reading import Purpose, read_runs


def read_sliced(
    path: str | os.PathLike[str] | Table,
    factors: Factors | None,
    sizes: checks.Sizes | None,
    slice_by: Any,
    ignore: str | Sequence[str] = (),
    purpose: Purpose = Purpose.DESIGN,
    expected: Expected | None = None,
) -> Runs:
    """Read runs as `read_runs` does, and find their slicing factors. See `analyze` for those."""
    if not slicing_names(slice_by):
        runs = read_runs(path, factors, sizes, ignore, purpose, expected)
        names = _named_in_slices(runs)
        if sentence := disagreement(runs, names):
            doubt(sentence)
        return replace(runs, slice_by=names)
    known = {} if factors is None or isinstance(factors, numbers.Real) else resolve_factors(factors)
    table = path if isinstance(path, Table) else Table.read(path)
    headings = [heading for heading in first_look(table).headings if heading.lower() != "slice"]
    names = slicing_names(slice_by, [*known, *headings])
    names = tuple(heading_for(name, known) or heading_for(name, headings) or name for name in names)
    columns = {name: heading_for(name, headings) for name in names}
    with table.blaming():
        lacking = only_one([name for name in names if columns[name] is None])
    added = {name: heading for name, heading in columns.items() if heading and name not in known}
    expected = replace(expected or Expected(), set_aside=[*added.values()])
    given = without(known, lacking) if known else factors
    runs = read_runs(table, given, None, ignore, purpose, expected)

    assert runs.source is not None
    has_slices = runs.source.has_slices
    if lacking and not has_slices:
        raise table.error(
            f"it has no column {lacking[0]!r}, and none headed slice to stand for it; "
            f"its columns are {listed(headings, 20)}"
        )
    for name, heading in added.items():
        runs = _with_column_as_factor(table, runs, name, heading)
    if not lacking and (sentence := disagreement(runs, names)):
        doubt(sentence)
    with table.blaming():
        if lacking:
            runs = replace(runs, slice_by=_named_in_slices(runs))
            runs = with_slices_as_factor(runs, lacking[0], known)
        are_mixed = np.isnan(runs.values_by_slice(names)).any()
        # Old runs keep the slices that they were given, such as their batches.
        if not has_slices or (are_mixed and purpose is not Purpose.OLD_RUNS):
            runs = grouped_by(runs, names)
    if sizes is not None:
        _require_sizes(table, runs.once(), sizes)
    return replace(runs, slice_by=names)


def disagreement(runs: Runs, names: Sequence[str]) -> str | None:
    """Say which rows have other values of some factors than their slice is named after."""
    source = runs.source
    if not names or source is None or not source.has_slices:
        return None
    places = [source.places[name] for name in names]
    cells = [JOINT.join(unprotect((row[at] or "").strip()) for at in places) for row in source.rows]
    parts_of = {text: _parts(text) for text in cells}
    values = {*parts_of.values()}
    if len(names) == 1 and isinstance(factor := runs.factors[names[0]], Category):
        values |= {*map(_parts, factor.labels)}

    strays: list[tuple[int, str]] = []
    for index, label in enumerate(map(str, runs.slice_labels)):
        if (named := _parts(label)) not in values:
            continue
        own = range(len(runs))[runs.cells.rows(index)]
        others = [run for run in own if parts_of[cells[run]] != named]
        # Numbered batches may have the name of a value by chance, and then many runs differ.
        if not looks_numeric(label) or len(others) <= len(own) / 4:
            strays += [(run, label) for run in others]
    if not strays:
        return None
    run, label = strays[0]
    return (
        f"{source.name}: the slice and {' and '.join(names)} disagree in "
        f"{runs.places_of(np.array([each for each, _ in strays]))}. We take {cells[run]!r} in "
        f"{runs.place_of(run)}, although its slice is {label!r}: correct the one that is wrong"
    )


def _parts(name: str) -> tuple[str, ...]:
    """Return the values in a slice's name, in a form that does not depend on their order."""
    return tuple(sorted(plainly(name).split(JOINT)))


def _with_column_as_factor(table: Table, runs: Runs, name: str, heading: str) -> Runs:
    """Return the runs with one of their other columns as a category."""
    source = runs.source
    assert source is not None
    at = source.headings.index(heading)
    labels = [unprotect((row[at] or "").strip()) for row in source.rows]
    if "" in labels:
        raise table.error(f"{heading!r} is blank in {runs.place_of(labels.index(''))}")
    with table.blaming():
        runs = with_labels_as_factor(runs, name, labels, {})
    source = replace(
        source,
        places=source.places | {name: at},
        carried={other: each for other, each in source.carried.items() if other != at},
    )
    return replace(runs, source=source)


def _require_sizes(table: Table, runs: Runs, sizes: checks.Sizes) -> None:
    """Refuse sizes that are neither the total nor those of the slices."""
    wanted = checks.sizes(sizes, limits.SAMPLE_RUNS)
    found = dict(zip(map(str, runs.slice_labels), runs.sizes, strict=True))
    if isinstance(sizes, Mapping):
        by_name = {plainly(str(name)): size for name, size in sizes.items()}
        agrees = by_name == {plainly(name): size for name, size in found.items()}
    else:
        agrees = wanted in (runs.sizes, (len(runs),))
    if not agrees:
        shown = listed([f"{name}={size}" for name, size in found.items()], 20)
        raise table.error(f"its slices are {shown}, which are not the sizes that were given")


def _named_in_slices(runs: Runs) -> tuple[str, ...]:
    """Return the factors whose values the slices are named after, in the order of those names.

    A slice that is named by a word settles that alone. Numbers may agree by chance, so they count
    only if at least two slices of several runs do.
    """
    source = runs.source
    if source is None or not source.has_slices or len(runs.factors) < 2:
        return ()
    held = runs.values_by_slice([*runs.factors])
    labels = [*map(str, runs.slice_labels)]
    firsts = runs.cells.offsets
    positions: dict[str, list[int]] = {}
    for (name, factor), values in zip(runs.factors.items(), held.T, strict=True):
        found = []
        votes = 0
        for index in np.flatnonzero(np.isfinite(values)).tolist() if factor._count != 1 else ():
            cell = unprotect((source.rows[firsts[index]][source.places[name]] or "").strip())
            label = f"{JOINT}{plainly(labels[index])}{JOINT}"
            if (position := label.find(f"{JOINT}{plainly(cell)}{JOINT}")) >= 0:
                found.append(position)
                if not looks_numeric(labels[index]):
                    votes += 2
                elif runs.sizes[index] > 1:
                    votes += 1
        if votes >= 2:
            positions[name] = found
    # In a slice of few runs, another factor may have one of the values in its name by chance.
    most = max(map(len, positions.values()), default=0)
    names = [name for name, found in positions.items() if len(found) == most]
    if all(name in names or factor._count == 1 for name, factor in runs.factors.items()):
        return ()  # nothing would be left to be Latin
    return tuple(sorted(names, key=lambda name: sum(positions[name])))

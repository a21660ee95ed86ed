"""Turns the slices of some runs into a factor, and a factor into their slices."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._support import checks, limits
from ..._support.arrays import Floats
from ..._support.errors import InputError, listed
from ..encoding.slice_names import name_of, plainly
from ..factors import Category, Factor, Levels, as_factors
from ..region.region import Region
from ..region.syntax import parse
from .record import Runs


def without(factors: Mapping[str, Factor], names: Collection[str]) -> dict[str, Factor]:
    """Return the factors apart from some."""
    return {name: factor for name, factor in factors.items() if name not in names}


def only_one(lacking: list[str]) -> list[str]:
    """Refuse several slicing factors that have no column, since the slices can give only one."""
    if len(lacking) > 1:
        raise InputError(
            f"the runs have no column for {listed(lacking)}, and their slices can stand for only "
            "one factor: give the others columns, or give the combinations one name"
        )
    return lacking


def _in_factors(runs: Runs, factors: dict[str, Factor], added: Floats | None = None) -> Runs:
    """Return the runs in some of their factors, and perhaps one more with the `added` values."""
    names, new_names = [*runs.factors], [*factors]
    kept = [names.index(name) if name in names else len(names) for name in factors]
    new = next((name for name in factors if name not in names), None)
    column = np.zeros(len(runs)) if added is None else added
    shares = column if new is None else factors[new]._share_of(column)
    rounding = np.broadcast_to(runs.rounding, runs.points.shape)
    unused = tuple(
        each._replace(
            factor=new_names.index(names[each.factor]),
            category=new_names.index(names[each.category]),
        )
        for each in runs.unused
        if {names[each.factor], names[each.category]} <= factors.keys()
    )
    return replace(
        runs,
        region=Region(as_factors(factors), runs.region.texts),
        points=np.column_stack([runs.points, shares])[:, kept],
        exact=np.column_stack([runs.values, column])[:, kept],
        rounding=np.column_stack([rounding, np.zeros(len(runs))])[:, kept],
        unused=unused,
    )


def _values_of(labels: Sequence[str], name: str, factor: Factor) -> Floats:
    """Return the value of a factor that each label names."""
    if isinstance(factor, Category):
        indexes = {plainly(label): index for index, label in enumerate(factor.labels)}
        indexes |= {label: index for index, label in enumerate(factor.labels)}
    found = {}
    for label in dict.fromkeys(labels):
        try:
            if isinstance(factor, Category):
                found[label] = float(indexes[label if label in indexes else plainly(label)])
            else:
                found[label] = float(plainly(label))
        except (KeyError, ValueError):
            raise InputError(f"the slice {label!r} is no value of {name!r} ({factor})") from None
    return np.array([found[label] for label in labels])


def with_labels_as_factor(
    runs: Runs, name: str, labels: Sequence[str], table: Mapping[str, Factor]
) -> Runs:
    """Return the runs with one more factor, given its label in each.

    It is the factor of that name in the user's `table`, or else a category, which comes last.
    """
    factor = table.get(name) or Category([*dict.fromkeys(labels)])
    factors = runs.factors | {name: factor}
    if factors.keys() == table.keys():
        factors = {each: factors[each] for each in table}
    return _in_factors(runs, factors, _values_of(labels, name, factor))


def _factors_tell_slices_apart(runs: Runs) -> bool:
    """Say whether the slicing factors differ between all slices, so that one more adds nothing."""
    if not runs.slice_by:
        return False
    return len(np.unique(runs.values_by_slice(runs.slice_by), axis=0)) == len(runs.sizes)


def with_slices_as_factor(runs: Runs, name: str, table: Mapping[str, Factor]) -> Runs:
    """Return the runs with one more factor, whose values are the names of their slices."""
    if name not in table and _factors_tell_slices_apart(runs):
        raise InputError(
            f"cannot slice by {name!r}, which is no column: the slices are already the values of "
            f"{listed(runs.slice_by)}, so give that instead"
        )
    labels = np.repeat([*map(str, runs.slice_labels)], runs.sizes).tolist()
    runs = with_labels_as_factor(runs, name, labels, table)
    if (source := runs.source) is None:
        return runs
    places = source.places | {name: source.places["slice"]}
    return replace(runs, source=replace(source, places=places))


def with_observed_levels(runs: Runs) -> Runs:
    """Return the runs with each numeric slicing factor cut down to the values that they have."""
    levels = {
        name: Levels(np.unique(column).tolist())
        for (name, factor), column in zip(runs.factors.items(), runs.values.T, strict=True)
        if name in runs.slice_by and not isinstance(factor, Category)
    }
    if not levels:
        return runs
    region = Region(runs.factors | levels, runs.region.texts)
    points = Runs.at(region, runs.sizes, None, runs.values).points
    return replace(runs, region=region, points=points, exact=runs.values)


def grouped_by(runs: Runs, names: Sequence[str]) -> Runs:
    """Return the runs with a slice for each combination of some factors' values that they have."""
    factors = {name: runs.factors[name] for name in names}
    columns = runs.values[:, [[*runs.factors].index(name) for name in names]]
    values, slices, sizes = np.unique(columns, axis=0, return_inverse=True, return_counts=True)
    if len(sizes) > limits.SLICES:
        raise InputError(f"{listed(names)} has more than {limits.SLICES:,} values to slice by")
    order = np.argsort(slices.ravel(), kind="stable")
    labels = [name_of(factors, own) for own in values]
    source = runs.whole_source
    for place in np.flatnonzero((values < 0).any(axis=1)) if source else ():
        assert source is not None  # a label that its category lacks is known only by its cell
        row = source.rows[int((slices.ravel() == place).argmax())]
        labels[place] = "+".join((row[source.places[name]] or "").strip() for name in names)
    if source:
        numbers = source.row_numbers and [source.row_numbers[run] for run in order]
        source = replace(source, rows=[source.rows[run] for run in order], row_numbers=numbers)
    return replace(
        runs,
        sizes=tuple(sizes.tolist()),
        slice_names=checks.names("slice", labels),
        points=runs.points[order],
        exact=runs.values[order],
        rounding=np.broadcast_to(runs.rounding, runs.points.shape)[order],
        source=source,
        is_old=None,
        responses={name: each.only(order) for name, each in runs.responses.items()},
        repeats=runs.repeats and runs.repeats.only(order),
    )


def fidelity_factor(runs: Runs, fidelities: Collection[str]) -> str | None:
    """Return the slicing factor that has some fidelities among its values, if one does."""
    wanted = {*map(plainly, fidelities)}
    for name in runs.slice_by:
        column = runs.values[:, [*runs.factors].index(name)]
        cells = runs.factors[name]._cells(np.unique(column))
        if wanted <= {plainly(str(cell)) for cell in cells}:
            return name
    return None


def as_fidelities(runs: Runs, name: str) -> Runs:
    """Return the runs with a slice for each value of a factor, which is then a factor no more."""
    index = [*runs.factors].index(name)
    for text in runs.region.texts:
        if index in (rule := parse(text, runs.factors)).named:
            raise rule.error(f"names {name!r}, but all fidelities must have the same rules")
    runs = grouped_by(runs, [name])
    runs = replace(_in_factors(runs, without(runs.factors, [name])), slice_by=())
    if (source := runs.source) is None:
        return runs
    places = dict(source.places)
    copies = {places.pop(name, places["slice"])} - {places["slice"]}
    return replace(runs, source=replace(source, places=places, slice_copies=[*copies]))

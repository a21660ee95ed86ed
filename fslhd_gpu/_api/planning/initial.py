"""The user's initial design, checked against a call and put on its grid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._model.encoding.slicing import Slicing
from ..._model.region.region import Region
from ..._model.runs.inspection import Inspection
from ..._model.runs.record import Runs
from ..._support.arrays import LevelArray
from ..._support.errors import InputError, listed
from ..design import Design, runs_of
from .template import NOT_WITH_TIED_RULES, Template


class Start(NamedTuple):
    """An initial design as a sheet of this call, and as levels (runs, varying factors)."""

    runs: Runs
    levels: LevelArray


def starting_from(template: Template, initial: Design | ArrayLike) -> tuple[Template, Start]:
    """Return the template to search, and its start. With rules, it has the design's own cells."""
    given = _checked(template, initial)
    if not (template.searched_region.inequalities or template.region.derived):
        return template, _placed(template, given)
    runs = _allowed(template, given)
    template = replace(template, initial=runs)
    levels = template.space.start
    assert levels is not None
    return template, Start(template.runs_at(levels) if template.options.digits else runs, levels)


def _checked(template: Template, initial: Design | ArrayLike) -> Runs:
    if template.old or template.options.midpoints:
        raise InputError("an initial design cannot be used with midpoints or with old runs")
    try:
        design = initial if isinstance(initial, Design) else Design(initial, template.sizes)
    except InputError as error:
        raise InputError(f"the initial design: {error}") from None
    given = runs_of(design).once()
    if (given.sizes, len(given.factors)) != (template.sizes, len(template.factors)):
        raise InputError(
            f"the initial design has the sizes {list(given.sizes)} and {len(given.factors)} "
            f"factors, not {list(template.sizes)} and {len(template.factors)}"
        )
    if template.slicing:
        _require_same_slices(template.slicing, given)
    return replace(given, slice_by=tuple(_slicing_factors_in(given, template.slicing)))


def _slicing_factors_in(given: Runs, slicing: Slicing | None) -> list[str]:
    """Return the initial design's own names for the slicing factors, which go by their places."""
    return [[*given.factors][index] for index in slicing.indexes] if slicing else []


def _require_same_slices(slicing: Slicing, given: Runs) -> None:
    if slicing.tied:
        raise InputError(f"an initial design {NOT_WITH_TIED_RULES}")
    in_units = Runs(slicing.region, given.sizes, None, given.points)
    if not np.array_equal(in_units.values_by_slice(slicing.names), slicing.values):
        raise InputError(
            f"the slices of the initial design are not the values of {listed(slicing.names)}, "
            "in the order of the sizes"
        )


def _with_values_of(given: Runs, runs: Runs) -> Runs:
    """Keep the values that were read to their last digit, if they are of the same factors."""
    if given.factors != runs.factors:
        return runs
    return replace(runs, exact=given.values, rounding=given.rounding)


def _placed(template: Template, given: Runs) -> Start:
    template.require_enough_digits()
    given = replace(given, region=Region(given.factors))
    points, levels = Inspection(given).placed(template.space.grid)
    runs = replace(template.latin_runs(points), region=template.region)
    runs = runs if template.options.digits else _with_values_of(given, runs)
    return Start(runs, np.ascontiguousarray(levels[:, template.space.varying.indexes]))


def _allowed(template: Template, given: Runs) -> Runs:
    region = template.region
    runs = _with_values_of(given, Runs(region, given.sizes, template.slice_names, given.points))
    runs = replace(runs, slice_by=template.slice_by)
    for text, broken in region.violations(runs.values).items():
        if broken.any():
            raise InputError(f"run {broken.argmax() + 1} of the initial design breaks {text!r}")
    return runs

"""A run sheet before it has any new runs: its slices, factors, digits, constraints and old runs."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._files.factor_tables import resolve_factors
from .._model.encoding import rounding
from .._model.encoding.space import OldRuns, Space
from .._model.factors import Factor, as_factors, from_description
from .._model.latin.grid import Cells
from .._model.problem.columns import Columns
from .._model.region.region import Region
from .._support import checks, limits
from .._support.arrays import Floats, LevelArray
from .._support.errors import InputError
from .design import Design
from .inspection import Inspection


class Addition(NamedTuple):
    """Stands for `sizes` when slices are added to an old design."""

    old: Design
    sizes: Any


@dataclass(frozen=True)
class Template:
    """Turns points or levels into designs with the user's names and units."""

    sizes: tuple[int, ...]
    slice_names: tuple[str, ...] | None
    factors: dict[str, Factor]
    digits: int | None
    region: Region | None = None
    old: Design | None = None

    @classmethod
    def checked(
        cls,
        sizes: Any,
        factors: Any,
        digits: Any,
        sheet: Any = None,
        constraints: Any = None,
        most_runs: int = limits.RUNS,
    ) -> Template:
        """Check the arguments as a user gave them. `sheet` adds the names that counts lack."""
        old, sizes = sizes if isinstance(sizes, Addition) else (None, sizes)
        sizes, known = _named_sizes(sizes, sheet), resolve_factors(named_factors(factors, sheet))
        unconstrained = constraints is None or (
            isinstance(constraints, list | tuple) and not constraints
        )
        template = cls(
            checks.sizes(sizes, most_runs),
            checks.slice_names(sizes),
            known,
            checks.optional_count("digits", digits, rounding.MOST_DIGITS),
            None if unconstrained else Region(constraints, known),
            old,
        )
        if old is not None:
            checks.sizes(template._all_sizes(old), most_runs)
        return template

    def _all_sizes(self, old: Design) -> dict[str, int] | tuple[int, ...]:
        if not (old.slice_names or self.slice_names):
            return old.sizes + self.sizes
        labels = [*map(str, old._slice_labels())]
        unused = (str(k) for k in range(len(labels) + 1, 2 * limits.SLICES) if str(k) not in labels)
        labels += self.slice_names or [next(unused) for _ in self.sizes]
        return dict(zip(checks.names("slice", labels), old.sizes + self.sizes, strict=True))

    @cached_property
    def space(self) -> Space:
        """What is searched."""
        old = None
        if self.old is not None:
            old = OldRuns(Inspection(self.old).value_spans(), self.old._places(self.region)[0])
            self._warn_of_old_runs_outside(self.old)
        return Space(list(self.factors.values()), self.sizes, self.region, old)

    def _warn_of_old_runs_outside(self, old: Design) -> None:
        each = zip(old.factor_names, Inspection(old).out_of_range, strict=True)
        outside = {f"the range of {name}": runs for name, runs in each}
        if self.region:
            outside |= {repr(k): runs for k, runs in self.region.violations(old.values).items()}
        counts = [f"{runs.sum():,} outside {what}" for what, runs in outside.items() if runs.any()]
        if counts:
            warnings.warn(f"old runs are kept wherever they lie: {'; '.join(counts)}", stacklevel=2)

    def columns(self) -> Columns:
        """Return the columns of the varying factors."""
        return self.space.columns

    def require_enough_digits(self) -> None:
        """Refuse digits that no design could be rounded to."""
        if self.digits is not None:
            rounding.require_enough_digits(
                self._unpinned(self.space), Cells(self.sizes), self.digits
            )

    def _unpinned(self, space: Space | None) -> dict[str, Factor]:
        """Return the factors, with a fixed one for each that the space fills in."""
        filled = {*space.pinned, *(self.region.derived if self.region else ())} if space else ()
        fixed = as_factors({"fixed": 0})["fixed"]
        return {k: fixed if i in filled else v for i, (k, v) in enumerate(self.factors.items())}

    def design(
        self, points: Floats, space: Space | None = None, levels: LevelArray | None = None
    ) -> Design:
        """Return the design of Latin points (runs, factors), and of any pinned columns' levels."""
        names = self.slice_names
        sizes = dict(zip(names, self.sizes, strict=True)) if names else self.sizes
        design = Design(points, sizes, self._unpinned(space))
        if self.digits is not None:
            design._round(self.digits)
        if space is not None and levels is not None and (self.region or self.old is not None):
            values = design.values
            space.fill(values, levels, self.digits)
            design = Design._at(values, sizes, self.factors)
            design._region = self.region
        return design if self.old is None else self.old._joined(design, self._all_sizes(self.old))

    def design_at(self, levels: LevelArray) -> Design:
        """Return the design of levels (runs, varying factors)."""
        return self.design(self.space.points(levels), self.space, levels)

    def settings(self) -> dict[str, Any]:
        """Return, as JSON values, the keywords that give this sheet again."""
        sheet: dict[str, Any] = {"slices": list(self.slice_names)} if self.slice_names else {}
        if self.factors != as_factors(len(self.factors)):
            sheet["factors"] = {name: each._description() for name, each in self.factors.items()}
        given = {"digits": self.digits, "constraints": self.region and self.region.texts}
        return {name: value for name, value in (given | {"sheet": sheet}).items() if value}


def _part_of(sheet: Any, name: str) -> Any:
    if sheet is not None and not isinstance(sheet, Mapping):
        raise InputError(f"sheet must be that of a result's settings, not {sheet!r}")
    return (sheet or {}).get(name, ())


def _named_sizes(sizes: Any, sheet: Any) -> Any:
    """Return sizes with the sheet's names, if they have none and fit it."""
    slices = _part_of(sheet, "slices")
    if (
        slices
        and not isinstance(sizes, Mapping)
        and len(sizes := checks.sizes(sizes)) == len(slices)
    ):
        return dict(zip(slices, sizes, strict=True))
    return sizes


def named_factors(factors: Any, sheet: Any) -> Any:
    """Return the sheet's factors for a count of as many, and otherwise `factors`."""
    described = _part_of(sheet, "factors")
    if not (described and isinstance(factors, numbers.Real) and factors == len(described)):
        return factors
    try:
        return {name: from_description(name, each) for name, each in described.items()}
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"sheet must be that of a result's settings ({error!r})") from None


def warn_of_repeats(design: Design) -> None:
    """Say how many runs are equal, and whether more combinations were to be had."""
    factors = design._factors.values()
    if not all(factor.discrete for factor in factors):
        return
    counts = np.unique(design.values, axis=0, return_counts=True)[1]
    runs, combinations = len(design.points), math.prod(factor._count for factor in factors)
    if len(counts) == runs:
        return
    cause = f"the factors have only {combinations:,} combinations for {runs:,} runs, so "
    times = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    warnings.warn(
        f"{cause if 0 < combinations < runs else ''}{runs - len(counts):,} of the {runs:,} runs "
        f"repeat another: {len(counts):,} combinations are run {times} times each",
        stacklevel=3,
    )

"""A run sheet before it has any runs: its slices, its factors and its digits."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import _checks, _limits
from ._arrays import Floats, Levels
from ._design import Design
from ._errors import InputError
from ._files.factor_tables import resolve_factors
from ._model import digits as rounding
from ._model.columns import Columns
from ._model.construction import start_levels
from ._model.factors import Factor, as_factors, from_description
from ._model.grid import Cells, grid_of
from ._model.sheet import Varying


@dataclass(frozen=True)
class Template:
    """Turns points or levels into designs with the user's names and units."""

    sizes: tuple[int, ...]
    slice_names: tuple[str, ...] | None
    factors: dict[str, Factor]
    digits: int | None

    @classmethod
    def checked(
        cls, sizes: Any, factors: Any, digits: Any, sheet: Any = None, most_runs: int = _limits.RUNS
    ) -> Template:
        """Check the arguments as a user gave them. `sheet` adds the names that counts lack."""
        if sheet is not None:
            sizes, factors = _named(sizes, factors, sheet)
        return cls(
            _checks.sizes(sizes, most_runs),
            _checks.slice_names(sizes),
            resolve_factors(factors),
            _checks.optional_count("digits", digits, rounding.MOST_DIGITS),
        )

    @cached_property
    def varying(self) -> Varying:
        """The factors that are searched."""
        return Varying(self.factors.values())

    def columns(self) -> Columns:
        """Return the columns of the varying factors."""
        return self.varying.columns(grid_of(self.sizes))

    def require_enough_digits(self) -> None:
        """Refuse digits that no design could be rounded to."""
        if self.digits is not None:
            rounding.require_enough_digits(self.factors, Cells(self.sizes), self.digits)

    def design(self, points: Floats) -> Design:
        """Return the design of Latin points (runs, factors), rounded if that was asked for."""
        names = self.slice_names
        sizes = dict(zip(names, self.sizes, strict=True)) if names else self.sizes
        design = Design(points, sizes, self.factors)
        if self.digits is not None:
            design._round(self.digits)
        return design

    def design_at(self, levels: Levels) -> Design:
        """Return the design of levels (runs, varying). A fixed factor's points are Latin."""
        grid = grid_of(self.sizes)
        filled = start_levels(grid)[:, None].repeat(len(self.factors), axis=1)
        filled[:, self.varying.indexes] = levels
        return self.design(grid.positions(filled))

    def settings(self) -> dict[str, Any]:
        """Return, as JSON values, the keywords that give these names, units and digits again."""
        sheet: dict[str, Any] = {"slices": list(self.slice_names)} if self.slice_names else {}
        if self.factors != as_factors(len(self.factors)):
            sheet["factors"] = {name: each._description() for name, each in self.factors.items()}
        return {name: value for name, value in (("digits", self.digits), ("sheet", sheet)) if value}


def _named(sizes: Any, factors: Any, sheet: Any) -> tuple[Any, Any]:
    """Return sizes and factors with the sheet's names, where they have none and fit it."""
    try:
        slices, described = sheet.get("slices", ()), sheet.get("factors", {})
        if not isinstance(sizes, Mapping) and len(sizes := _checks.sizes(sizes)) == len(slices):
            sizes = dict(zip(slices, sizes, strict=True))
        if isinstance(factors, numbers.Real) and factors == len(described):
            factors = {name: from_description(name, each) for name, each in described.items()}
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"sheet must be that of a result's settings ({error!r})") from None
    return sizes, factors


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

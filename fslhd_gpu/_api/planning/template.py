"""A run sheet before it has any new runs: its slices, factors, rules, digits and old runs."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from ..._files.factor_tables import resolve_factors
from ..._model.criteria.measure import Measure
from ..._model.criteria.ordering import spread_order
from ..._model.encoding.rounding import MOST_DIGITS, require_enough_digits
from ..._model.encoding.slice_names import plainly, slicing_names
from ..._model.encoding.slice_sizes import UnknownSliceError, slices_by
from ..._model.encoding.slicing import Slicing
from ..._model.encoding.space import OldRuns, Space
from ..._model.factors import Category, Factor, Real, as_factors, from_description
from ..._model.latin.grid import Cells, grid_of
from ..._model.region.region import Region
from ..._model.runs.inspection import Inspection
from ..._model.runs.record import Runs
from ..._model.runs.repeats import HEADINGS, Repeats
from ..._support import checks, limits
from ..._support.arrays import Floats, Ints, LevelArray
from ..._support.errors import BackendError, InputError

ORDERS = "spread", "random"
NOT_WITH_TIED_RULES = "cannot be used with a rule that ties a slicing factor to another factor"
_FIXED = Real(0, 0)


@dataclass(frozen=True)
class SheetOptions:
    """The keywords that shape a run sheet, whichever function makes it. See `optimize`."""

    constraints: Any = None
    digits: int | None = None
    sheet: Mapping[str, Any] | None = None
    repeats: int | None = None
    order: str | None = None
    midpoints: bool = False

    def __post_init__(self) -> None:
        digits = checks.optional_count("digits", self.digits, MOST_DIGITS)
        object.__setattr__(self, "digits", digits)
        repeats = checks.optional_count("repeats", self.repeats, limits.REPEATS)
        object.__setattr__(self, "repeats", repeats)
        object.__setattr__(self, "midpoints", checks.flag("midpoints", self.midpoints))
        if self.order is not None:
            checks.one_of("order", self.order, ORDERS)
        if self.sheet is not None and not isinstance(self.sheet, Mapping):
            raise InputError(f"sheet must be that of a result's settings, not {self.sheet!r}")

    def require_possible(
        self, sizes: tuple[int, ...], factors: Collection[str], old: Runs | None
    ) -> None:
        """Refuse options that do not suit the sheet."""
        if self.midpoints and old:
            raise InputError("midpoints cannot be used with old runs, whose cells are not equal")
        if self.order == "spread" and max(sizes) > limits.RUNS:
            raise InputError(f"a spread order takes slices of at most {limits.RUNS:,} runs")
        if self.repeats:
            rows = sum(sizes) * self.repeats + (len(old) if old else 0)
            checks.whole_number("the number of rows", rows, 1, limits.SAMPLE_RUNS)
            if taken := [name for name in factors if name.lower() in HEADINGS]:
                raise InputError(f"repeats need the column {taken[0]!r}: rename that factor")

    def named_sizes(self, sizes: Any) -> Any:
        """Return sizes with the sheet's names, if they have none and fit it."""
        names = (self.sheet or {}).get("slices")
        if not names or isinstance(sizes, Mapping):
            return sizes
        counts = checks.sizes(sizes)
        return dict(zip(names, counts, strict=True)) if len(counts) == len(names) else counts

    def named_factors(self, factors: Any) -> Any:
        """Return the sheet's factors for a count of as many, and otherwise `factors`."""
        described = (self.sheet or {}).get("factors")
        if not (described and isinstance(factors, numbers.Real) and factors == len(described)):
            return factors
        try:
            return {name: from_description(name, each) for name, each in described.items()}
        except (AttributeError, KeyError, TypeError) as error:
            raise InputError(f"sheet must be that of a result's settings ({error!r})") from None


def picked(kind: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a call's keywords that are fields of a dataclass."""
    return {name: keywords[name] for name in _field_names(kind) if name in keywords}


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(each.name for each in fields(kind))


@dataclass(frozen=True)
class Template:
    """Turns points or levels into runs with the user's names and units."""

    sizes: tuple[int, ...]
    slice_names: tuple[str, ...] | None
    region: Region
    options: SheetOptions
    old: Runs | None = None
    initial: Runs | None = None
    slicing: Slicing | None = None

    @classmethod
    def checked(
        cls,
        keywords: Mapping[str, Any],
        old: Runs | None = None,
        most_runs: int = limits.RUNS,
        joinable: Collection[str] = (),
    ) -> Template:
        """Check `sizes`, `factors` and the sheet's options, as a user gave them.

        A new slice may have the name of an old one only if that is `joinable`, or if both stand for
        the same values of the slicing factors.
        """
        options = SheetOptions(**picked(SheetOptions, keywords))
        sizes = options.named_sizes(keywords["sizes"])
        factors = resolve_factors(options.named_factors(keywords["factors"]))
        region = Region(factors, options.constraints)
        old = old and replace(old, region=region)
        slicing = None
        if keywords.get("slice_by") is not None or (old and old.slice_by):
            sizes, slicing = _sliced(region, sizes, keywords.get("slice_by"), old, most_runs)
        counts, names = checks.sizes(sizes, most_runs), checks.slice_names(sizes)
        if slicing:
            joinable = names or ()
            old = old and replace(old, slice_by=slicing.names)
            if slicing.tied and options.midpoints:
                raise InputError(f"midpoints {NOT_WITH_TIED_RULES}")
        if old and old.repeats and options.repeats is None:
            options = replace(options, repeats=max(int(np.median(old.repeats.repeat) * 2 - 1), 1))
        options.require_possible(counts, factors, old)
        template = cls(counts, names, region, options, old, slicing=slicing)
        if old:
            checks.sizes(old.once().sizes + counts, most_runs)
            every = template._all_names(old) or ()
            checks.names("slice", (name for name in every if name not in joinable))
        return template

    @property
    def factors(self) -> dict[str, Factor]:
        """By name."""
        return self.region.factors

    @property
    def slice_by(self) -> tuple[str, ...]:
        """The names of the slicing factors."""
        return self.slicing.names if self.slicing else ()

    def _all_names(self, old: Runs) -> tuple[str, ...] | None:
        if not (old.slice_names or self.slice_names):
            return None
        labels = [*map(str, old.slice_labels)]
        unused = (str(k) for k in range(len(labels) + 1, 2 * limits.SLICES) if str(k) not in labels)
        labels += self.slice_names or [next(unused) for _ in self.sizes]
        return tuple(labels)

    @cached_property
    def space(self) -> Space:
        """What is searched."""
        space = partial(Space, self.region, self.sizes, slicing=self.slicing)
        if self.initial:
            grid = grid_of(self.sizes, fine=bool(self.searched_region.inequalities))
            levels = Inspection(self.initial).placed(grid)[1]
            return space(initial=(levels, self.initial.values))
        if not self.old:
            return space(at_midpoints=self.options.midpoints)
        inspection = Inspection(old := replace(self.old.once(), slice_by=self.slice_by))
        counts = [f"{runs.sum():,} outside {what}" for what, runs in inspection.outside().items()]
        if counts:
            warnings.warn(f"old runs are kept wherever they lie: {'; '.join(counts)}", stacklevel=2)
        slice_values = old.values_by_slice(self.slice_by)[old.cells.slice_of]
        return space(OldRuns(inspection.value_spans(), old.places, slice_values))

    @property
    def searched_region(self) -> Region:
        """The region, without the rules that only choose among the slices' values."""
        return self.slicing.region if self.slicing else self.region

    def require_enough_digits(self) -> None:
        """Refuse digits that no design could be rounded to."""
        if digits := self.options.digits:
            is_plain = self.options.midpoints and not self.region.texts
            factors = self.factors if is_plain else self._unpinned(self.space)
            require_enough_digits(factors, Cells(self.sizes), digits)

    def _unpinned(self, space: Space) -> dict[str, Factor]:
        """Return the factors, with a fixed one for each that the space fills in."""
        each = enumerate(self.factors.items())
        return {name: _FIXED if at in space.filled else factor for at, (name, factor) in each}

    def latin_runs(self, points: Floats, factors: dict[str, Factor] | None = None) -> Runs:
        """Return the runs at Latin points (runs, factors), rounded to the digits."""
        is_whole_box = not self.region.texts and factors in (None, self.factors)
        region = self.region if is_whole_box else Region(factors or self.factors)
        points = self.slicing.placed(points) if self.slicing else points
        runs = Runs(region, self.sizes, self.slice_names, points, slice_by=self.slice_by)
        return runs.rounded(self.options.digits) if self.options.digits else runs

    def runs(self, points: Floats, space: Space, levels: LevelArray | None) -> Runs:
        """Return the new runs at Latin points, and of the levels of any pinned columns."""
        runs = self.latin_runs(points, self._unpinned(space))
        if space.filled:
            values = space.fill(runs.values, levels, self.options.digits)
            runs = Runs.at(self.region, self.sizes, self.slice_names, values)
        if runs.region is not self.region or space.filled:
            runs = replace(runs, region=self.region, slice_by=self.slice_by)
        require_allowed(runs)
        return runs

    def runs_at(self, levels: LevelArray) -> Runs:
        """Return the new runs at levels (runs, varying factors)."""
        return self.runs(self.space.points(levels), self.space, levels)

    def sheet_of(self, runs: Runs, measure: Measure, seed: int | np.random.Generator) -> Runs:
        """Return new runs as the sheet has them: in order, repeated, and after any old ones."""
        options, old = self.options, self.old
        self._warn_of_misleading_names()
        if options.order or options.repeats:
            rng = np.random.default_rng(seed)
            rows = _order_of(runs, options.order, measure, rng)
            runs, count = runs.only(rows.repeat(options.repeats or 1)), len(runs)
            if options.repeats:
                before = (old and old.repeats) or Repeats.once(len(old or ()))
                runs = replace(runs, repeats=before.more(count, options.repeats, rng))
        return old.followed_by(runs, self._all_names(old)) if old else runs

    def _warn_of_misleading_names(self) -> None:
        """Warn if the slices are named after a category's labels, but do not hold it at them."""
        if self.slicing or not self.slice_names:
            return
        names = {*map(plainly, self.slice_names)}
        for name, factor in self.factors.items():
            labels = factor.labels if isinstance(factor, Category) else ()
            if len(labels) > 1 and names <= {*map(plainly, labels)}:
                warnings.warn(
                    f"the slices are named after values of {name}, but {name} varies within each: "
                    "to give each slice its own value, name that factor with --slice-by",
                    stacklevel=5,
                )

    def settings(self) -> dict[str, Any]:
        """Return, as JSON values, the keywords that give this sheet again."""
        sheet: dict[str, Any] = {"slices": list(self.slice_names)} if self.slice_names else {}
        if self.factors != as_factors(len(self.factors)):
            sheet["factors"] = {name: each._description() for name, each in self.factors.items()}
        given = vars(self.options) | {"constraints": self.region.texts, "sheet": sheet}
        given["slice_by"] = list(self.slice_by)
        return {name: value for name, value in given.items() if value}


def _sliced(
    region: Region, sizes: Any, slice_by: Any, old: Runs | None, most_runs: int
) -> tuple[Any, Slicing | None]:
    """Return the sizes by name, and their slicing if they have one.

    With no `slice_by`, that of the old runs goes on, for a total or for sizes that name its values.
    """
    names = slicing_names(slice_by, region.factors)
    sizes = sizes if isinstance(sizes, Mapping) else checks.sizes(sizes, most_runs)
    is_carried_on = slice_by is None
    if is_carried_on and old:
        is_a_list = not isinstance(sizes, Mapping) and len(sizes) > 1
        are_discrete = all(region.factors[name].discrete for name in old.slice_by)
        names = old.slice_by if are_discrete and not is_a_list else ()
    if not names:
        return sizes, None
    existing: dict[str, Floats] = {}
    if old and set(names) <= old.factors.keys():
        existing = dict(zip(map(str, old.slice_labels), old.values_by_slice(names), strict=True))
    try:
        slices = slices_by(region, names, sizes, most_runs, existing)
    except UnknownSliceError as error:
        if is_carried_on and existing.keys().isdisjoint(sizes):
            return sizes, None
        raise InputError(str(error)) from None
    named = dict(zip(slices.names, slices.sizes, strict=True))
    return named, Slicing(region, names, slices.values, slices.sizes)


def _order_of(runs: Runs, order: str | None, measure: Measure, rng: np.random.Generator) -> Ints:
    if order is None:
        return np.arange(len(runs))
    if order == "random":
        return np.lexsort((rng.random(len(runs)), runs.cells.slice_of))
    criterion, places = measure.criterion_on(runs.searched.axes), runs.places
    slices = map(runs.cells.rows, range(len(runs.sizes)))
    return np.concatenate([rows.start + spread_order(criterion, places[rows]) for rows in slices])


def require_allowed(runs: Runs) -> None:
    """Make sure that new runs keep the rules as they were written, at the values in the sheet."""
    for text, broken in runs.region.violations(runs.values).items() if runs.region.texts else ():
        if broken.any():
            raise BackendError(
                f"{broken.sum():,} of the runs that were found break {text!r}, so there is no "
                "design: please report this bug"
            )


def warn_of_equal_runs(runs: Runs) -> None:
    """Say how many runs are equal, and whether more combinations were to be had."""
    if not all(factor.discrete for factor in runs.factors.values()):
        return
    runs = runs.once()
    counts = np.unique(runs.values, axis=0, return_counts=True)[1]
    total, combinations = len(runs), math.prod(each._count for each in runs.factors.values())
    if len(counts) == total:
        return
    cause = f"the factors have only {combinations:,} combinations for {total:,} runs, so "
    times = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    warnings.warn(
        f"{cause if 0 < combinations < total else ''}{total - len(counts):,} of the {total:,} runs "
        f"repeat another: {len(counts):,} combinations are run {times} times each",
        stacklevel=4,
    )

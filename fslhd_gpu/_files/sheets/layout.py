"""Decides which columns of a sheet hold its slices, its factors and its repeats."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ..._model.factors import Factor
from ..._model.runs.repeats import HEADINGS
from ..._support import checks, limits
from ..tables.cells import composed, looks_numeric
from .body import Body
from .factor_columns import factor_columns
from .headings import counting, folded


@dataclass(frozen=True)
class Expected:
    """What the user has said of a sheet. `count` is that of the factors, named or not."""

    factors: Mapping[str, Factor] = field(default_factory=dict)
    count: int | None = None
    sizes: tuple[int, ...] | None = None
    ignore: Collection[str] = ()


@dataclass(frozen=True)
class Layout:
    """Which columns are what.

    Attributes
    ----------
    factors : dict
        The column of each factor, by its name.
    repeats : list of int
        Those headed run, repeat and seed, if it has all three and none is a factor.
    others : list of int
        Those that hold anything but slices and factors.
    """

    slices: int | None
    factors: dict[str, int]
    repeats: list[int]
    others: list[int]


def layout_of(body: Body, expected: Expected) -> Layout:
    """Return the layout of a sheet of runs."""
    columns = range(len(body.headings))
    repeats = _repeat_columns(body, expected)
    ignored = ignored_columns(body, expected.ignore)
    free = [at for at in columns if at not in ignored and at not in repeats]
    slices = _slice_column(body, free, expected)
    free = [at for at in free if at != slices]
    factors = factor_columns(body, free, expected.factors, expected.count)
    with body.table.blaming():
        checks.whole_number("the number of factors", len(factors), 1, limits.FACTORS)
    taken = {slices, *factors.values()}
    others = [at for at in columns if at not in taken and any(body.cells(at))]
    return Layout(slices, factors, repeats, others)


def ignored_columns(body: Body, ignore: Collection[str]) -> set[int]:
    """Return the columns that have some headings, or numbers from 1."""
    found: set[int] = set()
    for name in ignore:
        wanted = composed(name).casefold()
        named = [at for at, heading in enumerate(body.headings) if heading.casefold() == wanted]
        number = wanted if body.has_header else wanted.removeprefix("x")
        if not named and number not in counting(1, len(body.headings)):
            raise body.table.error(f"it has no column {name!r} to leave out")
        found.update(named or [int(number) - 1])
    return found


def _repeat_columns(body: Body, expected: Expected) -> list[int]:
    headings = [heading.lower() for heading in body.headings]
    if not set(HEADINGS) <= set(headings) - {folded(name) for name in expected.factors}:
        return []
    counts = {cell.removesuffix(".0") or "1" for cell in body.cells(headings.index("repeat"))}
    if not all(map(str.isdecimal, counts)):
        return []
    return [headings.index(heading) for heading in HEADINGS]


def _slice_column(body: Body, free: list[int], expected: Expected) -> int | None:
    for at in free:
        if body.headings[at].lower() == "slice":
            return at
    factor_names = {folded(name) for name in expected.factors}
    has_a_spare_column = len(free) > max(len(expected.factors), 1)
    for at in free:
        labels = Counter(body.cells(at))
        if folded(body.headings[at]) in factor_names or not _may_be_slices(labels):
            continue
        are_numbers = "1" in labels
        fits = expected.sizes is not None and sorted(labels.values()) == sorted(expected.sizes)
        if fits and has_a_spare_column and (not are_numbers or at == free[0] or body.has_header):
            body.table.note(f"took {body.describe(at)} for the slices")
            return at
        if not are_numbers and expected.sizes is None and 2 * len(labels) <= len(body.rows):
            body.table.doubt(f"{body.describe(at)} was left out: if it holds slices, head it slice")
    return None


def _may_be_slices(labels: Counter[str]) -> bool:
    """Say whether a column cuts the runs into groups, by words or by numbers from 1."""
    if "" in labels or not 1 < len(labels) < labels.total():
        return False
    return set(labels) == set(counting(1, len(labels))) or not any(map(looks_numeric, labels))

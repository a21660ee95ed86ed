"""Decides, once, the role of each column in a sheet of runs."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ..._model.factors import Factor
from ..._model.runs.repeats import HEADINGS
from ..._model.runs.source import Role
from ..._model.runs.unused import Unused
from ..._support import checks, limits
from ..tables.cells import composed, looks_numeric, unprotect
from .body import Body
from .factor_columns import factor_columns
from .headings import counting, folded, heading_for, squashed
from .roles import role_of, roles_of

_FIDELITY_HEADINGS = "fidelity", "fid", "level", "mesh", "grid", "resolution", "model"


@dataclass(frozen=True)
class Expected:
    """What is known of a sheet before it is read.

    Attributes
    ----------
    count : int or None
        The number of factors, named or not.
    unused : tuple of Unused, or None
        Where a factor may be blank. With None, the sheet's own blanks show that.
    set_aside : sequence of str
        The headings of columns that the caller reads itself, and that get no role.
    """

    factors: Mapping[str, Factor] = field(default_factory=dict)
    count: int | None = None
    sizes: tuple[int, ...] | None = None
    ignore: Sequence[str] = ()
    responses: Sequence[str] = ()
    fidelities: Sequence[str] = ()
    unused: tuple[Unused, ...] | None = None
    set_aside: Sequence[str] = ()


@dataclass(frozen=True)
class Layout:
    """Which columns are what.

    Attributes
    ----------
    factors : dict
        The column of each factor, by its name.
    repeats : list of int
        Those headed run, repeat and seed, if it has all three and none is a factor.
    roles : dict
        The role of every column that holds neither the slices nor a factor.
    others : list of int
        Those of them that hold anything.
    named_responses : list of int
        Those that the user named as responses.
    """

    slices: int | None
    factors: dict[str, int]
    repeats: list[int]
    roles: dict[int, Role]
    others: list[int]
    named_responses: list[int]


def layout_of(body: Body, expected: Expected) -> Layout:
    """Return the layout of a sheet of runs."""
    columns = range(len(body.headings))
    repeats = _repeat_columns(body, expected)
    ignored = ignored_columns(body, expected.ignore)
    named = {heading_for(name, body.headings) for name in expected.responses}
    named -= {heading_for(name, body.headings) for name in expected.factors}
    responses = [at for at in columns if body.headings[at] in named]
    set_aside = [at for at in columns if body.headings[at] in expected.set_aside]
    free = [at for at in columns if at not in {*ignored, *repeats, *responses, *set_aside}]
    slices = fidelity_column(body, free, expected)
    if slices is None:
        slices = _slice_column(body, free, expected)
    free = [at for at in free if at != slices and body.headings[at].lower() != "slice"]
    factors = factor_columns(body, free, expected.factors, expected.count)
    with body.table.blaming():
        checks.whole_number("the number of factors", len(factors), 1, limits.FACTORS)
    taken = {slices, *factors.values(), *set_aside}
    roles = roles_of(body, [at for at in columns if at not in taken], expected.responses)
    for at in ignored:
        if roles.get(at) is Role.RESPONSE:
            roles[at] = Role.REMARK
    others = [at for at in roles if any(body.cells(at))]
    return Layout(slices, factors, repeats, roles, others, responses)


def fidelity_column(body: Body, free: list[int], expected: Expected) -> int | None:
    """Return the column that holds the fidelities that the user listed, whatever its heading."""
    wanted = {_as_label(name) for name in expected.fidelities}
    if not wanted:
        return None
    factor_names = {folded(name) for name in expected.factors}
    holders = []
    for at in free:
        labels = {_as_label(unprotect(cell)) for cell in body.cells(at)}
        if wanted <= labels and folded(body.headings[at]) not in factor_names:
            if body.headings[at].lower() == "slice":
                return at
            if "" not in labels and 2 * len(labels) <= len(body.rows):
                holders.append(at)
    headed = [at for at in holders if squashed(body.headings[at]) in _FIDELITY_HEADINGS]
    holders = headed or holders
    if len(holders) > 1:
        both = " or ".join(body.describe(at) for at in holders)
        raise body.table.error(f"the fidelities could be in {both}: head the right one slice")
    return holders[0] if holders else None


def _as_label(cell: str) -> str:
    return composed(cell).removesuffix(".0")


def ignored_columns(body: Body, ignore: Collection[str]) -> set[int]:
    """Return the columns that `ignore` names, by heading or by position counted from 1."""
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
        if role_of(body, at) is Role.STATUS:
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

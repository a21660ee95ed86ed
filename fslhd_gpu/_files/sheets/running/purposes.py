"""Decides which columns of a sheet go into its runs, and which take their results."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ...._model.factors import Factor
from ...._model.runs.repeats import HEADINGS
from ...._model.runs.source import Role
from ...._support.errors import listed
from ...journal import Entry
from ...tables.cells import composed, looks_numeric
from ..body import Body
from ..factor_columns import factor_columns
from ..headings import folded, heading_for, heads_remarks, is_counter_heading
from ..outcomes import NOT_MADE, has_failed
from ..roles import role_of, serial_numbers
from ..unused import labels_without

_ALWAYS_INPUTS = "slice", "repeat", "seed"
_NOTES = re.compile(r"(note|remark|comment)s?", re.I)  # are remarks even if they are numbers
_PROSE = re.compile(r"\S+\s+\S+\s+\S")
_ECHO_TOLERANCE = 1e-5  # C prints six digits


@dataclass(frozen=True)
class Known:
    """What the user has said of a sheet. `names_used` are those in placeholders."""

    factors: Mapping[str, Factor] = field(default_factory=dict)
    responses: Sequence[str] = ()
    names_used: Collection[str] = ()


@dataclass(frozen=True)
class Purposes:
    """What the columns are for, each given by its index.

    Attributes
    ----------
    names : list of str
        For each column: its factor's name, else its heading, else one like x3. An index has "".
    inputs : list of int
        Those by which a run is known.
    sure_inputs : set of int
        Those of them that are not guessed.
    counters : list of int
        Those that number the runs.
    results : dict
        The column of each response, which may be one of the `new_headings`.
    begun : list of int
        Other columns with numbers and gaps, which may be results that the user typed.
    """

    names: list[str]
    factors: dict[str, int]
    inputs: list[int]
    sure_inputs: set[int]
    counters: list[int]
    results: dict[str, int]
    new_headings: dict[int, str]
    begun: list[int]

    @property
    def width(self) -> int:
        """How many columns the sheet has, without the empty ones at its end."""
        return max(*self.counters, *(at for at, name in enumerate(self.names) if name), 0) + 1


def purposes_of(body: Body, known: Known, entries: Collection[Entry]) -> Purposes:
    """Return the purposes of a sheet's columns, given the journal's entries."""
    columns = [at for at, heading in enumerate(body.headings) if heading or any(body.cells(at))]
    factors = _factor_places(body, known, columns)
    free = [at for at in columns if at not in factors.values()]
    roles = {at: role_of(body, at) for at in free}
    named = {heading_for(name, body.headings) for name in known.responses}
    counters = [at for at in free if _counts_runs(body, at, roles[at], named)]
    names = _names(body, columns, factors, counters)

    used = {heading_for(name, names) for name in known.names_used}
    used -= {names[at] for at in counters if names[at] == "run"}
    sure = {at for at in free if names[at] in used or names[at].lower() in _ALWAYS_INPUTS}
    sure |= {*factors.values()}
    free = [at for at in free if at not in sure and at not in counters]
    earlier = {name for entry in entries for name in entry.inputs}
    guessed = [at for at in free if names[at] in earlier and names[at] not in named]
    free = [at for at in free if at not in guessed]

    responses = list(known.responses) or _responses_in(entries)
    results = _result_places(responses, {names[at]: at for at in free}, names)
    free = [at for at in free if at not in results.values()]
    unasked = _headings_of_results(entries, names)
    free = [at for at in free if names[at] not in unasked and not _NOTES.fullmatch(names[at])]
    likely = _likely_inputs(body, free, roles)
    if not factors:
        guessed += likely
        _doubt_gaps(body, likely, names)
    else:  # a function may read a setting that the factor table lacks
        guessed += [at for at in likely if all(map(looks_numeric, body.cells(at)))]
    begun = [at for at in free if at not in likely and _holds_some_results(body, at, roles)]
    spare = [at for at in [*likely, *(begun if responses else ())] if at not in guessed]
    guessed += _telling_apart(body, [*sure, *guessed], spare)
    if not sure and not guessed:
        raise body.table.error("none of its columns has a value in every run: give --factors")
    if begun and not responses and not factors:
        body.table.doubt(
            f"numbers with gaps were taken for results ({listed([names[at] for at in begun])}), "
            "so runs that have them are not made: if that is wrong, give --response"
        )

    new_headings: dict[int, str] = {}
    for name in responses:
        if name not in results:
            at = results[name] = max(columns) + 1 + len(new_headings)
            taken = [names[each] for each in columns if each not in results.values()]
            new_headings[at] = _free_heading(name, taken, [*names, *new_headings.values()])
    inputs = sorted({*sure, *guessed})
    return Purposes(names, factors, inputs, sure, counters, results, new_headings, begun)


def _factor_places(body: Body, known: Known, columns: list[int]) -> dict[str, int]:
    if not known.factors:
        return {}
    free = [at for at in columns if body.headings[at].lower() != "slice"]
    return factor_columns(body, free, known.factors, len(known.factors))


def _counts_runs(body: Body, at: int, role: Role, responses: Collection[str | None]) -> bool:
    """Say whether a column only numbers the runs. Names of runs may mean something to them."""
    heading = body.headings[at]
    filled = [cell for cell in body.cells(at) if cell]
    if heading in responses or not body.has_header or not is_counter_heading(heading):
        return False
    if serial_numbers(filled) is None:
        return False
    return heading.lower() == "run" or (role is Role.ID and len(set(filled)) == len(filled))


def _names(
    body: Body, columns: list[int], factors: dict[str, int], counters: list[int]
) -> list[str]:
    names = list(body.headings)
    for name, at in factors.items():
        names[at] = name
    for at in columns:
        if at not in factors.values() and names[at].lower() in _ALWAYS_INPUTS:
            names[at] = names[at].lower()
        if not names[at] and at not in counters:
            names[at] = f"x{at + 1}"
        while names[at] and names[at] in names[:at]:
            names[at] += "_"
    return names


def _responses_in(entries: Collection[Entry]) -> list[str]:
    """Return the names of all results, but for those that only ever repeat an input."""
    names: dict[str, None] = {}
    for entry in entries:
        for name, value in entry.results.items():
            if name not in names and not _is_an_echo(value, entry.inputs.get(name)):
                names[name] = None
    return list(names)


def _is_an_echo(result: float, given: object) -> bool:
    return isinstance(given, int | float) and math.isclose(result, given, rel_tol=_ECHO_TOLERANCE)


def _headings_of_results(entries: Collection[Entry], names: list[str]) -> set[str | None]:
    return {heading_for(name, names) for name in _responses_in(entries)}


def _spelled(response: str) -> str:
    """Return a response's name as a heading that is read back as such."""
    name = composed(" ".join(response.replace("\0", " ").split()))
    name = name.encode(errors="replace").decode()
    return f"result_{name}" if not name or looks_numeric(name) else name


def _free_heading(response: str, other_columns: list[str], every: list[str]) -> str:
    """Return a heading for a response that no reader takes for one of the other columns."""
    heading = _spelled(response)
    reserved = {*map(folded, other_columns), "slice", *HEADINGS}
    while folded(heading) in reserved or heading in every:
        heading += "_result"
    return heading


def _result_places(responses: list[str], free: dict[str, int], names: list[str]) -> dict[str, int]:
    """Return the columns that responses already have. One of just the same name comes first."""
    free = dict(free)
    places = {name: free.pop(_spelled(name)) for name in responses if _spelled(name) in free}
    for name in responses:
        if name in places:
            continue
        renamed = (each for each in free if re.fullmatch(_renamed(name), each))
        heading = next(renamed, None) or heading_for(_spelled(name), names)
        if heading in free:
            places[name] = free.pop(heading)
    return places


def _renamed(response: str) -> str:
    return re.escape(_spelled(response)) + "(_result)+"


def _likely_inputs(body: Body, columns: list[int], roles: dict[int, Role]) -> list[int]:
    """Guess which columns hold inputs.

    A needless one costs a run when it is edited, but a missed one could get a wrong result.
    """
    candidates = [at for at in columns if _may_be_an_input(body, at, roles[at])]
    full = [at for at in candidates if not any(map(_is_a_gap, body.cells(at)))]
    # People put the inputs first, so numbers with gaps among them are a factor that some runs lack.
    before = [at for at in candidates if full and at < full[-1] and roles[at] is Role.RESPONSE]
    before = [at for at in before if not any(map(has_failed, body.cells(at)))]
    labels = [body.cells(at) for at in full if roles[at] is Role.REMARK]
    unused = [
        at for at in candidates if any(labels_without(body.cells(at), each) for each in labels)
    ]
    return sorted({*full, *before, *unused})


def _doubt_gaps(body: Body, inputs: list[int], names: list[str]) -> None:
    for at in inputs:
        if gaps := [row.number for row in body.rows if row[at] in NOT_MADE]:
            cause = f"{names[at]!r} was taken for an input, yet the simulator gets no value for it"
            body.table.doubt(f"{cause} in these rows: {listed(gaps)}")


def _telling_apart(body: Body, inputs: list[int], others: list[int]) -> list[int]:
    """Return the other columns in which rows with equal inputs differ: a function may read them."""
    if not others:
        return []
    runs = [tuple(row[at] for at in inputs) for row in body.rows]
    count = len(set(runs))
    return [at for at in others if len(set(zip(runs, body.cells(at), strict=True))) > count]


def _is_a_gap(cell: str) -> bool:
    return cell in NOT_MADE or has_failed(cell)


def _may_be_an_input(body: Body, at: int, role: Role) -> bool:
    if role is not Role.REMARK:
        return role is not Role.STATUS
    return not heads_remarks(body.headings[at]) and not any(map(_PROSE.search, body.cells(at)))


def _holds_some_results(body: Body, at: int, roles: dict[int, Role]) -> bool:
    return roles[at] is Role.RESPONSE and any(map(_is_a_gap, body.cells(at)))

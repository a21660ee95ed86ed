"""What new runs get in the old sheet's other columns: a counter goes on, and a setting stays.

A column that may hold results stays blank, so that no result is ever invented.
"""

import re
from collections.abc import Sequence

from ..._model.runs.source import Counter, Role
from ..tables.cells import looks_numeric
from .body import Body
from .headings import surely_heads_ids
from .layout import Layout
from .outcomes import has_failed

_NUMBERED = re.compile(r"(\D*)(\d{1,15})", re.ASCII)
_FLAG = re.compile(r"[+-]?[01]([.,]0*)?")
# A new run must not seem to have been made.
_ABOUT_A_MADE_RUN = re.compile(
    r"status|state|result|outcome|done|finish|converge|success|valid|fail|error|exit|date|time|note|"
    r"remark|comment|^(yes|no|true|false|x)$",
    re.IGNORECASE,
)


def carried_on(body: Body, layout: Layout, at: int) -> Counter | str | None:
    """Return the counter or the setting that new runs get in a column, if they get anything."""
    if _is_a_setting(body, layout, at):
        return body.rows[0].as_written(at)
    if layout.roles[at] is Role.ID and body.headings[at].lower() not in ("repeat", "seed"):
        return counter_of(body.headings[at], body.cells(at))
    return None


def counter_of(heading: str, cells: Sequence[str]) -> Counter | None:
    """Return the counter that a column of ids holds, as in 1, 2, 3 or DP07, DP08."""
    found = [match for cell in cells if (match := _NUMBERED.fullmatch(cell))]
    if not found or (len(found) < len(cells) and not surely_heads_ids(heading)):
        return None
    prefix = found[-1][1]
    digits = [match[2] for match in found if match[1] == prefix]
    return Counter(prefix, max(map(int, digits)) + 1, min(map(len, digits)))


def _is_a_setting(body: Body, layout: Layout, at: int) -> bool:
    """Say whether all runs share a cell that was put into them, and that did not come out."""
    cells = body.cells(at)
    shared = cells[0]
    fewest = 3 if looks_numeric(shared) else 2
    if len(cells) < fewest or not shared or len(set(cells)) > 1:
        return False
    if at in layout.named_responses or layout.roles[at] is Role.STATUS or has_failed(shared):
        return False
    if _ABOUT_A_MADE_RUN.search(body.headings[at]) or _ABOUT_A_MADE_RUN.search(shared):
        return False
    return not looks_numeric(shared) or not _stands_among_results(body, layout, at)


def _stands_among_results(body: Body, layout: Layout, at: int) -> bool:
    """Judge a constant number by its place: people put the inputs first, and then the results."""
    last_factor = max(layout.factors.values())
    if at < last_factor:
        return False
    if _FLAG.fullmatch(body.rows[0][at]):  # a count of cracks, say, before any run has cracked
        return True
    for other in range(last_factor + 1, at):
        numbers = set(filter(looks_numeric, body.cells(other)))
        if len(numbers) > 1 and layout.roles.get(other) in (Role.RESPONSE, Role.REMARK):
            return True
    return False

"""What new runs get in the old sheet's other columns: a counter goes on, and a constant stays."""

import re
from collections.abc import Sequence

from ..._model.runs.source import Counter
from ..tables.cells import looks_numeric
from .headings import is_counter_heading

_NUMBERED = re.compile(r"(\D*)(\d{1,15})", re.ASCII)
# A new run must not seem to have been made.
_OUTCOME = re.compile(
    r"status|state|result|outcome|done|finish|converge|success|valid|fail|error|exit|date|time|note|"
    r"remark|comment|^(ok|pass(ed)?|complete[d]?|yes|no|true|false|nan|n/?a|x)$",
    re.IGNORECASE,
)


def counter_of(heading: str, cells: Sequence[str], *, is_first: bool) -> Counter | None:
    """Return the counter that a column holds, as in 1, 2, 3 or DP07, DP08."""
    found = [match for cell in cells if (match := _NUMBERED.fullmatch(cell))]
    if not found:
        return None
    prefix = found[-1][1]
    digits = [match[2] for match in found if match[1] == prefix]
    numbers = [*map(int, digits)]
    counts_up = len(cells) > 2 and sorted(numbers) == [
        *range(min(numbers), min(numbers) + len(cells))
    ]
    is_headed = is_counter_heading(heading) and (is_first or bool(heading))
    if not (is_headed or (counts_up and (is_first or prefix))):
        return None
    return Counter(prefix, max(numbers) + 1, min(map(len, digits)))


def is_outcome(text: str) -> bool:
    """Say whether a heading or a cell is about how a run went."""
    return bool(_OUTCOME.search(text))


def is_constant(heading: str, cells: Sequence[str]) -> bool:
    """Say whether a column holds a setting that all runs share, and not a result that they do."""
    first = cells[0]
    is_shared = len(cells) > 1 + looks_numeric(first) and bool(first) and len(set(cells)) == 1
    return is_shared and not is_outcome(heading) and not is_outcome(first)

"""What a column's heading says, and when two headings are the same name."""

import re
from collections.abc import Iterable

from ..tables.cells import composed

_BRACKETS = re.compile(r"(?<=\S)\s*(\(.*\)|\[.*\])$")
_RUN_WORDS = (
    "run|row|case|sample|trial|eval|evaluation|sim|simulation|exp|experiment|test|job|point|"
    "design|std|obs|realization|realisation|member|specimen"
)
_NUMBER_WORDS = "id|no|nr|num|number|index|idx|order|#"
_COUNTER = re.compile(rf"|unnamed0|({_RUN_WORDS})?({_NUMBER_WORDS})?")
_SURELY_AN_ID = re.compile(
    rf"#|id|unnamed0|run|row|case|trial|({_RUN_WORDS})({_NUMBER_WORDS}|name)"
)
_ENDS_IN_ID = re.compile(r".*[\s_.\-](id|ID|Id)")
_NAME = re.compile(r"name|label|tag|serial|key|file(name)?|folder|dir(ectory)?|path|task")
_REMARKS = re.compile(r"notes?|remarks?|comments?|date|time|result|done|message", re.I)


def folded(name: str) -> str:
    """Drop a heading's case, a unit in brackets, and the params_ that Optuna puts first."""
    return _BRACKETS.sub("", composed(name)).casefold().removeprefix("params_")


def squashed(heading: str) -> str:
    """Drop a heading's case, spaces and punctuation, so that `Run No.` is `runno`."""
    return re.sub(r"[\s_.\-%:\[\]]", "", heading.lower())


def brackets_differ(name: str, other: str) -> bool:
    """Say whether two names both end in brackets that differ, as T (inlet) and T (outlet) do."""
    found = [_BRACKETS.search(composed(each)) for each in (name, other)]
    return len({squashed(match[1][1:-1]) for match in found if match}) > 1


def heading_for(name: str, headings: Iterable[str]) -> str | None:
    """Return the one heading that matches a name: exactly, in another case, or once `folded`."""
    candidates = [heading for heading in headings if not brackets_differ(name, heading)]
    for simplified in (composed, lambda text: composed(text).casefold(), folded):
        alike = [heading for heading in candidates if simplified(heading) == simplified(name)]
        if len(alike) == 1:
            return alike[0]
    return None


def is_counter_heading(heading: str) -> bool:
    """Say whether a heading is one that run numbers may have. A result may have it too, as obs."""
    return bool(_COUNTER.fullmatch(squashed(heading)))


def may_head_ids(heading: str) -> bool:
    """Say whether a heading is one that the numbers or the names of runs may have."""
    if not heading:
        return False
    is_a_name = bool(_NAME.fullmatch(squashed(heading)))
    return is_a_name or is_counter_heading(heading) or surely_heads_ids(heading)


def surely_heads_ids(heading: str) -> bool:
    """Say whether a heading, such as run_id, is one that no whole-numbered result would have."""
    return bool(_SURELY_AN_ID.fullmatch(squashed(heading)) or _ENDS_IN_ID.fullmatch(heading))


def heads_remarks(heading: str) -> bool:
    """Say whether words under a heading would be remarks, and no labels of a factor."""
    return bool(_REMARKS.fullmatch(heading))


def counting(start: int, count: int) -> list[str]:
    """Return `count` consecutive numbers from `start` up, as text."""
    return [str(number) for number in range(start, start + count)]


def are_row_numbers(cells: list[str]) -> bool:
    """Say whether some cells count from 0 or from 1, in any order."""
    return set(cells) in (set(counting(0, len(cells))), set(counting(1, len(cells))))

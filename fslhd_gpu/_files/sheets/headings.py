"""What a column's heading says, and when two headings are the same name."""

import re

from ..tables.cells import composed

_COUNTER = re.compile(
    r"|unnamed0|#|(run|row|case|sample|trial|eval|evaluation|sim|simulation|exp|experiment|test|job|"
    r"point|design|std|obs|realization|realisation|member)?(id|no|nr|num|number|index|idx|order|#)?"
)


def folded(name: str) -> str:
    """Drop a heading's case, and a unit in brackets."""
    return re.sub(r"\s*(\(.*\)|\[.*\])$", "", composed(name)).casefold()


def squashed(heading: str) -> str:
    """Drop a heading's case, spaces and punctuation, so that `Run No.` is `runno`."""
    return re.sub(r"[\s_.\-%:]", "", heading.lower())


def is_counter_heading(heading: str) -> bool:
    """Say whether a heading is one that a column of run numbers has."""
    return bool(_COUNTER.fullmatch(squashed(heading)))


def counting(start: int, count: int) -> list[str]:
    """Return so many numbers from `start` up, as text."""
    return [str(number) for number in range(start, start + count)]

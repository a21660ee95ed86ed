"""Numbers as simulators print them, and the results that a run's numbers amount to."""

import math
import numbers
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ..._support.errors import listed

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([+-]?\d+))?")
_WITHOUT_LETTER = re.compile(r"([+-]?\d?\.\d+)([+-]\d{3})")  # Fortran's 0.15-102
# Fortran fills a field that is too narrow with stars, and old Windows programs print 1.#INF.
_UNDEFINED = re.compile(
    r"[+-]?(?:[qs]?nan\S*|inf(?:inity)?|1\.#\w+)|\*+|na|#?n/a|#\S+[!?]|null|none|", re.IGNORECASE
)
# A comma, or a mark between thousands, has two readings. Such a result is missed, and not skipped.
DOUBTFUL = re.compile(r"[+-]?(?:\d{1,3}(?:[,.'’\s]\d{3})+(?:[.,]\d+)?|\d+,\d+(?:[eE][+-]?\d+)?)")
_MOST_SHOWN = 80


class Unreadable(Exception):
    """A run's results cannot be read. The message is a reason that other runs may share."""


class Verdict(NamedTuple):
    """The fields of an `Outcome` that depend on what a run gave."""

    results: dict[str, float]
    failure: str | None
    detail: str


def number_in(given: object) -> float | None:
    """Return the number that some text or object is: NaN if undefined, and None if it is none."""
    if isinstance(given, str):
        text = given.strip().replace("−", "-").replace("．", ".")
        if parts := _NUMBER.fullmatch(text) or _WITHOUT_LETTER.fullmatch(text):
            return float(f"{parts[1]}e{parts[2] or 0}")
        return math.nan if _UNDEFINED.fullmatch(text) or DOUBTFUL.fullmatch(text) else None
    if given is None:
        return math.nan
    if hasattr(given, "tolist"):  # an array, or one of its numbers
        given = given.tolist()
    if isinstance(given, list | tuple):
        return number_in(given[0]) if len(given) == 1 else None
    if not isinstance(given, numbers.Number):
        return None
    try:
        return float(given)  # type: ignore[arg-type]
    except OverflowError:
        return math.nan
    except TypeError:
        return None


def judged(
    given: Mapping[str, object], required: Sequence[str], echoes: Collection[str], *, keep_all: bool
) -> Verdict:
    """Return the finite numbers among what a run gave, and a failure if any result lacks one.

    With `keep_all`, whatever is a number, if only NaN, is a result besides those required. No name
    among the `echoes` of inputs is one.
    """
    echoed = [name for name in given if name in echoes]
    given = {name: value for name, value in given.items() if name not in echoes}
    read = {name: number_in(value) for name, value in given.items()}
    others = [name for name in read if keep_all and read[name] is not None]
    results = {}
    missing = []
    for name in dict.fromkeys([*required, *others]):
        number = read.get(name)
        if number is not None and math.isfinite(number):
            results[name] = number
        else:
            missing.append(name)
    if results and not missing:
        return Verdict(results, None, "")
    shown = [name for name in missing or given if name in given][:10]
    lines = [f"{name} is {str(given[name]).strip()[:_MOST_SHOWN]!r}" for name in shown]
    unasked = [name for name in read if read[name] is not None and name not in results]
    if unasked := [name for name in unasked if name not in missing]:
        lines.append(f"it gave {listed(unasked)}")
    if echoed and not required:
        lines.append(f"{listed(echoed)} counted as an input: name any result with --response")
    failure = f"no number for {listed(missing)}" if missing else "no results"
    return Verdict(results, failure, "\n".join(lines))

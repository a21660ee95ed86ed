"""The words in which a sheet says how a run went: in a result's cell, or in a column of its own."""

import re
from collections.abc import Sequence

from ..tables.cells import SPREADSHEET_ERROR, looks_numeric
from .headings import squashed

NOT_MADE = "", "-", "–", "—"

_FAILURE = r"fail(ed|ure)?|error|crash(ed)?|diverged|time(d )?out"
_FAILED_RESULT = re.compile(rf"[+-]?(nan|inf(inity)?)|na|n/a|{_FAILURE}", re.IGNORECASE)
_FAILED_STATUS = re.compile(
    rf"(\w+\.)?({_FAILURE}|errored|abort(ed)?|killed|(not|un|no)[ _]?converge\w+|timed_out|"
    r"out[ _]of[ _]memory|node_fail)\b.*",
    re.IGNORECASE,
)
_UNFINISHED_STATUS = re.compile(
    r"(\w+\.)?(running|waiting|queued|pending|todo|pruned|cancell?ed|skipped)", re.IGNORECASE
)
_FINISHED_STATUS = re.compile(
    r"(\w+\.)?(ok(ay)?|done|complete(d)?|finished|succe(ss(ful)?|eded)|pass(ed)?|converged)",
    re.IGNORECASE,
)
_YES, _NO = {"yes", "y", "true", "1"}, {"no", "n", "false", "0"}
_STATUS_HEADING = re.compile(r"(run|job|solver|exit|sim|simulation)?(status|outcome)")
_EXIT_HEADING = re.compile(r"(exit|return|error)(code|status)|rc")
_SUCCESS_HEADING = re.compile(r"(is|has)?(ok|converged?|success(ful)?|succeeded|valid)")
_FAILURE_HEADING = re.compile(r"(is|has)?(fail(ed|ure)?|error|crashed|diverged)")


def has_failed(cell: str) -> bool:
    """Say whether a result's cell says that its run failed."""
    return bool(_FAILED_RESULT.fullmatch(cell) or SPREADSHEET_ERROR.fullmatch(cell))


def is_status(heading: str, filled: Sequence[str]) -> bool:
    """Say whether a column's heading and its filled cells tell how the runs ended."""
    word, labels = squashed(heading), {cell.lower() for cell in filled}
    if _STATUS_HEADING.fullmatch(word) or _EXIT_HEADING.fullmatch(word):
        return not _are_quantities(word, labels)
    if any(map(looks_numeric, labels)):  # 0 and 1 may be wanted as a response
        return False
    if _SUCCESS_HEADING.fullmatch(word) or _FAILURE_HEADING.fullmatch(word):
        return True
    known = [label for label in labels if _is_a_status_word(label)]
    return 2 * len(known) > len(labels)


def _are_quantities(word: str, labels: set[str]) -> bool:
    """Say whether numbers are no codes. An outcome may be measured, and Rc is a resistance too."""
    numbers = {label for label in labels if looks_numeric(label) and not has_failed(label)}
    codes = {number.removesuffix(".0") for number in numbers}
    if not all(code.removeprefix("-").isdigit() for code in codes):
        return True
    if word == "rc":
        return bool(codes) and "0" not in codes
    return word == "outcome" and 2 * len(numbers) > len(labels)


def _is_a_status_word(cell: str) -> bool:
    patterns = _FAILED_STATUS, _UNFINISHED_STATUS, _FINISHED_STATUS
    return any(pattern.fullmatch(cell) for pattern in patterns)


def marks_an_unfinished_run(cell: str) -> bool:
    """Say whether a cell of a status column says that its run was stopped, or has yet to end."""
    return bool(_UNFINISHED_STATUS.fullmatch(cell))


def marks_a_failure(heading: str, cell: str) -> bool:
    """Say whether a cell of a status column says that its run failed."""
    word, label = squashed(heading), cell.lower().removesuffix(".0")
    if _EXIT_HEADING.fullmatch(word) and looks_numeric(label):
        return label not in ("0", "nan")
    if _SUCCESS_HEADING.fullmatch(word) and label in _NO:
        return True
    if _FAILURE_HEADING.fullmatch(word) and label in _YES:
        return True
    return bool(_FAILED_STATUS.fullmatch(cell))

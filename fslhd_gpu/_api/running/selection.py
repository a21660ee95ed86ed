"""Decides which of a sheet's runs a command makes, and in what order."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..._files.journal import Journal
from ..._files.sheets.fill import RunRow
from .loop import FIRST_FEW


class Selection(NamedTuple):
    """The rows to make. The command stops if the first few of those `on_trial` fail alike."""

    rows: list[RunRow]
    on_trial: list[RunRow]


def select(
    rows: Sequence[RunRow], journal: Journal, *, retry_failed: bool, has_changed: bool
) -> Selection:
    """Return the runs that are missing, and any of a bad start that deserve another try.

    `has_changed` says whether the simulator differs from the one that last made runs.
    """
    missing = [row for row in rows if row.is_to_be_made()]
    if retry_failed:  # runs that fail as they did before say nothing about the others
        return Selection([row for row in rows if row.is_to_be_made(retry_failed=True)], missing)
    keys = _last_failures(journal)
    failed = [row for row in rows if row.key in keys and row.has_failed]
    reasons = Counter(journal.entries[row.key].failure for row in failed)
    are_alike = max(reasons.values(), default=0) >= FIRST_FEW
    none_succeeded = len(keys) == sum(bool(each.attempts) for each in journal.entries.values())
    chosen = missing
    if has_changed and (are_alike or none_succeeded):
        chosen = failed + missing
    elif missing and are_alike and none_succeeded:
        # The cause may lie where we cannot see it mended. They go last, in case they must fail.
        chosen = missing + failed
    return Selection(chosen, chosen)


def _last_failures(journal: Journal) -> set[str]:
    """Return the keys of the runs that have failed since the last one that succeeded."""
    ended = (entry for entry in reversed(journal.entries.values()) if entry.attempts)
    return {entry.key for entry in itertools.takewhile(lambda each: each.failure, ended)}

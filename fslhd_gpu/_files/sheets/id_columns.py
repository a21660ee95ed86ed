"""Judges whether a column may hold the ids of runs, and so serve as a key to join on."""

import re
from collections.abc import Sequence

from ..._model.runs.source import Role
from ..tables.cells import looks_numeric
from .by_ids import Key
from .columns import Column
from .headings import counting, may_head_ids, squashed
from .roles import serial_numbers

MOSTLY = 0.8  # of a column's cells; the rest may be slips, which the join then names
_DATE_OR_TIME = re.compile(r"\d+([-/.])\d\d?\1\d+|\d:\d\d")


def names_runs(column: Column) -> bool:
    """Say whether a column holds ids of runs, and not of the repeats of one run."""
    return column.role is Role.ID and not tells_repeats_apart(column)


def tells_repeats_apart(column: Column) -> bool:
    """Say whether a column is headed repeat or seed."""
    return column.name.lower() in ("repeat", "seed")


def holds_times(column: Column) -> bool:
    """Say whether every cell has a date or a time of day."""
    return all(map(_DATE_OR_TIME.search, column.cells))


def may_show_another_order(column: Column) -> bool:
    """Say whether a column that joined nothing has names or seeds that could be those of runs."""
    numbers = serial_numbers(column.cells)
    if numbers is not None:
        is_shuffled = numbers != sorted(numbers)
        return is_shuffled and max(numbers) <= len(numbers) == len(set(numbers))
    if column.role is not Role.REMARK or holds_times(column):
        return False
    return are_names(column.cells) and all(re.search(r"\d", cell) for cell in column.cells)


def is_a_plain_index(name: str, cells: list[str], first: int = 0) -> bool:
    """Say whether a column is the 0, 1, 2 that pandas gives any table, which identifies nothing."""
    return squashed(name) in ("", "unnamed0") and cells == counting(first, len(cells))


def are_names(cells: Sequence[str]) -> bool:
    """Say whether cells are all filled, all different, and none of them a number."""
    return all(cells) and len(set(cells)) == len(cells) and not any(map(looks_numeric, cells))


def are_shared_ids(theirs: Column, ours: Column) -> bool:
    """Say whether two columns with one heading are ids, and not results or remarks."""
    if Role.ID in (theirs.role, ours.role):
        return any(theirs.cells)
    is_distinct = all(ours.cells) and len(set(ours.cells)) == len(ours.cells)
    is_numbered = may_head_ids(ours.name) or serial_numbers(ours.cells) is not None
    are_ids = are_names(ours.cells) or (is_distinct and is_numbered)
    return are_ids and Key(theirs, ours).overlap >= MOSTLY

"""The environment variables that this package sets for its own ends, and what the user had."""

import os
from typing import NamedTuple


class _Change(NamedTuple):
    users: str | None
    ours: str


_changes: dict[str, _Change] = {}


def set_for_ourselves(**values: str) -> None:
    """Set variables in this process, and remember what they replace."""
    for name, value in values.items():
        _changes[name] = _Change(users_value(name), value)
        os.environ[name] = value


def users_value(name: str) -> str | None:
    """Return what the user last gave a variable, or None if they left it unset."""
    value = os.environ.get(name)
    change = _changes.get(name)
    return change.users if change and change.ours == value else value


def replaced() -> dict[str, str | None]:
    """Return the user's value of each variable that this package has set."""
    return {name: users_value(name) for name in _changes.copy()}

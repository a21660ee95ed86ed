"""The names by which a simulator may know a sheet's columns."""

import re
from collections.abc import Iterable

_UNIT = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\])$")


def without_unit(heading: str) -> str:
    """Return `load` for `load (kN)` or `load [kN]`."""
    return _UNIT.sub("", heading)


def echoes(inputs: Iterable[str], required: Iterable[str]) -> set[str]:
    """Return the names that are no results, since a simulator may repeat its inputs under them."""
    names = {name for heading in inputs for name in (heading, without_unit(heading))}
    return names.difference(required)

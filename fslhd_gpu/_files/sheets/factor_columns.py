"""Finds the column of each factor: by its name, or else by what the columns hold."""

import re
from collections.abc import Collection

from ..._support import checks
from ..tables.cells import composed, looks_numeric
from .body import Body
from .headings import brackets_differ, counting, folded, is_counter_heading, squashed

_IN_UNIT_CUBE = re.compile(r"0?[.,]\d|[01]$")
_FRACTION = re.compile(r"\d[.,]\d*[1-9]")


def factor_columns(
    body: Body, free: list[int], names: Collection[str], count: int | None
) -> dict[str, int]:
    """Return the factors' columns among the `free` ones, given their names or their count."""
    return _by_name(body, free, names) or _by_content(body, free, names, count)


def _by_name(body: Body, free: list[int], names: Collection[str]) -> dict[str, int]:
    """Return the factors' columns if all are named. The others may then hold anything."""
    for simplified in (composed, lambda name: composed(name).casefold(), folded):
        found = {
            name: [at for at in free if simplified(body.headings[at]) == simplified(name)]
            for name in names
        }
        if not all(found.values()) or len({places[0] for places in found.values()}) < len(found):
            continue
        for name, places in found.items():
            if len(places) > 1:
                raise body.table.error(f"the column name {name!r} is repeated")
            if brackets_differ(name, body.headings[places[0]]):
                body.table.doubt(f"{body.describe(places[0])} was taken for the factor {name!r}")
        return {name: places[0] for name, places in found.items()}
    return {}


def _by_content(
    body: Body, free: list[int], names: Collection[str], count: int | None
) -> dict[str, int]:
    """Take the numeric columns for the factors, apart from those that only number the runs."""
    used = [at for at in free if any(map(looks_numeric, body.cells(at)))]
    for at in used[:]:
        if len(used) > (count or 1) and _counts_runs(body, at, used):
            used.remove(at)
    if not names and count is not None and len(used) > count:
        used = _first_in_cube(body, used, count)
    labels = [body.headings[at] or f"x{index + 1}" for index, at in enumerate(used)]
    with body.table.blaming():
        checks.names("column", labels)
    if names:
        labels = _by_position(body, labels, names)
    if count is not None and count != len(used):
        raise body.table.error(f"it has {len(used)} factors, not {count}")
    columns = dict(zip(labels, used, strict=True))
    return {name: columns[name] for name in names or labels}


def _first_in_cube(body: Body, used: list[int], count: int) -> list[int]:
    """Keep `count` columns: those within 0 to 1 if there are just so many, or else the first."""
    in_cube = [at for at in used if all(map(_IN_UNIT_CUBE.match, body.cells(at)))]
    kept = in_cube if len(in_cube) == count else used[:count]
    for at in sorted(set(used) - set(kept)):
        body.table.doubt(f"{body.describe(at)} was left out, to leave {count} factors")
    return kept


def _counts_runs(body: Body, at: int, used: list[int]) -> bool:
    """Say whether a numeric column only numbers the runs. Warn if that is uncertain."""
    cells, heading = body.cells(at), body.headings[at]
    if body.has_header and not squashed(heading):
        return at == 0
    if body.has_header and is_counter_heading(heading):
        return len(set(cells)) == len(cells) and not any(map(_FRACTION.search, cells))
    is_in_order = cells in (counting(0, len(cells)), counting(1, len(cells)))
    if at != used[0] or not is_in_order or len(cells) < 3:
        return False
    # A design of ranks is often sorted by its first factor, so only other numbers settle it.
    if not all(cell.isdigit() for other in used[1:] for cell in body.cells(other)):
        body.table.doubt(f"{body.describe(at)} counts the runs, so it was left out")
        return True
    stems = {body.headings[other].rstrip("0123456789") for other in used}
    if len(stems) > 1 and len(heading) > 1:
        body.table.doubt(f"{body.describe(at)} was taken for a factor: if not, use --ignore")
    return False


def _by_position(body: Body, labels: list[str], names: Collection[str]) -> list[str]:
    """Return the factor of each column, where the headings only number the columns."""
    if all(label.casefold().rstrip("0123456789") in ("x", "v") for label in labels):
        if len(labels) == len(names):
            return _by_number(body, labels, list(names))
        if not body.has_header:
            raise body.table.error(
                f"it has {len(labels)} columns for {len(names)} factors, and no header "
                "to say which is which: add one, or use --ignore"
            )
    headings = {folded(heading) for heading in body.headings}
    missing = next((name for name in names if folded(name) not in headings), None)
    cause = f"no column for the factor {missing!r}" if missing else "columns of no factor"
    shown = [heading for heading in body.headings if heading] or labels
    raise body.table.error(f"it has {cause}; its columns are {', '.join(shown)}")


def _by_number(body: Body, labels: list[str], names: list[str]) -> list[str]:
    """Take x2 for the second factor, wherever its column stands."""
    numbers = [int(label[1:] or 0) for label in labels]
    ranks = [sorted(numbers).index(number) for number in numbers]
    if len(set(numbers)) < len(numbers):
        ranks = list(range(len(labels)))
    found = [names[rank] for rank in ranks]
    for label, name in zip(labels, found, strict=True):
        if label in names and label != name and body.has_header and min(numbers) > 0:
            missing = next(each for each in names if each not in labels)
            raise body.table.error(f"it has no column for the factor {missing!r}")
    return found

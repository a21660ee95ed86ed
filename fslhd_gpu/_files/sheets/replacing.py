"""Keeps a copy of a sheet that is about to be replaced, if results would be lost with it.

Nothing says which of an old file's columns are results. So every filled cell counts as one, unless
its column only plans the runs or predicts them. It is safe if the new sheet has it for that run.
"""

import os
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..._model.runs.repeats import HEADINGS
from ..._support.errors import InputError, MissingPackageError
from .. import atomic
from ..tables.cells import PLAIN, Row, composed, looks_numeric, unprotect
from ..tables.table import Table

_MOST_COMPARED = 2**23  # bytes; of a longer text only the start is read
_START = 2**16
_UNNAMED_FACTOR = re.compile(r"x\d+")


class Replacement(NamedTuple):
    """The text of a new sheet. By default it holds nothing.

    Attributes
    ----------
    planned, predicted : collection of str
        The headings of the slices and the factors, and those of a model's predictions.
    """

    headings: Sequence[str] = ()
    rows: Iterable[Sequence[str]] = ()
    planned: Collection[str] = ()
    predicted: Collection[str] = ()


@contextmanager
def keeping_results(path: str | os.PathLike[str], new: Replacement) -> Iterator[None]:
    """Copy a file first if replacing it would lose results, and afterwards say where they are."""
    copy = atomic.keep_copy(path) if loses_results(path, new) else None
    yield
    if copy is not None:
        warnings.warn(
            f"{path} held results or other entries that the new sheet lacks, so the old file is "
            f"kept as {copy}",
            stacklevel=2,
        )


def loses_results(path: str | os.PathLike[str], new: Replacement) -> bool:
    """Say whether a file may hold results that a new sheet lacks. In doubt, it does."""
    file = Path(path)
    if atomic.is_stream(file) or not file.is_file():
        return False
    with file.open("rb") as stream:
        data = stream.read(_MOST_COMPARED + 1)
    if not data.strip():
        return False
    is_whole = len(data) <= _MOST_COMPARED
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # doubts about a file that is on its way out
            old = Table.read(path, data if is_whole else data[:_START].rpartition(b"\n")[0])
    except (InputError, MissingPackageError):
        return True
    return bool(old.other_sheets) or _lacks_any(old, new, is_whole=is_whole)


def _name(heading: str) -> str:
    return unprotect(composed(heading.strip())).casefold()


def _value(cell: str) -> str | float:
    """Return what a cell says, however its number is spelled."""
    text = unprotect(composed(cell.strip()))
    number = text.replace(",", ".")
    return float(number) if PLAIN.fullmatch(number) else text


def _has_numbers(rows: Iterable[Row]) -> bool:
    return any(looks_numeric(cell) for row in rows for cell in row.cells)


def _lacks_any(old: Table, new: Replacement, *, is_whole: bool) -> bool:
    """Say whether an old table has an entry, beyond its plan, that the new sheet lacks."""
    planned = {*map(_name, new.planned), "slice", *HEADINGS}

    def is_planned(heading: str) -> bool:
        return _name(heading) in planned or bool(_UNNAMED_FACTOR.fullmatch(_name(heading)))

    top = next((at for at, row in enumerate(old.rows) if any(map(is_planned, row.cells))), None)
    if top is None:
        return len(old.rows) > 1 or _has_numbers(old.rows)
    header, rows = old.rows[top], old.rows[top + 1 :]
    if _has_numbers([*old.rows[:top], *old.comments]):
        return True
    width = max(len(row.cells) for row in (header, *rows))
    names = [_name(header[at]) for at in range(width)]
    predicted = _predictions(names, rows, {*map(_name, new.predicted)})
    others = {name for name in names if not is_planned(name) and name not in predicted}
    if not others or not is_whole:
        return bool(others)

    new_names = [*map(_name, new.headings)]
    factors = sorted({*map(_name, new.planned)}.intersection(names) - {"slice"})
    held = _entries(names, ([row[at] for at in range(width)] for row in rows), factors, others)
    return bool(held and held - _entries(new_names, new.rows, factors, others))


def _predictions(names: list[str], rows: list[Row], wanted: set[str]) -> set[str]:
    """Return the columns of earlier predictions: y between y_low and y_high, in every row."""
    found: set[str] = set()
    for name in wanted:
        trio = f"{name}_low", name, f"{name}_high"
        if set(trio) <= set(names):
            columns = [*map(names.index, trio)]
            if all(_is_interval([_value(row[at]) for at in columns]) for row in rows):
                found.update(trio)
    return found


def _is_interval(cells: list[str | float]) -> bool:
    numbers = [cell for cell in cells if isinstance(cell, float)]
    return cells == sorted(numbers) or cells == ["", "", ""]


def _entries(
    names: list[str], rows: Iterable[Sequence[str]], factors: list[str], wanted: set[str]
) -> Counter[object]:
    """Count the filled cells of the wanted columns, each with its heading and its run's values."""
    keys = [*map(names.index, factors)]
    columns = [at for at, name in enumerate(names) if name in wanted]
    found: Counter[object] = Counter()
    for row in rows:
        run = tuple(_value(row[at]) for at in keys)
        found.update((run, names[at], _value(row[at])) for at in columns if row[at].strip())
    return found

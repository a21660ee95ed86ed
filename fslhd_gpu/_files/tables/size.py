"""Refuses a table with too many runs, without the cost of reading it."""

import itertools
import re
from collections import Counter

from ..._support import limits
from ..._support.errors import InputError
from .cells import Row, looks_numeric
from .text import Text

_DIGIT = re.compile(r"\d")
_WITHOUT_NUMBERS = str.maketrans("", "", "0123456789+-.,eE \n")
_COMMON = 200  # so many rows of one form are not titles or summaries
_MOST_FORMS = 20_000


def too_many(runs: int, *, is_exact: bool = True) -> str:
    """Return the cause of refusing a table with so many runs."""
    count = f"{runs:,}" if is_exact else f"at least {runs:,}"
    return f"it has {count} runs, and the limit is {limits.SAMPLE_RUNS:,}"


def _count_numbers(cells: list[str]) -> int:
    return sum(looks_numeric(cell.strip()) for cell in cells)


def _is_counting(row: Row) -> bool:
    """Say whether a row may be the header 0,1,2 that pandas gives an array."""
    cells = [*filter(None, row.cells)]
    return cells == [str(number) for number in range(len(cells))]


def require_few_enough_runs(text: Text) -> None:
    """Refuse text that surely has too many runs. Any doubt is left to a full reading.

    A row's form is what is left of it without its numbers. Runs share a few forms, while a title,
    a header or a summary has a rare one.
    """
    if text.line_count <= limits.SAMPLE_RUNS:
        return
    first = next(text.parts()).rows()
    above = [*itertools.takewhile(lambda row: not _count_numbers(row.cells), first)]
    if text.line_count - len(above) <= limits.SAMPLE_RUNS:
        return
    counts: Counter[str] = Counter()
    examples: dict[str, list[str]] = {}
    for part in text.parts():
        lines = part.lines()
        has_digits = [*map(_DIGIT.search, lines)]
        joined = "\0".join(itertools.compress(lines, has_digits))
        forms = joined.translate(_WITHOUT_NUMBERS).split("\0") if joined else []
        counts.update(forms)
        if len(counts) > len(examples):
            examples.update(zip(forms, itertools.compress(part.cells, has_digits), strict=True))
        if len(counts) > _MOST_FORMS:
            return
    numbers = {
        form: _count_numbers(cells)
        for form, cells in examples.items()
        if not Row.of(0, cells).is_comment
    }
    common = {form for form, count in numbers.items() if count and counts[form] > _COMMON}
    runs = sum(counts[form] for form in common)
    runs -= sum(map(_is_counting, first[len(above) :][:1]))
    if runs > limits.SAMPLE_RUNS:
        fewest = min(numbers[form] for form in common)
        is_exact = all(2 * numbers[form] <= fewest for form in numbers.keys() - common)
        raise InputError(too_many(runs, is_exact=is_exact))

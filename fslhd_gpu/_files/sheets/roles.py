"""What a column is for, if it holds neither slices nor a factor. Nothing else guesses that."""

import re
from collections.abc import Collection, Iterable, Sequence

from ..._model.runs.source import Role
from ..tables.cells import looks_numeric
from .body import Body
from .headings import heading_for, may_head_ids, surely_heads_ids
from .outcomes import NOT_MADE, has_failed, is_status
from .quantities import common_unit

# A number in a name, as in 7, 7.0, DP07 or out_7.txt.
_SERIAL = re.compile(r"(?P<before>\D*)(?P<number>\d{1,15})(\.0+)?(?P<after>\D*)", re.ASCII)
_SCIENTIFIC = re.compile(r"\d\.\d+[eE]\+\d\d", re.ASCII)
_COUNTS_OF_A_SIMULATOR = "[step]", "[final]"  # NetLogo adds these to every table
_FEWEST_TO_TELL = 3  # runs, for numbers to be seen to count them
_FEWEST_TO_TELL_UNSORTED = 8


def roles_of(
    body: Body, columns: Iterable[int], responses: Collection[str] = ()
) -> dict[int, Role]:
    """Return the role of each of some columns. One named in `responses` is a response."""
    named = {heading_for(name, body.headings) for name in responses}
    return {
        at: Role.RESPONSE if body.headings[at] in named else role_of(body, at) for at in columns
    }


def role_of(body: Body, at: int) -> Role:
    """Return what a column is, by its heading and by what it holds."""
    heading = body.headings[at]
    filled = [cell for cell in body.cells(at) if cell not in NOT_MADE]
    if heading.lower() == "slice":
        return Role.SLICE
    if not filled or heading in _COUNTS_OF_A_SIMULATOR:
        return Role.REMARK
    if heading.lower() in ("repeat", "seed") or _holds_ids(body, at, filled):
        return Role.ID
    if is_status(heading, filled):
        return Role.STATUS
    made = [cell for cell in filled if not has_failed(cell)]
    if 2 * sum(map(looks_numeric, made)) > len(made) or common_unit(made):
        return Role.RESPONSE
    return Role.REMARK


def _holds_ids(body: Body, at: int, filled: list[str]) -> bool:
    heading = body.headings[at]
    distinct = set(filled)
    if len(distinct) == 1 and len(filled) >= _FEWEST_TO_TELL:
        return False
    if any(_is_a_fraction(cell) for cell in distinct if not has_failed(cell)):
        return False
    if any(map(has_failed, distinct)) and not surely_heads_ids(heading):
        return False
    first_column = 1 if body.headings[0].lower() == "slice" else 0
    is_first = at == first_column and len(body.headings) > at + 1
    if surely_heads_ids(heading) or (is_first and body.has_header and not heading):
        return True
    if len(distinct) < len(filled) or common_unit(filled):
        return False
    are_words = not any(map(looks_numeric, filled))
    if may_head_ids(heading) and (is_first or are_words):
        return True
    numbers = serial_numbers(filled)
    if numbers is None or len(numbers) < _FEWEST_TO_TELL:
        return False
    span = max(numbers) - min(numbers) + 1
    if may_head_ids(heading):  # results would repeat a number, or leave wider gaps
        is_telling = numbers == sorted(numbers) or len(numbers) >= _FEWEST_TO_TELL_UNSORTED
        return is_telling and span <= 1.25 * len(numbers)
    return span == len(body.rows) and span == len(numbers) and (is_first or are_words)


def _is_a_fraction(cell: str) -> bool:
    return looks_numeric(cell) and not re.fullmatch(r"\+?\d+([.,]0+)?", spelled_out(cell))


def spelled_out(cell: str) -> str:
    """Return 7 for 7.000e+00, as NumPy's savetxt writes a run's number. Other cells stay."""
    if _SCIENTIFIC.fullmatch(cell) and float(cell).is_integer():
        return str(int(float(cell)))
    return cell


def serial_numbers(cells: Sequence[str]) -> list[int] | None:
    """Return the number in each cell, if the cells differ in nothing else, as c1 and c2 do."""
    found = [match for cell in cells if (match := _SERIAL.fullmatch(spelled_out(cell)))]
    patterns = {(match["before"].casefold(), match["after"].casefold()) for match in found}
    if len(found) < len(cells) or len(patterns) != 1:
        return _numbers_that_vary(cells)
    return [int(match["number"]) for match in found]


def _numbers_that_vary(cells: Sequence[str]) -> list[int] | None:
    """Return the one number that differs between names with several, as in study3/run_7."""
    if len(cells) < 2 or any(looks_numeric(cell) or ":" in cell for cell in cells):
        return None
    pieces = [re.split(r"([0-9]{1,15})", cell) for cell in cells]
    if len({len(each) for each in pieces}) > 1:
        return None
    varying = [column for column in zip(*pieces, strict=True) if len(set(column)) > 1]
    is_a_date = all(re.fullmatch(r"\d+([-/.])\d+\1\d+", cell) for cell in cells)
    if len(varying) != 1 or is_a_date or not all(map(str.isdecimal, varying[0])):
        return None
    return [int(number) for number in varying[0]]

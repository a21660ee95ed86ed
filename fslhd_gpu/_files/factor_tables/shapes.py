"""The shapes that a factor table may have. Each says whether a table is its own, and why.

Every row is tried as the table's first, from the top, so titles are skipped. If two shapes claim
the table at the same row, it is refused with both readings.
"""

import re
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

from ..._support.errors import listed
from ..tables.cells import LOOK_ALIKES, PLAIN, Row, looks_numeric
from . import foreign
from .doubts import FactorTable
from .headed import headed_entries, is_header
from .specs import Entry
from .words import NO_BOUNDS, NUMERIC, PLAIN_BOUNDS, hinted_bound, meaning_of, meanings_of, squashed

_MOST_TITLES = 200


class Claim(NamedTuple):
    """How a shape would read a table. One with no `entries` can only dispute another."""

    reading: str
    entries: Callable[[], Iterator[Entry]] | None = None


class Start:
    """A table from one of its rows down, with what several shapes ask about it."""

    def __init__(self, table: FactorTable, index: int) -> None:
        self.table, self.titles, self.rows = table, table.rows[:index], table.rows[index:]
        self.first, self.below = self.rows[0], self.rows[1:]
        self.above = self.titles[-1] if index else table.comment_above(self.first)
        self.is_header = is_header(self.first, self.below)

    @cached_property
    def turned(self) -> list[Row]:
        """A row for each column, if the first column holds headings."""
        rows, first, width = self.rows, self.first, max(len(row.cells) for row in self.rows)
        # In a SALib file, a factor may have any name, and two numbers follow it.
        like_salib = all(looks_numeric(row[1]) and looks_numeric(row[2]) for row in rows)
        like_salib &= not (
            len(rows) == 2
            and squashed(first[0]) in PLAIN_BOUNDS
            and meaning_of(rows[1][0]) == "high"
        )
        if self.is_header or like_salib or not self.below or 2 * len(first.cells) <= width:
            return []
        if len(first.cells) + 1 == width and first[0] and not meaning_of(first[0]):
            rows = [Row.of(first.number, ["", *first.cells]), *self.below]  # as R leaves the corner
        header, *found = (
            Row.of(first.number, [row.as_written(at) for row in rows]) for at in range(width)
        )
        found = [row for row in found if row.cells]
        return [header, *found] if is_header(header, found) else []

    @cached_property
    def is_data(self) -> bool:
        """Whether data begins here under no known header, perhaps with a bad cell."""
        numeric = [looks_numeric(cell.partition(" #")[0]) for cell in self.first.cells[:3]]
        like_the_next = any(numeric) and all(looks_numeric(row[1]) for row in self.below[:1])
        meanings = meanings_of(self.titles[-1]) if self.titles else []
        headings = zip(meanings, self.first.cells, strict=False)
        under_a_heading = any(what in NUMERIC and looks_numeric(cell) for what, cell in headings)
        is_data = all(numeric) or sum(numeric) > 1 or like_the_next or under_a_heading
        return is_data and not (self.is_header or self.turned or self.has_numbered_header)

    @cached_property
    def has_numbered_header(self) -> bool:
        """Whether this row only numbers the columns, as pandas does where they have no names."""
        cells, is_on_top = self.first.cells, not self.above or len(self.above.cells) < 3
        is_corner = not cells[0] or meaning_of(cells[0]) in ("name", "number")
        counts = cells == ["0", "1", "2"] or (is_corner and cells[1:] in (["0", "1"], ["1", "2"]))
        are_named = all(len(row.cells) == 3 and not looks_numeric(row[0]) for row in self.below)
        return counts and is_on_top and bool(self.below) and are_named and not self.turned

    @property
    def is_bare_numbers(self) -> bool:
        """Whether nothing names the factors."""
        is_numbers = all(looks_numeric(cell) for row in self.rows for cell in row.cells)
        return self.is_data and is_numbers and not self.titles

    @property
    def is_columns_of_numbers(self) -> bool:
        """Whether the row above names the factors, since the first column does not."""
        return self.is_data and bool(self.titles) and any(looks_numeric(r[0]) for r in self.rows)

    @property
    def has_commented_header(self) -> bool:
        """Whether a comment says that the numbers are no bounds, as `# name mean sd` does."""
        above = None if self.titles else self.above
        return self.is_data and above is not None and {"mean", "sd"} <= {*meanings_of(above)}

    @cached_property
    def names_over_bounds(self) -> list[str]:
        """The headings above, if they may name factors whose bounds are the first and last row."""
        if not self.is_data or self.is_columns_of_numbers or not self.titles:
            return []
        above, low, high = self.titles[-1], self.first, self.rows[-1]
        width = len(low.cells) - 1
        has_corner = len(above.cells) > width or meaning_of(above[0])  # R leaves it out
        names = above.cells[1:] if has_corner else above.cells
        if len(names) != width or (has_corner and meaning_of(above[0]) not in (None, "name")):
            return []
        columns = [[low[at], high[at]] for at in range(1, width + 1)]
        if len(self.rows) not in (2, 3) or not all(names) or not _all_rise(columns):
            return []
        are_numbered = len({re.sub(r"\d+|^.$", "", name) for name in names}) == 1
        if [*map(hinted_bound, names)] == ["low", "high"]:
            return []
        has_empty_corner = len(self.rows) == 2 and not above[0] and not are_numbered
        return names if self.has_labels_of_bounds or has_empty_corner else []

    @property
    def has_labels_of_bounds(self) -> bool:
        """Whether the first and last row's labels hint at bounds, or are rising percentiles."""
        labels = self.first[0], self.rows[-1][0]
        shares = [re.fullmatch(r"[pq]\s*(\d\d)|([\d.]+)\s*%", each.lower()) for each in labels]
        if all(shares):
            return _all_rise([[share[1] or share[2] for share in shares if share]])
        return [*map(hinted_bound, labels)] == ["low", "high"]

    @property
    def is_surely_turned(self) -> bool:
        """Whether labelled rows of bounds cannot as well be factors, with two rising numbers."""
        could_be_factors = _all_rise([row.cells[1:] for row in self.rows])
        return bool(self.names_over_bounds) and self.has_labels_of_bounds and not could_be_factors


def headed_rows(start: Start) -> Claim | None:
    """Claim a row for each factor, under headings."""
    entries = partial(headed_entries, start.table, start.first, start.below)
    return Claim("a factor for each row", entries) if start.is_header else None


def headed_columns(start: Start) -> Claim | None:
    """Claim a column for each factor, with headings down the side."""
    if not (rows := start.turned):
        return None
    return Claim("one for each column", partial(headed_entries, start.table, rows[0], rows[1:]))


def commented_header(start: Start) -> Claim | None:
    """Claim rows whose header is a comment."""
    if not (start.above and start.has_commented_header):
        return None
    return Claim("normal factors", partial(headed_entries, start.table, start.above, start.rows))


def numbered_header(start: Start) -> Claim | None:
    """Claim rows of a name and two bounds, under a header like `name,0,1`."""
    if not start.has_numbered_header:
        return None

    def entries() -> Iterator[Entry]:
        start.table.doubt("this row was taken for a header, over the lows and highs", start.first)
        return headed_entries(start.table, _header("name", "low", "high"), start.below)

    return Claim("a header that numbers the columns", entries)


def bare_pairs(start: Start) -> Claim | None:
    """Claim a low and a high in each row, with no names and no header."""
    if not start.is_bare_numbers or not _all_rise([row.cells for row in start.rows]):
        return None
    entries = partial(headed_entries, start.table, _header("low", "high"), start.rows)
    return Claim("a low and a high in each row", entries)


def bare_rows_of_bounds(start: Start) -> Claim | None:
    """Claim a row of lows and a row of highs, with no names and no header."""
    columns = [[row[at] for row in start.rows] for at in range(len(start.first.cells))]
    if not start.is_bare_numbers or len(columns) < 2 or not _all_rise(columns):
        return None
    names = _header(*(f"x{at + 1}" for at in range(max(len(row.cells) for row in start.rows))))
    entries = partial(foreign.doepy_entries, start.table, names, start.rows)
    return Claim("a row of lows and a row of highs", entries)


def _header(*cells: str) -> Row:
    return Row.of(0, list(cells))


def _all_rise(pairs: list[list[str]]) -> bool:
    plain = [[cell.translate(LOOK_ALIKES).replace(",", ".") for cell in pair] for pair in pairs]
    are_pairs = all(len(pair) == 2 and all(map(PLAIN.fullmatch, pair)) for pair in plain)
    return are_pairs and all(float(low) <= float(high) for low, high in plain)


def salib_rows(start: Start) -> Claim | None:
    """Claim rows of a name and two numbers, with no header that we know."""
    if not start.is_data or start.is_columns_of_numbers or start.has_commented_header:
        return None
    if start.is_bare_numbers or start.is_surely_turned:
        return None
    above = start.above
    if above and not (start.titles or NO_BOUNDS.search(f"{above[1]} {above[2]}")):
        above = None  # an ordinary comment
    above = above if above and len(above.cells) <= start.first.width + 2 else None
    entries = partial(foreign.salib_entries, start.table, start.rows, above)
    names = f" ({listed([row[0] for row in start.rows])})" if start.names_over_bounds else ""
    return Claim(f"a factor for each row{names}", entries)


def labelled_rows_of_bounds(start: Start) -> Claim | None:
    """Claim a column for each factor, where the rows have labels that are no headings of ours."""
    if not (names := start.names_over_bounds):
        return None

    def entries() -> Iterator[Entry]:
        both = f"{start.first[0]!r} and {start.rows[-1][0]!r}"
        start.table.doubt(f"{both} were taken for the bounds: to be sure, label them low and high")
        return foreign.doepy_entries(start.table, _header("", *names), start.rows)

    return Claim(f"one for each column ({listed(names)})", entries)


def doepy_columns(start: Start) -> Claim | None:
    """Claim a column of numbers for each factor, under its name."""
    if not start.is_columns_of_numbers:
        return None
    entries = partial(foreign.doepy_entries, start.table, start.titles[-1], start.rows)
    return Claim("a factor for each column", entries)


def half_known_rows(start: Start) -> Claim | None:
    """Dispute columns of numbers beside words that may be names, or beside a count."""
    if not (start.above and start.is_columns_of_numbers and start.below):
        return None
    meanings = meanings_of(start.above)
    for at, meaning in enumerate(meanings):
        cells = [row[at] for row in start.rows]
        telling = meaning in ("name", "type", "kind") or {"low", "high"} & {*meanings}
        are_words = all(cell and not looks_numeric(cell) for cell in cells)
        label_bounds = {"low", "high"} & {*map(meaning_of, cells)}
        if are_words and telling and meaning != "remark" and not label_bounds:
            return Claim(f"with the words under {start.above[at]!r} one for each row")
        counts = any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))
        if at == 0 and meaning == "number" and counts:
            return Claim(f"one for each {start.above[0]!r}")
    return None


def half_known_columns(start: Start) -> Claim | None:
    """Dispute rows that may be the headings of a turned table, whose bounds we did not find."""
    if not start.is_data or start.is_columns_of_numbers:
        return None
    labelled = [row for row in start.titles if meaning_of(row[0])]
    headed = [row for row in labelled if row[2] and not meaning_of(row[1])]
    bounds = [row for row in start.rows if meaning_of(row[0]) in ("low", "high")]
    return Claim("one for each column") if headed and len(headed) + len(bounds) > 1 else None


SHAPES: tuple[Callable[[Start], Claim | None], ...] = (
    headed_rows,
    headed_columns,
    commented_header,
    numbered_header,
    bare_pairs,
    bare_rows_of_bounds,
    salib_rows,
    labelled_rows_of_bounds,
    doepy_columns,
    half_known_rows,
    half_known_columns,
)


def entries_of(table: FactorTable) -> Iterator[Entry]:
    """Yield the factors of a table of any shape."""
    for index in range(min(len(table.rows), _MOST_TITLES)):
        start = Start(table, index)
        claims = [claim for shape in SHAPES if (claim := shape(start))]
        if len(claims) > 1:
            readings = ", or ".join(claim.reading for claim in claims)
            settled = "head the names name, and the bounds low and high, along the top or the side"
            raise table.error(f"this could be {readings}: {settled}", start.above or start.first)
        if claims and claims[0].entries:
            return claims[0].entries()
        if start.is_data:
            raise table.error(
                "these numbers have no names, and are no pairs of bounds", start.first
            )
    raise table.error("no factors found: start with the header name,low,high")

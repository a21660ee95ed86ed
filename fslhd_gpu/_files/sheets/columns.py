"""A column that is no factor, with its role: in the sheet of some runs, or in a second table."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..._model.runs.record import Runs
from ..._model.runs.repeats import HEADINGS, Repeats
from ..._model.runs.source import Role
from ..._support.errors import listed
from ..tables.cells import Row
from ..tables.table import Table
from .body import Body
from .headings import heading_for
from .roles import roles_of


@dataclass(frozen=True, eq=False)
class Column:
    """The cells at one place in some rows.

    Attributes
    ----------
    name : str
        Its heading. A column with none is called by its number, as in x3, unless it is an index.
    rows : list of Row or None
        In a second table, its own rows, until they are joined. Otherwise one for each run.
    aliases : tuple of str
        Other names that a column with no heading answers to.
    """

    table: Table
    name: str
    at: int
    role: Role
    rows: Sequence[Row | None]
    aliases: tuple[str, ...] = ()

    @cached_property
    def cells(self) -> list[str]:
        """The column's cell in each row, and "" for a run that has no row."""
        return [row[self.at] if row else "" for row in self.rows]

    @property
    def shown(self) -> str:
        """The column's name as messages give it."""
        return repr(self.name) if self.name else "the index"


def column_named(name: str, columns: Sequence[Column]) -> Column | None:
    """Return the one column that has a name, if there is one."""
    names = [column.name for column in columns]
    heading = name if name in names else heading_for(name, names)  # the first is far quicker
    for column in columns:
        if column.name == heading or (heading is None and name in column.aliases):
            return column
    return None


def sheet_table(runs: Runs) -> Table:
    """Return an empty table named after the runs' sheet, for errors and warnings about it."""
    name, delimiter = (runs.source.name, runs.source.delimiter) if runs.source else ("", ",")
    return Table(name or "the design", [Row.of(0, ["headings"])], delimiter)


def columns_beside(runs: Runs) -> list[Column]:
    """Return the columns of a sheet that hold neither its slices nor its factors."""
    table = sheet_table(runs)
    source = runs.source
    repeats = _repeat_columns(table, runs.repeats) if runs.repeats else []
    if source is None:
        return repeats
    rows: list[Row | None] = [None] * len(runs)
    numbers = source.row_numbers or [0] * len(source.rows)
    for run, number, cells in zip(runs.sourced.tolist(), numbers, source.rows, strict=True):
        rows[run] = Row.of(number, [cell or "" for cell in cells])
    table.learn_decimal_mark(cell for row in rows if row for cell in row.cells)

    columns = list(repeats)
    for at, role in source.roles.items():
        heading = source.headings[at]
        if repeats and heading.lower() in HEADINGS:
            continue
        if not heading and role is not Role.ID:
            heading = f"x{at + 1 - source.added_columns}"
        columns.append(Column(table, _unique_name(heading, columns), at, role, rows))
    return columns


def _repeat_columns(table: Table, repeats: Repeats) -> list[Column]:
    by_run = zip(*(numbers.tolist() for numbers in repeats), strict=True)
    rows = [Row.of(0, [str(run), str(repeat), str(seed or "")]) for run, repeat, seed in by_run]
    return [Column(table, name, at, Role.ID, rows) for at, name in enumerate(HEADINGS)]


def columns_of(body: Body, responses: Collection[str], factors: Collection[str]) -> list[Column]:
    """Return the columns of a table of results. One that names a factor is a copy of that."""
    width = len(body.headings)
    copies = {heading_for(name, body.headings) for name in factors}
    has_numbered_factors = any(f"x{at + 1}" in factors for at in range(width))
    columns: list[Column] = []
    for at, role in roles_of(body, range(width), responses).items():
        name = body.headings[at]
        aliases: tuple[str, ...] = ()
        if name in copies:
            role = Role.FACTOR
        elif not name and role is not Role.ID:
            aliases = (f"x{at + 1}", f"y{at + 1}", *(["y"] if at == width - 1 else []))
            name = aliases[-1 if width == 1 else 1] if has_numbered_factors else aliases[0]
        columns.append(
            Column(body.table, _unique_name(name, columns), at, role, body.rows, aliases)
        )
    return columns


def _unique_name(name: str, columns: Sequence[Column]) -> str:
    """Add underscores to a name until none of some columns has it."""
    while any(column.name == name for column in columns):
        name += "_"
    return name


def roles_in_words(columns: Sequence[Column], responses: Collection[str]) -> list[str]:
    """Return a phrase for each role, such as "ids: run, seed". Numbers not asked for are unused."""
    titles = {
        Role.FACTOR: "copies of factors",
        Role.SLICE: "slices",
        Role.ID: "ids",
        Role.STATUS: "status",
        Role.RESPONSE: "other numbers, left out",
        Role.REMARK: "remarks, left out",
    }
    shown = [each for each in columns if each.name not in responses and any(each.cells)]
    phrases = []
    for role, title in titles.items():
        if names := [each.name or "the index" for each in shown if each.role is role]:
            phrases.append(f"{title}: {listed(names, 30)}")
    return phrases

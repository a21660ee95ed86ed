"""Writes predictions beside the rows that they are for, a part at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO

from ..._support.arrays import Floats
from .. import atomic
from ..tables import workbook
from ..tables.text import Text
from .points import Points
from .replacing import Replacement, keeping_results
from .writing import Sheet, byte_order_mark


def _sheet(points: Points, added: Mapping[str, Floats]) -> Sheet:
    lead: list[str | None] = [] if points.style.has_slices else [None]
    rows = [[*lead, *cells] for part in points.parts() for cells in part.of_width(points.width)]
    return Sheet.beside(replace(points.style, rows=rows), added)


def _cells(values: Floats, decimal_mark: str) -> list[str]:
    cells = [*map(repr, values.tolist())]
    return cells if decimal_mark == "." else [cell.replace(".", decimal_mark) for cell in cells]


def predictions_text(points: Points, added: Mapping[str, Floats]) -> Iterator[str]:
    """Yield, in parts, the CSV text of some points with more columns, each of shape (count,)."""
    if not isinstance(points.cells, Text):
        yield _sheet(points, added).text()
        return
    style = points.style
    done = 0
    yield Sheet.beside(style, added).text()  # the headings
    for part in points.parts():
        own = slice(done, done + len(part.numbers))
        columns = [_cells(values[own], style.decimal_mark) for values in added.values()]
        yield part.text_beside(points.width, columns, style.delimiter)
        done = own.stop


def write_predictions(
    path: str, points: Points, added: Mapping[str, Floats], bom: bool | None
) -> None:
    """Replace a file with some points and more columns, as `Sheet.write` would."""
    if workbook.is_wanted(path) or not isinstance(points.cells, Text):
        _sheet(points, added).write(path, bom)
        return
    mark = byte_order_mark(path, bom, is_ascii=points.cells.is_ascii and "".join(added).isascii())

    def fill(stream: IO[bytes]) -> None:
        stream.write(mark.encode())
        stream.writelines(text.encode() for text in predictions_text(points, added))

    empty = Sheet.beside(points.style, added)
    blanks = [""] * len(added)
    rows = ([*cells, *blanks] for part in points.parts() for cells in part.of_width(points.width))
    new = Replacement(empty.style.headings, rows, empty.planned, empty.predicted)
    with keeping_results(path, new):
        atomic.write(path, fill)

"""Changes some cells of a workbook, if openpyxl would keep all the rest."""

import io
import re
import warnings
import zipfile
from collections.abc import Mapping
from typing import Any

from ...journal import Value
from ...tables import workbook
from ...tables.table import is_workbook
from .changes import Changes, header_rows, headings_after
from .reading import Reading

_KEPT_PARTS = re.compile(
    r"\[Content_Types\]\.xml|.*\.rels|.*/|docProps/.*|"
    r"xl/(workbook|styles|sharedStrings|theme/\w+|worksheets/\w+)\.xml"
)
_NAMES_OF_PARTS = {
    "chart": "charts",
    "media": "pictures",
    "comments": "comments",
    "drawing": "drawings",
    "pivot": "pivot tables",
    "vba": "macros",
    "tables": "formatted tables",
}
_LOST_TAGS = {
    "formulas": re.compile(rb"<(\w+:)?f[ >/]"),
    "extended formats": re.compile(rb"<(\w+:)?extLst[ >]"),
}


def would_lose(data: bytes) -> list[str]:
    """Return, in words, what a workbook has that saving it would lose."""
    lost = []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if not _KEPT_PARTS.fullmatch(name):
                words = (words for part, words in _NAMES_OF_PARTS.items() if part in name.lower())
                lost.append(next(words, "" if "calcChain" in name else f"part {name}"))
            elif name.startswith("xl/worksheets/"):
                content = archive.read(name)
                lost += [words for words, tag in _LOST_TAGS.items() if tag.search(content)]
    return sorted(set(lost) - {""})


def other_sheets_of(data: bytes) -> list[list[tuple[Any, ...]]]:
    """Return the values in a workbook's sheets, but for the one with the runs. Text has none."""
    if not is_workbook(data):
        return []
    book = _loaded(data)
    return [list(book[title].values) for title in workbook.read_sheet(data).others]


def _loaded(data: bytes) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a missing default style
        return workbook.import_openpyxl().load_workbook(io.BytesIO(data), rich_text=True)


def edited_workbook(reading: Reading, changes: Changes) -> bytes:
    """Return a workbook with some changes."""
    book = _loaded(reading.data)
    sheet = book[workbook.read_sheet(reading.data).title] if book.worksheets[1:] else book.active
    body = reading.body
    for run, cells in changes.cells.items():
        _set(sheet, body.rows[run].number, cells)
    for row in header_rows(reading):
        _set(sheet, row.number, changes.headings)
    after = body.rows[-1].number + 1
    if changes.rows:
        sheet.insert_rows(after, len(changes.rows))
    for number, cells in enumerate(changes.rows, after):
        _set(sheet, number, cells)
    if changes.headings and body.header is None:
        sheet.insert_rows(body.rows[0].number)
        _set(sheet, body.rows[0].number, headings_after(reading, changes))
    for each in book.worksheets:
        _keep_all_digits(each)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _set(sheet: Any, number: int, cells: Mapping[int, Value]) -> None:
    for at, value in cells.items():
        cell = sheet.cell(number, at + 1)
        if type(cell).__name__ == "MergedCell" or value == "":
            continue  # the first cannot be set, which reading the sheet back will show
        if isinstance(value, str):
            workbook.set_text(cell, value)
        else:
            cell.value = value
            if cell.number_format == "@" or cell.is_date:
                cell.number_format = "General"


def _keep_all_digits(sheet: Any) -> None:
    for cell in sheet._cells.values():  # the public way would make every empty cell too
        if digits := workbook.all_digits(cell.value):
            cell.value = digits
            cell.data_type = "n"

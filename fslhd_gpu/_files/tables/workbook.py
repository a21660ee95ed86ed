"""Excel workbooks, through openpyxl."""

import io
import os
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from ..._support import limits
from ..._support.errors import InputError, first_line, import_optional
from .cells import looks_numeric

_OTHER_KINDS = (".xls", ".xlsm", ".xlsb", ".ods")
_TEXT_FORMAT = "@"


def _openpyxl() -> Any:
    return import_optional("openpyxl", "a workbook", "excel")


def is_wanted(path: str | os.PathLike[str]) -> bool:
    """Say whether a file's name asks for a workbook, and refuse one that cannot be written."""
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_KINDS:
        raise InputError(f"cannot write {path}: its name must end in .xlsx or .csv")
    return suffix == ".xlsx" and bool(_openpyxl())


def write_sheet(columns: Sequence[tuple[str, list[Any]]], stream: IO[bytes]) -> None:
    """Write a workbook in which numbers are numbers, and text stays text whatever it looks like."""
    openpyxl = _openpyxl()
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("runs")
    sheet.freeze_panes = "A2"
    names, cells = zip(*columns, strict=True)
    for index, name in enumerate(names, 1):
        letter = openpyxl.utils.get_column_letter(index)
        sheet.column_dimensions[letter].width = min(max(len(name) + 2, 13), 40)

    def cell_of(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        cell = openpyxl.cell.WriteOnlyCell(sheet, value)
        cell.data_type, cell.number_format = "s", _TEXT_FORMAT
        return cell

    sheet.append([*map(cell_of, names)])
    for row in zip(*cells, strict=True):
        sheet.append([*map(cell_of, row)])
    book.save(stream)


def read_sheets(data: bytes) -> dict[str, list[list[str]]]:
    """Return the text of the cells of each sheet that holds any, the likeliest table first."""
    openpyxl = _openpyxl()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > limits.FILE_BYTES:
            raise InputError(
                f"it unpacks to {size:,} bytes, and the limit is {limits.FILE_BYTES:,}"
            )
        limits.require_memory(10 * size, "reading it")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that it cannot keep
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            in_order = sorted(values.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
            sheets = {each.title: [*_rows(each, formulas[each.title])] for each in in_order}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets every error of its parsers through
        raise InputError(
            f"it is no .xlsx workbook, or is damaged ({first_line(error)}): save it as CSV"
        ) from None
    filled = [(title, rows) for title, rows in sheets.items() if any(map(any, rows))]
    return dict(
        sorted(filled, key=lambda sheet: not any(looks_numeric(c) for row in sheet[1] for c in row))
    )


def _rows(values: Any, formulas: Any) -> Iterable[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        yield [_text(cell, source) for cell, source in zip(row, written, strict=True)]


def _text(cell: Any, source: Any) -> str:
    if cell.value is None:  # a formula that was never calculated must not pass for an empty cell
        return str(source.value) if source.data_type == "f" and cell.data_type != "str" else ""
    text = str(cell.value)
    # As in a CSV file, an apostrophe keeps marked text from being a comment, and is then dropped.
    if text.startswith("'") or (text.startswith("#") and cell.number_format == _TEXT_FORMAT):
        return "'" + text if text.lstrip("'")[:1] in tuple("=+-@#") else text
    return text

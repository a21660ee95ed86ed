"""Excel workbooks, through openpyxl."""

import io
import math
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from ..._support import limits
from ..._support.errors import InputError, first_line, import_optional
from .cells import Stored, looks_numeric

_OTHER_KINDS = (".xls", ".xlsm", ".xlsb", ".ods")
_TEXT_FORMAT = "@"
# A workbook spells these by their numbers, as in _x0007_.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SPELLED_OUT = re.compile("_x(00[01][0-9A-F]|FFF[EF])_")
_AWAITS_CALCULATION = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")


def import_openpyxl() -> Any:
    """Return openpyxl, or say how to install it."""
    return import_optional("openpyxl", "a workbook", "excel")


def is_wanted(path: str | os.PathLike[str]) -> bool:
    """Say whether a file's name asks for a workbook, and refuse one that cannot be written."""
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_KINDS:
        raise InputError(f"cannot write {path}: its name must end in .xlsx or .csv")
    return suffix == ".xlsx" and bool(import_openpyxl())


def all_digits(value: Any) -> str | None:
    """Return the text of a number that openpyxl would change, since it writes only 16 digits."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        return None
    return None if float(f"{value:.16g}") == value else str(value)


def set_text(cell: Any, text: str) -> None:
    """Put text into a cell, so that it stays text whatever it looks like."""
    cell.value = _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    cell.data_type, cell.number_format = "s", _TEXT_FORMAT


def write_sheet(columns: Sequence[tuple[str, list[Any]]], stream: IO[bytes]) -> None:
    """Write a workbook in which numbers are numbers, and text stays text whatever it looks like."""
    openpyxl = import_openpyxl()
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("runs")
    sheet.freeze_panes = "A2"
    names, cells = zip(*columns, strict=True)
    for index, name in enumerate(names, 1):
        letter = openpyxl.utils.get_column_letter(index)
        sheet.column_dimensions[letter].width = min(max(len(name) + 2, 13), 40)

    def cell_of(value: Any) -> Any:
        if isinstance(value, Stored):
            cell = cell_of(value.value)
            if value.number_format != "General" and not isinstance(value.value, str):
                if not isinstance(cell, openpyxl.cell.Cell):
                    cell = openpyxl.cell.WriteOnlyCell(sheet, cell)
                cell.number_format = value.number_format
            return cell
        if digits := all_digits(value):
            cell = openpyxl.cell.WriteOnlyCell(sheet, digits)
            cell.data_type = "n"
            return cell
        if not isinstance(value, str):
            return value
        cell = openpyxl.cell.WriteOnlyCell(sheet)
        set_text(cell, value)
        return cell

    sheet.append([*map(cell_of, names)])
    for row in zip(*cells, strict=True):
        sheet.append([*map(cell_of, row)])
    book.save(stream)


class Sheet(NamedTuple):
    """The cells of one sheet, what it hides, and the titles of the other sheets that hold any."""

    rows: list[list[str]]
    hidden_rows: set[int]
    hidden_columns: list[str]
    others: list[str]
    title: str = ""


def read_sheet(data: bytes) -> Sheet:
    """Return the likeliest table: the first visible sheet with numbers."""
    openpyxl = import_openpyxl()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that it cannot keep
            size = sum(member.file_size for member in archive.infolist())
            if size > limits.FILE_BYTES:
                limit = f"the limit is {limits.FILE_BYTES:,}"
                raise InputError(f"it unpacks to {size:,} bytes, and {limit}")
            limits.require_memory(10 * size, "reading it")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            return _likeliest(archive, values, formulas)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets every error of its parsers through
        raise InputError(
            f"it is no .xlsx workbook, or is damaged ({first_line(error)}): save it as CSV"
        ) from None


def _likeliest(archive: zipfile.ZipFile, values: Any, formulas: Any) -> Sheet:
    # openpyxl reports this flag as set where it is absent, so it is read from the file.
    books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    awaits = any(_AWAITS_CALCULATION.search(archive.read(name)) for name in books)
    every = {each: [*_rows(each, formulas[each.title], awaits)] for each in values.worksheets}
    filled = [sheet for sheet, rows in every.items() if any(map(any, rows))]
    if not filled:
        return Sheet([], set(), [], [])

    def doubt(sheet: Any) -> tuple[bool, bool]:
        has_numbers = any(looks_numeric(cell) for row in every[sheet] for cell in row)
        return sheet.sheet_state != "visible", not has_numbers

    chosen = min(filled, key=doubt)
    others = [each.title for each in filled if each is not chosen]
    sheet = Sheet(every[chosen], set(), [], others, chosen.title)
    with archive.open(chosen._worksheet_path) as stream:  # a quick reading leaves this part out
        for _, element in ElementTree.iterparse(stream):
            _take_layout(sheet, element.tag.rpartition("}")[2], element.attrib)
            element.clear()
    return sheet


def _take_layout(sheet: Sheet, tag: str, attributes: dict[str, str]) -> None:
    """Note a hidden row or column, or give merged rows the cell that they show."""
    utils, is_hidden = import_openpyxl().utils, attributes.get("hidden") in ("1", "true")
    if tag == "row" and is_hidden and "r" in attributes:
        sheet.hidden_rows.add(int(attributes["r"]))
    elif tag == "col" and is_hidden:
        last = min(int(attributes["max"]), max(map(len, sheet.rows)))
        sheet.hidden_columns.extend(
            map(utils.get_column_letter, range(int(attributes["min"]), last + 1))
        )
    elif tag == "mergeCell":
        column, top, _, bottom = utils.range_boundaries(attributes["ref"])
        first, *below = sheet.rows[top - 1 : bottom] or [[]]
        for row in filter(any, below) if len(first) >= column else ():
            row += [""] * (column - len(row))
            row[column - 1] = first[column - 1]


def _rows(values: Any, formulas: Any, awaits_calculation: bool) -> Iterable[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        yield [_text(*cells, awaits_calculation) for cells in zip(row, written, strict=True)]


def _text(cell: Any, source: Any, awaits_calculation: bool) -> str:
    # Programs that cannot calculate leave a formula's result out, or store 0 and set a flag.
    is_missing = cell.value is None and cell.data_type != "str"
    is_stand_in = awaits_calculation and cell.value in (0, "0")
    uncalculated = source.data_type == "f" and (is_missing or is_stand_in)
    value = str(getattr(source.value, "text", source.value)) if uncalculated else cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        value = _SPELLED_OUT.sub(lambda match: chr(int(match[1], 16)), value)
    text = str(value)
    # As in a CSV file, an apostrophe keeps marked text from being a comment, and is then dropped.
    is_marked = text.startswith("'") or (text[:1] == "#" and cell.number_format == _TEXT_FORMAT)
    stored = Stored("'" + text if is_marked and text.lstrip("'")[:1] in tuple("=+-@#") else text)
    stored.value, stored.number_format = value, cell.number_format or "General"
    stored.is_uncalculated = uncalculated
    return stored

"""Workbooks as other programs write them."""

import datetime
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

import fslhd_gpu as fslhd

HEADER = ["name", "low", "high", "levels"]
EXTEND = "extend --sizes 1 --factors f.csv --steps 9 -o new.xlsx"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(run):
    Path("f.csv").write_text("name,low,high\nrate,1,9\n")


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize("column", range(4))
def test_a_formula_that_was_never_calculated_is_refused(column):
    with xlsxwriter.Workbook("f.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ["a", -9, 9])
        sheet.write_row(2, 0, ["b", -9, 9])
        sheet.write_formula(1, column, "=4*2")
    with pytest.raises(fslhd.InputError, match=r"row 2: the formula '=4\*2' was never calculated"):
        fslhd.read_factors("f.xlsx")


def test_a_formula_with_its_result_is_read():
    with xlsxwriter.Workbook("f.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ["a", 0])
        sheet.write_formula(1, 2, "=4*2", None, 8)
    assert fslhd.read_factors("f.xlsx") == {"a": fslhd.Real(0, 8)}


def test_a_hidden_sheet_never_wins():
    book = book_of(HEADER, ["old", 0, 1])
    shown = book.create_sheet("now")
    for row in (["name", "levels"], ["alloy", "tin|zinc"]):
        shown.append(row)
    book.active.sheet_state, book.active = "hidden", shown
    book.save("f.xlsx")
    with pytest.warns(UserWarning, match="and not 'Sheet'"):
        assert fslhd.read_factors("f.xlsx") == {"alloy": fslhd.Category(["tin", "zinc"])}


def test_merged_slices_and_hidden_rows():
    book = book_of(["slice", "p"], ["a", 0.1], [None, 0.6], ["b", 0.3], [None, 0.9])
    for cells in ("A2:A3", "A4:A7"):
        book.active.merge_cells(cells)
    book.active.row_dimensions[3].hidden = book.active.column_dimensions["B"].hidden = True
    book.save("d.xlsx")
    with pytest.warns(UserWarning, match="hidden") as caught:
        design = fslhd.Design.read_csv("d.xlsx")
    assert (design.sizes, design.slice_names) == ((2, 2), ("a", "b"))
    assert [str(each.message)[-3:] for each in caught] == [": 3", ": B"]


def test_old_cells_keep_their_types_and_formats(run):
    cells = [2, datetime.datetime(2024, 3, 1), True, 0.25, "12", datetime.time(8, 30)]
    book = book_of(["rate", "day", "ok", "share", "code", "at"], cells, [7])
    book.active["D2"].number_format = "0%"
    book.save("old.xlsx")
    assert run(f"{EXTEND} old.xlsx").status == 0
    row = openpyxl.load_workbook("new.xlsx").active[2]
    assert [(type(cell.value), cell.value) for cell in row[1:]] == [(type(c), c) for c in cells]
    assert row[4].number_format == "0%"


def test_a_text_files_cells_get_their_types_and_stay_whole(run):
    cells = "2,2024-03-01,TRUE,bell\x07,12345678901234567890,2024-13-45"
    Path("old.csv").write_text(f"rate,day,ok,say,long,odd\nl/s\n{cells}\n7\n")
    assert run(f"{EXTEND} old.csv").status == 0
    rows = list(openpyxl.load_workbook("new.xlsx").active.values)
    assert rows[1][:2] == (None, "l/s")
    assert rows[2][2:4] == (datetime.datetime(2024, 3, 1), True)
    assert rows[2][5:] == ("12345678901234567890", "2024-13-45")
    assert "bell\x07" in run("extend new.xlsx --sizes 1 --factors f.csv --steps 9").out


def test_a_locked_output_is_found_before_the_search(run, monkeypatch):
    def locked(path, mode="r", *more, **options):
        if path.name == "d.xlsx" and mode != "rb":
            raise PermissionError(13, "Permission denied")
        return unlocked(path, mode, *more, **options)

    Path("d.xlsx").write_bytes(b"mine")
    unlocked = Path.open
    monkeypatch.setattr(Path, "open", locked)
    outcome = run("optimize --sizes 4 --factors 2 --steps 9 -o d.xlsx")
    assert (outcome.status, outcome.err.count("\n"), "it is locked" in outcome.err) == (2, 1, True)
    assert Path("d.xlsx").read_bytes() == b"mine"


def test_a_workbook_that_seems_to_be_open_draws_a_warning(run):
    for name in ("d.xlsx", "~$d.xlsx"):
        Path(name).touch()
    assert "seems to be open" in run("sample --sizes 4 --factors 2 -o d.xlsx").err


def test_numbers_read_back_to_their_last_digit(run):
    rate, result = 1.1 + 2.2, 0.1 + 0.2
    Path("old.csv").write_text(f"rate,y\n{rate},{result}\n")
    run(f"{EXTEND} old.csv")
    Path("new.xlsx").rename("old.xlsx")
    run(f"{EXTEND} old.xlsx")
    assert [cell.value for cell in openpyxl.load_workbook("new.xlsx").active[2]][1:] == [
        rate,
        result,
    ]

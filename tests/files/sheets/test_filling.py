"""Filling a sheet from its journal pairs every result rightly, and changes nothing else."""

import csv
import errno
import io
import os
import random
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fslhd_gpu as fslhd
from fslhd_gpu._api.studied import read_studied
from fslhd_gpu._files import atomic
from fslhd_gpu._files.journal import Journal
from fslhd_gpu._files.sheets.fill import BusyError, RunSheet, State
from fslhd_gpu._support.errors import InputError

FACTORS = {"a": fslhd.Real(0, 10), "b": fslhd.Real(0, 10)}
PLAIN = "a,b\n1.5,2\n2.5,4\n"
FILLED = "a,b,y\n1.5,2,6.5\n2.5,4,11.5\n"

pytestmark = pytest.mark.filterwarnings("ignore:.*(no runs|left out)")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(values):
    return {"y": 3 * values["a"] + values["b"]}


def saved(text, name="runs.csv", **options):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return RunSheet(name, **options)


def text_of(name="runs.csv"):
    return Path(name).read_bytes().decode()


def left(sheet, journal, **options):
    return [row for row in sheet.rows(journal) if row.is_to_be_made(**options)]


def make_runs(sheet, simulator=simulate, most=None):
    journal = Journal()
    sheet.require_fillable(journal)
    for row in left(sheet, journal)[:most]:
        journal.record(row, simulator(row.values), seconds=1)
    return journal


SHAPES = {
    "plain": (PLAIN, FILLED),
    "no last line end": ("a,b\r\n1.5,2\r\n2.5,4", "a,b,y\r\n1.5,2,6.5\r\n2.5,4,11.5"),
    "commas": ("sep=;\ra;b\r1,5;2\r2,5;4\r", "sep=;\ra;b;y\r1,5;2;6,5\r2,5;4;11,5\r"),
    "titles": (
        "Study\n\n# one, two\na,b\n[mm],[-]\n1.50, 2\n\n2.5,4\n",
        "Study\n\n# one, two\na,b,y\n[mm],[-],\n1.50, 2,6.5\n\n2.5,4,11.5\n",
    ),
    "quotes": (
        'note,Y (W),a,b\r\n"x,\r\n""z""",,"1.5",2\r\n5" pipe,-,2.5,4\r\n',
        'note,Y (W),a,b\r\n"x,\r\n""z""",6.5,"1.5",2\r\n5" pipe,11.5,2.5,4\r\n',
    ),
    "empty columns": ("a,b,,\n1.5,2,,\n2.5,4,,\n", "a,b,y,\n1.5,2,6.5,\n2.5,4,11.5,\n"),
    "summary": (
        "id,a,b\n1,1.5,2\n2,2.5,4\nmean,2,3\n",
        "id,a,b,y\n1,1.5,2,6.5\n2,2.5,4,11.5\nmean,2,3\n",
    ),
    "spaces": ("a    b\n1.5  2\n2.5  4\n", "a    b  y\n1.5  2  6.5\n2.5  4  11.5\n"),
    "comment as header": ("# a b\n1.5 2\n2.5 4\n", "# a b y\n1.5 2 6.5\n2.5 4 11.5\n"),
    "row names": ("a\tb\nr1\t1.5\t2\nr2\t2.5\t4\n", "a\tb\ty\nr1\t1.5\t2\t6.5\nr2\t2.5\t4\t11.5\n"),
    "no header": ("1.5,2\n2.5,4\n", FILLED),
    "header twice": ("a,b\n1.5,2\na,b\n2.5,4\n", "a,b,y\n1.5,2,6.5\na,b,y\n2.5,4,11.5\n"),
}


@pytest.mark.parametrize(("before", "after"), SHAPES.values(), ids=SHAPES)
def test_a_sheet_keeps_its_form_and_is_then_analysed_rightly(before, after):
    sheet = saved(before, factors=FACTORS)
    journal = make_runs(sheet)
    assert sheet.fill(journal)
    assert text_of() == after
    assert not sheet.fill(journal)
    assert read_studied("runs.csv", ["y"], FACTORS).responses["y"].values.tolist() == [6.5, 11.5]


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("\ufeff", "utf-8"), ("\ufeff", "utf-16-be"), ("", "utf-16-le"), ("", "cp1252")],
)
def test_a_sheet_keeps_its_encoding(mark, encoding):
    sheet = saved(f"{mark}# 20 °C\n{PLAIN}".encode(encoding))
    sheet.fill(make_runs(sheet))
    assert Path("runs.csv").read_bytes() == f"{mark}# 20 °C\n{FILLED}".encode(encoding)


def test_a_result_is_never_taken_for_thousands():
    sheet = saved("a;b\n1;2\n2;4\n")
    sheet.fill(make_runs(sheet, lambda values: {"y": values["a"] + 0.125}))
    assert read_studied("runs.csv", ["y"], FACTORS).responses["y"].values.tolist() == [1.125, 2.125]


def test_values_are_typed_and_labels_stay_text():
    text = "run,slice,n,x,part,code,note\n7,fine,3,1,7,007,\n9,'=c,4,0.5,8,12,try again\n"
    factors = {"n": fslhd.Integer(1, 5), "x": fslhd.Real(0, 1), "part": fslhd.Category(["07", "8"])}
    first, second = saved(text, factors=factors).rows(Journal())
    assert repr(first.inputs) == "{'slice': 'fine', 'n': 3, 'x': 1.0, 'part': '07', 'code': '007'}"
    assert first.values["code"] == "007"
    assert second.values["slice"] == "=c"
    assert second.number == 9


def test_a_factor_that_is_no_number_is_refused():
    with pytest.raises(InputError, match="row 3: b must be a finite number, not '4 mm'"):
        saved("a,b\n1,2\n3,4 mm\n5,6\n", factors=FACTORS).rows(Journal())


def test_only_blank_cells_are_filled_and_failed_ones_when_asked():
    sheet = saved("a,b,y\n1,1,\n2,1,failed\n3,1,9.90\n4,1,nan\n", responses=["y"])
    journal = Journal()
    rows = sheet.rows(journal)
    assert [row.states["y"] for row in rows] == [*State]
    assert [row.number for row in left(sheet, journal)] == [1]
    assert [row.number for row in left(sheet, journal, retry_failed=True)] == [1, 2]
    for row in rows:
        journal.record(row, simulate(row.values), seconds=1)
    sheet.fill(journal)
    assert text_of() == "a,b,y\n1,1,4.0\n2,1,failed\n3,1,9.90\n4,1,nan\n"
    sheet.fill(journal, retry_failed=True)
    assert text_of() == "a,b,y\n1,1,4.0\n2,1,7.0\n3,1,9.90\n4,1,nan\n"


def test_a_failed_run_keeps_its_results_and_a_retry_outlasts_a_kill():
    sheet, journal = saved(PLAIN, responses=["y", "z"]), Journal()
    first = sheet.rows(journal)[0]
    journal.record(first, {"y": 1}, seconds=1, failure="no z")
    sheet.fill(journal)
    assert text_of() == "a,b,y,z\n1.5,2,1.0,failed\n2.5,4,,\n"
    journal.record(first, {"y": 1, "z": 2}, seconds=1)
    sheet.fill(journal)
    assert text_of() == "a,b,y,z\n1.5,2,1.0,2.0\n2.5,4,,\n"


def test_names_of_responses_stay_text_and_clash_with_no_input():
    sheet = saved(PLAIN)
    names = {"=1+1": 1, "A": 2, "slice": 3, "x,\ny": 4, "5": 5}
    journal = make_runs(sheet, lambda values: names | {"b": values["b"]})
    sheet.fill(journal)
    assert text_of().splitlines()[0] == 'a,b,\'=1+1,A_result,slice_result,"x, y",result_5'
    assert not sheet.fill(journal)


@pytest.mark.parametrize("edited", ["0.1", "0.1235", "0.2", "0.123456789012347"])
def test_an_edited_input_is_made_again(edited):
    text = "a,b\n{},1\n7.123456789012345,2\n"
    journal = make_runs(saved(text.format("0.123456789012345")))
    assert [row.number for row in left(saved(text.format(edited)), journal)] == [1]


def test_a_remark_is_an_input_only_if_a_placeholder_names_it():
    text = "a,b,note\n1,2,{}\n3,4,x\n"
    for used, count in (([], 0), (["note"], 1)):
        journal = make_runs(saved(text.format("old"), names_used=used))
        assert len(left(saved(text.format("new"), names_used=used), journal)) == count


@pytest.mark.parametrize("column", ["slice", "heat"])
def test_rows_that_a_new_column_tells_apart_get_no_old_result(column):
    journal = make_runs(saved(PLAIN))
    sheet = saved(f"a,b,{column}\n1.5,2,1\n1.5,2,2\n")
    assert len(left(sheet, journal)) == 2


def test_rows_that_rounding_made_alike_get_no_doubtful_result():
    journal = make_runs(saved("a,b\n1.011,1\n1.012,1\n5.013,1\n9.014,1\n"))
    sheet = saved("a,b\n1.01,1\n1.01,1\n5.01,1\n9.01,1\n")
    with pytest.warns(UserWarning, match=r"2 runs \(3, 4\) seem to have been rounded"):
        assert [row.number for row in left(sheet, journal)] == [1, 2]


def test_labels_that_a_spreadsheet_changed_still_match():
    journal = make_runs(saved("a,b,part,on\n1,2,007,True\n3,4,012,False\n"))
    assert left(saved("a,b,part,on\n1,2,7,TRUE\n3,4,12,FALSE\n"), journal) == []


def test_equal_rows_are_separate_runs_that_keep_their_own_results():
    results = iter([1.0, 2.0, 3.0])
    sheet = saved("a,b\n1,2\n1,2\n1,2\n")
    journal = make_runs(sheet, lambda _: {"y": next(results)}, most=2)
    sheet = saved("a,b,y\n1,2,\n1,2,\n1,2,1\n")
    assert len({row.key for row in sheet.rows(journal)}) == 3
    sheet.fill(journal)
    assert text_of() == "a,b,y\n1,2,2.0\n1,2,\n1,2,1\n"


def test_a_queued_run_keeps_its_key_when_the_sheet_is_rounded():
    journal = Journal()
    rows = saved("a,b\n0.123456789012,1\n0.9,2\n").rows(journal)
    journal.record_queued(rows)
    later = left(saved("a,b\n0.9,2\n0.123456789,1\n"), journal)
    assert [row.key for row in later] == [rows[1].key, rows[0].key]


def test_added_runs_get_rows_with_counters_and_settings_carried_on():
    old = "case,solver,a,b\nDP08,fast,1.5,2\nDP09,fast,2.5,4\n# end\n"
    sheet = saved(old, factors=FACTORS)
    journal = make_runs(sheet)
    first, _ = sheet.add(journal, [{"slice": 1, "a": 0.5, "b": 1.0}, {"a": 3.0, "b": 0.25}])
    assert first.values == {"run": 10, "case": "DP10", "solver": "fast", "a": 0.5, "b": 1.0}
    journal.record(first, simulate(first.values), seconds=1)
    sheet.fill(journal)
    assert text_of().splitlines()[3:] == ["DP10,fast,0.5,1.0,2.5", "DP11,fast,3.0,0.25,", "# end"]
    assert not sheet.fill(journal)
    assert [row.number for row in left(sheet, journal)] == [11]


def test_a_design_is_filled_in_memory():
    Path("runs.csv").write_text(PLAIN)
    sheet = RunSheet(fslhd.Design.read_csv("runs.csv", FACTORS)._runs)
    journal = make_runs(sheet)
    assert not sheet.fill(journal)
    assert [row.cells[-1] for row in sheet.table(journal).rows] == ["y", "6.5", "11.5"]


def test_a_second_study_on_a_sheet_is_refused_whatever_its_output():
    with saved(PLAIN).locked(), pytest.raises(InputError, match="another"):
        RunSheet("runs.csv", output="other.csv").locked().__enter__()


@pytest.mark.parametrize(
    ("step", "code", "kind"),
    [((atomic, "_replace"), errno.EACCES, BusyError), ((os, "fsync"), errno.ENOSPC, InputError)],
)
def test_a_locked_sheet_and_a_full_disk_are_told_apart_and_lose_nothing(
    monkeypatch, step, code, kind
):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    sheet = saved(PLAIN)
    journal = make_runs(sheet)
    with monkeypatch.context() as patch:
        patch.setattr(*step, refuse)
        with pytest.raises(InputError, match=r"locked|space") as caught:
            sheet.fill(journal)
    assert caught.type is kind
    assert text_of() == PLAIN
    assert os.listdir() == ["runs.csv"]
    sheet.fill(journal)
    assert text_of() == FILLED


@pytest.mark.parametrize("mark", ["~$runs.csv", ".~lock.runs.csv#"])
def test_a_spreadsheets_mark_is_a_hint(mark):
    sheet = saved(PLAIN)
    assert not sheet.seems_open()
    Path(mark).touch()
    assert sheet.seems_open()
    assert sheet.fill(make_runs(sheet))


def test_a_save_between_reading_and_writing_is_kept(monkeypatch):
    sheet = saved(PLAIN)
    journal = make_runs(sheet)
    saves = ["a,b,y\n2.5,4,99\n1.5,2,\n"]
    monkeypatch.setattr(os, "fsync", lambda _: saves and saved(saves.pop()))
    sheet.fill(journal)
    assert text_of() == "a,b,y\n2.5,4,99\n1.5,2,6.5\n"


def test_a_half_saved_sheet_is_busy():
    sheet = saved(PLAIN)
    journal = make_runs(sheet)
    saved("")
    with pytest.raises(BusyError, match="empty"):
        sheet.fill(journal)


def test_what_was_typed_into_the_output_is_kept():
    sheet = saved(PLAIN + "3.5,1\n", output="out.csv")
    journal = make_runs(sheet, most=1)
    saved("a,b,y,note\n3.5,1,,\n2.5,4,99,by hand\n1.5,2,,\n", "out.csv")
    assert [row.number for row in left(sheet, journal)] == [3]
    sheet.fill(journal)
    assert text_of("out.csv") == "a,b,y,note\n1.5,2,6.5,\n2.5,4,99,by hand\n3.5,1,,\n"
    assert text_of() == PLAIN + "3.5,1\n"
    assert sorted(os.listdir()) == ["out.csv", "runs.csv"]


@pytest.mark.parametrize("old", [FILLED + "7,7,1\n", "# mine\n" + FILLED, "words", "p,q\n1,2\n"])
def test_an_output_with_more_than_can_be_carried_over_is_copied(old):
    saved(old, "out.csv")
    sheet = saved(PLAIN, output="out.csv")
    with pytest.warns(UserWarning, match="copied to out.old-1.csv"):
        sheet.fill(make_runs(sheet))
    assert text_of("out.old-1.csv") == old
    assert text_of("out.csv") == FILLED


def a_workbook(extra):
    book = openpyxl.Workbook()
    for row in (["a", "b", "note"], [1.5, 2, "x"], [2.5, 4]):
        book.active.append(row)
    book.active["A1"].font = openpyxl.styles.Font(bold=True)
    book.create_sheet("more")["A1"] = extra
    book.save("runs.xlsx")


@pytest.mark.filterwarnings("ignore:.*only one sheet")
def test_a_workbook_keeps_its_formats_and_other_sheets_and_gets_every_digit():
    a_workbook("kept")
    sheet = RunSheet("runs.xlsx")
    sheet.fill(make_runs(sheet, lambda _: {"=y": 0.1 + 0.2}))
    book = openpyxl.load_workbook("runs.xlsx")
    assert [cell.value for cell in book.active["D"]] == ["=y", 0.1 + 0.2, 0.1 + 0.2]
    assert book.active["D1"].data_type == "s"
    assert book.active["A1"].font.bold
    assert book["more"]["A1"].value == "kept"


@pytest.mark.filterwarnings("ignore:.*only one sheet")
@pytest.mark.parametrize("output", ["out.csv", "out.xlsx"])
def test_a_workbook_that_would_lose_anything_needs_an_output(output):
    a_workbook("=1+1")
    with pytest.raises(InputError, match=r"lose its formulas: .* -o"):
        RunSheet("runs.xlsx").require_fillable(Journal())
    sheet = RunSheet("runs.xlsx", output=output)
    journal = make_runs(sheet)
    sheet.fill(journal)
    sheet.fill(journal)
    assert read_studied(output, ["y"], FACTORS).responses["y"].values.tolist() == [6.5, 11.5]
    assert sorted(os.listdir()) == [output, "runs.xlsx"]


def test_a_sheet_that_results_would_garble_needs_an_output():
    with pytest.raises(InputError, match="-o"):
        saved("0,1\n0.5,0.25\n0.75,0.5\n").require_fillable(Journal())


def csv_text(rows, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


@pytest.mark.filterwarnings("ignore:.*been rounded")
@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    form=st.sampled_from(["", ".15g", ".9g", ".5e", ".4f"]),
    marks=st.sampled_from([",.", ";,", "\t."]),
    factors=st.sampled_from([None, FACTORS]),
    remark=st.text('ab ,;"\n=#é', max_size=8),
)
def test_a_shuffled_edited_and_rounded_sheet_is_filled_rightly(seed, form, marks, factors, remark):
    chance = random.Random(seed)
    delimiter, mark = marks
    points = [(chance.uniform(0, 10), chance.uniform(0, 10)) for _ in range(12)]
    sheet = saved(csv_text([("a", "b"), *points], ","), factors=factors)
    journal = make_runs(sheet, most=9)
    rows = []
    for index, (a, b) in enumerate(points):
        shown = [format(value, form).replace(".", mark) for value in (a + (index == 0) / 8, b)]
        typed = "42" if index == 1 else ""
        wanted = repr(3 * a + b).replace(".", mark) if 1 < index < 9 else typed
        note = chance.choice(["", remark])
        rows.append(([shown[1], typed, note, shown[0]], [shown[1], wanted, note, shown[0]]))
    chance.shuffle(rows)
    header = ["b", "y", "remark", "a"]
    before, after = zip(*rows, strict=True)
    saved(csv_text([header, *before], delimiter))
    assert len(left(sheet, journal)) == 4
    sheet.fill(journal)
    assert text_of() == csv_text([header, *after], delimiter)


@pytest.mark.parametrize("options", [{"factors": FACTORS}, {"responses": ["y"]}])
@pytest.mark.parametrize("third", ["5", ""])
@pytest.mark.filterwarnings("ignore:.*taken for")
def test_a_column_that_tells_equal_rows_apart_is_an_input(options, third):
    options = options | ({} if third else {"responses": ["y"]})
    sheet = saved(f"a,b,heat\n1,2,3\n1,2,4\n2,2,{third}\n", **options)
    journal = make_runs(sheet, lambda values: {"y": values["heat"]}, most=2)
    saved(f"a,b,heat\n1,2,4\n1,2,3\n2,2,{third}\n")
    sheet.fill(journal)
    assert text_of().splitlines()[1:3] == ["1,2,4,4.0", "1,2,3,3.0"]


def test_with_nothing_known_a_column_with_gaps_is_taken_for_results_with_a_warning():
    with pytest.warns(UserWarning, match=r"gaps were taken for results \(y\)"):
        rows = left(saved("a,b,y\n1.5,2,7\n2.5,4,\n"), Journal())
    assert [row.number for row in rows] == [2]


def test_a_mistyped_number_is_refused_with_no_factor_table():
    with pytest.raises(InputError, match=r"row 3: b must be a finite number, not '4\*'"):
        saved("a,b\n1.5,2\n3,4*\n5,6\n").rows(Journal())


def test_added_repeats_share_a_run_number_and_get_seeds_of_their_own():
    sheet = saved("a,b,run,repeat,seed\n1,2,1,1,1\n1,2,1,2,3\n", factors=FACTORS)
    journal = make_runs(sheet)
    sheet.add(journal, [{"a": a, "b": 4, "repeat": repeat} for a in (5, 6) for repeat in (1, 2)])
    sheet.fill(journal)
    assert text_of().split()[3:] == ["5,4,2,1,2,", "5,4,2,2,4,", "6,4,3,1,5,", "6,4,3,2,6,"]


def test_a_gap_in_an_input_is_warned_of_with_no_factor_table():
    with pytest.warns(UserWarning, match="'a' was taken for an input.* rows: 3"):
        saved("a,b\n1.5,2\n,4\n5,6\n").rows(Journal())


def test_a_remark_does_not_put_the_decimal_mark_in_doubt():
    rows = saved('a,b,note\n1.125,2,"3,4"\n2.5,4,\n', factors=FACTORS).rows(Journal())
    assert rows[0].values["a"] == 1.125
    assert rows[0].is_to_be_made()


def test_our_own_workbook_is_filled_in_place_and_gets_added_runs():
    design = fslhd.sample(4, FACTORS, rng=0)
    design.to_csv("runs.xlsx")
    sheet = RunSheet("runs.xlsx")
    journal = make_runs(sheet)
    (added,) = sheet.add(journal, [{"slice": 1, "a": 0.1 + 0.2, "b": 1.0}])
    journal.record(added, simulate(added.values), seconds=1)
    sheet.fill(journal)
    runs = read_studied("runs.xlsx", ["y"], FACTORS)
    points = [*design.values.tolist(), [0.1 + 0.2, 1.0]]
    assert runs.values.tolist() == points
    assert runs.responses["y"].values.tolist() == [3 * a + b for a, b in points]

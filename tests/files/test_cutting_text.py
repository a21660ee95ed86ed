"""How text is cut into cells, and how a table that is too long is refused."""

import numpy as np
import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._files.tables.cells import Row
from fslhd_gpu._files.tables.table import Table
from fslhd_gpu._support import limits

pytestmark = pytest.mark.filterwarnings("error")
RUNS = [["0.5", "1.5", "2.5"], ["0.25", "-3.5", "4.5"]]
SPACED = "   0.5    1.5    2.5\n   0.25  -3.5    4.5\n"
COMMAS = "0.5,1.5,2.5\n0.25,-3.5,4.5\n"
METADATA = '% Model:  fin.mph\n% Date:  Jan 2 2025, 09:00\n% Nodes:  2\n% A 3" pipe\n%\n'


@pytest.fixture
def read(tmp_path):
    def table_of(text):
        (tmp_path / "t.txt").write_bytes(text.encode())
        return Table.read(tmp_path / "t.txt")

    return table_of


def cells(table):
    return [row.cells for row in table.rows]


@pytest.mark.parametrize(
    "text",
    [
        "%    a      b      y\n" + SPACED,
        "%a b y\n" + SPACED,
        "% a b y\n" + SPACED,
        "% a b y\n0.5 1.5 2.5\n% a remark\n0.25 -3.5 4.5\n",
        METADATA + "% a      b      y\n" + SPACED,
        METADATA + "a b y\n" + SPACED,
        METADATA + "a,b,y\n" + COMMAS,
        "% Model,fin.mph\n% Nodes,2\n% a,b,y\n" + COMMAS,
        "%\ta\tb\ty\n" + COMMAS.replace(",", "\t"),
    ],
)
def test_a_leading_percent_sign_is_a_mark(read, text):
    assert cells(read(text)) == [["a", "b", "y"], *RUNS]


@pytest.mark.parametrize("name", ["%", "% solids", "%solids"])
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("units", [[], [["%", "mm", "K"]]])
def test_a_column_may_be_named_with_a_percent_sign(read, name, delimiter, units):
    rows = [[name, "b", "y"], *units, *RUNS]
    assert cells(read("\n".join(map(delimiter.join, rows)))) == rows


def test_a_remark_over_bare_numbers_is_no_header(read):
    assert cells(read("% as it was on a cold day in May\n" + SPACED)) == RUNS


def test_a_percent_sign_over_a_column_of_its_own_is_its_name(read):
    assert cells(read("   %      b      y\n" + SPACED)) == [["%", "b", "y"], *RUNS]


ALIGNED = [
    [["Fin pitch (mm)", "Fin height (mm)", "Peak temperature (K)"], *RUNS],
    [["Fin pitch", "Alloy", "y"], ["1.5", "Al 6061", "3"], ["2.5", "mild steel", "4"]],
    [["a", "Alloy", "y"], ["1.5", "cast iron", "3"], ["2.5", "brass", "4"]],
    [["", "fin pitch", "y"], ["0", "1.5", "2.5"], ["1", "3.5", "4.5"]],
    [["Probe 1", "Probe 2", "y"], *RUNS],
    [["a", "Fin pitch", "y"], *RUNS, ["1.5", "", "3.5"], ["2.5", "3.5"]],
    [["a", "Alloy", "y"], ["1", "brass", "2"], ["3", "tin", "4"], ["", "cast iron", "5"]],
]


@pytest.mark.parametrize("rows", ALIGNED)
@pytest.mark.parametrize("pad", [str.ljust, str.rjust])
@pytest.mark.parametrize("title", [[], [["A study"]]])
def test_aligned_names_and_labels_keep_their_spaces(read, rows, pad, title):
    lines = ["".join(pad(cell, 24) for cell in row) for row in title + rows]
    assert cells(read("\n".join(lines)))[len(title) :] == rows


@pytest.mark.parametrize(
    "text",
    [
        "x (mm) z (mm) T (K)\n0.5 1.5 2.5\n0.25 -3.5 4.5",
        "x (mm)  z (mm)  T (K)\n0.5 1.5 2.5\n0.25 -3.5 4.5",
        "x (mm)  z (mm)  T (K)\n  0.5   1.5     2.5\n  0.25 -3.5     4.5",
        METADATA + "% x (mm)   z (mm)   T (K)\n0.5        1.5      2.5\n0.25       -3.5     4.5",
    ],
)
def test_names_with_units_over_uneven_gaps(read, text):
    assert cells(read(text)) == [["x (mm)", "z (mm)", "T (K)"], *RUNS]


def test_names_that_are_one_space_apart_are_told_by_their_columns(read):
    text = "fin pitch fin height peak heat\n      0.5        1.5       2.5\n"
    assert cells(read(text)) == [["fin pitch", "fin height", "peak heat"], RUNS[0]]


def test_uneven_spaces_between_plain_names_change_nothing(read):
    assert cells(read("a b  y\n" + SPACED)) == [["a", "b", "y"], *RUNS]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("y\n12,14\n37,84\n8,29\n", [12.14, 37.84, 8.29]),
        ("Peak stress (MPa)\n-1,5\n7\n1.234,5\n2,5E-3\n", [-1.5, 7, 1234.5, 0.0025]),
        ("Results, final\ny\n\u22121,5\n2,25\n", [-1.5, 2.25]),
        ("12,14\n3,07\n", [12.14, 3.07]),
    ],
)
def test_one_column_with_decimal_commas(read, text, values):
    table = read(text)
    rows = table.rows[-len(values) :]
    table.learn_decimal_mark(row[0] for row in rows)
    assert table.numbers(rows, 0, "y").tolist() == values


@pytest.mark.parametrize("title", ["", "My design\n", "a,b\n", "0,1\n"])
def test_pairs_of_ranks_stay_two_columns(read, title):
    assert cells(read(title + "3,1\n1,2\n2,3\n"))[-3:] == [["3", "1"], ["1", "2"], ["2", "3"]]


def test_pairs_with_no_header_are_read_with_a_word(read):
    with pytest.warns(UserWarning, match="12,14 was read as two numbers: if it is one"):
        assert cells(read("12,14\n37,84\n")) == [["12", "14"], ["37", "84"]]


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (["1.250", "2.5", "1e3", "\u22124", "1 000.5"], [1.25, 2.5, 1000, -4, 1000.5]),
        (["1,250", "2,5"], [1.25, 2.5]),
        (["2.5", "1,250"], "row 2: y '1,250' could be read two ways"),
        (["2,5", "1.250"], "row 2: y '1.250' could be read two ways"),
        (["1", "1_0"], "row 2: y must be a finite number"),
        (["1", "inf"], "row 2: y must be a finite number"),
        (["1", ""], "row 2: y is missing"),
    ],
)
def test_a_column_of_numbers(column, expected):
    table = Table("t", [Row.of(number, [cell]) for number, cell in enumerate(column, 1)], ";")
    table.learn_decimal_mark(column)
    if isinstance(expected, str):
        with pytest.raises(fslhd.InputError, match=expected):
            table.numbers(table.rows, 0, "y")
    else:
        np.testing.assert_array_equal(table.numbers(table.rows, 0, "y"), expected)


@pytest.mark.parametrize(
    ("above", "below", "count"),
    [
        ("", "", "501"),
        ("case,a,b\n", "", "501"),
        ("Study 7,,\n\n# made in 2024\ncase,x1,x2\n,mm,m2\n", ",,\n\n# 1,2,3\nSee 4\n", "501"),
        (",0,1\n", "", "501"),
        ("case,a,b\n", "mean,0.5,0.5\n", "at least 501"),
    ],
)
def test_too_many_runs_are_refused_as_the_file_is_opened(read, monkeypatch, above, below, count):
    monkeypatch.setattr(limits, "SAMPLE_RUNS", 500)
    lines = [f"{run},{run / 1000},-1e-3\n" for run in range(501)]
    assert len(read(above + "".join(lines[1:]) + below).rows) >= 500
    with pytest.raises(fslhd.InputError, match=f"t.txt: it has {count} runs, and the limit is 500"):
        read(above + "".join(lines) + below)

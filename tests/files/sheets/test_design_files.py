"""Writing run sheets, and reading and checking anyone's design."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import combined
from test_factors import EXPECTED, SAVED_AS

import fslhd_gpu as fslhd

RANKS = np.array([[1, 5], [4, 2], [2, 1], [3, 4], [5, 6], [6, 3]])
POINTS = (RANKS - 0.5) / 6
SLICES = [1, 1, 2, 2, 2, 2]


@pytest.fixture
def read(tmp_path):
    def read_content(content, *arguments, **options):
        path = tmp_path / "design.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fslhd.Design.read_csv(path, *arguments, **options)

    return read_content


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_however_it_was_saved(read, save):
    text = fslhd.sample({"fin": 4, "épais": 9}, EXPECTED, rng=0).to_csv()
    design = read(save(text), EXPECTED)
    assert (design.to_csv(), design.faults()) == (text, [])


def frame(values, slice_heading="slice"):
    return pd.DataFrame({slice_heading: SLICES, "a": values[:, 0], "b": values[:, 1]})


R_FRAME = frame(RANKS, "Slice").set_axis(range(1, 7))


@pytest.mark.parametrize(
    "text",
    [
        frame(POINTS).to_csv(index=False),
        frame(POINTS).to_csv(),
        frame(POINTS).assign(remarks="checked").to_csv(index=False),
        frame(POINTS).iloc[[2, 0, 3, 4, 1, 5]].to_csv(),
        frame(POINTS)[["a", "b", "slice"]].astype(float).to_csv(index=False),
        frame(RANKS - 1).to_csv(index=False),
        R_FRAME.to_csv(quoting=csv.QUOTE_NONNUMERIC),
        R_FRAME.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC),
        R_FRAME.rename(columns={"a": "", "b": ""}).to_csv(quoting=csv.QUOTE_NONNUMERIC),
    ],
)
def test_other_tools_layouts(read, text):
    design = read(text)
    assert (design.sizes, design.slice_names) == ((2, 4), None)
    np.testing.assert_allclose(design.points, POINTS)


@pytest.mark.parametrize(
    "options", [{"header": False, "index": False}, {"index": False}, {}], ids=str
)
@pytest.mark.parametrize("values", [POINTS, RANKS], ids=["unit", "ranks"])
def test_no_slice_column(read, options, values):
    text = pd.DataFrame(values).to_csv(**options)
    np.testing.assert_allclose(read(text).points, POINTS)
    assert (read(text).sizes, read(text, sizes=[2, 4]).sizes) == ((6,), (2, 4))


def test_ranks_are_valid_if_any_place_in_their_cells_is(read):
    assert read("slice,a\n1,2\n1,3\n2,1\n2,4\n2,5\n").faults() == []  # 3 and 4 straddle walls
    assert read("slice,a\n1,1\n1,2\n2,3\n2,4\n2,5\n").faults()


@pytest.mark.parametrize("shift", [0, 1])
def test_points_on_the_walls_are_valid_by_either_convention(shift):
    assert fslhd.Design((RANKS[:, :1] - shift) / 6, [6]).faults() == []
    assert fslhd.Design([[0.25], [0.3], [0.5], [0.9]], [4]).faults()


def test_columns_are_matched_by_name_and_results_are_ignored(read):
    design = read("yield,b,a\n7,30,0.5\n9,10,1.5\n", {"a": (0, 2), "b": (0, 40)})
    np.testing.assert_array_equal(design.points, [[0.25, 0.75], [0.75, 0.25]])


names = st.text("=+-@#'\",;$_ aé1.", min_size=1, max_size=5).filter(
    lambda name: name == name.strip()
)


@given(
    st.lists(names, min_size=2, max_size=2, unique=True),
    st.lists(names, min_size=2, max_size=2, unique=True),
)
def test_any_names_read_back_and_none_is_a_formula(read, slice_names, factor_names):
    factors = dict.fromkeys(factor_names, (-2, -1))
    design = fslhd.sample(dict.fromkeys(slice_names, 2), factors, rng=0)
    text = design.to_csv()
    header, *rows = csv.reader(text.splitlines())
    assert not any(cell[0] in "=+-@" for cell in (*header, *(row[0] for row in rows)))
    assert all(float(cell) < 0 for row in rows for cell in row[1:])
    assert read(text, factors).to_csv() == text


def test_slices_named_by_numbers_keep_their_names(read):
    assert read("slice,a\n1.5,0.2\n2.5,0.7\n").slice_names == ("1.5", "2.5")


@pytest.mark.compiled
def test_a_trip_through_a_spreadsheet_keeps_a_fine_grid_valid(read):
    factors = {"a": (1000, 1001), "b": fslhd.Log(1e-9, 1)}
    design = fslhd.optimize([31, 37, 41, 43, 47, 53], factors, steps=20_000, rng=0).design
    assert read(design.to_frame().to_csv(index=False, float_format="%.15g"), factors).faults() == []


def test_an_integer_column_can_start_a_search(read):
    factors = {"k": fslhd.Integer(1, 3), "x": (0, 1)}
    start = read(fslhd.sample([3, 4, 7], factors, rng=1).to_csv(), factors)
    placed = fslhd.optimize([3, 4, 7], factors, initial=start, steps=0).design
    np.testing.assert_array_equal(placed.values[:, 0], start.values[:, 0])


@pytest.mark.parametrize(
    ("text", "factors", "cause"),
    [
        ("slice,a\n", None, "no runs"),
        ("slice,a,b\n1,0.2,0.7\n1,0.7,\n1,0.1,0.1\n", None, "row 3: b is missing"),
        ("slice,a,b\n1,0.2,\n1,0.7,0.1\n1,0.1,0.1\n", None, "row 2: b is missing"),
        ("slice,a\n1,oops\n1,0.7\n1,0.2\n", None, "row 2: a must be a finite number"),
        ("slice,a\n1,0.2\n1,NaN\n", None, "row 3: a must be a finite number"),
        ("slice,a\n1,0.2\n,0.7\n", None, "row 3: the slice is missing"),
        ("slice,a\n1,0.2\n1,0.5\n1,0.7,0.1\n", None, "row 4: it has 3 cells"),
        ("slice,a\n1,0,2\n1,0,7\n", None, "row 2: it has 3 cells"),
        ("slice,a\n1,20.5\n1,70.5\n", None, "row 2: .*--factors"),
        ("a,a\n0.2,0.2\n0.7,0.7\n", None, "'a' is repeated"),
        ("a\n0.2\n7\n", {"a": (0, 1)}, "row 3: a = 7 is not a value"),
        ("a\n1.5\n2\n", {"a": fslhd.Integer(1, 2)}, "row 2: a = 1.5 is not a value"),
        ("a\n0.2\n0.7\n", {"b": (0, 1)}, "no column for the factor 'b'"),
        ("a\n0.2\n0.7\n", 2, "1 factors, not 2"),
    ],
)
def test_a_bad_design_file_is_explained(read, text, factors, cause):
    with pytest.raises(fslhd.InputError, match=f"design.csv.*{cause}"):
        read(text, factors)


@pytest.mark.compiled
def test_check_scores_a_valid_design(run, tmp_path):
    points = POINTS
    fslhd.Design(points, [6]).to_csv("design.csv")
    outcome = run("check design.csv")
    assert outcome.status == 0
    for criterion in ("phi", "maximin", "cd2", "maxpro", "ortho-phi"):
        assert f"{criterion:<10} {combined(points, [6], criterion=criterion):.6g}" in outcome.out
    assert f"smallest distance: {5**0.5 / 6:.6g}" in outcome.out
    assert f"largest correlation: {abs(np.corrcoef(points.T)[0, 1]):.4g}" in outcome.out
    assert "of 10,000 random designs" in outcome.out


def test_check_names_the_column_and_the_cell(run, tmp_path):
    (tmp_path / "d.csv").write_text("slice,a\nfine,0.1\nfine,0.3\ncoarse,0.6\ncoarse,0.6\n")
    outcome = run("check d.csv")
    assert outcome.status == 1
    assert "column 1 (a) is not Latin in the whole design: cell 3 of 4 holds 2 runs" in outcome.out
    assert "is not Latin in slice fine: cell 1 of 2 holds 2 runs, and cell 2 none" in outcome.out


@pytest.mark.parametrize(
    ("values", "status"), [("1 1 2 3 3", 0), ("1 2 2 2 3", 0), ("1 1 1 2 3", 1)]
)
def test_check_wants_an_integer_column_balanced(run, tmp_path, values, status):
    (tmp_path / "f.csv").write_text("name,low,high,type\nk,1,3,integer\n")
    (tmp_path / "d.csv").write_text("\n".join(["k", *values.split()]))
    assert run("check d.csv --factors f.csv").status == status

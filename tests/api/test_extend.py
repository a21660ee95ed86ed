"""Adding runs to a study that has been run."""

import csv
import itertools
import json
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import combined, is_sliced_latin, seeds, split
from scipy.spatial.distance import cdist, pdist
from test_long_runs import stop_after
from test_optimize import assert_same, each_method
from test_sheets import MIXED

import fslhd_gpu as fslhd
from fslhd_gpu._api.design import runs_of

DONE = 'run;gap;speed;drag;notes\n007;0,50;3;1,5e-3;"a;b"\n8;0,50;3;;=x\n9;9,0;1,25;7;\n'
TWO = "name,low,high\ngap,0,1\nspeed,1,4\n"


def most_cells(old, sizes):
    """Try every cell that each new run could take."""
    total = len(old) + sum(sizes)
    windows = [
        [c for c in range(total) if c * size < (k + 1) * total and (c + 1) * size > k * total]
        for size in sizes
        for k in range(size)
    ]
    held = set((old * total).astype(int).tolist())
    return max(len(held | set(cells)) for cells in itertools.product(*windows))


@given(st.integers(1, 5), st.lists(st.integers(1, 3), min_size=1, max_size=2), seeds)
def test_new_slices_are_latin_and_fill_the_most_cells(count, sizes, seed):
    old = np.random.default_rng(seed).random((count, 2)) ** 2
    result = fslhd.extend(old, sizes, steps=200, rng=0)
    points = result.design.values
    np.testing.assert_array_equal(points[:count], old)
    assert all(is_sliced_latin(part, [len(part)]) for part in split(points[count:], sizes))
    for column, own in zip(points.T, old.T, strict=True):
        assert len(set((column * len(points)).astype(int))) == most_cells(own, sizes)
    assert result.score == pytest.approx(combined(points, [count, *sizes]))


@each_method
def test_doubling_a_design_of_midpoints(backend_name, method):
    old = fslhd.optimize([10], 3, steps=999, rng=0).design
    both = fslhd.extend(old, {"more": 10}, chains=2, backend=backend_name, **method).design
    assert (both.slice_names, both.faults()) == (("1", "more"), [])


@pytest.mark.compiled
def test_a_close_old_pair_does_not_blind_the_search():
    old = fslhd.optimize([15], 3, steps=9999, rng=0).design.points
    gaps = []
    for runs in (old, np.vstack([old, old[:1]])):
        new = fslhd.extend(runs, 20, weight=1, iterations=200, steps=50_000, rng=0).design.values[
            -20:
        ]
        gaps.append(min(pdist(new).min(), cdist(new, runs).min()))
    assert gaps[1] > 0.95 * gaps[0] > 0.25


@pytest.mark.filterwarnings("default:old runs are kept")
def test_old_rows_keep_their_text_and_their_other_columns(run):
    Path("done.csv").write_text(DONE)
    Path("f.csv").write_text(TWO)
    line = "extend done.csv --factors f.csv --sizes more=4 --digits 3 --time 0.05"
    outcome = run(f"{line} -o all.csv --report r.json --plot all.png")
    assert "1 outside the range of gap" in outcome.err
    assert "added 4 runs to 3; 3 of the union's 14 cells stay empty: 2 of gap, 1 of" in outcome.err
    lines = Path("all.csv").read_text().splitlines()
    assert lines[:4] == [
        f"{a};{b}" for a, b in zip(["slice", *"111"], DONE.splitlines(), strict=True)
    ]
    new = [row[:2] + row[4:] for row in csv.reader(lines[4:], delimiter=";")]
    assert new == [["more", str(number), "", ""] for number in range(10, 14)]
    command = shlex.split(json.loads(Path("r.json").read_text())["command"])
    assert run("", *command[1:]).out.splitlines() == lines

    assert run("extend all.csv --factors f.csv --sizes 2 --steps 99 -o all.csv").status == 0
    assert Path("all.csv").read_text().splitlines()[:8] == lines
    assert run("extend all.csv --factors f.csv --sizes last=1 --steps 9 -o all.xlsx").status == 0
    rows = list(openpyxl.load_workbook("all.xlsx").active.values)
    assert (rows[1], rows[-2][0], rows[-1][0]) == (("1", "007", 0.5, 3, 0.0015, "a;b"), "3", "last")
    assert "lose the workbook's" in run("extend all.xlsx --factors f.csv --sizes 1 -o all.xlsx").err


def test_every_kind_of_factor_again_and_again(tmp_path):
    (tmp_path / "f.csv").write_text(MIXED)
    design = fslhd.optimize([6], tmp_path / "f.csv", steps=999, rng=0).design
    for count in (6, 12):
        before, design = design, fslhd.extend(design, count, time_limit=0.05).design
        assert design.to_csv().startswith(before.to_csv())
    design.to_csv(tmp_path / "d.csv")
    assert fslhd.Design.read_csv(tmp_path / "d.csv", tmp_path / "f.csv").faults() == []
    assert [text.get_text() for text in fslhd.plot(design).legends[0].get_texts()] == [
        "1 (6), old",
        "2 (6), old",
        "3 (12)",
    ]


def test_a_widened_range_puts_new_runs_in_the_new_part():
    old = fslhd.sample([8], {"a": (0, 1), "b": (0, 1)}, rng=0)
    both = fslhd.extend(old, 8, {"b": (0, 1), "a": (0, 2)}, steps=999, rng=0).design
    np.testing.assert_array_equal(both.values[:8], old.values)
    assert (both.values[8:, 0] > 1).sum() == 4


def test_settings_and_checkpoints(tmp_path):
    old = fslhd.sample({"first": 9}, {"a": (2, 3), "b": fslhd.Log(1, 9)}, rng=0)
    options = {"iterations": 30, "steps": 500, "checkpoint": tmp_path / "c"}
    fslhd.extend(old, {"next": 20}, **options, callback=stop_after(3))
    resumed = fslhd.extend(old, {"next": 20}, **options)
    assert_same(resumed, fslhd.extend(old, **json.loads(json.dumps(resumed.settings))))
    with pytest.raises(fslhd.InputError, match="another problem"):
        fslhd.extend(fslhd.sample([9], runs_of(old).factors, rng=1), 20, **options)


@pytest.mark.parametrize(
    ("design", "options", "cause"),
    [
        ([0.1, 0.2], {}, "finite numbers"),
        ([[0.1]], {"factors": 2}, "2 factors, and 1 columns"),
        ([[0.1]], {"sizes": {"1": 2}}, "'1' is repeated"),
        ([[0.1]], {"sizes": 40_000}, "the limit is 40,000"),
        ([[0.1]], {"initial": [[0.2], [0.7]]}, "initial design cannot"),
    ],
)
def test_bad_input(design, options, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        fslhd.extend(design, **{"sizes": 2} | options)

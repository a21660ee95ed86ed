from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

import fslhd_gpu as fslhd


def test_twelve_slices_differ_in_colour_and_marker():
    design = fslhd.sample([2] * 12, 2, rng=0)
    (axes,) = fslhd.plot(design).axes
    assert len({tuple(marks.get_facecolor()[0]) for marks in axes.collections}) == 12
    assert len({marks.get_paths()[0].vertices.tobytes() for marks in axes.collections}) == 12
    assert len(axes.lines) == 2 * 23
    np.testing.assert_array_equal(
        np.vstack([m.get_offsets() for m in axes.collections]), design.points
    )


@pytest.mark.parametrize(("factors", "panels"), [(1, 1), (3, 3), (10, 45)])
def test_a_panel_for_each_pair(factors, panels):
    assert len(fslhd.plot(fslhd.sample([3, 4], factors, rng=0)).axes) == panels


def test_ticks_are_in_the_users_units():
    factors = {"narrow": (1000, 1001), "wide": fslhd.Log(1e-4, 1)}
    (axes,) = fslhd.plot(fslhd.sample([5], factors, rng=0)).axes
    across = [float(label.get_text()) for label in axes.get_xticklabels()]
    up = [float(label.get_text()) for label in axes.get_yticklabels()]
    assert len(across) == len(up) == 5
    np.testing.assert_allclose(across, 1000 + axes.get_xticks(), atol=1e-9)
    np.testing.assert_allclose(up, 10 ** (4 * axes.get_yticks() - 4))


def test_an_integer_factor_is_drawn_at_its_values():
    design = fslhd.sample([12], {"x": (0, 1), "k": fslhd.Integer(1, 4)}, rng=0)
    heights = fslhd.plot(design).axes[0].collections[0].get_offsets()[:, 1]
    np.testing.assert_allclose(heights, (design.values[:, 1] - 0.5) / 4)


def test_names_stay_text(tmp_path):
    design = fslhd.sample({"$x_$": 2, "_hidden": 3}, {"=1+1": (0, 1), "$x_$": (0, 1)}, rng=0)
    figure = fslhd.plot(design, tmp_path / "design.svg")
    shown = {text.get_text() for text in figure.findobj(Text)}
    assert {r"\$x_\$", r"\$x_\$ (2)", "_hidden (3)", "=1+1"} <= shown


@pytest.mark.parametrize("line", ["optimize --steps 500", "study --count 500 --below 8"])
def test_the_command_draws_designs_and_reports(run, line):
    assert run(f"{line} --sizes 4,8 --factors 2 -o d.csv --report r.json --plot a.png").status == 0
    assert run("plot d.csv").status == run("plot r.json -o c.pdf").status == 0
    assert [Path(name).read_bytes()[1:4] for name in ("a.png", "d.png", "c.pdf")] == [
        b"PNG",
        b"PNG",
        b"PDF",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "not valid JSON"),
        ("[]", "not a report"),
        ('{"format": "fslhd-report", "format_version": 99}', "newer release"),
        ('{"format": "fslhd-report", "format_version": 1}', "damaged"),
    ],
)
def test_a_bad_report_is_explained(run, text, cause):
    Path("r.json").write_text(text)
    outcome = run("plot r.json")
    assert (outcome.status, cause in outcome.err) == (2, True)

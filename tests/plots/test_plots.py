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
    assert (across[1], up) == (1000.2, [1e-4, 1e-3, 1e-2, 0.1, 1])
    np.testing.assert_allclose(across, 1000 + axes.get_xticks(), atol=1e-9)
    np.testing.assert_allclose(up, 10 ** (4 * axes.get_yticks() - 4))


def test_an_integer_factor_is_drawn_at_its_values():
    design = fslhd.sample([12], {"x": (0, 1), "k": fslhd.Integer(1, 4)}, rng=0)
    heights = fslhd.plot(design).axes[0].collections[0].get_offsets()[:, 1]
    np.testing.assert_allclose(heights, (design.values[:, 1] - 0.5) / 4)


@pytest.mark.parametrize("count", [1, 2, 5, 15])
def test_long_names_neither_collide_nor_leave_the_picture(count):
    kinds = [(0.8, 2.4), fslhd.Log(1e-4, 0.1), fslhd.Category(["stainless steel 316L", "brass"])]
    factors = {
        f"inlet guide vane trailing edge thickness {k} [mm]": kinds[k % 3] for k in range(count)
    }
    figure = fslhd.plot(
        fslhd.sample({"high fidelity large eddy simulation": 3, "b": 9}, factors, rng=0)
    )
    figure.draw_without_rendering()
    texts = [*figure.legends[0].get_texts()]
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        texts += [axis.label, *axis.get_ticklabels()]
    boxes = [text.get_window_extent() for text in texts if text.get_text() and text.get_visible()]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_categories_have_labels_and_the_smallest_slice_is_on_top():
    design = fslhd.sample([9, 2, 5], {"x": (0.8, 2.4), "alloy": fslhd.Category(["b", "a"])}, rng=0)
    (axes,) = fslhd.plot(design).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["b", "a"]
    assert [label.get_text() for label in axes.get_xticklabels()][:3] == ["0.8", "1", "1.2"]
    assert np.argsort([marks.zorder for marks in axes.collections]).tolist() == [0, 2, 1]


def test_missing_glyphs_give_one_warning(tmp_path):
    with pytest.warns(UserWarning, match="the font has no") as caught:
        fslhd.plot(fslhd.sample([3], {"压力": (0, 1), "温度": (0, 1)}), tmp_path / "a.png")
    assert len(caught) == 1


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

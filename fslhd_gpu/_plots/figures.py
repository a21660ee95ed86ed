"""The figures: a design's runs, a search's convergence, and a study's histogram."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from .._api.analysis import Analysis, curves_of, findings_in
from .._api.design import Design, runs_of
from .._api.results import Result, Study
from .._model.runs.record import Runs
from .._support.arrays import Floats
from .._support.errors import InputError
from .analysis import MOST_RESPONSES, analysis_figure, factors_to_draw, shares_figure
from .canvas import COLOURS, new_figure, require_drawable, save
from .labels import label_axis, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_FACTORS = 12  # a pair plot shows the first of a larger design
_SHADING = 400
_MOST_GRID_LINES = 120
_MOST_LEGEND_ENTRIES = 24
_OLD = ", old"
_MARKERS = "os^Dv*PX<>hpd"  # one more than the colours, so that later slices get new pairs


def plot(
    subject: Design | Result | Study | Analysis, path: str | os.PathLike[str] | None = None
) -> Figure:
    """Draw a design, a search's convergence, a study's histogram or an analysis.

    Parameters
    ----------
    subject : Design, Result, Study or Analysis
        A design of two factors gives a scatter with the cell grid, and one of more a pair plot.
    path : path, optional
        A .png, .svg or .pdf file to write.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if path is not None:
        require_drawable(path)
    if isinstance(subject, Design):
        figure = design_figure(runs_of(subject))
    elif isinstance(subject, Result | Study):
        figure = report_figure(subject.report())
    elif isinstance(subject, Analysis):
        figure = _figure_of(subject)
    else:
        kinds = "a Design, a Result, a Study or an Analysis"
        raise InputError(f"plot takes {kinds}, not {type(subject).__name__}")
    if path is not None:
        save(figure, path)
    return figure


def _figure_of(analysis: Analysis) -> Figure:
    every = findings_in(analysis)
    curves = {
        found.name: curves_of(analysis[found.name], factors_to_draw(found))
        for found in every[:MOST_RESPONSES]
    }
    return analysis_figure(every, curves)


def draw_pair(axes: Axes, design: Runs, across: int, up: int | None, area: float) -> list[Any]:
    """Scatter two columns, or one against the slice, and return each slice's marks."""
    marks, places = [], np.clip(design.points, 0, 1)  # an old run may lie out of range
    for column, factor in enumerate(design.factors.values()):
        if column in (across, up):  # at the value that will be run
            places[:, column] = factor._place(places[:, column])
    for index, points in enumerate(np.split(places, np.cumsum(design.sizes)[:-1])):
        height: Floats = np.full(len(points), index) if up is None else points[:, up]
        style: dict[str, Any] = {
            "color": COLOURS[index % len(COLOURS)],
            "linewidths": 0,
            "marker": _MARKERS[index % len(_MARKERS)],
        }
        if design.is_old is not None and (old := design.is_old[design.cells.rows(index)]).any():
            faces = np.where(old, "none", style.pop("color")).tolist()
            edge = COLOURS[index % len(COLOURS)]
            style |= {"facecolors": faces, "edgecolors": edge, "linewidths": np.where(old, 0.9, 0)}
        on_top = 3 + 1 / len(points)  # small slices would otherwise be buried
        style |= {"clip_on": False, "zorder": on_top}
        marks.append(axes.scatter(points[:, across], height, area, **style))
    if up is not None:
        _draw_region(axes, design, places, [across, up])
    axes.set(xlim=(0, 1), ylim=(len(marks) - 0.5, -0.5) if up is None else (0, 1))
    return marks


def _draw_region(axes: Axes, design: Runs, places: Floats, pair: list[int]) -> None:
    """Cross out the runs that are not allowed, and shade what the pair alone makes forbidden."""
    region, factors = design.region, list(design.factors.values())
    if (outside := region.forbids(design.values)).any():
        across, up = places[outside][:, pair].T
        axes.scatter(across, up, 70, color="red", marker="x", linewidths=1, zorder=5)
    shares = (np.arange(_SHADING) + 0.5) / _SHADING
    if parts := region.decided_by(pair):
        values = np.tile([each.ppf(np.array([0.5]))[0] for each in factors], (_SHADING**2, 1))
        for index, own in zip(pair, np.meshgrid(shares, shares), strict=True):
            values[:, index] = factors[index].ppf(own.ravel())
        shade = region.forbids(values, parts).reshape(_SHADING, _SHADING).astype(float)
        axes.contourf(shares, shares, shade, [0.5, 1.5], colors="0.9", zorder=0)


def draw_cells(axes: Axes, runs: int, *, both_ways: bool = True) -> None:
    """Draw the walls of the whole design's cells, unless they would fill the picture."""
    if runs <= _MOST_GRID_LINES:
        for wall in np.arange(1, runs) / runs:
            axes.axvline(wall, color="0.88", linewidth=0.6, zorder=1)
            if both_ways:
                axes.axhline(wall, color="0.88", linewidth=0.6, zorder=1)


def design_figure(design: Runs) -> Figure:
    """Return the picture of a design."""
    design = design.once()
    # The marks' colours already show a slicing factor.
    drawn = [at for at, name in enumerate(design.factors) if name not in design.slice_by]
    factors = [[*design.factors.items()][at] for at in drawn[:MOST_FACTORS]]
    runs, panels = len(design.points), max(1, len(factors) - 1)
    side = max(5.6, 1.55 * panels + 1.4)
    labels = [literal(str(label), 24) for label in design.slice_labels]
    legend_characters = max(7, *map(len, labels))
    if design.is_old is not None:
        legend_characters += len(_OLD)
    legend_width = 1.3 + 0.08 * legend_characters
    height = side if len(factors) > 1 else 1.8 + 0.3 * min(len(design.sizes), 24)
    figure = new_figure(side + legend_width, height)
    area = float(np.clip(2600 * (side / 5.6 / panels) / runs**0.85, 2, 60))

    grid = figure.add_gridspec(panels, panels)
    for row, column in np.argwhere(np.tri(panels)).tolist():
        axes = figure.add_subplot(grid[row, column])
        up = drawn[row + 1] if len(factors) > 1 else None
        marks = draw_pair(axes, design, drawn[column], up, area)
        label_axis(axes.xaxis, *factors[column], few=panels > 1)
        if len(factors) > 1:
            label_axis(axes.yaxis, *factors[row + 1], few=panels > 1)
        else:
            axes.set_yticks(range(len(labels)), labels)
        if panels == 1 and not design.region.texts:  # a region has cells of its own
            draw_cells(axes, runs, both_ways=len(factors) > 1)
        axes.label_outer()

    entries = [f"{label} ({size})" for label, size in zip(labels, design.sizes, strict=True)]
    if design.is_old is not None:
        for index in range(len(entries)):
            if design.is_old[design.cells.rows(index)].all():
                entries[index] += _OLD
    shown = min(len(marks), _MOST_LEGEND_ENTRIES)
    title = "slice (runs)" + (f", first {shown}" if shown < len(marks) else "")
    if design.is_old is not None:
        old_runs = np.add.reduceat(design.is_old.astype(int), design.cells.offsets[:-1])
        if ((old_runs > 0) & (old_runs < design.sizes)).any():
            title += "\nhollow: old runs"
    legend = figure.legend(
        marks[:shown],
        ["." for _ in range(shown)],  # set below: Matplotlib hides a label that starts with "_"
        title=title,
        loc="outside right upper",
        markerscale=(50 / area) ** 0.5,
        frameon=False,
    )
    for text, entry in zip(legend.get_texts(), entries, strict=False):
        text.set_text(entry)
    if len(factors) < len(drawn):
        figure.suptitle(f"The first {len(factors)} of {len(drawn)} factors")
    return figure


def draw_histogram(axes: Axes, report: dict[str, Any]) -> None:
    """Draw a study's distribution, with its best score and the values that were asked about."""
    counts, edges = (np.array(report["histogram"][name], float) for name in ("counts", "edges"))
    density = counts / np.diff(edges) / counts.sum()
    has_far_tail = len(counts) > 1 and counts[-1] < 1e-3 * counts.sum()
    shown = len(counts) - 1 if has_far_tail else len(counts)
    axes.stairs(density[:shown], edges[: shown + 1], fill=True, color=COLOURS[5])
    axes.axvline(report["min"], color=COLOURS[0], label=f"best random: {report['min']:.5g}")
    asked = zip(np.atleast_1d(report["below"]), np.atleast_1d(report["share_below"]), strict=True)
    for value, share in asked:
        label = f"{100 * share:.3g} % below {value:g}"
        axes.axvline(value, color="0.3", linestyle=":", label=label)
    axes.set(
        ylim=(0, 1.3 * density[:shown].max()),
        ylabel="density",
        title=f"{report['count']:,} random designs",
    )
    axes.set_xlabel(f"combined measure ({literal(report['settings']['criterion'])})")
    axes.legend(loc="upper right", frameon=False, ncols=2)


def _draw_convergence(axes: Axes, report: dict[str, Any]) -> None:
    seconds, scores = (np.array(report[name], float) for name in ("history_seconds", "history"))
    end = max(report["seconds"], seconds[-1])
    axes.step([*seconds, end], [*scores, scores[-1]], where="post", color=COLOURS[0])
    axes.set(xscale="log" if end > 30 * seconds[0] else "linear", xlabel="seconds")
    axes.set_ylabel(f"best combined measure ({literal(report['settings']['criterion'])})")
    axes.set_title(literal(f"{report['method']} on {report['backend']}: {report['score']:.6g}", 60))
    axes.grid(color="0.9")


def report_figure(report: dict[str, Any]) -> Figure:
    """Return the picture of a report: a search's convergence, or a study's histogram."""
    figure = new_figure(7, 4.2)
    try:
        if report["kind"] == "analysis":
            return shares_figure(report["responses"])
        (draw_histogram if report["kind"] == "study" else _draw_convergence)(figure.gca(), report)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"the report is damaged: {error!r}") from None
    return figure

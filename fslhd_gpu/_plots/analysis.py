"""The picture of an analysis: for each response its predictions, its shares and its curves."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._learn.curves import Curve
from .._learn.findings import POOR, Findings
from .._model.factors import Category
from .._report.fields import response_fields
from .._report.text import percent
from .canvas import COLOURS, new_figure
from .labels import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_RESPONSES = 8
_MOST_BARS, _MOST_CURVES, _COLUMNS = 10, 10, 6
_MATTERS = 0.02  # a total share
_PANEL = 2.7  # inches
_BLUE, _RED, _PALE = COLOURS[0], COLOURS[1], "#b5d9f0"


def factors_to_draw(found: Findings) -> list[str]:
    """Return the factors that matter enough for their curves to be shown."""
    names = () if found.is_poor else found.largest_first[:_MOST_CURVES]
    return [name for name in names if found.total[name].estimate >= _MATTERS]


def analysis_figure(every: Sequence[Findings], curves: Mapping[str, Sequence[Curve]]) -> Figure:
    """Return a row of panels for each response, or more if it has many `curves`."""
    shown = every[:MOST_RESPONSES]
    counts = [2 + len(curves[found.name]) for found in shown]
    columns = min(max(counts), _COLUMNS if len(shown) > 1 or max(counts) > 8 else 4)
    rows = [math.ceil(count / columns) for count in counts]
    figure = new_figure(_PANEL * columns + 0.8, (_PANEL + 0.3) * sum(rows))
    grid = figure.add_gridspec(sum(rows), columns)
    for found, top in zip(shown, np.cumsum([0, *rows]).tolist(), strict=False):
        name = found.name
        first = top * columns
        _draw_predictions(figure.add_subplot(grid[first]), found)
        _draw_shares(figure.add_subplot(grid[first + 1]), name, response_fields(found))
        leader = None
        for place, curve in enumerate(curves[name], first + 2):
            axes = figure.add_subplot(grid[place], sharey=leader)
            _draw_curve(axes, found, curve)
            leader = axes
    if len(shown) < len(every):
        figure.suptitle(f"The first {len(shown)} of {len(every)} responses")
    return figure


def shares_figure(responses: Mapping[str, Any]) -> Figure:
    """Return the shares of a report, which holds no model to draw the rest from."""
    shown = list(responses.items())[:MOST_RESPONSES]
    columns = min(len(shown), 4)
    rows = math.ceil(len(shown) / 4)
    figure = new_figure(1.4 * _PANEL * columns, 1.2 * _PANEL * rows)
    for place, (name, own) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, place)
        _draw_shares(axes, name, own)
    return figure


def _draw_predictions(axes: Axes, found: Findings) -> None:
    name = literal(found.name, 20)
    actual = found.held_out.actual
    predicted = found.held_out.predicted
    ends = [min(actual.min(), predicted.min()), max(actual.max(), predicted.max())]
    axes.plot(ends, ends, color="0.7", linewidth=1, zorder=1)
    axes.scatter(actual, predicted, np.clip(1500 / len(actual), 3, 18), _BLUE, linewidths=0)
    if (odd := found.held_out.is_suspect).any():
        style: dict[str, Any] = {"facecolors": "none", "edgecolors": _RED, "label": "check this"}
        axes.scatter(actual[odd], predicted[odd], 90, **style)
        axes.legend(frameon=False, fontsize=8)
    axes.set(xlabel=f"actual {name}", ylabel="predicted from other runs")
    if found.coverage.is_covered:
        title = f"{name}:\nestimated error {percent(found.error)}"
        if found.accuracy.measured_noise:
            title += ",\napart from the noise"
        axes.set_title(title, size=10, weight="bold")
    else:
        title = f"{name}:\nthe region is not covered"
        axes.set_title(title, size=10, weight="bold", color=_RED)
    axes.locator_params(nbins=4)


def _draw_shares(axes: Axes, name: str, fields: Mapping[str, Any]) -> None:
    """Draw from a response's fields in a report. Older reports lack `covered` and the ranges."""
    is_covered = fields.get("covered", True)
    is_poor = fields["error"] > POOR
    if is_covered:
        axes.set_title(f"what drives {literal(name, 18)}", size=10)
    else:
        answer = "no word on" if is_poor else "a guess at"
        title = f"not covered, so {answer}\nwhat drives {literal(name, 18)}"
        axes.set_title(title, size=10, color=_RED)
    if is_poor:
        reason = "The model is too poor" if is_covered else "The runs show too little"
        axes.text(0.5, 0.5, f"{reason}\nto say.", ha="center", va="center")
        axes.set(xticks=[], yticks=[])
        return
    names = sorted(fields["total"], key=lambda each: -fields["total"][each])[:_MOST_BARS]
    places = np.arange(len(names))
    for kind, offset, colour in (("total", 0.18, _PALE), ("main", -0.18, _BLUE)):
        percents = [100 * fields[kind][each] for each in names]
        axes.barh(places + offset, percents, 0.36, color=colour, label=kind)
        if is_covered and f"{kind}_range" in fields:
            lows, highs = 100 * np.array([fields[f"{kind}_range"][each] for each in names]).T
            axes.hlines(places + offset, lows, highs, color="0.15", linewidth=1)
    axes.set_yticks(places, [literal(each, 16) for each in names], size=9)
    axes.set_ylim(1.25 * len(names) - 0.5, -0.5)  # downwards, with room for the legend below
    axes.set_xlabel("share of the variation, %")
    axes.legend(frameon=False, fontsize=8, loc="lower right", ncols=2, reverse=True)


def _draw_curve(axes: Axes, found: Findings, curve: Curve) -> None:
    factor = curve.factor
    is_covered = found.coverage.is_covered  # if not, the model's own doubt is too small to show
    half_widths = curve.half_widths if is_covered else np.zeros(len(curve.values))
    if isinstance(factor, Category):
        axes.errorbar(
            curve.values,
            curve.means,
            half_widths,
            fmt="o",
            color=_BLUE,
            ecolor=_PALE,
            elinewidth=8,
        )
        labels = [literal(label, 12) for label in factor._cells(curve.values)]
        are_long = len("".join(labels)) > 24
        axes.set_xticks(curve.values, labels, size=9, rotation=90 if are_long else 0)
        axes.margins(x=0.25)
    else:
        low, high = curve.means - half_widths, curve.means + half_widths
        axes.fill_between(curve.values, low, high, color=_PALE, linewidth=0)
        axes.plot(curve.values, curve.means, ".-" if factor.discrete else "-", color=_BLUE)
        if curve.is_log:
            axes.set_xscale("log")
            if np.ptp(np.log10(curve.values)) < 2:  # too few powers of ten to read it by
                ticks = [
                    float(f"{tick:.2g}")
                    for tick in np.geomspace(curve.values[0], curve.values[-1], 3)
                ]
                axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        else:
            axes.locator_params(axis="x", nbins=4, integer=factor.kind == "integer")
    axes.set(xlabel=literal(curve.name, 26), ylabel=f"mean {literal(found.name, 20)}")
    axes.set_title("with its 95 % band" if is_covered else "a guess", size=9, color="0.4")

"""Draws the README's two pictures."""

from __future__ import annotations

import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import EFFORT, ROOT, Array, figure_path
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import qmc

import fslhd_gpu as fslhd

FINE, COARSE = 5, 15
BLUE, ORANGE = "#0072b2", "#d55e00"


def draw_plan(axes: Axes, title: str, points: Array) -> None:
    """Draw the runs and their shadows on both axes, and shade the cells that no fine run has."""
    fine, coarse = points[:FINE], points[FINE:]
    for shade, line, column in zip(
        (axes.axvspan, axes.axhspan), (axes.axvline, axes.axhline), fine.T, strict=True
    ):
        for cell in range(FINE):
            line(cell / FINE, color="0.8", linewidth=0.7, zorder=1)
            if cell not in np.floor(column * FINE):
                shade(cell / FINE, (cell + 1) / FINE, color=BLUE, alpha=0.12, linewidth=0)
    for part, name, colour, marker in ((fine, "fine", BLUE, "o"), (coarse, "coarse", ORANGE, "s")):
        label, style = f"{len(part)} {name} runs", {"c": colour, "clip_on": False, "zorder": 3}
        axes.scatter(*part.T, 70 if part is fine else 28, marker=marker, label=label, **style)
        edge = np.full(len(part), -0.035)
        axes.scatter(part[:, 0], edge, 70, marker="|", **style)
        axes.scatter(edge, part[:, 1], 70, marker="_", **style)
    axes.set(title=title, xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
    axes.set_xlabel("pressure", labelpad=16)
    axes.set_ylabel("temperature", labelpad=16)


def draw_why() -> None:
    """Draw three ways to plan the same runs."""
    runs = FINE + COARSE
    plans = {
        "At random": np.random.default_rng(1).random((runs, 2)),
        "A Latin hypercube, cut in two": qmc.LatinHypercube(2, scramble=False, rng=1).random(runs),
        "An optimised sliced design": fslhd.optimize(
            [FINE, COARSE], 2, rng=1, **EFFORT
        ).design.points,
    }
    figure = Figure(figsize=(10.5, 4.1), layout="constrained")
    panels = figure.subplots(1, 3)
    for axes, (title, points) in zip(panels, plans.items(), strict=True):
        draw_plan(axes, title, points)
    marks, labels = panels[0].get_legend_handles_labels()
    marks, labels = [*marks, panels[0].patches[0]], [*labels, "a range that no fine run tries"]
    figure.legend(marks, labels, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(figure_path("why.png"), dpi=100)


def draw_example() -> None:
    """Draw the design for the README's factor table."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "factors.csv"
        table.write_text(re.search(r"```csv\n(.*?)```", readme, re.DOTALL)[1], encoding="utf-8")
        sizes = {"fine": 10, "medium": 30, "coarse": 100}
        design = fslhd.optimize(sizes, table, criterion="cd2", rng=0, **EFFORT).design
    fslhd.plot(design, figure_path("runs.png"))


def draw_findings() -> None:
    """Follow the guide's study as far as its picture."""
    guide = (ROOT / "docs" / "guide.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", guide, re.DOTALL)[::-1])  # the first of each
    with tempfile.TemporaryDirectory() as folder:
        table, runs = Path(folder) / "factors.csv", Path(folder) / "runs.csv"
        table.write_text(blocks["csv"], encoding="utf-8")
        fslhd.optimize(30, table, criterion="cd2", digits=4, rng=1, **EFFORT).design.to_csv(runs)
        script = Path(folder) / "beam.py"
        script.write_text(blocks["py"], encoding="utf-8")
        command = f'"{sys.executable}" beam.py ' + "{{load}} {{length}} {{depth}}"
        fslhd.run(runs, command, copy=script)
        fslhd.plot(fslhd.analyze(runs, factors=table), figure_path("findings.png"))


if __name__ == "__main__":
    draw_findings()
    draw_why()
    draw_example()

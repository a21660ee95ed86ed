"""Regenerates Example 1 and Table 1 of the paper, beside its printed figures."""

from __future__ import annotations

from collections.abc import Iterator

from common import EFFORT, figure_path, print_machine, print_table, shape, sized

import fslhd_gpu as fslhd
from fslhd_gpu._api.design import runs_of
from fslhd_gpu._plots import figures

SIZES = (4, 8, 12)
# Min, mean, max and seconds. The last row's mean and max are printed the wrong way round.
TABLE_ONE = {
    ((15, 30), 2, 30): (
        (7.8674, 8.3100, 8.7988, 406),
        (9.0118, 10.3349, 14.5465, 12),
        (8.2610, 9.1712, 11.2161, 18),
    ),
    ((5, 10, 15, 30), 6, 40): (
        (1.8614, 2.0823, 2.4874, 1110),
        (2.0474, 2.2545, 2.8380, 51),
        (1.9041, 2.0394, 2.2424, 71),
    ),
}


def example_one() -> None:
    """Print Example 1's figures, and draw its designs and its histogram."""
    start = fslhd.random_study(SIZES, 2, count=1, rng=1)
    one = fslhd.optimize(SIZES, 2, initial=start.design, inner=20, chains=1, rng=0)
    many = fslhd.optimize(SIZES, 2, inner=20, chains=sized(4096, 4), backend="cpu", rng=0)
    best = fslhd.optimize(SIZES, 2, rng=0, **EFFORT)
    study = fslhd.random_study(SIZES, 2, count=sized(100_000, 1000), below=8, rng=0)
    print_table(
        ("", "Paper", "Ours"),
        [
            ("A random start", "14.4740 (caption: 14.4223)", f"{start.min:.4f}"),
            ("One SESE chain, P = 20", "5.7958 (caption: 5.6844)", f"{one.score:.4f}"),
            ("Mean of 4,096 SESE chains", "", f"{many.chain_scores.mean():.4f}"),
            ("Best of those", "", f"{many.score:.4f}"),
            ("`auto`", "", f"{best.score:.4f}"),
            ("Best of 100,000 random designs", "6.8387", f"{study.min:.4f}"),
            ("Their share below 8", "0.22 %", f"{100 * study.share_below:.3f} %"),
            ("Their median", "", f"{study.median:.2f}"),
        ],
    )

    figure = figures.new_figure(10, 7)
    panels = figure.subplot_mosaic("abc;hhh")
    shown = (("Random start", start.design), ("SESE", one.design), ("auto", best.design))
    for key, (name, design) in zip("abc", shown, strict=True):
        marks = figures.draw_pair(panels[key], runs_of(design), 0, 1, area=45)
        figures.draw_cells(panels[key], sum(SIZES))
        panels[key].set(title=f"{name}: {fslhd.csm(design.points, SIZES):.4f}", aspect="equal")
    labels = [f"{size} runs" for size in SIZES]
    figure.legend(marks, labels, loc="outside upper center", ncols=3, frameon=False)
    for name, result, colour in (("auto", best, "#009e73"), ("SESE", one, "#d55e00")):
        panels["h"].axvline(result.score, color=colour, label=f"{name}: {result.score:.4f}")
    figures.draw_histogram(panels["h"], study.report())
    figure.savefig(figure_path("example-1.png"), dpi=90)


def table_one() -> Iterator[tuple[str, ...]]:
    """Yield each row as ours (paper's), over 100 chains on one thread."""
    for (sizes, factors, inner), printed in TABLE_ONE.items():
        methods = {
            "SESE": {"inner": inner},
            "Part I": {"method": "two-part", "part_two": False},
            "Parts I and II": {"method": "two-part"},
        }
        for (name, method), (*theirs, seconds) in zip(methods.items(), printed, strict=True):
            result = fslhd.optimize(
                sizes, factors, chains=sized(100, 2), threads=1, rng=0, **method
            )
            scores = result.chain_scores
            ours = (scores.min(), scores.mean(), scores.max())
            pairs = (f"{a:.4f} ({b:.4f})" for a, b in zip(ours, theirs, strict=True))
            each = f"{10 * result.seconds:.2f} ms ({seconds} s)"
            yield name, shape(sizes, factors), *pairs, f"{scores.var(ddof=1):.4f}", each


if __name__ == "__main__":
    print_machine()
    example_one()
    print_table(("Method", "Design", "Min", "Mean", "Max", "Variance", "Time a chain"), table_one())

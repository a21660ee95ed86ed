"""The commands that read a design: `check` and `plot`."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _limits, _plots
from .._backends import cost
from .._backends.selection import Hardware
from .._design import Design
from .._files.report import read_report
from .._model.criteria import CRITERIA
from .._model.criteria.ortho_phi import correlations
from .._model.factors import Rank
from .._model.measure import Measure
from .._model.problem import Problem
from .._random_study import random_study
from . import values
from .make import describe
from .outputs import require_distinct
from .terminal import Watcher, say

_MOST_FAULTS = 20
_COMPARISON_SECONDS = 0.5
_MOST_COMPARED = 10_000


def _read_design(options: dict[str, Any]) -> Design:
    factors = values.factors(options.pop("factors", None))
    return Design.read_csv(options.pop("file"), factors, sizes=options.pop("sizes", None))


def run_check(options: dict[str, Any], _: Watcher) -> int:
    """Validate and score a design. The status is 1 if it is not valid."""
    design = _read_design(options)
    measure = Measure(**options)
    measure.criterion_on(design._places()[1])  # refuses too many factors
    faults = design.faults()
    print(f"{describe(design)}; sizes {','.join(map(str, design.sizes))}")
    print("NOT VALID" if faults else "valid: the whole design and every slice are Latin")
    for fault in faults[:_MOST_FAULTS]:
        print(f"  {fault}")
    if len(faults) > _MOST_FAULTS:
        print(f"  and {len(faults) - _MOST_FAULTS} more")
    if discrete := [name for name, factor in design._factors.items() if factor.discrete]:
        print(f"checked for balance, and scored at their values: {', '.join(discrete)}")

    if len(design.points) > _limits.RUNS:
        print(f"not scored: the limit for that is {_limits.RUNS:,} runs")
    else:
        for line in _scores(design, measure):
            print(line)
    return 1 if faults else 0


def _scores(design: Design, measure: Measure) -> Iterator[str]:
    points, axes = design._places()
    runs, factors = points.shape
    yield f"combined measure (t = {measure.power:g}, w = {measure.weight:g}; lower is better):"
    scores = {}
    for criterion in CRITERIA:
        each = replace(measure, criterion=criterion)
        if factors <= CRITERIA[criterion].most_factors:
            scores[criterion] = design._score(each)
            yield f"  {criterion:<10} {scores[criterion]:.6g}"
    if runs > 1:
        separation = 1 / float(replace(measure, criterion="maximin").criterion_on(axes).of(points))
        yield f"smallest distance: {separation:.6g} ({measure.metric}, in the unit cube)"
    if runs > 1 and (ordered := points[:, ~axes.unordered]).shape[1] > 1:
        yield f"largest correlation: {np.abs(correlations(ordered)).max():.4g} (in absolute value)"
    yield _comparison(design, measure, scores[measure.criterion])


def _comparison(design: Design, measure: Measure, score: float) -> str:
    problem = Problem.plain(design.sizes, len(design._places()[1]), measure)
    seconds = cost.scoring_seconds(problem) * Hardware().host().capacity(problem).slowness
    count = min(max(int(_COMPARISON_SECONDS / seconds), 5), _MOST_COMPARED)
    tied = min(score * (1 + 1e-5), 1e300) + 1e-300  # an equal score is not a worse one
    factors = {name: (0, 1) if isinstance(f, Rank) else f for name, f in design._factors.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of repeated runs in a random design
        study = random_study(
            design.sizes, factors, count=count, below=tied, rng=0, **asdict(measure)
        )
    beaten = 1 - float(np.sum(study.share_below))
    return (
        f"by {measure.criterion}, better than {100 * beaten:.4g} % of {count:,} random designs "
        f"of this shape (their median {study.median:.4g}, their best {study.min:.4g})"
    )


def run_plot(options: dict[str, Any], _: Watcher) -> int:
    """Draw a design or a report."""
    source = Path(options["file"])
    target = options.get("output", str(source.parent / f"{source.stem}.png"))
    _plots.require_drawable(target)
    require_distinct({"the input": str(source), "-o": target})
    if _is_report(source):
        figure = _plots.report_figure(read_report(source))
    else:
        figure = _plots.design_figure(_read_design(options))
    _plots.save(figure, target)
    say(f"wrote {target}")
    return 0


def _is_report(path: Path) -> bool:
    if path.suffix.lower() == ".json" or not path.is_file():
        return path.suffix.lower() == ".json"
    with path.open("rb") as stream:
        return stream.read(64).lstrip().startswith(b"{")

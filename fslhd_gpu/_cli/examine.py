"""The commands that read a design: `check` and `plot`."""

import warnings
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _plots
from .._api.design import Design, design_of, runs_of, score_of
from .._api.random_study import random_study
from .._backends import cost
from .._backends.exact import exact_score
from .._files.report import read_report
from .._files.sheets.reading import Purpose
from .._files.sheets.sliced import read_sliced
from .._files.tables.cells import looks_numeric
from .._model.criteria import CRITERIA
from .._model.criteria.measure import Measure
from .._model.criteria.ortho_phi import correlations
from .._model.factors import UNIT, Rank
from .._model.latin.grid import Cells
from .._model.problem.problem import Problem
from .._model.region.region import Region
from .._model.runs.inspection import Inspection
from .._model.runs.record import Runs
from .._model.runs.repeats import HEADINGS
from .._model.runs.slices import without
from .._search.selection import Hardware
from .._support import limits
from .._support.arrays import Bools
from . import values
from .outputs import is_report, require_distinct
from .summary import repeats_of, shape_of, understood_of
from .terminal import Watcher, say

_MOST_FAULTS = 20
_LATIN_BY_CHANCE = 3  # so few runs may well be, however they were chosen
_COMPARISON_SECONDS = 0.5
_MOST_COMPARED = 10_000


def _read_design(options: dict[str, Any], purpose: Purpose = Purpose.DESIGN) -> Design:
    factors, rules = values.factors(options.pop("factors", None)), options.pop("constraints", None)
    given = options.pop("file"), factors, options.pop("sizes", None)
    purpose = Purpose.DESIGN if rules else purpose  # rules mean nothing to ranks
    runs = read_sliced(*given, options.pop("slice_by", None), options.pop("ignore", ()), purpose)
    return design_of(replace(runs, region=Region(runs.factors, rules)))


def run_check(options: dict[str, Any], _: Watcher) -> int:
    """Validate and score a design. The status is 1 if it is not valid."""
    design = _read_design(options, Purpose.CHECK)
    runs, measure = runs_of(design), Measure(**options)
    measure.criterion_on(runs.searched.axes)  # refuses too many factors
    inspection = Inspection(once := runs.once())
    faults = inspection.faults()
    print(f"{shape_of(design)}; sizes {','.join(map(str, once.sizes))}")
    print(understood_of(design))
    print("NOT VALID" if faults else "valid: the whole design and every slice are Latin")
    if rounded := [design.factor_names[index] for index in sorted(inspection.rounded)]:
        print(f"  Latin only within the digits that were printed: {', '.join(rounded)}")
    for fault in faults[:_MOST_FAULTS]:
        print(f"  {fault}")
    if len(faults) > _MOST_FAULTS:
        print(f"  and {len(faults) - _MOST_FAULTS} more")
    are_not_latin = any("not Latin" in fault for fault in faults)
    if are_not_latin and runs.slice_by:
        print("  runs that `extend` added to a slice seldom leave it Latin, and need not")
    elif are_not_latin and _may_be_chosen_from_results(runs):
        print("  runs that `extend --response` chose from results are not Latin, and need not be")
    if faults and _seems_in_units(runs):
        print("  a column spans only part of 0 to 1: if it has units, give them with --factors")
    if runs.slice_by:
        print(f"held by the slices, and so in no cell or score: {', '.join(runs.slice_by)}")
    others = without(runs.factors, runs.slice_by)
    if discrete := [name for name, factor in others.items() if factor._axis.tie]:
        print(f"checked for balance, and scored at their values: {', '.join(discrete)}")

    if len(once) > limits.RUNS:
        print(f"not scored: the limit for that is {limits.RUNS:,} runs")
    else:
        for line in (*repeats_of(runs), *_scores(runs.scored(), measure)):
            print(line)
    return 1 if faults else 0


def _have_results(runs: Runs) -> Bools:
    """Return which runs have a number in a column that neither plans nor counts them."""
    found = np.zeros(len(runs), bool)
    if (source := runs.source) is None:
        return found
    counts = {str(count) for count in range(len(runs) + 1)}
    for at, heading in enumerate(source.headings):
        cells = [(row[at] or "").strip() for row in source.rows]
        is_counter = len(counts.intersection(cells)) == len(runs) or heading.lower() in HEADINGS
        if at not in source.places.values() and not is_counter:
            found |= [*map(looks_numeric, cells)]
    return found


def _may_be_chosen_from_results(runs: Runs) -> bool:
    """Say whether a Latin part has results, and the runs that came after it are not Latin."""

    def are_valid(chosen: Bools) -> bool:
        return not Inspection(runs.only(np.flatnonzero(chosen)).once()).faults()

    have_results = _have_results(runs)
    if not have_results.any():
        return False
    if not have_results.all() and are_valid(have_results):
        return True
    first, last = (runs.cells.slice_of == index for index in (0, len(runs.sizes) - 1))
    if len(runs.sizes) == 1 or not have_results[first].any() or not are_valid(first):
        return False
    return runs.sizes[-1] <= _LATIN_BY_CHANCE or not are_valid(last)


def _seems_in_units(runs: Runs) -> bool:
    in_cube = set(runs.factors.values()) == {UNIT} and not runs.region.texts
    return in_cube and bool((np.ptp(runs.points, axis=0) < min(0.9, 1 - 2 / len(runs))).any())


def _slices(design: Runs, measure: Measure) -> Iterator[str]:
    """Yield a table of the closest pair and the largest correlation."""
    points, axes = design.places, design.searched.axes
    groups = {"whole design": points}
    if len(design.sizes) > 1:
        parts = np.split(points, np.cumsum(design.sizes)[:-1])
        groups |= {f"slice {k}": part for k, part in zip(design.slice_labels, parts, strict=True)}
    closest, width = replace(measure, criterion="maximin"), max(map(len, groups))
    for name, part in groups.items():
        if len(part) < 2:
            continue
        inverse = exact_score(closest, part, Cells((len(part),)), axes)
        repeats = axes.repeat_distance and len(np.unique(part, axis=0)) < len(part)
        line = f"  {name:<{width}}  smallest distance: {0 if repeats else 1 / inverse:<10.6g}"
        if (ordered := part[:, ~axes.unordered]).shape[1] > 1:
            line += f"  largest correlation: {np.abs(correlations(ordered)).max():.4g}"
        yield line.rstrip()


def _scores(design: Runs, measure: Measure) -> Iterator[str]:
    runs, factors = len(design), len(design.searched.axes)
    yield f"combined measure (t = {measure.power:g}, w = {measure.weight:g}; lower is better):"
    scores = {}
    for criterion in CRITERIA:
        each = replace(measure, criterion=criterion)
        if factors <= CRITERIA[criterion].most_factors:
            scores[criterion] = score_of(design, each)
            yield f"  {criterion:<10} {scores[criterion]:.6g}"
    if runs > 1:
        yield f"spread ({measure.metric} distances in the unit cube; correlations without sign):"
        yield from _slices(design, measure)
    if not design.region.texts:  # random designs would not keep to it
        yield _comparison(design, measure, scores[measure.criterion])


def _comparison(design: Runs, measure: Measure, score: float) -> str:
    problem = Problem.plain(design.sizes, len(design.searched.axes), measure)
    seconds = cost.scoring_seconds(problem) * Hardware().host().capacity(problem).slowness
    count = min(max(int(_COMPARISON_SECONDS / seconds), 5), _MOST_COMPARED)
    tied = min(score * (1 + 1e-5), 1e300) + 1e-300  # an equal score is not a worse one
    searched = without(design.factors, design.slice_by)
    factors = {name: (0, 1) if isinstance(f, Rank) else f for name, f in searched.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of repeated runs, and of idle options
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
    require_distinct({"the input": str(source), "-o": target, "--factors": options.get("factors")})
    if is_report(source):
        figure = _plots.report_figure(read_report(source))
    else:
        design = _read_design(options)
        say(understood_of(design))
        figure = _plots.design_figure(runs_of(design))
    _plots.save(figure, target)
    say(f"wrote {target}")
    return 0

"""The commands that read results: `analyze` and `predict`."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _plots
from .._api.analysis import require_predictable
from .._api.analyze import analysis_of
from .._api.design import design_of
from .._api.studied import levels_of, models_of, one_blas_thread, read_studied
from .._api.wording import percent
from .._files import atomic
from .._files.report import format_report
from .._files.sheets import writing
from .._files.sheets.headings import folded
from .._files.sheets.reading import Purpose, read_runs
from .._files.tables.table import Table
from .._model.runs.record import Runs
from .._model.surrogate.findings import POOR
from .._model.surrogate.inputs import Inputs
from .._support.errors import InputError, listed
from . import values
from .outputs import Outputs, print_exactly, require_distinct
from .summary import understood_of
from .terminal import Watcher, say


def read_with_results(options: dict[str, Any], path: str) -> Runs:
    """Take the options that say where runs and results are, and show what was understood."""
    given = {name: options.pop(name) for name in ("results", "ignore") if name in options}
    factors, responses = (
        values.factors(options.pop("factors", None)),
        options.pop("responses", None),
    )
    runs = read_studied(
        path,
        responses,
        factors,
        fidelity=options.get("fidelity"),
        constraints=options.get("constraints"),
        **given,
    )
    say(understood_of(design_of(runs)))
    if factors is None:
        say("with no --factors, these are the other columns, over the ranges that the runs cover")
    say(f"responses: {listed(list(runs.responses), 50)}")
    for phrase in runs.other_columns:
        say(phrase)
    return runs


def _outputs(options: dict[str, Any]) -> Outputs:
    require_distinct({"-o": options.get("output"), "the runs": options["file"]})
    return Outputs(options)


def run_analyze(options: dict[str, Any], watcher: Watcher) -> int:
    """Say what the results show."""
    outputs, has_own_ranges = _outputs(options), "factors" in options
    runs = read_with_results(options, options["file"])
    with watcher.showing_time("fitting"):
        analysis = analysis_of(runs, options.get("fidelity"), has_own_ranges=has_own_ranges)
    print(f"\n{analysis}")
    if outputs.report is not None:
        atomic.write_text(outputs.report, format_report(analysis.report()))
    if outputs.plot is not None:
        _plots.plot(analysis, outputs.plot)
    return 0


def _points(path: str, runs: Runs) -> Runs:
    """Read runs to predict. They need no column for a factor that is fixed or derived."""
    indexes, names = runs.varying.indexes, list(runs.factors)
    needed = {names[index]: runs.factors[names[index]] for index in indexes}
    table = Table.read(path)
    headings = {folded(cell) for row in table.rows[:9] for cell in row.cells}
    is_whole = headings >= {*map(folded, names)} or not headings & {*map(folded, needed)}
    points = read_runs(table, runs.factors if is_whole else needed, None, (), Purpose.OLD_RUNS)
    every = points.values
    if not is_whole:
        every = np.tile(
            [factor.ppf(np.array([0.5]))[0] for factor in runs.factors.values()], (len(points), 1)
        )
        every[:, indexes] = points.values
        runs.region.derive(every, np.full(every.shape, 0.5))
    return replace(
        Runs.at(runs.region, points.sizes, points.slice_names, every), source=points.source
    )


def run_predict(options: dict[str, Any], watcher: Watcher) -> int:
    """Write predictions beside some runs."""
    if "at" not in options:
        raise InputError("--at is required: name a table of the runs to predict")
    outputs, runs = _outputs(options), read_with_results(options, options["file"])
    points = _points(options["at"], runs)
    assert points.source is not None
    outputs.require_nothing_lost(options["at"], points.source.lost)
    require_predictable(points)
    added: dict[str, Any] = {}
    with one_blas_thread(), watcher.showing_time("fitting"):
        for model in models_of(runs, Inputs(runs), levels_of(runs, options.get("fidelity"))):
            name = model.name
            while {name, f"{name}_low", f"{name}_high"} & {*points.source.headings, *added}:
                name += "_predicted"
            added |= zip(
                (name, f"{name}_low", f"{name}_high"), model.interval(points.values), strict=True
            )
            doubt = "; that is poor, so do not rely on these predictions" * (model.error > POOR)
            watcher.clear()
            say(f"{name}: the model's error is {percent(model.error)} of the spread{doubt}")
    sheet = writing.Sheet.beside(points.source, added)
    if outputs.design is None:
        print_exactly(sheet.text())
    else:
        sheet.write(outputs.design, outputs.bom)
    return 0

"""Reads results, and says what they show: `analyze`."""

from typing import Any

from .. import _plots
from .._api.analyze import analysis_of
from .._api.design import design_of
from .._api.studied import read_studied
from .._files import atomic
from .._files.report import format_report
from .._model.runs.record import Runs
from .._support.errors import listed
from . import values
from .outputs import Outputs, require_distinct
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
        slice_by=options.get("slice_by"),
        **given,
    )
    say(understood_of(design_of(runs)))
    if factors is None:
        say("with no --factors, these are the other columns, over the ranges that the runs cover")
    say(f"responses: {listed(list(runs.responses), 50)}")
    for phrase in runs.other_columns:
        say(phrase)
    return runs


def outputs_beside_runs(options: dict[str, Any]) -> Outputs:
    """Take the options for the files to write, none of which may replace the runs."""
    require_distinct({"-o": options.get("output"), "the runs": options["file"]})
    return Outputs(options)


def run_analyze(options: dict[str, Any], watcher: Watcher) -> int:
    """Say what the results show."""
    for written in ("report", "plot"):
        require_distinct({f"--{written}": options.get(written), "--over": options.get("over")})
    outputs = outputs_beside_runs(options)
    has_own_ranges = "factors" in options
    runs = read_with_results(options, options["file"])
    with watcher.showing_time("fitting"):
        analysis = analysis_of(
            runs, options.get("fidelity"), options.get("over"), has_own_ranges=has_own_ranges
        )
    print(f"\n{analysis}")
    if outputs.report is not None:
        atomic.write_text(outputs.report, format_report(analysis.report()))
    if outputs.plot is not None:
        _plots.plot(analysis, outputs.plot)
    return 0

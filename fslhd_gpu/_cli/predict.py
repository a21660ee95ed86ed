"""The command that predicts other runs."""

from typing import Any

from .._api.prediction import predicted, require_predictable, warn_of_guesses
from .._api.studied import levels_of, models_of, one_blas_thread
from .._files.sheets.own_results import own_results
from .._files.sheets.points import read_points
from .._files.sheets.predictions import predictions_text, write_predictions
from .._learn.holdout import holdout_of
from .._learn.inputs import Inputs
from .._model.runs.record import Runs
from .._report.text import holdout_line, prediction_line
from .._support.arrays import Floats
from .._support.errors import InputError
from .learn import outputs_beside_runs, read_with_results
from .outputs import print_exactly
from .terminal import Watcher, say


def _fidelity_heading(runs: Runs) -> str:
    source = runs.source
    return source.headings[source.slice_copies[0]] if source and source.slice_copies else "slice"


def run_predict(options: dict[str, Any], watcher: Watcher) -> int:
    """Write predictions beside some runs."""
    if "at" not in options:
        raise InputError("--at is required: name a table of the runs to predict")
    outputs, runs = outputs_beside_runs(options), read_with_results(options, options["file"])
    points = read_points(options["at"], runs)
    outputs.require_nothing_lost(options["at"], points.style.lost)
    require_predictable(runs, points.values)
    added: dict[str, Floats] = {}
    with one_blas_thread(), watcher.showing_time("fitting"):
        levels = levels_of(runs, options.get("fidelity"))
        warned: set[str] = set()
        for model in models_of(runs, Inputs(runs), levels):
            name = model.name
            while {name, f"{name}_low", f"{name}_high"} & {*points.style.headings, *added}:
                name += "_predicted"
            predictions = predicted(model, points.values)
            added |= zip((name, f"{name}_low", f"{name}_high"), predictions, strict=True)
            lines = [prediction_line(name, model.accuracy, model.coverage)]
            results = own_results(points, model.name, [*levels][-1], _fidelity_heading(runs))
            if results is not None:
                holdout = holdout_of(model, points.values, predictions, results)
                lines.append(holdout_line(model.name, holdout))
            watcher.clear()
            for line in lines:
                say(line)
            warned |= warn_of_guesses(model, points.values, but_not=warned)
    if outputs.design is None:
        for text in predictions_text(points, added):
            print_exactly(text)
    else:
        write_predictions(outputs.design, points, added, outputs.bom)
    return 0

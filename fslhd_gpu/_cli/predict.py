"""The command that predicts other runs."""

from typing import Any

from .._api.prediction import predicted, require_predictable
from .._api.studied import levels_of, models_of, one_blas_thread
from .._files.sheets.points import read_points
from .._files.sheets.predictions import predictions_text, write_predictions
from .._learn.findings import POOR
from .._learn.inputs import Inputs
from .._report.text import percent
from .._support.arrays import Floats
from .._support.errors import InputError
from .learn import outputs_beside_runs, read_with_results
from .outputs import print_exactly
from .terminal import Watcher, say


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
        for model in models_of(runs, Inputs(runs), levels_of(runs, options.get("fidelity"))):
            name = model.name
            while {name, f"{name}_low", f"{name}_high"} & {*points.style.headings, *added}:
                name += "_predicted"
            headings = name, f"{name}_low", f"{name}_high"
            added |= zip(headings, predicted(model, points.values), strict=True)
            line = f"{name}: the model's error is {percent(model.error)} of the spread"
            if model.error > POOR:
                line += "; that is poor, so do not rely on these predictions"
            watcher.clear()
            say(line)
    if outputs.design is None:
        for text in predictions_text(points, added):
            print_exactly(text)
    else:
        write_predictions(outputs.design, points, added, outputs.bom)
    return 0

"""The commands that make a design: `optimize`, `extend`, `study` and `sample`."""

import math
import shlex
import sys
from functools import partial
from typing import Any

import numpy as np

from .._api.design import Design, design_of, runs_of
from .._api.extend import add_runs
from .._api.old_runs import read_old_runs
from .._api.optimize import optimize
from .._api.planning.template import Template
from .._api.random_study import random_study
from .._api.results import Result
from .._api.sample import sample
from .._files.factor_tables import read_factors
from .._model.runs.inspection import Inspection
from .._support import checks, limits
from .._support.errors import InputError, Interrupted
from . import values
from .learn import read_with_results
from .outputs import Outputs
from .parser import flag_of
from .summary import other_columns, repeats_of, shape_of, understood, understood_of
from .terminal import Watcher, duration, say

_BYTES_PER_CELL = 120


def _shape(options: dict[str, Any], outputs: Outputs) -> None:
    """Read `--factors`, and `--initial`, which can stand in for the sizes and the factors."""
    factors = options["factors"] = values.factors(options.get("factors"))
    if isinstance(factors, str):  # once, because it may be a pipe
        factors = options["factors"] = read_factors(factors)
    ignore = options.pop("ignore", ())
    if "initial" in options:
        start = Design.read_csv(
            options["initial"],
            factors,
            sizes=options.get("sizes"),
            ignore=ignore,
            slice_by=options.get("slice_by"),
        )
        if slice_by := runs_of(start).slice_by:
            options["slice_by"] = slice_by
        source, start = runs_of(start).source, design_of(runs_of(start).once())
        outputs.require_nothing_lost(options["initial"], source.extras if source else [])
        named = start.slice_names and dict(zip(start.slice_names, start.sizes, strict=True))
        options["initial"], options["sizes"] = start, named or start.sizes
        if not isinstance(factors, dict) and factors in (None, len(start.factor_names)):
            options["factors"] = dict.fromkeys(start.factor_names, (0, 1))
            options["factors"] |= {name: runs_of(start).factors[name] for name in slice_by}
    for name, example in (("sizes", "4,8,12"), ("factors", "2")):
        if options.get(name) is None:
            raise InputError(f"--{name} is required, as in --{name} {example}")
    shape = {name: options[name] for name in ("sizes", "factors")}
    if "slice_by" in options:  # rules may forbid some of the values
        shape |= {name: options.get(name) for name in ("slice_by", "constraints")}
    sheet = Template.checked(shape, most_runs=limits.SAMPLE_RUNS)
    entries = sum(sheet.sizes) * len(sheet.factors)
    limits.require_memory(_BYTES_PER_CELL * entries, "writing this run sheet")
    # A table is shown before the work, so that a misreading costs no search.
    if isinstance(options["factors"], dict):
        say("\n".join(understood(sheet.factors, sheet.sizes, sheet.slice_names, sheet.slice_by)))


def _show_counted(options: dict[str, Any], design: Design) -> None:
    if not isinstance(options["factors"], dict):
        say(understood_of(design))


def _repeating_command(name: str, settings: dict[str, Any], typed: dict[str, Any]) -> str:
    """Return the command that repeats a run, with the names and files that were typed."""
    words = ["fslhd", name]
    for keyword, value in (settings | typed).items():
        if keyword == "sheet":  # what was typed has the names and units
            continue
        if keyword in ("ignore", "constraints", "responses"):
            words += [f"{flag_of(keyword)}={each}" for each in value]
        elif keyword == "midpoints":
            words.append("--midpoints")
        elif keyword == "part_two":
            words += [] if value else ["--no-part-two"]
        elif isinstance(value, dict):
            words.append(f"--sizes={','.join(f'{name}={size}' for name, size in value.items())}")
        elif value != []:
            text = ",".join(map(str, value)) if isinstance(value, list) else value
            words.append(f"{flag_of(keyword)}={text}")
    return shlex.join(words)


def _even_if_interrupted(function: Any, options: dict[str, Any], watcher: Watcher) -> Any:
    try:
        return function(**options, callback=watcher)
    except Interrupted as interruption:
        return interruption.result
    finally:
        watcher.clear()


def _run(
    name: str, function: Any, options: dict[str, Any], outputs: Outputs, watcher: Watcher
) -> tuple[Any, Any]:
    typed: dict[str, Any] = {
        key: options[key] for key in ("sizes", "factors", "initial", "ignore") if key in options
    }
    _shape(options, outputs)
    result = _even_if_interrupted(function, options, watcher)
    _show_counted(options, result.design)
    # An initial design gives its names only to a command that does not count the factors.
    left_out = {"sizes", "factors"} - set(typed) if "initial" in typed else set()
    settings = {key: value for key, value in result.settings.items() if key not in left_out}
    return result, result.report() | {"command": _repeating_command(name, settings, typed)}


def run_optimize(options: dict[str, Any], watcher: Watcher) -> int:
    """Find a design."""
    outputs = Outputs(options)
    result, report = _run("optimize", optimize, options, outputs, watcher)
    outputs.write(result.design, report)
    _summarize(result)
    _advise(options)
    return 0


def run_extend(options: dict[str, Any], watcher: Watcher) -> int:
    """Add runs to a design."""
    outputs, path = Outputs(options), options.pop("file")
    typed: dict[str, Any] = {
        key: options[key]
        for key in ("sizes", "factors", "ignore", "responses", "results")
        if key in options
    }
    if "sizes" not in options:
        raise InputError("--sizes is required, as in --sizes more=20")
    if options.keys() & {"responses", "results"}:
        old = read_with_results(options, path)
    elif "fidelity" in options:
        raise InputError("--fidelity means nothing without results: name them with --response")
    else:
        factors = values.factors(options.pop("factors", None))
        old = read_old_runs(
            path, factors, options.pop("ignore", ()), slice_by=options.get("slice_by")
        )
        say(understood_of(design_of(old)))
    outputs.require_nothing_lost(path, old.source.lost if old.source else [])
    for line in other_columns(old):
        say(line)
    with watcher.showing_time("choosing"):
        if old.responses:  # a model has no progress to report
            result = add_runs(old, **options)
        else:
            result = _even_if_interrupted(partial(add_runs, old), options, watcher)
    settings = {key: value for key, value in result.settings.items() if key != "factors"}
    command = _repeating_command("extend", settings, typed) + " " + shlex.join(["--", path])
    outputs.write(result.design, result.report() | {"command": command})
    union, before = runs_of(result.design).once(), len(old.once())
    added = f"added {len(union) - before:,} runs to {before:,}"
    if result.settings.get("slice_by") and "fidelity" not in options:
        names = result.settings["sheet"]["slices"]
        each = zip(names, result.settings["sizes"], strict=True)
        say(f"new runs by slice: {', '.join(f'{name} {size:,}' for name, size in each)}")
    elif old.slice_by:
        say(
            f"the new runs vary in {' and '.join(old.slice_by)} too, since --sizes is not one "
            f"total and names none of the values, as {old.slice_labels[0]}=10 would"
        )
    if old.responses:
        say(f"{added}, where they should teach the most; such runs are not Latin")
        say(f"{duration(result.seconds)}, seed {result.seed}")
        return 0
    _summarize(result)
    empty = Inspection(union).empty_cells()
    where = ", ".join(f"{count:,} of {name}" for name, count in empty.items() if count)
    where = where and f": {where}"
    say(
        f"{added}; {sum(empty.values()):,} of "
        f"the union's {len(empty) * len(union):,} cells stay empty{where}"
    )
    _advise(options)
    return 0


def _advise(options: dict[str, Any]) -> None:
    if "criterion" not in options and sys.stderr.isatty():
        say("phi is the default criterion; to fit a model or estimate a mean, add --criterion cd2")


def _summarize(result: Result) -> None:
    state = "interrupted; best score so far" if result.interrupted else "score"
    criterion = result.settings["criterion"]
    if math.isnan(result.score):
        say(f"{shape_of(result.design)}: interrupted, with no time to score it; `fslhd check` can")
    else:
        say(f"{shape_of(result.design)}: {state} {result.score:.6g} ({criterion}; lower is better)")
    for line in repeats_of(runs_of(result.design)):
        say(line)
    if result.initial_score is not None:
        say(f"the initial design scored {result.initial_score:.6g}")
    say(
        f"{result.method} on {result.backend}, chains {len(result.chain_scores):,}, candidates "
        f"{result.evaluations:,}, {duration(result.seconds)}, seed {result.seed}"
    )


def run_study(options: dict[str, Any], watcher: Watcher) -> int:
    """Score many random designs."""
    outputs = Outputs(options)
    study, report = _run("study", random_study, options, outputs, watcher)
    outputs.write(study.design, report, study)
    state = "interrupted after " if study.interrupted else ""
    say(f"{state}{study.count:,} random designs of {shape_of(study.design)}")
    say(
        f"min {study.min:.6g}, median {study.median:.4g}, "
        f"mean {study.mean:.6g}, max {study.max:.6g}"
    )
    for value, share in zip(np.ravel(study.below), np.ravel(study.share_below), strict=True):
        say(f"{100 * share:.4g} % score below {value:g}")
    say(f"on {study.backend}, {duration(study.seconds)}, seed {study.seed}")
    return 0


def run_sample(options: dict[str, Any], _: Watcher) -> int:
    """Draw a random design."""
    outputs = Outputs(options)
    _shape(options, outputs)
    options["rng"] = checks.seed(options.get("rng"))
    design = sample(**options)
    _show_counted(options, design)
    outputs.write(design)
    say(f"{shape_of(design)}: a random design, seed {options['rng']}")
    return 0

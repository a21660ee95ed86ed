"""`extend` with responses: runs that are chosen from the results so far."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._learn.findings import POOR
from .._learn.inputs import Inputs
from .._learn.next_runs import Chooser
from .._learn.surrogate import Surrogate
from .._model.runs.record import Runs
from .._report.text import percent
from .._support import limits
from .._support.arrays import Floats
from .._support.errors import LOG, InputError, listed
from .call import Call
from .design import design_of
from .results import Result
from .studied import levels_of, models_of, one_blas_thread
from .template import Template, require_allowed

METHOD = "from-results"
_OF_A_SEARCH = (
    "initial", "chains", "steps", "iterations", "lattices", "inner", "outer", "trials", "part_two",
    "devices", "client", "scheduler", "checkpoint",
)  # fmt: skip


def choose_from_results(keywords: Mapping[str, Any], old: Runs, fidelity: Any) -> Result:
    """Add runs where they should teach the most. See `extend`."""
    unused = [name for name in _OF_A_SEARCH if keywords[name] is not None]
    if unused := unused + ["method"] * (keywords["method"] not in ("auto", METHOD)):
        raise InputError(f"runs that are chosen from results take no {unused[0]}")
    if keywords["time_limit"] is not None:
        warnings.warn(
            "a time limit has no effect on runs that are chosen from results", stacklevel=3
        )
    levels = levels_of(old, fidelity)
    call = Call.checked(keywords, old, joinable=levels)
    template = call.template
    assert template.old is not None
    wanted = _wanted(template, [*levels])
    with one_blas_thread():
        models = list(models_of(template.old, Inputs(template.old, also_unvaried=True), levels))
        for model in models:
            _say_how_good(model)
        batches: list[Floats] = []
        for level, count in wanted:
            earlier = [
                batch for batch, (own, _) in zip(batches, wanted, strict=False) if own == level
            ]
            made = np.vstack([old.values[:0], *earlier])
            chooser = Chooser(
                models, level, count, made, template.options.digits, call.seed + len(made)
            )
            batches.append(chooser.polished(chooser.greedy()))
    new = Runs.at(template.region, template.sizes, template.slice_names, np.vstack(batches))
    require_allowed(new)
    runs = call.sheet_of(new)
    score, seconds = call.score(runs, np.nan), call.monitor.seconds
    settings = call.settings(call.hardware.host())
    if fidelity is not None:
        settings["fidelity"] = [*levels]
    return Result(
        design=design_of(runs),
        score=score,
        chain_scores=np.array([score]),
        history=np.array([score]),
        history_seconds=np.array([seconds]),
        seed=call.seed,
        method=METHOD,
        backend="numpy",
        evaluations=sum(template.sizes),
        seconds=seconds,
        interrupted=False,
        settings=settings,
        _backend_reason="a model of the results runs on NumPy and SciPy",
    )


def _wanted(template: Template, levels: list[str]) -> list[tuple[str, int]]:
    """Return the level and the size of each new slice."""
    if sum(template.sizes) > limits.CHOSEN_RUNS:
        raise InputError(f"at most {limits.CHOSEN_RUNS:,} runs can be chosen from results at once")
    if levels == [""]:
        return [("", size) for size in template.sizes]
    if not {*(template.slice_names or [""])} <= {*levels}:
        raise InputError(
            f"with fidelities, name each new slice after the one that it adds to, as in "
            f"{levels[-1]}={template.sizes[0]}: choose from {listed(levels)}"
        )
    return list(zip(template.slice_names or (), template.sizes, strict=True))


def _say_how_good(model: Surrogate) -> None:
    error = f"the model of {model.name!r} now has an error of {percent(model.error)}"
    if model.error > POOR:
        warnings.warn(
            f"{error}, which is poor, so the new runs lean towards plain spreading", stacklevel=4
        )
    else:
        LOG.info("%s", error)

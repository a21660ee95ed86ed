"""`extend` with responses: runs that are chosen from the results so far."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .._learn.batch.failures import fit_failures
from .._learn.findings import POOR
from .._learn.inputs import Inputs
from .._learn.next_runs import next_runs
from .._learn.surrogate import Surrogate
from .._model.criteria.measure import Measure
from .._model.runs.record import Runs
from .._report.text import percent
from .._search.monitor import Callback
from .._support import checks, limits
from .._support.arrays import Floats
from .._support.errors import LOG, InputError, listed
from .design import design_of
from .planning.call import Call
from .planning.template import SheetOptions, Template, picked, require_allowed
from .results import Result
from .studied import levels_of, models_of, one_blas_thread

METHOD = "from-results"


@dataclass(frozen=True)
class BatchOptions:
    """The keywords that runs from results take, beside those of `SheetOptions` and `Measure`."""

    sizes: checks.Sizes
    factors: Any
    method: str
    rng: checks.Rng
    backend: str
    threads: int | None
    time_limit: float | None
    callback: Callback | None
    slice_by: Any

    @classmethod
    def checked(cls, keywords: Mapping[str, Any]) -> BatchOptions:
        """Take them from the keywords of `optimize`, and refuse any other that was given."""
        known = {each.name for kind in (cls, SheetOptions, Measure) for each in fields(kind)}
        for name, value in keywords.items():
            if name not in known and value is not None:
                raise InputError(f"runs that are chosen from results take no {name}")
        options = cls(**picked(cls, keywords))
        if options.method not in ("auto", METHOD):
            raise InputError("runs that are chosen from results take no method")
        return options

    def warn_of_idle_options(self) -> None:
        """Warn of those that are accepted, but change nothing."""
        if self.time_limit is not None:
            warnings.warn(
                "a time limit has no effect on runs that are chosen from results", stacklevel=5
            )
        if self.callback is not None:
            warnings.warn(
                "the callback is never called for runs that are chosen from results", stacklevel=5
            )
        if self.backend == "cuda":
            warnings.warn(
                "runs that are chosen from results use NumPy on the CPU, and no GPU", stacklevel=5
            )


class Wanted(NamedTuple):
    """A new slice. `held` has the value of each slicing factor, by its index."""

    fidelity: str
    size: int
    held: dict[int, float]


def choose_from_results(keywords: Mapping[str, Any], old: Runs, fidelity: Any) -> Result:
    """Add runs where they should teach the most. See `extend`."""
    BatchOptions.checked(keywords).warn_of_idle_options()
    levels = levels_of(old, fidelity)
    slice_by = keywords["slice_by"]
    if fidelity is not None:  # the slices are fidelities, and `slice_by` only named their column
        keywords = {**keywords, "slice_by": None}
    call = Call.checked(keywords, old, joinable=levels)
    template = call.template
    assert template.old is not None
    wanted = _wanted(template, [*levels])
    with one_blas_thread():
        models = list(models_of(template.old, Inputs(template.old, also_unvaried=True), levels))
        for model in models:
            _say_how_good(model)
        values = _chosen(models, wanted, template.options.digits, call.seed)
    new = Runs.at(template.region, template.sizes, template.slice_names, values)
    require_allowed(new)
    settings = call.settings(call.hardware.host())
    if fidelity is not None:
        settings["fidelity"] = [*levels]
        settings |= {"slice_by": slice_by} if slice_by else {}
    return _result(call, call.sheet_of(replace(new, slice_by=template.slice_by)), settings)


def _chosen(
    models: Sequence[Surrogate], wanted: Sequence[Wanted], digits: int | None, seed: int
) -> Floats:
    """Return the runs (count, factors) of each new slice in turn."""
    old = models[0].runs.values
    failures = fit_failures(models[0].inputs, old, [model.results for model in models])
    chosen = {fidelity: old[:0] for fidelity, _, _ in wanted}
    batches = []
    for fidelity, count, held in wanted:
        pending = chosen[fidelity]
        batch = next_runs(
            models,
            failures,
            fidelity=fidelity,
            count=count,
            pending=pending,
            held=held,
            digits=digits,
            seed=seed + len(pending),
        )
        chosen[fidelity] = np.vstack([pending, batch])
        batches.append(batch)
    return np.vstack(batches)


def _result(call: Call, runs: Runs, settings: dict[str, Any]) -> Result:
    """Return the result. Scripts read a search's fields, so it reads as one chain of one step."""
    score = call.score(runs, np.nan)
    seconds = call.monitor.seconds
    return Result(
        design=design_of(runs),
        score=score,
        chain_scores=np.array([score]),
        history=np.array([score]),
        history_seconds=np.array([seconds]),
        seed=call.seed,
        method=METHOD,
        backend="numpy",
        evaluations=sum(call.template.sizes),
        seconds=seconds,
        interrupted=False,
        settings=settings,
        _backend_reason="a model of the results runs on NumPy and SciPy",
    )


def _wanted(template: Template, levels: list[str]) -> list[Wanted]:
    if sum(template.sizes) > limits.CHOSEN_RUNS:
        raise InputError(f"at most {limits.CHOSEN_RUNS:,} runs can be chosen from results at once")
    if slicing := template.slicing:
        each = zip(template.sizes, slicing.values.tolist(), strict=True)
        return [
            Wanted("", size, dict(zip(slicing.indexes, own, strict=True))) for size, own in each
        ]
    if levels == [""]:
        return [Wanted("", size, {}) for size in template.sizes]
    if not {*(template.slice_names or [""])} <= {*levels}:
        raise InputError(
            f"with fidelities, name each new slice after the one that it adds to, as in "
            f"{levels[-1]}={template.sizes[0]}: choose from {listed(levels)}"
        )
    named = zip(template.slice_names or (), template.sizes, strict=True)
    return [Wanted(name, size, {}) for name, size in named]


def _say_how_good(model: Surrogate) -> None:
    error = f"the model of {model.name!r} now has an error of {percent(model.error)}"
    if model.error > POOR:
        warnings.warn(
            f"{error}, which is poor, so the new runs lean towards plain spreading", stacklevel=4
        )
    else:
        LOG.info("%s", error)

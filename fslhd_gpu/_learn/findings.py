"""All that is said of a study, as data. Text, reports and pictures are functions of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._model.runs.record import Runs
from .._support.arrays import Bools, Floats
from .accuracy import Accuracy
from .diagnostics import Cluster, Suspect, failure_cluster, slices_disagree, suspects
from .inputs import Inputs
from .sensitivity import shares_of
from .surrogate import Surrogate

GOOD, POOR = 0.2, 0.5  # errors. Past the second, a model misses a quarter of the variance.


@dataclass(frozen=True)
class Setting:
    """What holds for every response of a study.

    Attributes
    ----------
    has_own_ranges : bool
        Whether the user gave the factors' ranges. If not, they are those of the runs.
    has_rules : bool
        Whether inequalities tie factors together.
    derived, unvaried : tuple of str
        The factors that an equality gives, and those that could vary but never do in the runs.
    doubts : tuple of str
        Sentences on what may have been misread in the files.
    """

    has_own_ranges: bool
    has_rules: bool
    derived: tuple[str, ...]
    unvaried: tuple[str, ...]
    doubts: tuple[str, ...]


def setting_of(runs: Runs, inputs: Inputs, *, has_own_ranges: bool) -> Setting:
    """Return the setting of some runs, of which a model sees the `inputs`."""
    names = list(runs.factors)
    return Setting(
        has_own_ranges=has_own_ranges,
        has_rules=bool(runs.region.inequalities),
        derived=tuple(names[index] for index in runs.region.derived),
        unvaried=tuple(names[i] for i in runs.varying.indexes if i not in inputs.indexes),
        doubts=tuple(runs.doubts),
    )


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each fitted run's `actual` result, and its prediction from the others, as (runs,) arrays."""

    actual: Floats
    predicted: Floats
    is_suspect: Bools


@dataclass(frozen=True, eq=False)
class Findings:
    """What was found of one response. `Response` has the meanings of the fields that it shares.

    Attributes
    ----------
    fidelity : str
        The name of the truest, or "" if the slices were pooled.
    spread : float
        The standard deviation of the results.
    largest_first : tuple of str
        The factors that have shares, by their total shares.
    cheaper_helps : bool or None
        Whether the model leans on a cheaper fidelity, or None if it has none.
    failed_runs : tuple of str
        How a message names each run that failed.
    slices_disagree : bool
        Whether slices that were pooled look like fidelities.
    """

    name: str
    fidelity: str
    runs: int
    failed: int
    pending: int
    accuracy: Accuracy
    noise: float
    spread: float
    mean: float
    sd: float
    main: dict[str, float]
    total: dict[str, float]
    largest_first: tuple[str, ...]
    cheaper_helps: bool | None
    held_out: HeldOut
    failed_runs: tuple[str, ...]
    cluster: Cluster | None
    suspects: tuple[Suspect, ...]
    slices_disagree: bool

    @property
    def error(self) -> float:
        """The estimated miss, over the response's standard deviation."""
        return self.accuracy.error

    @property
    def is_poor(self) -> bool:
        """Whether the model misses too much to say which factors matter."""
        return self.error > POOR


def findings_of(model: Surrogate) -> Findings:
    """Return all that a model shows of its response."""
    results = model.results.only(model.rows)
    names = list(model.runs.factors)
    shares = shares_of(model)
    mean, sd = shares.mean, shares.sd
    if model.error > POOR:
        mean, sd = float(results.values[results.known].mean()), model.spread
    seen = [names[index] for index in model.inputs.indexes]
    main = dict.fromkeys(names, 0.0) | dict(zip(seen, shares.main.tolist(), strict=True))
    total = dict.fromkeys(names, 0.0) | dict(zip(seen, shares.total.tolist(), strict=True))
    suspected = tuple(suspects(model))
    has_cheaper = len(model.posteriors) > 1
    return Findings(
        name=model.name,
        fidelity=[*model.levels][-1],
        runs=int(results.known.sum()),
        failed=int(results.failed.sum()),
        pending=int(results.pending.sum()),
        accuracy=model.accuracy,
        noise=model.noise,
        spread=model.spread,
        mean=mean,
        sd=sd,
        main=main,
        total=total,
        largest_first=tuple(sorted(seen, key=lambda name: -total[name])),
        cheaper_helps=model.truest.weight_of_cheaper() > 0.5 if has_cheaper else None,
        held_out=_held_out(model, suspected),
        failed_runs=tuple(map(model.runs.place_of, np.flatnonzero(model.results.failed).tolist())),
        cluster=failure_cluster(model),
        suspects=suspected,
        slices_disagree="" in model.levels and slices_disagree(model),
    )


def _held_out(model: Surrogate, suspected: tuple[Suspect, ...]) -> HeldOut:
    actual = model.truest.data.results
    is_suspect = np.isin(model.used, [each.run for each in suspected])
    return HeldOut(actual, actual - model.residuals, is_suspect)

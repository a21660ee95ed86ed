"""All that is said of a study, as data. Text, reports and pictures are functions of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._model.runs.record import Runs
from .._support.arrays import Bools, Floats, root_mean_square
from .accuracy import Accuracy
from .coverage import Coverage
from .diagnostics import Cluster, Suspect, failure_cluster, slices_disagree, suspects
from .inputs import Inputs
from .progress import Progress, progress_of
from .scope import Scope
from .sensitivity import Sensitivity, Share, sensitivity_of
from .surrogate import Surrogate

GOOD, POOR = 0.2, 0.5  # errors. Past the second, a model misses a quarter of the variance.
_EXPLAINS_NOTHING = 0.9  # an error
_PROBES = 512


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
    is_over : bool
        Whether means and shares are taken over a second factor table.
    held, kept : tuple of str
        The factors that such a table fixes, and those that it leaves as they were.
    doubts : tuple of str
        Sentences on what may have been misread in the files.
    """

    has_own_ranges: bool
    has_rules: bool
    derived: tuple[str, ...]
    unvaried: tuple[str, ...]
    is_over: bool
    held: tuple[str, ...]
    kept: tuple[str, ...]
    doubts: tuple[str, ...]


def setting_of(runs: Runs, inputs: Inputs, scope: Scope, *, has_own_ranges: bool) -> Setting:
    """Return the setting of some runs, of which a model sees the `inputs`."""
    names = list(runs.factors)
    return Setting(
        has_own_ranges=has_own_ranges,
        has_rules=bool(scope.sampler.region.inequalities),
        derived=tuple(names[index] for index in scope.sampler.region.derived),
        unvaried=tuple(names[i] for i in runs.varying.indexes if i not in inputs.indexes),
        is_over=not scope.is_own,
        held=scope.held,
        kept=scope.kept,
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
    is_plain_average : bool
        Whether `mean` and `sd` are those of the results, since the model explains nothing.
    largest_first : tuple of str
        The factors that have shares, by their total shares.
    cheaper_helps : bool or None
        Whether the model leans on a cheaper fidelity, or None if it has none.
    progress : Progress or None
        What the last slice did for the miss, if the model can be trusted to tell.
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
    coverage: Coverage
    noise: float
    spread: float
    mean: float
    sd: float
    is_plain_average: bool
    main: dict[str, Share]
    total: dict[str, Share]
    pairs: dict[tuple[str, str], float]
    largest_first: tuple[str, ...]
    cheaper_helps: bool | None
    progress: Progress | None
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


def findings_of(model: Surrogate, scope: Scope) -> Findings:
    """Return all that a model shows of its response, over a scope."""
    results = model.results.only(model.rows)
    probes = scope.sampler.sample(_PROBES)
    accuracy = model.accuracy if scope.is_own else model.accuracy_over(probes)
    coverage = model.coverage if scope.is_own else model.coverage_over(probes)
    is_poor = accuracy.error > POOR
    is_trusted = coverage.is_covered and not is_poor
    sensitivity = sensitivity_of(model, scope, is_trusted=is_trusted)

    is_plain_average = is_poor and _explains_nothing(model)
    if is_plain_average:
        mean = float(results.values[results.known].mean())
        sd = model.spread
    else:
        mean = _mean_with_skew(model, sensitivity, probes)
        sd = sensitivity.sd
        if is_poor and scope.is_own:  # much of the variation is then missing from the model
            sd = math.hypot(sd, min(accuracy.miss, root_mean_square(model.residuals)))

    main, total = sensitivity.main, sensitivity.total
    if not scope.sampler.region.texts:
        main = {name: _at_most(share, total[name]) for name, share in main.items()}
    without_shares = _without_shares(model, scope)
    suspected = tuple(suspects(model))
    has_cheaper = len(model.posteriors) > 1
    return Findings(
        name=model.name,
        fidelity=[*model.levels][-1],
        runs=int(results.known.sum()),
        failed=int(results.failed.sum()),
        pending=int(results.pending.sum()),
        accuracy=accuracy,
        coverage=coverage,
        noise=model.noise,
        spread=model.spread,
        mean=mean,
        sd=sd,
        is_plain_average=is_plain_average,
        main=without_shares | main,
        total=without_shares | total,
        pairs=sensitivity.pairs,
        largest_first=tuple(sorted(total, key=lambda name: -total[name].estimate)),
        cheaper_helps=model.truest.weight_of_cheaper() > 0.5 if has_cheaper else None,
        progress=progress_of(model) if is_trusted and scope.is_own else None,
        held_out=_held_out(model, suspected),
        failed_runs=tuple(map(model.runs.place_of, np.flatnonzero(model.results.failed).tolist())),
        cluster=failure_cluster(model),
        suspects=suspected,
        slices_disagree="" in model.levels and slices_disagree(model),
    )


def _at_most(main: Share, total: Share) -> Share:
    """Return a main share whose range ends within its total's, as it must with no rules."""
    return replace(main, high=min(main.high, total.high))


def _explains_nothing(model: Surrogate) -> bool:
    """Say whether a model is of no use even among its runs. A gap's large error does not count."""
    if model.coverage.is_covered and model.error > _EXPLAINS_NOTHING:
        return True
    return root_mean_square(model.residuals) > _EXPLAINS_NOTHING * model.spread


def _mean_with_skew(model: Surrogate, sensitivity: Sensitivity, probes: Floats) -> float:
    """Return the mean of the predictions. On a skewed scale, doubt adds to the quick ones."""
    return sensitivity.mean + float(np.mean(model.at(probes).mean - model.quick_mean(probes)))


def _without_shares(model: Surrogate, scope: Scope) -> dict[str, Share]:
    """Return a share of 0 for every factor. It is not sure for one that the runs never varied."""
    shares = {}
    for index, name in enumerate(model.runs.factors):
        varies = index in scope.varying
        shares[name] = Share(0.0) if varies else Share(0.0, 0.0, 0.0)
    return shares


def _held_out(model: Surrogate, suspected: tuple[Suspect, ...]) -> HeldOut:
    actual = model.truest.data.results
    is_suspect = np.isin(model.used, [each.run for each in suspected])
    return HeldOut(actual, actual - model.residuals, is_suspect)

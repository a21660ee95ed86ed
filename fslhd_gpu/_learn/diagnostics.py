"""What is odd in some results: where runs fail, likely typing errors, and slices that disagree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._gp.libraries import scipy
from .._gp.posterior import fit_posterior
from .._model.factors import Category
from .._support.arrays import Bools, Floats, Ints, root_mean_square
from .surrogate import FEWEST_RUNS, Surrogate

_CHANCE = 0.01  # of finding a pattern where there is none
_MOST_CUTS = 40  # of one factor
_MOST_SUSPECTS, _MOST_NEIGHBOURS = 3, 150
_STANDS_OUT = 4.0  # times the typical residual, to be looked at
_FAR_OFF = 8.0  # standard deviations of a model that never saw the run, to be named


@dataclass(frozen=True)
class Cluster:
    """Where failures gather: each condition is a factor, "above", "below" or "is", and a value."""

    conditions: tuple[tuple[int, str, float], ...]
    runs: int
    failures: int


def _cuts(model: Surrogate, values: Floats) -> Iterator[tuple[tuple[int, str, float], Bools]]:
    for index, factor in enumerate(model.runs.factors.values()):
        column, distinct = values[:, index], np.unique(values[:, index])
        if isinstance(factor, Category):
            yield from (((index, "is", label), column == label) for label in distinct.tolist())
            continue
        for at in range(1, len(distinct), 1 + len(distinct) // _MOST_CUTS):
            wall = _round_between(distinct[at - 1], distinct[at])
            yield (index, "above", wall), column > wall
            yield (index, "below", wall), column < wall


def _round_between(low: float, high: float) -> float:
    rounded = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 18))
    return next((each for each in rounded if low < each < high), float(low + high) / 2)


def failure_cluster(model: Surrogate) -> Cluster | None:
    """Return up to two conditions that set the failures apart, by Fisher's exact test."""
    made = np.flatnonzero(~model.results.pending)
    values, failed = model.runs.values[made], model.results.failed[made]
    inside, conditions = np.ones(len(made), bool), list[tuple[int, str, float]]()
    for _ in range(2):
        cuts = list(_cuts(model, values)) if failed.any() else []
        counts = np.array(
            [[(own & inside).sum(), (own & inside & failed).sum()] for _, own in cuts]
        )
        if not len(counts):
            break
        among = inside.sum(), (failed & inside).sum()
        chances = scipy("stats").hypergeom.sf(counts[:, 1] - 1, *among, counts[:, 0])
        # Neighbouring cuts of one factor are nearly the same test, so they count as a few.
        if not np.nanmin(chances) * 4 * values.shape[1] < _CHANCE:
            break
        condition, own = cuts[int(np.nanargmin(chances))]
        inside, conditions = inside & own, [*conditions, condition]
    found = tuple(conditions), int(inside.sum()), int((inside & failed).sum())
    return Cluster(*found) if conditions else None


@dataclass(frozen=True)
class Suspect:
    """A run whose result the others do not bear out, and what they would predict for it."""

    run: int
    expected: float


def suspects(model: Surrogate) -> list[Suspect]:
    """Return the runs that look like typing errors.

    Such a result spoils the model that should expose it. So the runs that stand out are judged by
    another model, which is fitted to their neighbours without them.
    """
    data, misses = model.truest.data, np.abs(model.residuals)
    points, results = data.points[data.point_of], data.results
    worst = np.argsort(-misses)[:_MOST_SUSPECTS]
    worst = worst[
        (misses[worst] > _STANDS_OUT * np.median(misses)) & (misses[worst] > model.spread / 2)
    ]
    others = np.setdiff1d(np.arange(len(results)), worst)
    if not len(worst) or len(np.unique(data.point_of[others])) < 2 * FEWEST_RUNS:
        return []
    distances = np.min([np.square(points[others] - points[run]).sum(axis=1) for run in worst], 0)
    near = others[np.argsort(distances, kind="stable")[:_MOST_NEIGHBOURS]]
    if not np.ptp(results[near]) or len(np.unique(data.point_of[near])) < FEWEST_RUNS:
        return []
    judge = fit_posterior(points[near], data.factor_of, results[near])
    verdict = judge.at(points[worst])
    expected, deviation = verdict.mean, verdict.sd
    typical = root_mean_square(results[near] - judge.held_out().mean[judge.data.point_of])
    is_off = np.abs(results[worst] - expected) > _FAR_OFF * np.maximum(deviation, typical)
    found = zip(model.used[worst[is_off]].tolist(), expected[is_off].tolist(), strict=True)
    return [Suspect(run, value) for run, value in found]


def slices_disagree(model: Surrogate) -> bool:
    """Say whether the residuals differ between slices, beyond chance and enough to matter."""
    slices: Ints = model.runs.cells.slice_of[model.used]
    groups = [model.residuals[slices == each] / model.spread for each in np.unique(slices)]
    if len(groups := [group for group in groups if len(group) > 2]) < 2:
        return False
    gap = np.ptp([group.mean() for group in groups])
    return bool(gap > 0.05 and scipy("stats").f_oneway(*groups).pvalue < _CHANCE / 10)

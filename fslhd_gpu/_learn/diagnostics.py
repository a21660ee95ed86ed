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

_SIGNIFICANCE = 0.01  # the chance of finding a pattern where there is none
_MOST_CUTS = 40  # of one factor
_TESTS_PER_FACTOR = 4  # neighbouring cuts are nearly the same test, so they count as a few
_MOST_CONDITIONS = 2
_MOST_CANDIDATES = 20
_MOST_SUSPECTS = 3
_MEDIAN_OF = 5  # neighbours
_MOST_NEIGHBOURS = 150
_MANY_RUNS = 50  # with fewer, a typing error may make the model doubt every run alike
_STANDS_OUT = 4.0  # times the typical residual, to be looked at
_FAR_OFF = 8.0  # standard deviations of a model that never saw the run, to be named
_NOTABLE_GAP = 0.05  # between the mean residuals of two slices, over the results' spread


@dataclass(frozen=True)
class Condition:
    """A `factor` that is "above" or "below" a number, or that "is" a label."""

    factor: str
    relation: str
    value: float | str


@dataclass(frozen=True)
class Cluster:
    """Where failures gather: so many `runs` meet the conditions, and so many of those failed."""

    conditions: tuple[Condition, ...]
    runs: int
    failures: int


def _cuts(model: Surrogate, values: Floats) -> Iterator[tuple[Condition, Bools]]:
    """Yield conditions to try, each with the runs that meet it."""
    for (name, factor), column in zip(model.runs.factors.items(), values.T, strict=True):
        distinct = np.unique(column)
        if isinstance(factor, Category):
            for index, label in zip(distinct, factor._cells(distinct), strict=True):
                yield Condition(name, "is", label), column == index
            continue
        for at in range(1, len(distinct), 1 + len(distinct) // _MOST_CUTS):
            wall = _round_between(distinct[at - 1], distinct[at])
            yield Condition(name, "above", wall), column > wall
            yield Condition(name, "below", wall), column < wall


def _round_between(low: float, high: float) -> float:
    rounded = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 18))
    return next((each for each in rounded if low < each < high), float(low + high) / 2)


def failure_cluster(model: Surrogate) -> Cluster | None:
    """Return up to two conditions that set the failures apart, by Fisher's exact test."""
    made = np.flatnonzero(~model.results.pending)
    values = model.runs.values[made]
    failed = model.results.failed[made]
    cuts = list(_cuts(model, values)) if failed.any() else []
    if not cuts:
        return None
    inside = np.ones(len(made), bool)
    conditions: list[Condition] = []
    for _ in range(_MOST_CONDITIONS):
        failed_inside = failed & inside
        sizes = np.array([(meets & inside).sum() for _, meets in cuts])
        failures = np.array([(meets & failed_inside).sum() for _, meets in cuts])
        hypergeometric = scipy("stats").hypergeom
        p_values = hypergeometric.sf(failures - 1, inside.sum(), failed_inside.sum(), sizes)
        if not np.nanmin(p_values) * _TESTS_PER_FACTOR * values.shape[1] < _SIGNIFICANCE:
            break
        condition, meets = cuts[int(np.nanargmin(p_values))]
        conditions.append(condition)
        inside &= meets
    if not conditions:
        return None
    return Cluster(tuple(conditions), int(inside.sum()), int((inside & failed).sum()))


@dataclass(frozen=True)
class Suspect:
    """A run, named by its `place`, whose `result` is far from what the others would predict."""

    run: int
    place: str
    result: float
    expected: float


def _standing_out(model: Surrogate) -> Ints:
    """Return the fitted runs that the model missed by enough to be worth a second fit."""
    misses = np.abs(model.residuals)
    missed = np.argsort(-misses)[:_MOST_CANDIDATES]
    missed = missed[misses[missed] > max(_STANDS_OUT * np.median(misses), model.spread / 2)]
    # A wrong result may spoil its neighbours' predictions even more than its own.
    oddness = np.minimum(misses[missed], [_gap_to_neighbours(model, run) for run in missed])
    worst = missed[np.argsort(-oddness)[:_MOST_SUSPECTS]]
    scores = np.abs(model.truest.scores)
    is_surprising = scores[worst] > _STANDS_OUT * np.median(scores)
    if len(misses) >= _MANY_RUNS and not is_surprising.any():
        return worst[:0]  # the model expects such misses there, as at the top of a skewed response
    return worst


def _gap_to_neighbours(model: Surrogate, run: int) -> float:
    """Return how far a fitted run's result is from the median of the runs nearest to it."""
    data = model.truest.data
    points = data.points[data.point_of]
    distances = np.square(points - points[run]).sum(axis=1)
    distances[run] = np.inf
    nearest = np.argsort(distances, kind="stable")[:_MEDIAN_OF]
    return float(abs(data.results[run] - np.median(data.results[nearest])))


def suspects(model: Surrogate) -> list[Suspect]:
    """Return the runs that look like typing errors.

    Such a result spoils the model that should expose it. So the runs that stand out are judged by
    another model, which is fitted to their neighbours without them.
    """
    data = model.truest.data
    points = data.points[data.point_of]
    results = data.results
    worst = _standing_out(model)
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
    return [
        Suspect(run, model.runs.place_of(run), float(model.results.values[run]), float(value))
        for run, value in zip(model.used[worst[is_off]].tolist(), expected[is_off], strict=True)
    ]


def slices_disagree(model: Surrogate) -> bool:
    """Say whether the residuals differ between slices, beyond chance and enough to matter."""
    slices: Ints = model.runs.cells.slice_of[model.used]
    groups = [model.residuals[slices == each] / model.spread for each in np.unique(slices)]
    groups = [group for group in groups if len(group) > 2]
    if len(groups) < 2:
        return False
    gap = np.ptp([group.mean() for group in groups])
    return bool(gap > _NOTABLE_GAP and scipy("stats").f_oneway(*groups).pvalue < _SIGNIFICANCE / 10)

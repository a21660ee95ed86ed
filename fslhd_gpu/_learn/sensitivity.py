"""Each factor's share of a response's variance, with its range, and the pairs that act together."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .._gp.kernels import AnovaKernel
from .._support.arrays import Floats
from .scope import Scope
from .sobol import PickFreeze, second_order, superset_importances
from .surrogate import Surrogate

_WORK = 1.1e7  # correlations of a radial kernel that the shares may cost
_FEWEST_RUNS = 2**10  # in a sample
_FEWEST_RUNS_UNDER_RULES = 2**11
_MOST_RUNS = 2**14
_BATCHES = 8  # of the sample, whose scatter shows the Monte Carlo error
_STUDENT = 2.365  # the 97.5 % quantile, for so many batches
_DRAWS = 120
_DRAWN_RUNS = 64  # in a sample. The time of joint draws grows with the cube of their points.
_FACTORS_DRAWN_TOGETHER = 4
_LEAST_PAIR = 0.01  # a share
_MOST_PAIRS = 5


@dataclass(frozen=True)
class Share:
    """A part of the variance, from 0 to 1, and the ends of its 95 % range."""

    estimate: float
    low: float = 0.0
    high: float = 1.0


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The model's mean and standard deviation over a scope, and Sobol indices by factors' names.

    `pairs` has the second-order indices that matter, the largest first.
    """

    mean: float
    sd: float
    main: dict[str, Share]
    total: dict[str, Share]
    pairs: dict[tuple[str, str], float]


def sensitivity_of(model: Surrogate, scope: Scope, *, is_trusted: bool) -> Sensitivity:
    """Return it by Monte Carlo. A model that is not trusted gets no pairs, and ranges of 0 to 1."""
    design = PickFreeze.of(scope.sampler, scope.indexes, _sample_size(model, scope))
    results = _standardised(model, model.quick_mean(design.runs)).reshape(design.values.shape[:2])
    raw = design.indices(results)
    total = np.clip(raw[1], 0, 1)
    main = np.clip(raw[0], 0, 1 if design.has_rules else total)
    estimates = np.stack([main, total])

    lows = np.zeros(estimates.shape)
    highs = np.ones(estimates.shape)
    pairs = {}
    if is_trusted:
        below, above = _posterior_reaches(model, design, results)
        by_chance = _monte_carlo_reach(design, results)
        lows = np.clip(estimates - np.hypot(below, by_chance), 0, 1)
        highs = np.clip(estimates + np.hypot(above, by_chance), 0, 1)
        if not design.has_rules:
            pairs = _pairs(model, design, results, total - main)

    names = [list(model.runs.factors)[index] for index in scope.indexes]
    main_rows, total_rows = np.stack([estimates, lows, highs], axis=-1).tolist()
    return Sensitivity(
        mean=_centre(model) + model.spread * float(results[:2].mean()),
        sd=model.spread * float(results[:2].std()),
        main={name: Share(*row) for name, row in zip(names, main_rows, strict=True)},
        total={name: Share(*row) for name, row in zip(names, total_rows, strict=True)},
        pairs={(names[one], names[other]): share for (one, other), share in pairs.items()},
    )


def _sample_size(model: Surrogate, scope: Scope) -> int:
    """Return the largest power of two that the work allows."""
    anova_cost = 1 + len(model.inputs.indexes) / 2  # it takes a kernel for each factor
    cost_of_a_run = sum(
        len(posterior.data) * (anova_cost if isinstance(member.form.kernel, AnovaKernel) else 1)
        for posterior in model.posteriors.values()
        for member in posterior.ensemble.members
    )
    cost = (len(scope.indexes) + 2) * cost_of_a_run
    fewest = _FEWEST_RUNS_UNDER_RULES if scope.sampler.region.inequalities else _FEWEST_RUNS
    return int(np.clip(2 ** math.floor(math.log2(_WORK / cost)), fewest, _MOST_RUNS))


def _centre(model: Surrogate) -> float:
    return float(model.truest.data.results.mean())


def _standardised(model: Surrogate, results: Floats) -> Floats:
    """Return results in units of their spread, since their own squares may overflow."""
    return (results - _centre(model)) / model.spread


def _monte_carlo_reach(design: PickFreeze, results: Floats) -> Floats:
    """Return how far the indices (2, indexes) may be from the model's own, by batch means."""
    size = results.shape[1] // _BATCHES
    batches = [slice(number * size, (number + 1) * size) for number in range(_BATCHES)]
    indices = [design.with_rows(rows).indices(results[:, rows]) for rows in batches]
    reach: Floats = _STUDENT * np.std(indices, axis=0, ddof=1) / math.sqrt(_BATCHES)
    return reach


def _posterior_reaches(
    model: Surrogate, design: PickFreeze, results: Floats
) -> tuple[Floats, Floats]:
    """Return how far the true indices (2, indexes) may lie below the model's, and how far above.

    Functions are drawn from the posterior, as in Marrel et al. (2009). Their indices come from a
    small sample, and so do the mean's, so that most of its error cancels in the difference.
    """
    rows = slice(_DRAWN_RUNS)
    small = design.with_rows(rows)
    of_the_mean = small.indices(results[:, rows])
    rng = np.random.default_rng(0)
    of_draws = []
    every = range(len(design.indexes))
    for first in every[::_FACTORS_DRAWN_TOGETHER]:
        part = small.for_factors(every[first : first + _FACTORS_DRAWN_TOGETHER])
        draws = model.truest.draws(model.inputs.points(part.runs), _DRAWS, rng)
        functions = _standardised(model, draws).reshape(_DRAWS, *part.values.shape[:2])
        of_draws.append(part.indices(functions))
    differences = np.concatenate(of_draws, axis=-1) - of_the_mean
    lowest, highest = np.quantile(differences, [0.025, 0.975], axis=0)
    # The draws are rougher than the mean, which shifts their indices. The truth may not be so.
    half_width = (highest - lowest) / 2
    return np.maximum(-lowest, half_width), np.maximum(highest, half_width)


def _pairs(
    model: Surrogate, design: PickFreeze, results: Floats, room: Floats
) -> dict[tuple[int, int], float]:
    """Return second-order indices by the factors' places, given each one's total less its main."""
    importances = superset_importances(results)
    bounds = {
        (one, other): min(importances[one, other], room[one], room[other])
        for one, other in itertools.combinations(range(len(room)), 2)
    }
    shares = {}
    for pair in sorted(bounds, key=bounds.__getitem__, reverse=True)[:_MOST_PAIRS]:
        if bounds[pair] < _LEAST_PAIR:
            break
        at_pair_runs = _standardised(model, model.quick_mean(design.pair_runs(*pair)))
        share = min(second_order(results, *pair, at_pair_runs), float(room[[*pair]].min()))
        if share >= _LEAST_PAIR:
            shares[pair] = share
    return dict(sorted(shares.items(), key=lambda item: -item[1]))

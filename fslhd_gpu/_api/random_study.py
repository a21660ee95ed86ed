"""`random_study`: from arguments to a score distribution."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._backends.cluster import connection
from .._backends.protocol import Batch, Workload
from .._backends.summary import Summary
from .._model.factors import Factors
from .._search.monitor import Callback
from .._search.study import StudyState, run_study
from .._support import checks, limits
from .._support.errors import InputError, Interrupted
from .design import design_of
from .planning.call import Call
from .planning.template import warn_of_equal_runs
from .results import Study


def random_study(
    sizes: checks.Sizes,
    factors: Factors,
    *,
    count: int = 100_000,
    below: float | Sequence[float] = (),
    criterion: str = "phi",
    power: float = 50,
    metric: str = "euclidean",
    weight: float = 0.5,
    correlation_weight: float = 1,
    time_limit: float | None = None,
    rng: checks.Rng = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    client: Any = None,
    scheduler: str | None = None,
    callback: Callback | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    digits: int | None = None,
    sheet: Mapping[str, Any] | None = None,
    slice_by: str | Sequence[str] | None = None,
) -> Study:
    """Score many designs of the paper's random construction (epsilon = 1/2), in constant memory.

    Parameters
    ----------
    sizes, factors, slice_by
        As in `optimize`.
    count : int
        The number of designs.
    below : float or sequence of float
        Scores for which to count the designs that do better.
    time_limit : float, optional
        Seconds after which to stop short of `count`.
    criterion, power, metric, weight, correlation_weight
        As in `csm`.
    rng, backend, threads, devices, client, scheduler, callback, checkpoint, digits, sheet
        As in `optimize`.

    Returns
    -------
    Study
        The distribution, and the best design, of shape (runs, factors).

    Examples
    --------
    >>> study = random_study([4, 8, 12], 2, count=100_000, below=8, rng=0)
    >>> round(study.median, 1), round(study.share_below, 3)
    (11.8, 0.002)
    """
    call = Call.checked(locals())
    problem, monitor = call.problem, call.monitor
    count = checks.whole_number("count", count, 1, limits.STUDY_DESIGNS)
    thresholds = _thresholds(below)
    time_limit = None if time_limit is None else checks.seconds("the time limit", time_limit)
    options = {"command": "study", "count": count, "below": thresholds, "time_limit": time_limit}
    unpack = partial(StudyState.unpack, call.problem)
    state = call.resume(checkpoint, options, unpack) or StudyState(Summary.empty(len(thresholds)))

    workload = Workload(frozenset({"build", "survey"}), designs=count, time_limit=time_limit)
    with connection(client, scheduler) as cluster, monitor:
        choice = call.choose(cluster, workload)
        call.start_clock(time_limit, choice, scorings=1)
        chosen = choice.backend
        run_study(Batch(problem, call.key, 0, count), thresholds, chosen, state, monitor)
        (levels,) = chosen.build(Batch(problem, call.key, state.summary.best_chain, 1))
        runs = call.template.runs_at(levels)
        best = call.score(runs, state.summary.least)

    highest = max(state.summary.most, best)
    shares = [under / state.done for under in state.summary.under.tolist()]
    study = Study(
        design=design_of(runs),
        count=state.done,
        min=best,
        max=highest,
        mean=min(max(state.histogram.mean(), best), highest),
        below=_one_or_list(list(thresholds)),
        share_below=_one_or_list(shares),
        seed=call.seed,
        backend=chosen.name,
        seconds=monitor.seconds,
        interrupted=monitor.stopped,
        settings=call.settings(chosen) | {"count": state.done, "below": list(thresholds)},
        _distribution=state.histogram,
        _backend_reason=choice.reason,
    )
    warn_of_equal_runs(runs)
    if monitor.keyboard_interrupt:
        raise Interrupted(study)
    return study


def _thresholds(below: Any) -> tuple[float, ...]:
    values = list(below) if np.iterable(below) and not isinstance(below, str) else [below]
    for value in values:
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"below must be a finite number or a list of them, not {value!r}")
    return tuple(map(float, values))


def _one_or_list(values: list[float]) -> float | list[float]:
    return values[0] if len(values) == 1 else values

"""`optimize`: from arguments to a validated result."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._arrays import Levels
from ._backends.cluster import connection
from ._backends.cpu import host_capacity
from ._backends.selection import Hardware, is_large
from ._design import Design
from ._errors import InputError, Interrupted
from ._job import Job
from ._model.factors import Factors
from ._model.measure import Measure
from ._results import Result
from ._search import methods
from ._search.controller import Effort
from ._search.lattice_search import find_lattices
from ._search.monitor import Callback, Monitor
from ._search.runner import Runner
from ._search.state import SearchState


def optimize(
    sizes: _checks.Sizes,
    factors: Factors,
    *,
    method: str = "auto",
    criterion: str = "phi",
    power: float = 50,
    metric: str = "euclidean",
    weight: float = 0.5,
    correlation_weight: float = 1,
    time_limit: float | None = None,
    rng: _checks.Rng = None,
    initial: Design | ArrayLike | None = None,
    chains: int | None = None,
    steps: int | Sequence[int] | None = None,
    lattices: int | None = None,
    inner: int | None = None,
    outer: int | None = None,
    trials: int | None = None,
    part_two: bool | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    client: Any = None,
    scheduler: str | None = None,
    callback: Callback | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """Find a well-spread sliced Latin hypercube.

    Parameters
    ----------
    sizes : sequence of int, or mapping from slice names to int
        The runs in each slice, in any order.
    factors : int, mapping or path
        A count; a mapping from names to `(low, high)`, factor objects or SciPy distributions; or a
        factor table.
    method : {"auto", "sese", "two-part"}
        Our strongest search, or one of the paper's. `inner` or `outer` makes "auto" mean "sese".
    criterion, power, metric, weight, correlation_weight
        The combined measure to minimise: see `csm`.
    time_limit : float, optional
        Seconds for the whole call. Without it the search does a fixed amount of work: a few
        seconds on two cores, up to 100 runs.
    rng : int or numpy.random.Generator, optional
        Without it a seed is drawn. Either way, `Result.seed` has it.
    initial : Design or (runs, factors) array_like, optional
        A valid design in the unit cube to start from. The result is never worse than it is, once
        placed on the grid.
    chains : int, optional
        Independent searches, of which the best wins.
    steps : int or sequence of int, optional
        For "auto", the moves that each chain tries. A list gives each stage's, as
        `Result.settings` does to repeat a timed run of any method.
    lattices : int, optional
        For "auto", the periodic designs to screen as starts; 0 for none.
    inner, outer : int, optional
        For "sese", the paper's P and N.
    trials : int, optional
        For "two-part", the trials in each slice and part; 500 by default.
    part_two : bool, optional
        For "two-part", False skips Part II.
    backend : {"auto", "cuda", "cpu", "numpy"}
    threads : int, optional
        For the cpu backend; by default all usable cores.
    devices : sequence of int, optional
        The GPUs to use, which implies the cuda backend.
    client : dask.distributed.Client, optional
        Shares the chains among its workers.
    scheduler : str, optional
        The address of a Dask scheduler, instead of `client`.
    callback : callable, optional
        Called with a `Progress` many times a second. Returning True stops the search.
    checkpoint : path, optional
        A file to save to as the search goes, and to resume from.

    Returns
    -------
    Result
        With `design.points` of shape (runs, factors), slice after slice.

    Raises
    ------
    InputError
        Before any search, for an argument that cannot be used.
    BackendError
        If the backend or the cluster that was asked for cannot run.
    Interrupted
        On Ctrl-C, with the best result so far.

    Examples
    --------
    >>> result = optimize([4, 8, 12], 2, steps=100_000, rng=0)
    >>> result.design.points.shape, result.score < 5.2
    ((24, 2), True)
    """
    monitor = Monitor(callback)
    measure = Measure(criterion, power, metric, weight, correlation_weight)
    hardware = Hardware.checked(backend, threads, devices)
    job = Job.checked(sizes, factors, measure, rng, hardware, monitor)
    unchecked: Any = steps
    effort = methods.checked_effort(
        Effort(method, chains, inner, outer, trials, part_two, unchecked, lattices, time_limit)
    )
    start = None if initial is None else _initial_levels(job, initial)
    digest = None if start is None else hashlib.sha256(start.tobytes()).hexdigest()[:12]
    options = {"command": "optimize", **vars(effort), "initial": digest}
    if start is not None and effort.method == "auto":
        effort = replace(effort, lattices=0)
    state = job.resume(checkpoint, options, partial(SearchState.unpack, job.problem))

    with connection(client, scheduler) as cluster, monitor:
        result = _search(job, effort, start, state, cluster)
    if monitor.keyboard_interrupt:
        raise Interrupted(result)
    return result


def _initial_levels(job: Job, initial: Design | ArrayLike) -> Levels:
    grid = job.problem.grid
    try:
        design = initial if isinstance(initial, Design) else Design(initial, job.sizes)
    except InputError as error:
        raise InputError(f"the initial design: {error}") from None
    if (design.sizes, design.points.shape[1]) != (grid.sizes, job.problem.factors):
        raise InputError(
            f"the initial design has the sizes {list(design.sizes)} and {design.points.shape[1]} "
            f"factors, not {list(grid.sizes)} and {job.problem.factors}"
        )
    return design._levels(grid)


def _search(
    job: Job, effort: Effort, initial: Levels | None, state: SearchState | None, client: Any
) -> Result:
    problem, monitor = job.problem, job.monitor
    on_host = host_capacity(job.hardware.threads)
    effort = effort if state is None else state.effort
    controller = methods.plan(problem, effort, on_host)
    large = is_large(controller.effort.chains or 1, controller.nominal_seconds(on_host))
    backend = job.backend(client, large=large)
    if (capacity := backend.capacity(problem)) != on_host:
        controller = methods.plan(problem, effort, capacity)

    job.start_clock(effort.time_limit)
    began = 0.0 if state else monitor.seconds
    if state is None:
        state = SearchState(*find_lattices(controller, backend, job.key, monitor))
        if monitor.stopped:  # resuming from a screening that was cut short would change the result
            monitor.saver = None
    done = Runner(controller, backend, job.key, state, initial, monitor).run()
    seconds = monitor.seconds - began

    assert state.best is not None
    levels, score = state.best, problem.exact_score(state.best)
    # The search ranks designs to about six digits, which could hide a step back from the start.
    if initial is not None and score > state.history[0][1] * (1 - 1e-3):
        initial_score = problem.exact_score(initial)
        if initial_score < score:
            levels, score = initial, initial_score
    chain_scores = np.maximum(np.concatenate(state.chain_scores), score)
    chain_scores[chain_scores.argmin()] = score
    history_seconds, history = np.array(state.history).T
    history = np.maximum(history, score)
    history[-1] = score

    options = {name: value for name, value in vars(done).items() if value is not None}
    if done.steps:
        options["steps"] = list(done.steps)
    return Result(
        design=job.design(levels),
        score=score,
        chain_scores=chain_scores,
        history=history,
        history_seconds=history_seconds,
        seed=job.seed,
        method=done.method,
        backend=backend.name,
        evaluations=state.evaluations + (done.lattices or 0),
        seconds=seconds,
        interrupted=monitor.stopped,
        settings=job.settings(backend) | options,
    )

"""`optimize`: from arguments to a validated result."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._backends.cluster import connection
from .._backends.cpu import host_capacity
from .._model.criteria.measure import Measure
from .._model.factors import Factors
from .._model.moves.duplicates import with_repeats_spread
from .._search import methods
from .._search.auto.plan import AutoEffort
from .._search.controller import Effort
from .._search.monitor import Callback, Monitor
from .._search.runner import Runner
from .._search.selection import Hardware, is_large
from .._search.state import SearchState
from .._support import checks
from .._support.arrays import LevelArray
from .._support.errors import InputError, Interrupted
from .call import Call
from .design import Design
from .inspection import Inspection
from .results import Result
from .template import Template, warn_of_repeats


def optimize(
    sizes: checks.Sizes,
    factors: Factors,
    *,
    method: str = "auto",
    criterion: str = "phi",
    power: float = 50,
    metric: str = "euclidean",
    weight: float = 0.5,
    correlation_weight: float = 1,
    time_limit: float | None = None,
    rng: checks.Rng = None,
    initial: Design | ArrayLike | None = None,
    chains: int | None = None,
    steps: int | Sequence[int] | None = None,
    iterations: int | Sequence[int] | None = None,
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
    constraints: Sequence[str] | None = None,
    digits: int | None = None,
    sheet: Mapping[str, Any] | None = None,
) -> Result:
    """Find a well-spread sliced Latin hypercube.

    Parameters
    ----------
    sizes : sequence of int, or mapping from slice names to int
        The runs in each slice, in any order.
    factors : int, mapping or path
        A count; a mapping from names to `(low, high)`, factor objects, SciPy distributions or
        fixed numbers; or a factor table.
    method : {"auto", "sese", "two-part"}
        Our strongest search, or one of the paper's. `inner` or `outer` makes "auto" mean "sese".
    criterion, power, metric, weight, correlation_weight
        The combined measure to minimise: see `csm`.
    time_limit : float, optional
        Seconds for the whole call. Without it the search does a fixed amount of work: about
        a second on two cores, up to 150 runs.
    rng : int or numpy.random.Generator, optional
        Without it a seed is drawn. Either way, `Result.seed` has it.
    initial : Design or (runs, factors) array_like, optional
        A valid design to start from; an array is in the unit cube. The result is never worse.
    chains : int, optional
        Independent searches, of which the best wins.
    steps : int or sequence of int, optional
        For "auto", the moves that each chain tries. A list gives each stage's, as
        `Result.settings` does to repeat a timed run of any method.
    iterations : int or sequence of int, optional
        For "auto", the same for the relaxation that comes before those moves. If only one of the
        two is given, the other is 0.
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
    constraints : sequence of str, optional
        Linear in the factors' units, as in "a + 2*b <= 10", with <=, >= or ==.
    digits : int, optional
        Rounds continuous factors to so many significant digits, and keeps the design valid.
    sheet : dict, optional
        The names and units that `Result.settings` holds, for sizes and factors that have none.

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
    measure.warn_of_idle_options()
    hardware = Hardware.checked(backend, threads, devices)
    template = Template.checked(sizes, factors, digits, sheet, constraints)
    call = Call.checked(template, measure, rng, hardware, monitor)
    options = {"chains": chains, "steps": steps, "time_limit": time_limit, "lattices": lattices}
    options |= {"iterations": iterations, "inner": inner, "outer": outer}
    options |= {"trials": trials, "part_two": part_two}
    search, effort = methods.checked_effort(method, options)
    start = None if initial is None else _Start.checked(call, initial)
    digest = None if start is None else hashlib.sha256(start.levels.tobytes()).hexdigest()[:12]
    identity = {"command": "optimize", "method": search.name, **effort.options(), "initial": digest}
    if start is not None and isinstance(effort, AutoEffort):
        effort = replace(effort, lattices=0)
    state = call.resume(checkpoint, identity, partial(SearchState.unpack, search.effort_type))

    with connection(client, scheduler) as cluster, monitor:
        result = _search(call, search, effort, start, state, cluster)
    warn_of_repeats(result.design)
    if monitor.keyboard_interrupt:
        raise Interrupted(result)
    return result


@dataclass(frozen=True)
class _Start:
    """The user's initial design: as a sheet of this call, and on the grid."""

    design: Design
    levels: LevelArray

    @classmethod
    def checked(cls, call: Call, initial: Design | ArrayLike) -> _Start:
        template = call.template
        if template.old is not None or template.space.pinned or template.space.varying.derived:
            raise InputError("an initial design cannot be used with constraints or with old runs")
        try:
            given = initial if isinstance(initial, Design) else Design(initial, template.sizes)
        except InputError as error:
            raise InputError(f"the initial design: {error}") from None
        if (given.sizes, len(given.factor_names)) != (template.sizes, len(template.factors)):
            raise InputError(
                f"the initial design has the sizes {list(given.sizes)} and "
                f"{len(given.factor_names)} factors, not {list(template.sizes)} and "
                f"{len(template.factors)}"
            )
        points, levels = Inspection(given).placed(call.problem.grid)
        design = template.design(points)
        if given._factors == template.factors and template.digits is None:
            design._exact, design._rounding = (given.values, points), given._rounding
        return cls(design, np.ascontiguousarray(levels[:, template.space.varying.indexes]))


def _search(
    call: Call,
    method: methods.Method,
    effort: Effort,
    start: _Start | None,
    state: SearchState | None,
    client: Any,
) -> Result:
    problem, monitor = call.problem, call.monitor
    on_host = host_capacity(call.hardware.threads)
    effort = effort if state is None else state.effort
    controller = method(problem, effort, on_host)
    large = is_large(controller.parallelism(), controller.nominal_seconds(on_host))
    backend = call.backend(client, large=large)
    if (capacity := backend.capacity(problem)) != on_host:
        controller = method(problem, effort, capacity)

    scorings = 1 + bool(controller.closing_stages()) + (start is not None)
    call.start_clock(effort.time_limit, backend, scorings)
    if state is None:
        found = controller.find_starts(backend, call.key, monitor)
        state = SearchState(controller.effort, found)
        if monitor.stopped:  # resuming from a screening that was cut short would change the result
            monitor.saver = None
    initial = call.template.space.start if start is None else start.levels
    done = Runner(controller, backend, call.key, state, initial, monitor).run()

    assert state.best is not None
    problem.require_valid(state.best)
    design = call.template.design_at(with_repeats_spread(problem.columns, state.best))
    score, initial_score = call.score(design, state.best_score), None
    if start is not None:
        initial_score = call.score(start.design, state.history[0][1])
        design, score = (start.design, initial_score) if initial_score < score else (design, score)
    chain_scores = np.fmax(np.concatenate(state.chain_scores), score)
    chain_scores[chain_scores.argmin()] = score
    history_seconds, history = np.array(state.history).T
    history = np.fmax(history, score)
    history[-1] = score

    options = {name: value for name, value in done.options().items() if value is not None}
    return Result(
        design=design,
        score=score,
        chain_scores=chain_scores,
        history=history,
        history_seconds=history_seconds,
        seed=call.seed,
        method=method.name,
        backend=backend.name,
        evaluations=state.evaluations + options.get("lattices", 0),
        seconds=monitor.seconds,
        interrupted=monitor.stopped,
        settings=call.settings(backend) | {"method": method.name} | options,
        initial_score=initial_score,
    )

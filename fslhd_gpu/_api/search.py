"""From the keywords of `optimize` to a validated result."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._backends.cluster import connection
from .._backends.cpu import host_capacity
from .._backends.protocol import Capacity, Choice
from .._model.moves.duplicates import with_repeats_spread
from .._model.region.region import Region
from .._model.runs.inspection import Inspection
from .._model.runs.record import Runs
from .._search import methods
from .._search.auto.plan import AutoEffort
from .._search.controller import Controller, Effort
from .._search.runner import Runner
from .._search.state import SearchState
from .._support.arrays import LevelArray
from .._support.errors import InputError, Interrupted
from .call import Call
from .design import Design, design_of, runs_of
from .results import Result
from .template import warn_of_equal_runs


def find_design(keywords: Mapping[str, Any], old: Runs | None = None) -> Result:
    """Search for new runs, beside any old ones."""
    call = Call.checked(keywords, old)
    options = {name: keywords[name] for name in methods.OPTIONS}
    method, effort = methods.checked_effort(keywords["method"], options)
    start = None if keywords["initial"] is None else _Start.checked(call, keywords["initial"])
    unpack = partial(SearchState.unpack, method.effort_type, call.problem)
    digest = None if start is None else hashlib.sha256(start.levels.tobytes()).hexdigest()[:12]
    identity = {"command": "optimize", "method": method.name, **effort.options(), "initial": digest}
    if start is not None and isinstance(effort, AutoEffort):
        effort = replace(effort, lattices=0)
    state = call.resume(keywords["checkpoint"], identity, unpack)

    with connection(keywords["client"], keywords["scheduler"]) as cluster, call.monitor:
        result = _search(call, method, effort, start, state, cluster)
    warn_of_equal_runs(runs_of(result.design))
    if call.monitor.keyboard_interrupt:
        raise Interrupted(result)
    return result


@dataclass(frozen=True)
class _Start:
    """The user's initial design: as a sheet of this call, and on the grid."""

    runs: Runs
    levels: LevelArray

    @classmethod
    def checked(cls, call: Call, initial: Design | ArrayLike) -> _Start:
        template = call.template
        if template.old or template.options.midpoints:
            raise InputError("an initial design cannot be used with midpoints or with old runs")
        try:
            design = initial if isinstance(initial, Design) else Design(initial, template.sizes)
        except InputError as error:
            raise InputError(f"the initial design: {error}") from None
        given = runs_of(design).once()
        if (given.sizes, len(given.factors)) != (template.sizes, len(template.factors)):
            raise InputError(
                f"the initial design has the sizes {list(given.sizes)} and "
                f"{len(given.factors)} factors, not {list(template.sizes)} and "
                f"{len(template.factors)}"
            )
        if template.region.inequalities or template.region.derived:
            return cls._within_rules(call, given)
        given = replace(given, region=Region(given.factors))
        points, levels = Inspection(given).placed(call.problem.grid)
        runs = replace(template.latin_runs(points), region=template.region)
        if given.factors == template.factors and template.options.digits is None:
            runs = replace(runs, exact=given.values, rounding=given.rounding)
        return cls(runs, np.ascontiguousarray(levels[:, template.space.varying.indexes]))

    @classmethod
    def _within_rules(cls, call: Call, given: Runs) -> _Start:
        """Give the call the cells of the initial design, which it must be able to keep."""
        region, digits = call.template.region, call.template.options.digits
        runs = Runs(region, given.sizes, call.template.slice_names, given.points)
        if given.factors == region.factors:
            runs = replace(runs, exact=given.values, rounding=given.rounding)
        for text, broken in region.violations(runs.values).items():
            if broken.any():
                raise InputError(f"run {broken.argmax() + 1} of the initial design breaks {text!r}")
        call.template = replace(call.template, initial=runs)
        levels = call.template.space.start
        assert levels is not None
        return cls(runs if digits is None else call.template.runs_at(levels), levels)


def _planned(
    call: Call, plan: Callable[[Capacity], Controller[Any]], client: Any
) -> tuple[Controller[Any], Choice]:
    """Plan for the CPU, choose a backend by that plan, and plan again if it is another."""
    controller = plan(on_host := host_capacity(call.hardware.threads))
    choice = call.choose(client, workload := controller.workload())
    if (capacity := choice.backend.capacity(call.problem)) == on_host:
        return controller, choice
    controller = plan(capacity)
    if capacity.is_gpu and not (kernels := controller.workload().kernels) <= workload.kernels:
        again = call.choose(client, replace(workload, kernels=kernels))
        choice = again._replace(seconds=choice.seconds + again.seconds)
    return controller, choice


def _search(
    call: Call,
    method: methods.Method,
    effort: Effort,
    start: _Start | None,
    state: SearchState | None,
    client: Any,
) -> Result:
    problem, monitor = call.problem, call.monitor
    effort = effort if state is None else state.effort
    controller, choice = _planned(call, partial(method, problem, effort), client)
    backend = choice.backend

    scorings = 1 + bool(controller.closing_stages()) + (start is not None)
    call.start_clock(effort.time_limit, choice, scorings)
    if state is None:
        found = controller.find_starts(backend, call.key, monitor)
        state = SearchState(controller.effort, found)
        if monitor.stopped:  # resuming from a screening that was cut short would change the result
            monitor.saver = None
    initial = call.template.space.start if start is None else start.levels
    done = Runner(controller, backend, call.key, state, initial, monitor).run()

    assert state.best is not None
    problem.require_valid(state.best)
    runs = call.sheet_of(call.template.runs_at(with_repeats_spread(problem.columns, state.best)))
    score, initial_score = call.score(runs, state.best_score), None
    if start is not None:
        initial_score = call.score(start.runs, state.history[0][1])
        if initial_score < score:
            runs, score = call.sheet_of(start.runs), initial_score
    chain_scores = np.fmax(np.concatenate(state.chain_scores), score)
    chain_scores[chain_scores.argmin()] = score
    history_seconds, history = np.array(state.history).T
    history = np.fmax(history, score)
    history[-1] = score

    options = {name: value for name, value in done.options().items() if value is not None}
    return Result(
        design=design_of(runs),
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
        _backend_reason=choice.reason,
    )

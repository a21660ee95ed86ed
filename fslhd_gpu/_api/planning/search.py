"""From the keywords of `optimize` to a validated result."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._backends.cluster import connection
from ..._backends.cpu import host_capacity
from ..._backends.protocol import Capacity, Choice
from ..._model.moves.duplicates import with_repeats_spread
from ..._model.runs.record import Runs
from ..._search import methods
from ..._search.auto.plan import AutoEffort
from ..._search.controller import Controller, Effort
from ..._search.runner import Runner
from ..._search.state import SearchState
from ..._support.errors import Interrupted
from ..design import design_of, runs_of
from ..results import Result
from .call import Call
from .initial import Start, starting_from
from .template import warn_of_equal_runs


def find_design(keywords: Mapping[str, Any], old: Runs | None = None) -> Result:
    """Search for new runs, beside any old ones."""
    call = Call.checked(keywords, old)
    options = {name: keywords[name] for name in methods.OPTIONS}
    method, effort = methods.checked_effort(keywords["method"], options)
    start = None
    if keywords["initial"] is not None:
        template, start = starting_from(call.template, keywords["initial"])
        call = replace(call, template=template)
    call.require_problem()
    state = None
    if keywords["checkpoint"] is not None:
        state = _resumed(call, keywords["checkpoint"], method, effort, start)
    if start is not None and isinstance(effort, AutoEffort):
        effort = replace(effort, lattices=0)

    with connection(keywords["client"], keywords["scheduler"]) as cluster, call.monitor:
        result = _search(call, method, effort, start, state, cluster)
    warn_of_equal_runs(runs_of(result.design))
    if call.monitor.keyboard_interrupt:
        raise Interrupted(result)
    return result


def _resumed(
    call: Call, path: Any, method: methods.Method, effort: Effort, start: Start | None
) -> SearchState | None:
    """Save to a checkpoint from now on, and return the state that it holds, if any."""
    digest = None if start is None else hashlib.sha256(start.levels.tobytes()).hexdigest()[:12]
    identity = {"command": "optimize", "method": method.name, **effort.options(), "initial": digest}
    return call.resume(
        path, identity, partial(SearchState.unpack, method.effort_type, call.problem)
    )


def _planned(
    call: Call, plan: Callable[[Capacity], Controller[Any]], client: Any
) -> tuple[Controller[Any], Choice]:
    """Plan for the CPU, choose a backend by that plan, and plan again if it is another."""
    controller = plan(on_host := host_capacity(call.hardware.threads))
    choice = call.choose(client, workload := controller.workload())
    if (capacity := choice.capacity(call.problem)) == on_host:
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
    start: Start | None,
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

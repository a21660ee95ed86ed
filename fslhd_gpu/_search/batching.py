"""Cuts a search's chains into batches. The cuts never change a result."""

import math
from typing import Any

from .._backends import cost
from .._backends.protocol import Backend, Capacity
from .._backends.stages import Stage
from .._model.problem.problem import Problem
from .controller import Controller

_LAUNCH_CANDIDATES = 4000  # a batch is small enough for each chain to score this many per launch
_BATCHES_PER_TIME_LIMIT = 16  # the batch that the clock cuts short is lost, so keep it small
# Halves repay their thread only if deciding for the chains takes long beside their launch.
_LEAST_HALVED_WIDTH, _FEWEST_HALVED = 16, 2048
_OVERHEADS_PER_HALF = 15  # the least length of a half's launch


def step_seconds(problem: Problem, stage: Stage, capacity: Capacity, chains: int) -> float:
    """Return the nominal time of one of a stage's steps, in so many chains."""
    if not stage.on_grid:
        return capacity.iteration_seconds(problem, chains)
    rounds = math.ceil(chains / capacity.width)
    return rounds * stage.candidates * cost.candidate_seconds(problem) * capacity.slowness


def first_part(controller: Controller[Any], capacity: Capacity, chains: int) -> int:
    """Return the chains in the first half of a batch, or all of them if halves would not pay."""
    if capacity.width < _LEAST_HALVED_WIDTH or chains < _FEWEST_HALVED:
        return chains
    # The clock and Ctrl-C steer these launch by launch, so none may be queued ahead.
    if controller.elastic or controller.closing_stages():
        return chains
    rounds, stage = math.ceil(chains / capacity.width), controller.stage(0)
    seconds = stage.steps * step_seconds(controller.problem, stage, capacity, chains)
    if min(seconds, capacity.launch_seconds) / 2 < _OVERHEADS_PER_HALF * capacity.launch_overhead:
        return chains
    return min(max(rounds // 2, 1) * capacity.width, chains)  # so the cut adds no round


def batch_size(controller: Controller[Any], backend: Backend) -> int:
    """Return how many chains to hold at once."""
    problem, time_limit = controller.problem, controller.effort.time_limit
    capacity, stage = backend.capacity(problem), controller.stage(0)
    each = cost.candidate_seconds(problem) * capacity.slowness
    per_launch = min(stage.steps * stage.candidates, _LAUNCH_CANDIDATES) + problem.runs
    rounds = math.floor(capacity.launch_seconds / (per_launch * each))
    size = max(rounds * capacity.width, capacity.efficient_batch)
    if first_part(controller, capacity, 2 * size) < 2 * size:  # each half has launches of its own
        size *= 2
    if time_limit and not controller.elastic:
        per_chain = (controller.candidates_per_chain() + problem.runs) * each
        size = min(size, int(time_limit / _BATCHES_PER_TIME_LIMIT / per_chain) * capacity.width)
    return min(max(size, capacity.width), backend.batch_limit(problem))

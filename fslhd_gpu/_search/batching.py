"""Cuts a search's chains into batches. The cuts never change a result."""

import math
from typing import Any

from .._backends import cost
from .._backends.protocol import Backend
from .controller import Controller

_LAUNCH_CANDIDATES = 4000  # a batch is small enough for each chain to score this many per launch
_BATCHES_PER_TIME_LIMIT = 16  # the batch that the clock cuts short is lost, so keep it small


def batch_size(controller: Controller[Any], backend: Backend) -> int:
    """Return how many chains to hold at once."""
    problem, time_limit = controller.problem, controller.effort.time_limit
    capacity, stage = backend.capacity(problem), controller.stage(0)
    each = cost.candidate_seconds(problem) * capacity.slowness
    per_launch = min(stage.steps * stage.candidates, _LAUNCH_CANDIDATES) + problem.runs
    rounds = math.floor(capacity.launch_seconds / (per_launch * each))
    size = max(rounds * capacity.width, capacity.efficient_batch)
    if time_limit and not controller.elastic:
        per_chain = (controller.candidates_per_chain() + problem.runs) * each
        size = min(size, int(time_limit / _BATCHES_PER_TIME_LIMIT / per_chain) * capacity.width)
    return min(max(size, capacity.width), backend.batch_limit(problem))

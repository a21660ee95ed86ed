"""Cuts work into batches, and into launches of a steady length. The cuts never change a result."""

from __future__ import annotations

import math
from typing import Any

from .._backends import cost
from .._backends.protocol import Backend
from .controller import Controller

_LAUNCH_CANDIDATES = 4000  # a batch is small enough for each chain to score this many per launch
_BATCHES_PER_TIME_LIMIT = 16  # the batch that the clock cuts short is lost, so keep it small


class Pacer:
    """Learns how many units of work fit in a launch, starting from a nominal cost."""

    _GROWTH = 4  # the most that one quick launch may raise the next
    # A slow launch may be all overhead, which smaller launches would only multiply.
    _SLOWEST = 16

    def __init__(self, nominal_seconds: float) -> None:
        self._nominal = self.seconds = nominal_seconds

    def units(self, seconds: float) -> int:
        """Return how many units should take this long: at least one."""
        return max(1, int(seconds / self.seconds))

    def observe(self, units: int, seconds: float) -> None:
        """Take note of a launch."""
        measured = max(seconds / units, self.seconds / self._GROWTH)
        self.seconds = min(measured, self._nominal * self._SLOWEST)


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

"""How much work a search does when the user does not say."""

import math

from .._backends import cost
from .._backends.cpu import host_capacity
from .._backends.protocol import Capacity
from .._model.problem.problem import Problem
from .._support import limits
from .controller import Effort

_STANDARD_SECONDS = 1.8  # up to 100 runs, and then growing as their square root
_MOST_DEFAULT_CHAINS = 4096


def planned_seconds(problem: Problem, effort: Effort) -> float:
    """Return the time limit, or the nominal time of a run that has none."""
    if effort.time_limit:
        return effort.time_limit
    return _STANDARD_SECONDS * math.sqrt(max(problem.runs / 100, 1))


def planned_width(effort: Effort, capacity: Capacity) -> int:
    """Return the number of chains at once that a plan counts on."""
    return capacity.width if effort.time_limit else capacity.standard_width


def affordable_candidates(problem: Problem, effort: Effort, capacity: Capacity) -> float:
    """Return how many candidates fit in the planned time, over all chains."""
    each = cost.candidate_seconds(problem) * capacity.slowness
    return planned_seconds(problem, effort) * planned_width(effort, capacity) / each


def fixed_length_chains(
    problem: Problem, effort: Effort, capacity: Capacity, candidates_per_chain: float
) -> int:
    """Return the number of chains for a method whose chains have a set length."""
    if effort.chains:
        return effort.chains
    if effort.time_limit:
        return limits.CHAINS  # the clock ends the run
    # A GPU that was taken for its speed on the CPU's plan adds only the chains that cost no time.
    weighed = capacity if capacity.spare_seconds is None else host_capacity(None)
    affordable = affordable_candidates(problem, effort, weighed) / max(candidates_per_chain, 1)
    return max(capacity.standard_width, min(int(affordable), _MOST_DEFAULT_CHAINS))

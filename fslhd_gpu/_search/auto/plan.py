"""Shares the default search's work among lattices, chains, stages and steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ... import _checks, _limits
from ..._backends import cost
from ..._backends.protocol import Capacity
from ..._model.problem import Problem
from .. import planning
from ..controller import Effort, option
from .lattice_search import lattice_seconds, useful_lattices

FEWEST_STAGES = 5
_STEPS_OF_FEWEST = 1000
_LATTICE_SHARE = 0.2  # of the time
_FEWEST_LATTICES = 4
_DEEP_SWEEPS = 30_000  # steps per entry of the design, past which more chains beat longer ones
_MOST_CHAINS = 4096


@dataclass(frozen=True)
class AutoEffort(Effort):
    """Adds the periodic designs to screen, and the number of temperatures."""

    lattices: int | None = option(_checks.whole_number, 0, _limits.LOOPS)
    stages: int | None = None


def stages_for(steps: float) -> int:
    """Return the number of temperatures for a chain of this length."""
    return round(FEWEST_STAGES * math.pow(max(1.0, steps / _STEPS_OF_FEWEST), 0.25))


def steps_for(stages: int) -> float:
    """Undo `stages_for`, roughly."""
    return _STEPS_OF_FEWEST * (stages / FEWEST_STAGES) ** 4


def plan_annealing(problem: Problem, effort: AutoEffort, capacity: Capacity) -> AutoEffort:
    """Make every open choice. With a time limit, the steps stay open: the clock sets them."""
    if effort.stages:
        return effort
    width = planning.planned_width(effort, capacity)
    candidates = _candidates(problem, effort, capacity)

    lattices = effort.lattices
    if lattices is None:
        depth = candidates / max(width, effort.chains or 1)
        seconds = depth * cost.candidate_seconds(problem) * capacity.slowness
        affordable = _LATTICE_SHARE * seconds / lattice_seconds(problem, capacity)
        lattices = min(int(affordable), useful_lattices(problem))
        if lattices < _FEWEST_LATTICES or effort.chains == 1:
            lattices = 0
        candidates *= 1 - _LATTICE_SHARE * lattices / max(affordable, 1)

    rounds = 1 if effort.steps else _rounds(problem, candidates / width, width)
    chains = effort.chains or max(width * rounds, 2 if lattices else 1)
    effort = replace(effort, chains=chains, lattices=lattices)

    if effort.steps and len(effort.steps) > 1:
        return replace(effort, stages=len(effort.steps))
    affordable_steps = max(1, int(candidates / (width * math.ceil(chains / width))))
    total = effort.steps[0] if effort.steps else affordable_steps
    stages = stages_for(total)
    if effort.time_limit and not effort.steps:
        return replace(effort, stages=stages)
    steps = tuple((total + index) // stages for index in range(stages))
    return replace(effort, stages=stages, steps=steps)


def _candidates(problem: Problem, effort: Effort, capacity: Capacity) -> float:
    """Return the work of all chains together."""
    affordable = planning.affordable_candidates(problem, effort, capacity)
    if effort.time_limit:
        return affordable
    if effort.steps:
        return sum(effort.steps) * (effort.chains or capacity.standard_width)
    # A tiny problem needs no more than to visit every design many times over.
    per_column = math.lgamma(problem.runs + 1) + problem.runs * math.log(problem.grid.per_cell)
    designs = math.exp(min(per_column * problem.factors, 40))
    return min(affordable, capacity.standard_width * 2000 * designs)


def _rounds(problem: Problem, steps: float, width: int) -> int:
    """Return how many chains should share the steps of one thread or warp."""
    depths = steps / (_DEEP_SWEEPS * problem.runs * problem.factors)
    return max(1, min(round(math.pow(depths, 0.75)), _MOST_CHAINS // width))

"""Shares the default search's work among periodic starts, relaxation, annealing and chains.

Depth comes before breadth: a few long chains beat many short ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

from ..._backends import cost
from ..._backends.cpu import host_capacity
from ..._backends.protocol import Capacity
from ..._model.problem.problem import Problem
from ..._support import checks, limits, pacer
from ..._support.errors import InputError
from .. import planning
from ..controller import Effort, option
from . import cooling, relaxing
from .lattice_search import affordable_lattices, lattice_seconds, screening_cores, useful_lattices

_STANDARD_SECONDS = 1.15  # up to _STANDARD_RUNS, and then growing as their square root
_STANDARD_RUNS = 150
_FEWEST_ITERATIONS, _LONGEST_STANDARD = 30, 120.0  # a run with no limit takes time for so many
_LATTICE_SHARE = 0.2  # of the time
# Fewer periodic designs than these, by the factors, hold no start that repays their time.
_FEWEST_LATTICES = {2: 4, 3: 32, 4: 2048}
_WITH_SLICES = 32  # times as many
_SCREENING_SECONDS = 4e-4  # of the host, however few designs there are
_MOST_MORE_LATTICES = 32  # times a CPU's, on a GPU
_FEWEST_STAGES = 2  # a list of one count would be cut again when the search is repeated
_FEWEST_USEFUL = 4  # iterations; fewer only shake a design, and single moves gain more
_DEEP_SWEEPS = 30_000  # steps per entry of the design, past which more chains beat longer ones
_MOST_CHAINS = 4096


@dataclass(frozen=True)
class AutoEffort(Effort):
    """Adds the periodic designs to screen, and the iterations of the relaxation.

    Attributes
    ----------
    stages, relax_stages : int
        Of annealing and of the relaxation.
    relax_share : float
        Of the time.
    """

    lattices: int | None = option(checks.whole_number, 0, limits.LOOPS)
    iterations: tuple[int, ...] | None = option(checks.counts, limits.STEPS)
    stages: int | None = None
    relax_stages: int | None = None
    relax_share: float | None = None


@lru_cache(maxsize=8)
def plan(problem: Problem, effort: AutoEffort, capacity: Capacity) -> AutoEffort:
    """Make every open choice. With a time limit, the steps stay open: the clock sets them."""
    if effort.stages is not None:
        return effort
    if problem.columns.any_pinned:  # periodic designs fit neither old runs nor a region
        effort = replace(effort, lattices=0)
    if effort.iterations == (0,):
        effort = replace(effort, iterations=None, relax_share=0.0)
    if effort.iterations and not relaxing.is_possible(problem):
        raise InputError("iterations are those of a relaxation, which this problem cannot have")
    if effort.steps or effort.iterations:
        return _with_given_depth(problem, effort, capacity)
    if effort.time_limit:
        seconds = planning.planned_seconds(problem, effort)
        planned = _for_seconds(problem, effort, capacity, seconds)
        return replace(planned, steps=None, iterations=None)
    if capacity.is_gpu:
        return _as_deep_as_a_cpu(problem, effort, capacity)
    standard = replace(capacity, width=capacity.standard_width, crew=capacity.standard_crew)
    return _for_seconds(problem, effort, standard, _standard_seconds(problem, standard))


def _standard_seconds(problem: Problem, capacity: Capacity) -> float:
    seconds = _STANDARD_SECONDS * math.sqrt(max(problem.runs / _STANDARD_RUNS, 1))
    if relaxing.is_possible(problem):
        enough = _FEWEST_ITERATIONS * capacity.iteration_seconds(problem, chains=1)
        seconds = max(seconds, min(enough, _LONGEST_STANDARD))
    # A tiny problem needs no more than to visit every design many times over.
    per_column = math.lgamma(problem.runs + 1) + problem.runs * math.log(problem.grid.per_cell)
    designs = math.exp(min(per_column * problem.factors, 40))
    return min(seconds, 2000 * designs * cost.candidate_seconds(problem) * capacity.slowness)


def _as_deep_as_a_cpu(problem: Problem, effort: AutoEffort, gpu: Capacity) -> AutoEffort:
    """Take a CPU's plan, and spend the device on more iterations or on more chains."""
    # A CPU's chains share its time. Only a GPU that was asked for gives each the whole depth.
    was_asked_for = gpu.spare_seconds is None
    cpu_effort = replace(effort, chains=None) if was_asked_for else effort
    on_cpu = plan(problem, cpu_effort, host_capacity(None))
    if was_asked_for and effort.lattices is None and on_cpu.lattices:
        gain = min(max(_screening_cores(effort, gpu) / 2, 1), _MOST_MORE_LATTICES)
        on_cpu = replace(
            on_cpu, lattices=min(int(gain * on_cpu.lattices), useful_lattices(problem))
        )
    if not (on_cpu.iterations and gpu.crew):
        return replace(on_cpu, chains=effort.chains or max(gpu.width, on_cpu.chains or 1))
    depth = gpu.extra_depth(problem, sum(on_cpu.iterations), on_cpu.chains or 1)
    iterations = _cut(int(depth * sum(on_cpu.iterations)), relaxing.stages_for)
    chains = effort.chains or on_cpu.chains
    return replace(on_cpu, chains=chains, iterations=iterations, relax_stages=len(iterations))


def _with_given_depth(problem: Problem, effort: AutoEffort, capacity: Capacity) -> AutoEffort:
    steps, iterations = effort.steps or (0,), effort.iterations or ()
    if len(iterations) == 1:
        iterations = _cut(iterations[0], relaxing.stages_for)
    if len(steps) == 1:
        steps = _cut(steps[0], cooling.stages_for)
    width = planning.planned_width(effort, capacity)
    lattices = effort.lattices
    if lattices is None:
        depth = sum(steps) * min(1, (effort.chains or width) / width)
        seconds = depth * cost.candidate_seconds(problem) * capacity.slowness
        lattices = _lattices(problem, effort, capacity, seconds)
    alone = iterations and capacity.relaxes_alone(problem, standard=True)
    return replace(
        effort,
        chains=effort.chains or (1 if alone else max(width, 2 if lattices else 1)),
        lattices=lattices,
        steps=steps,
        stages=len(steps),
        iterations=iterations or None,
        relax_stages=len(iterations),
        relax_share=float(bool(iterations)),
    )


def _for_seconds(
    problem: Problem, effort: AutoEffort, capacity: Capacity, seconds: float
) -> AutoEffort:
    lattices = effort.lattices
    if lattices is None:
        each_chain = seconds * min(1, capacity.width / (effort.chains or 1))
        lattices = _lattices(problem, effort, capacity, each_chain)
        if lattices:
            screening = lattice_seconds(problem, lattices) / _screening_cores(effort, capacity)
            seconds -= _SCREENING_SECONDS + screening

    step_seconds = cost.candidate_seconds(problem) * capacity.slowness
    rounds = _rounds(problem, seconds / step_seconds, capacity.width)
    annealed_chains = effort.chains or max(capacity.width * rounds, 2 if lattices else 1)
    longest = int(seconds / (step_seconds * math.ceil(annealed_chains / capacity.width)))
    share = effort.relax_share
    if share is None and cooling.roams(problem, cooling.stages_for(longest)):
        share = 0.0
    if share is None:
        share = relaxing.time_share(problem, capacity, seconds)
        fitting = share * seconds / capacity.iteration_seconds(problem, 1)
        if effort.time_limit and fitting < _FEWEST_USEFUL:
            share = 0.0
        elif effort.time_limit and share and (1 - share) * seconds < pacer.LAUNCH_OVERHEAD:
            share = 1.0  # annealing would do less than its launch costs
    is_alone = share and capacity.relaxes_alone(problem) and not effort.chains
    chains = 1 if is_alone else annealed_chains

    steps = int((1 - share) * seconds / (step_seconds * math.ceil(chains / capacity.width)))
    count = max(1, int(_iterations(problem, capacity, share * seconds, chains)))
    iterations = _cut(count, relaxing.stages_for) if share else ()
    each_stage = _cut(max(1, steps), cooling.stages_for) if share < 1 else ()
    if effort.time_limit and share:  # the clock sets the steps, so only the stages' number counts
        affordable = pacer.launches_in(seconds)
        iterations = iterations[: max(affordable - _FEWEST_STAGES, _FEWEST_STAGES)]
        each_stage = each_stage[: max(affordable - len(iterations), _FEWEST_STAGES)]
    return replace(
        effort,
        chains=chains,
        lattices=lattices,
        steps=each_stage or None,
        stages=len(each_stage),
        iterations=iterations or None,
        relax_stages=len(iterations),
        relax_share=share,
    )


def _iterations(problem: Problem, capacity: Capacity, seconds: float, chains: int) -> float:
    """Return the iterations that fit in some time, beside the host's work for their stages."""
    each = capacity.iteration_seconds(problem, chains)
    return (seconds - pacer.LAUNCH_OVERHEAD * (relaxing.stages_for(seconds / each) + 2)) / each


def _cut(total: int, stages_for: Callable[[float], int]) -> tuple[int, ...]:
    """Return the steps of each stage. The later ones get those that are left over."""
    stages = stages_for(total)
    return tuple((total + index) // stages for index in range(stages))


def _screening_cores(effort: AutoEffort, capacity: Capacity) -> float:
    return screening_cores(capacity, planning.planned_width(effort, capacity))


def _lattices(problem: Problem, effort: AutoEffort, capacity: Capacity, seconds: float) -> int:
    own_seconds = _LATTICE_SHARE * seconds - _SCREENING_SECONDS
    affordable = affordable_lattices(problem, own_seconds * _screening_cores(effort, capacity))
    count = min(affordable, useful_lattices(problem))
    if count < min(_FEWEST_LATTICES.values()) or effort.chains == 1:
        return 0
    if problem.columns.axes.any_discrete:  # any periodic start balances the values
        return count
    slices = _WITH_SLICES if len(problem.grid.sizes) > 1 else 1
    return count if count >= _FEWEST_LATTICES[problem.factors] * slices else 0


def _rounds(problem: Problem, steps: float, width: int) -> int:
    """Return how many chains should share the steps of one thread or warp."""
    depths = steps / (_DEEP_SWEEPS * problem.runs * problem.factors)
    return max(1, min(round(math.pow(depths, 0.75)), _MOST_CHAINS // width))

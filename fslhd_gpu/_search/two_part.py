"""The paper's two-part algorithm (section 3.4): its order of slices and parts."""

from dataclasses import dataclass, replace

from .._backends.protocol import Capacity
from .._backends.stages import Part, Stage, TwoPartStage
from .._model.problem.problem import Problem
from .._support import checks, limits
from . import planning
from .controller import Controller, Effort, option

_TRIALS = 500  # the paper's 100 "iterations" fall short of its own table if each is one trial
_REMOVAL_TRIALS_PER_RUN = 20  # bounded, because repeated cells cannot always be removed


@dataclass(frozen=True)
class TwoPartEffort(Effort):
    """Adds the trials in each slice and part, and whether to take Part II."""

    trials: int | None = option(checks.whole_number, 1, limits.LOOPS)
    part_two: bool | None = option(checks.flag)


class TwoPart(Controller[TwoPartEffort]):
    """Part I and then Part II, each over the slices from the smallest to the largest."""

    name, effort_type = "two-part", TwoPartEffort

    def __init__(self, problem: Problem, effort: TwoPartEffort, capacity: Capacity) -> None:
        self.problem, self.effort = problem, effort
        trials = effort.trials or _TRIALS
        part_two = effort.part_two is not False
        sizes = problem.grid.sizes
        order = sorted(range(len(sizes)), key=sizes.__getitem__)

        def stage(part: Part, index: int, steps: int) -> TwoPartStage:
            roomy = sizes[index] ** problem.factors > problem.runs
            return TwoPartStage(steps=steps, slice=index, part=part, guard_repeats=roomy)

        self._stages: list[Stage] = []
        for index in order:
            removal = stage(Part.REMOVE_REPEATS, index, _REMOVAL_TRIALS_PER_RUN * problem.runs)
            if removal.guard_repeats:
                self._stages.append(removal)
            self._stages.append(stage(Part.WITHIN_SLICE, index, trials))
        if part_two:
            self._stages += [stage(Part.ACROSS_SLICES, index, trials) for index in order]

        self.stage_count = self._count_stages(len(self._stages))
        chains = planning.fixed_length_chains(
            problem, effort, capacity, self.candidates_per_chain()
        )
        self.effort = replace(effort, chains=chains, trials=trials, part_two=part_two)

    def candidates_per_chain(self) -> float:
        return sum(stage.steps for stage in self._stages)

    def stage(self, index: int) -> Stage:
        stage = self._stages[index]
        return replace(stage, steps=self._steps(index, stage.steps))

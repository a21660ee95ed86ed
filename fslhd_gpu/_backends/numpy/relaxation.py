"""The steps of the relaxation: the twin of `relaxation.h`."""

import numpy as np

from ..._model.relaxation import projection
from ..._model.relaxation.forces import Repulsion
from ..._model.relaxation.laws import law_of
from ..._support import philox
from ..protocol import motion_parts, new_motion
from ..stages import Launch, RelaxStage, SettleStage
from .state import State


def relax(state: State, launch: Launch, stage: RelaxStage) -> None:
    """Take iterations, each of which moves every run."""
    problem = state.batch.problem.with_power(stage.power)
    law = law_of(problem.criterion, stage.softening)
    repulsion = Repulsion(problem, law, stage.cutoff, stage.cap, stage.rate)
    free = ~problem.columns.axes.unordered[:, None]
    if not state.motion.size:
        state.motion = new_motion(problem, state.batch.count)

    for chain in range(state.batch.count):
        positions, velocity, scales = motion_parts(problem, state.motion[chain])
        if not scales[0]:
            positions[...] = state.designs.points[chain].T - 0.5
            scales[...] = repulsion.guess_scales(positions.T)
        ticks = launch.origin + launch.first_step + np.arange(launch.steps)
        for key in state.draw(np.array(chain), ticks, 0)[0].tolist():
            force, stiffness = repulsion.forces(np.ascontiguousarray(positions.T), scales)
            kick = stage.noise * law.length(float(scales[0]))
            move = stage.rate * force.T / (stiffness + stiffness.mean() + 1e-30)
            move += stage.momentum * velocity + kick * philox.noise(key, move.shape)
            now = positions[:, : problem.runs]
            unclipped = projection.in_range(now + free * move)
            target = projection.project(problem.columns, unclipped)
            moved = unclipped + stage.pull * (target - unclipped)
            velocity[...], now[...] = moved - now, moved


def settle(state: State, launch: Launch, stage: SettleStage) -> None:
    """Put the chains that have moved on the grid."""
    problem, levels = state.batch.problem, state.designs.levels.astype(np.int32)
    for chain, motion in enumerate(state.motion if state.motion.size else ()):
        positions, _, scales = motion_parts(problem, motion)
        if scales[0]:
            moving = positions[:, : problem.runs].astype(np.float64)
            levels[chain] = projection.settle(problem.columns, moving)
    state.motion = state.motion[:, :0]
    state.load(levels)

"""Checks a small batch on a backend against the host's float64 scores."""

from dataclasses import replace

import numpy as np

from .._model.criteria.measure import Measure
from .._model.problem.problem import Problem
from .._model.problem.random_designs import construct
from .._support.errors import BackendError
from .numpy import NumpyBackend
from .protocol import Backend, Batch, Chains, motion_parts
from .stages import (
    RESCORE,
    AnnealStage,
    Entry,
    Launch,
    RelaxStage,
    SeseStage,
    SettleStage,
    TwoPartStage,
)

_TOLERANCE = 1e-3
_CHAINS = 3
_RELAX_POWER = 12
_RELAX = RelaxStage(steps=1, rate=4, momentum=0, noise=0, pull=0.3, softening=0.1, cutoff=4, cap=2)
_STAGES = (
    SeseStage(steps=2, slice=1),
    TwoPartStage(steps=40, slice=2, guard_repeats=True),
    AnnealStage(steps=40, reach=3, shift_share=0.2, far_share=0.2),
)


def _check_forces(backend: Backend, batch: Batch, chains: Chains) -> None:
    """Compare one iteration with NumPy's, and then take `chains` off the grid and back."""
    power = min(batch.problem.measure.power, _RELAX_POWER)
    launch, moves = Launch.of(replace(_RELAX, power=power)), []
    for each in (backend, NumpyBackend()):
        relaxing = each.start(batch, {})
        relaxing.advance(launch)
        moves.append(motion_parts(batch.problem, relaxing.snapshot().motion)[1])
    if not np.median(np.abs(moves[0] - moves[1])) <= _TOLERANCE * np.abs(moves[1]).mean():
        raise BackendError(f"the {backend.name} backend failed its check: its forces are wrong")
    for closing in (launch, Launch.of(SettleStage()), RESCORE):
        chains.advance(closing)


def check_parity(backend: Backend, measure: Measure) -> float:
    """Run every kernel, and return the largest relative error. Raise if it is not rounding."""
    problem = Problem.plain((3, 7, 25), 3, measure)
    grid, batch = problem.grid, Batch(problem, key=1, first=0, count=_CHAINS)
    starts = construct(problem.columns, batch.key, np.arange(_CHAINS))
    found, designs = [*backend.survey(batch)], [*starts]

    chains = backend.start(batch, {})
    chains.records["threshold"] = 1e-3 * chains.records["score"]
    for stage in _STAGES:
        chains.advance(Launch(stage, 0, 0, stage.steps, Entry.CONTINUE))
    if problem.criterion.most_relaxed:
        _check_forces(backend, batch.part(0, 1), chains)
    found += list(chains.records["best_score"])
    designs += [chains.best(index) for index in range(len(chains.records))]

    if not all(map(grid.is_valid, designs)):
        raise BackendError(f"the {backend.name} backend failed its check: a design is not valid")
    exact = problem.score(designs)
    error = float(np.abs(np.array(found) / exact - 1).max())
    if not error <= _TOLERANCE or not chains.records["accepted"].any():
        raise BackendError(
            f"the {backend.name} backend failed its check: its scores differ from the host's by "
            f"{error:.1e}, after {chains.records['accepted'].sum()} moves"
        )
    return error

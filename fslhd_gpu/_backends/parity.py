"""Checks a small batch on a backend against the host's float64 scores."""

import numpy as np

from .._errors import BackendError
from .._model.construction import construct
from .._model.measure import Measure
from .._model.problem import Problem
from .protocol import Backend, Batch
from .stages import AnnealStage, Entry, Launch, SeseStage, TwoPartStage

_TOLERANCE = 1e-3
_CHAINS = 3
_STAGES = (
    SeseStage(steps=2, slice=1),
    TwoPartStage(steps=40, slice=2, guard_repeats=True),
    AnnealStage(steps=40, reach=3, shift_share=0.2, far_share=0.2),
)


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

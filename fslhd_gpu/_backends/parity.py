"""Checks a small batch on a backend against the host's float64 scores."""

from collections.abc import Collection
from dataclasses import astuple, replace

import numpy as np

from .._model.criteria.measure import Measure
from .._model.lattices.genomes import Generation, new_genomes
from .._model.problem.problem import Problem
from .._model.problem.random_designs import construct
from .._support.arrays import LevelArray, Scores
from .._support.errors import BackendError
from . import abi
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
    Stage,
    TwoPartStage,
)
from .summary import Summary

_TOLERANCE = 1e-3
_CHAINS = 3
_GENERATION = Generation(rivals=40, most_grown=3, modulus_spread=2)
_RELAX_POWER = 12
_RELAX = RelaxStage(steps=1, rate=4, momentum=0, noise=0, pull=0.3, softening=0.1, cutoff=4, cap=2)
_STAGES: tuple[Stage, ...] = (
    SeseStage(steps=2, slice=1),
    TwoPartStage(steps=40, slice=2, guard_repeats=True),
    AnnealStage(steps=40, reach=3, shift_share=0.2, far_share=0.2),
)


def _failure(backend: Backend, cause: str) -> BackendError:
    return BackendError(f"the {backend.name} backend failed its check: {cause}")


def _relaxing(problem: Problem) -> Launch:
    return Launch.of(replace(_RELAX, power=min(problem.measure.power, _RELAX_POWER)))


def _check_forces(backend: Backend, batch: Batch) -> None:
    """Compare one iteration with NumPy's."""
    start, moves = NumpyBackend().start(batch, {}).snapshot(), []
    for each in (backend, NumpyBackend()):
        chains = each.restore(batch, start)
        chains.advance(_relaxing(batch.problem))
        moves.append(motion_parts(batch.problem, chains.snapshot().motion)[1])
    if not np.median(np.abs(moves[0] - moves[1])) <= _TOLERANCE * np.abs(moves[1]).mean():
        raise _failure(backend, "its forces are wrong")


def _surveyed(backend: Backend, batch: Batch) -> list[float]:
    """Return each chain's score, and check the summary of them all against NumPy's."""
    scores = [backend.survey(batch.part(index, index + 1)).least for index in range(batch.count)]
    found = backend.survey(batch, scores)
    expected = Summary.of(np.array(scores, np.float32), batch.first, scores)
    if not all(map(np.array_equal, astuple(found), astuple(expected))):
        raise _failure(backend, "its summary of a study is wrong")
    return scores


def _screened(backend: Backend, batch: Batch) -> tuple[Scores, LevelArray]:
    """Return the scores and the designs of one generation, which must be those of NumPy."""
    problem, host = batch.problem, NumpyBackend()
    parents = new_genomes(0, problem.factors)
    genomes, scores = backend.screen(batch, parents, _GENERATION)
    designs = backend.lattices(problem, batch.key, genomes)
    same_genomes = np.array_equal(genomes, host.screen(batch, parents, _GENERATION).genomes)
    if not (same_genomes and np.array_equal(designs, host.lattices(problem, batch.key, genomes))):
        raise _failure(backend, "it builds other periodic designs than the host")
    return scores, designs


def _searched(backend: Backend, batch: Batch, stages: list[Stage], relaxes: bool) -> Chains:
    chains = backend.start(batch, {})
    chains.records["threshold"] = 1e-3 * chains.records["score"]
    for stage in stages:
        chains.advance(Launch(stage, 0, 0, stage.steps, Entry.CONTINUE))
    if relaxes:
        for closing in (_relaxing(batch.problem), Launch.of(SettleStage()), RESCORE):
            chains.advance(closing)
    if not chains.records["accepted"].any():
        raise _failure(backend, "it made no move")
    return chains


def check_parity(
    backend: Backend, measure: Measure, kernels: Collection[str] = abi.KERNELS, factors: int = 3
) -> float:
    """Run some kernels, and return the largest relative error. Raise if it is not rounding."""
    problem = Problem.plain((3, 7, 25), factors, measure)
    batch = Batch(problem, key=1, first=0, count=_CHAINS)
    starts = construct(problem.columns, batch.key, np.arange(_CHAINS))
    found: list[float] = []
    designs: list[LevelArray] = []
    if "survey" in kernels:
        found, designs = _surveyed(backend, batch), [*starts]
    if "survey" in kernels or "sum_rows" in kernels:
        found += [*backend.score(problem, starts)]
        designs += [*starts]
    if "build" in kernels and not np.array_equal(backend.build(batch), starts):
        raise _failure(backend, "it builds other designs than the host")
    if "lattices" in kernels:
        scores, periodic = _screened(backend, batch)
        found += list(scores)
        designs += list(periodic)
    if relaxes := "relax" in kernels and bool(problem.criterion.most_relaxed):
        _check_forces(backend, batch.part(0, 1))
    if stages := [stage for stage in _STAGES if stage.kernel in kernels]:
        chains = _searched(backend, batch, stages, relaxes)
        found += list(chains.records["best_score"])
        designs += [chains.best(index) for index in range(len(chains.records))]

    if not all(map(problem.grid.is_valid, designs)):
        raise _failure(backend, "a design is not valid")
    error = float(np.abs(np.array(found) / problem.score(designs) - 1).max()) if designs else 0.0
    if not error <= _TOLERANCE:
        raise _failure(backend, f"its scores differ from the host's by {error:.1e}")
    return error

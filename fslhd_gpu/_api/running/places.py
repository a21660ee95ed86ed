"""Turns the options of `run` into a simulator, and a pool that makes its runs."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..._backends.cluster import connection
from ..._run.command import CommandSimulator
from ..._run.dask_pool import DaskPool
from ..._run.function import FunctionSimulator
from ..._run.local import ExecutorPool, LocalPool
from ..._run.protocol import Pool, Simulator
from ..._run.results.reading import ResultReader
from ..._run.slurm_pool import SlurmPool
from ..._support.errors import InputError
from .options import RunOptions


def simulator_of(given: Any, options: RunOptions) -> Simulator:
    """Return the simulator that a user's command or function stands for."""
    if isinstance(given, str):
        return CommandSimulator(
            given,
            templates=options.templates,
            copies=options.copies,
            responses=options.responses,
            reads=options.reads,
            timeout=options.timeout,
            here=Path.cwd(),
        )
    if not callable(given):
        raise InputError(f"simulator must be a command, as one string, or a function: {given!r}")
    for name, value in (
        ("template", options.templates),
        ("copy", options.copies),
        ("read", options.reads),
        ("timeout", options.timeout),
    ):
        if value:
            raise InputError(f"{name} is for a command, and cannot be used with a function")
    return FunctionSimulator(given, responses=options.responses)


def kept_results(options: RunOptions) -> list[str]:
    """Return the results that the sheet gets, or none if it gets all."""
    if not options.responses:
        return []
    patterns = ResultReader(options.responses, options.reads).patterns
    return list(dict.fromkeys([*options.responses, *(each.name for each in patterns)]))


@contextmanager
def pool_of(simulator: Simulator, folder: Path | None, options: RunOptions) -> Iterator[Pool]:
    """Yield the pool that the options ask for. Its user closes it."""
    folder = folder and folder.absolute()
    if options.executor is not None:
        # The standard executors have no public way to say how many workers they have.
        workers = getattr(options.executor, "_max_workers", None) or os.cpu_count() or 1
        yield ExecutorPool(simulator, folder, options.executor, options.jobs or workers)
    elif options.scheduler is not None:
        with connection(None, options.scheduler) as client:
            yield DaskPool(simulator, folder, client, options.jobs)
    elif options.slurm is not None:
        assert folder is not None
        yield SlurmPool(simulator, folder, options.slurm, options.jobs)
    else:
        yield LocalPool(simulator, folder, options.jobs or 1)

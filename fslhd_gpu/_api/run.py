"""`run`: makes a sheet's runs with the user's simulator."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from .._model.factors import Factors
from .._report.running import fate_lines
from .._support import checks
from .._support.errors import Interrupted
from .design import Design
from .running.ctrl_c import HeldCtrlC
from .running.options import PathLike, RunOptions
from .running.session import Session


def run(
    runs: Design | PathLike,
    simulator: str | Callable[[dict[str, Any]], Mapping[str, float]],
    factors: Factors | None = None,
    *,
    responses: str | Sequence[str] | None = None,
    template: PathLike | Sequence[PathLike] = (),
    copy: PathLike | Sequence[PathLike] = (),
    read: str | Sequence[str] = (),
    timeout: float | None = None,
    retry_failed: bool = False,
    dry_run: bool = False,
    folder: PathLike | None = None,
    output: PathLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    slurm: str | None = None,
    add: int | None = None,
    constraints: Sequence[str] | None = None,
    fidelity: str | Sequence[str] | None = None,
    slice_by: str | Sequence[str] | None = None,
    digits: int | None = None,
    rng: checks.Rng = None,
) -> Design:
    """Make every run whose results are blank, and return the runs with their results.

    Each outcome goes at once into a journal, from which the sheet is filled. So after a stop of any
    kind, the same call makes only what is missing. Runs that fail draw a warning that says why.

    Parameters
    ----------
    runs : path or Design
        A file gets the results too, unless `output` is given. A design is left as it is.
    simulator : str or callable
        A command with placeholders such as ``{{width}}``, which runs in a folder of its own. Or a
        function from a mapping of a run's values to a mapping of its results.
    factors : mapping or path, optional
        As in `analyze`. With a file, `add` needs them.
    responses : str or list of str, optional
        The results to keep; by default all. A run that lacks one has failed.
    template, copy : path or list of paths, optional
        Files for each run's folder: with their placeholders filled, and as they are.
    read : str or list of str, optional
        ``"NAME=PATTERN"`` or ``"NAME@FILE=PATTERN"``: the first group of the last match.
    timeout : float, optional
        The seconds after which a command is ended, and has failed.
    retry_failed : bool, default False
        Whether runs that failed earlier are made again.
    dry_run : bool, default False
        Print what would be done, and neither start nor write anything.
    folder : path, optional
        For the journal and the runs' folders. The default for runs.csv is runs-runs beside it. For
        a design it is fslhd-runs with a command, and with a function nothing is written.
    output : path, optional
        The sheet to write the results to.
    jobs : int, optional
        How many runs are made at a time: by default one, or as many as the cluster takes.
    executor : concurrent.futures.Executor, optional
        Makes the runs, and is left open.
    scheduler, slurm : str, optional
        The address of a Dask scheduler; or Slurm's settings, as in ``"partition=main time=60"``.
    add : int, optional
        Go on to choose and make so many more runs, as `extend` would for `responses`. The same call
        again makes only those of them that are missing.
    constraints, fidelity, slice_by, digits, rng
        As in `extend`, for the added runs. They join the truest fidelity. A seed repeats them only
        with one job.

    Returns
    -------
    Design
        With the results, which `analyze`, `extend`, `to_csv` and `to_frame` see.

    Raises
    ------
    Interrupted
        On Ctrl-C. Its `result` is the design with the results so far.

    Examples
    --------
    >>> from fslhd_gpu import analyze, sample
    >>> design = sample(20, {"span": (1, 3), "twist": (0, 1)}, rng=0)
    >>> done = run(design, lambda row: {"lift": row["span"] ** 2})
    >>> analyze(done)["lift"].predict([[2, 0.5]]).round(2)
    array([4.])
    """
    session = Session(runs, simulator, RunOptions.checked(locals()))
    if checks.flag("dry_run", dry_run):
        print(session.preview())
        return session.design()
    with HeldCtrlC() as ctrl_c:
        summary = session.make_runs(ctrl_c.watch)
    if summary.failures:
        warnings.warn("\n".join(fate_lines(summary)), stacklevel=2)
    if summary.unwritten:
        warnings.warn(summary.unwritten, stacklevel=2)
    if summary.interrupted or ctrl_c.was_pressed:
        raise Interrupted(session.design())
    return session.design()

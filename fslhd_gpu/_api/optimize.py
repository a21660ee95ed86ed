"""`optimize`: a well-spread design."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._model.factors import Factors
from .._search.monitor import Callback
from .._support import checks
from .design import Design
from .planning.search import find_design
from .results import Result


def optimize(
    sizes: checks.Sizes,
    factors: Factors,
    *,
    method: str = "auto",
    criterion: str = "phi",
    power: float = 50,
    metric: str = "euclidean",
    weight: float = 0.5,
    correlation_weight: float = 1,
    time_limit: float | None = None,
    rng: checks.Rng = None,
    initial: Design | ArrayLike | None = None,
    chains: int | None = None,
    steps: int | Sequence[int] | None = None,
    iterations: int | Sequence[int] | None = None,
    lattices: int | None = None,
    inner: int | None = None,
    outer: int | None = None,
    trials: int | None = None,
    part_two: bool | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    client: Any = None,
    scheduler: str | None = None,
    callback: Callback | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    constraints: Sequence[str] | None = None,
    digits: int | None = None,
    sheet: Mapping[str, Any] | None = None,
    repeats: int | None = None,
    order: str | None = None,
    midpoints: bool = False,
    slice_by: str | Sequence[str] | None = None,
) -> Result:
    """Find a well-spread sliced Latin hypercube.

    Parameters
    ----------
    sizes : sequence of int, or mapping from slice names to int
        The runs in each slice, in any order.
    factors : int, mapping or path
        A count; a mapping from names to `(low, high)`, factor objects, SciPy distributions or
        fixed numbers; or a factor table.
    method : {"auto", "sese", "two-part"}
        Our strongest search, or one of the paper's. `inner` or `outer` makes "auto" mean "sese".
    criterion, power, metric, weight, correlation_weight
        The combined measure to minimise: see `csm`.
    time_limit : float, optional
        Seconds for the whole call. Without it the search does a fixed amount of work: about
        a second on two cores, up to 150 runs.
    rng : int or numpy.random.Generator, optional
        Without it a seed is drawn. Either way, `Result.seed` has it.
    initial : Design or (runs, factors) array_like, optional
        A valid design to start from; an array is in the unit cube. The result is never worse.
    chains : int, optional
        Independent searches, of which the best wins.
    steps : int or sequence of int, optional
        For "auto", the moves that each chain tries. A list gives each stage's, as
        `Result.settings` does to repeat a timed run of any method.
    iterations : int or sequence of int, optional
        For "auto", the same for the relaxation that comes before those moves. If only one of the
        two is given, the other is 0.
    lattices : int, optional
        For "auto", the periodic designs to screen as starts; 0 for none.
    inner, outer : int, optional
        For "sese", the paper's P and N.
    trials : int, optional
        For "two-part", the trials in each slice and part; 500 by default.
    part_two : bool, optional
        For "two-part", False skips Part II.
    backend : {"auto", "cuda", "cpu", "numpy"}
    threads : int, optional
        For the cpu backend; by default all usable cores.
    devices : sequence of int, optional
        The GPUs to use, which implies the cuda backend.
    client : dask.distributed.Client, optional
        Shares the chains among its workers.
    scheduler : str, optional
        The address of a Dask scheduler, instead of `client`.
    callback : callable, optional
        Called with a `Progress` many times a second. Returning True stops the search.
    checkpoint : path, optional
        A file to save to as the search goes, and to resume from.
    constraints : sequence of str, optional
        Rules in the factors' units, as in "a * b <= 10" or "not (alloy == 'tin' and heat > 200)".
    digits : int, optional
        Rounds continuous factors to so many significant digits, and keeps the design valid.
    sheet : dict, optional
        The names and units that `Result.settings` holds, for sizes and factors that have none.
    repeats : int, optional
        Has each run so many times, each in a row of its own, which `sizes` and `points` count. The
        sheet gets the columns run, repeat and seed.
    order : {"spread", "random"}, optional
        "spread" sorts each slice so that its first runs, however many, are well spread.
    midpoints : bool
        Keeps every run at the middle of its cell of the whole design.
    slice_by : str or list of str, optional
        Discrete factors, of whose values each slice is one combination. They take no part in the
        search. `sizes` is then a total, which is shared by the values' weights, or it names values,
        as in `{"steel": 10, "brass": 14}`. A combination is named as in "steel+hot".

    Returns
    -------
    Result
        With `design.points` of shape (runs, factors), slice after slice.

    Raises
    ------
    InputError
        Before any search, for an argument that cannot be used.
    BackendError
        If the backend or the cluster that was asked for cannot run.
    Interrupted
        On Ctrl-C, with the best result so far.

    Examples
    --------
    >>> result = optimize([4, 8, 12], 2, steps=100_000, rng=0)
    >>> result.design.points.shape, result.score < 5.2
    ((24, 2), True)
    """
    return find_design(locals())

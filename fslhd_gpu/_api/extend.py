"""`extend`: more runs for a study that has been run."""

import os
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._model.factors import Factors
from .._model.runs.record import Runs
from .._support import checks
from .._support.errors import InputError
from .adaptive import choose_from_results
from .design import Design
from .old_runs import read_old_runs
from .optimize import optimize
from .planning.search import find_design
from .planning.template import SheetOptions
from .results import Result
from .studied import read_studied


def extend(
    design: Design | str | os.PathLike[str] | ArrayLike,
    sizes: checks.Sizes,
    factors: Factors | None = None,
    *,
    responses: Any = None,
    fidelity: str | Sequence[str] | None = None,
    results: str | os.PathLike[str] | None = None,
    ignore: str | Sequence[str] = (),
    **options: Any,
) -> Result:
    """Add slices to a design whose runs stay as they are.

    Each new slice is Latin. Beyond that, the union fills as many of its cells as it can, and then
    has the least combined measure. With `responses` or `results`, the new runs instead go where
    they most lower the error of the model of `analyze`, and they are not Latin.

    Parameters
    ----------
    design : Design, path, pandas frame or (runs, factors) array_like
        The old runs, which may be anyone's. A file or a frame keeps its cells and its other
        columns, with its rows grouped by slice. An array is in the units of `factors`.
    sizes : int, sequence of int, or mapping from slice names to int
        The runs in each new slice.
    factors : mapping or path, optional
        As in `optimize`; by default the design's own. Old runs may lie outside their ranges.
    responses, results
        As in `analyze`. A run with no result counts as under way, and new runs avoid failures.
    fidelity : sequence of str, optional
        As in `analyze`. Each new slice then has the name of the level that it adds runs to.
    ignore : str or list of str, optional
        As in `Design.read_csv`. These columns are kept too.
    **options
        Those of `optimize`, except for `initial`. With responses, those of its search do not apply.
        `slice_by` is read as in `analyze`, and new runs join the old slice of their value. If the
        old slices are named after values, it goes without saying for a total or for those names.

    Returns
    -------
    Result
        Its design has the old slices and then the new ones, and its score is that of them all.
        `extend(design, **result.settings)` repeats it, given the same responses.

    Examples
    --------
    >>> done = optimize(20, 3, steps=10_000, rng=0).design
    >>> both = extend(done, 20, steps=10_000, rng=0).design
    >>> both.sizes, both.faults()
    ((20, 20), [])
    """
    for name in options.keys() - (optimize.__kwdefaults__ or {}):
        raise TypeError(f"extend() got an unexpected keyword argument {name!r}")
    factors = SheetOptions(sheet=options.get("sheet")).named_factors(factors)
    is_blind = responses is None and results is None
    if is_blind and fidelity is not None:
        raise InputError("a fidelity means nothing without results: name a response")
    if is_blind:
        old = read_old_runs(design, factors, ignore, slice_by=options.get("slice_by"))
    else:
        old = read_studied(
            design,
            responses,
            factors,
            results=results,
            fidelity=fidelity,
            constraints=options.get("constraints"),
            ignore=ignore,
            slice_by=options.get("slice_by"),
        )
    return add_runs(old, sizes=sizes, fidelity=fidelity, **options)


def add_runs(old: Runs, *, fidelity: Any = None, **options: Any) -> Result:
    """Extend runs that have been read: by their responses, if they have any."""
    keywords = (optimize.__kwdefaults__ or {}) | options | {"factors": old.factors}
    if keywords["slice_by"] is not None and old.slice_by:  # as the old runs spell the names
        keywords["slice_by"] = old.slice_by
    if not old.responses:
        return find_design(keywords, old)
    return choose_from_results(keywords, old, fidelity)

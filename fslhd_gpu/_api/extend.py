"""`extend`: more runs for a study that has been run."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._files.factor_tables import resolve_factors
from .._files.sheets import reading as design_table
from .._files.sheets.writing import Source
from .._model.factors import Factors, Rank
from .._support import checks
from .._support.errors import InputError
from .design import Design
from .optimize import optimize
from .results import Result
from .template import Addition, named_factors


def extend(
    design: Design | str | os.PathLike[str] | ArrayLike,
    sizes: checks.Sizes,
    factors: Factors | None = None,
    *,
    ignore: str | Sequence[str] = (),
    **options: Any,
) -> Result:
    """Add slices to a design whose runs stay as they are.

    Each new slice is Latin. Beyond that, the union fills as many of its cells as it can, and then
    has the least combined measure.

    Parameters
    ----------
    design : Design, path or (runs, factors) array_like
        The old runs, which may be anyone's. A file keeps its text and its other columns. An array
        is in the units of `factors`.
    sizes : int, sequence of int, or mapping from slice names to int
        The runs in each new slice.
    factors : mapping or path, optional
        As in `optimize`; by default the design's own. Old runs may lie outside their ranges.
    ignore : str or list of str, optional
        As in `Design.read_csv`. These columns are kept too.
    **options
        Those of `optimize`, except for `initial`.

    Returns
    -------
    Result
        Its design has the old slices and then the new ones, and its score is that of them all.
        `extend(design, **result.settings)` repeats it.

    Examples
    --------
    >>> done = optimize(20, 3, steps=10_000, rng=0).design
    >>> both = extend(done, 20, steps=10_000, rng=0).design
    >>> both.sizes, both.faults()
    ((20, 20), [])
    """
    old = read_old_runs(design, named_factors(factors, options.get("sheet")), ignore)
    return optimize(Addition(old, sizes), old._factors, **options)  # type: ignore[arg-type]


def read_old_runs(design: Any, factors: Any, ignore: str | Sequence[str] = ()) -> Design:
    """Return runs that have been made, in today's factors, whether or not they lie within them."""
    if isinstance(design, str | os.PathLike):
        table = design_table.read_design(design, factors, None, ignore, any_values=True)
        old = Design._of_table(table)
    elif isinstance(design, Design) and (factors is None or isinstance(factors, numbers.Real)):
        old = design
    else:
        old = _in_units(design, factors)
    if any(isinstance(factor, Rank) for factor in old._factors.values()):
        raise InputError("the old runs are ranks, which leave no room: give their values instead")
    return old


def _in_units(design: Any, factors: Any) -> Design:
    try:
        values = np.array(design, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise InputError("the old runs must be a design, a file, or finite numbers (runs, factors)")
    known = resolve_factors(values.shape[1] if factors is None else factors)
    if not isinstance(design, Design):
        if len(known) != values.shape[1]:
            raise InputError(f"there are {len(known)} factors, and {values.shape[1]} columns")
        return Design._at(values, [len(values)], known)
    if set(known) != set(design.factor_names) and isinstance(factors, Mapping | str | os.PathLike):
        raise InputError(f"the factors must be the design's own: {', '.join(design.factor_names)}")
    known = dict(zip(design.factor_names, known.values(), strict=False)) | {
        name: known[name] for name in design.factor_names if name in known
    }
    for name, factor in known.items():
        if factor._axis.unordered:  # a label's index may have changed
            labels = design._factors[name]._cells(
                values[:, (at := design.factor_names.index(name))]
            )
            values[:, at] = [factor.labels.index(k) if k in factor.labels else -1 for k in labels]  # type: ignore[attr-defined]
    old = Design._at(values, design._named_sizes(), known)
    old._source = design._source or Source.of_columns(design._columns())
    return old

"""`sample`: a random design."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._files.correlation_table import read_correlation
from .._model.criteria.measure import Measure
from .._model.encoding.space import Space
from .._model.factors import Factors
from .._model.latin.grid import Cells, grid_of
from .._model.latin.midpoints import midpoints as middles_of
from .._model.sampling.rank_correlation import checked_target, correlated, rank_correlation
from .._model.sampling.unbiased import printed_points, unbiased_points
from .._support import checks, limits
from .._support.arrays import Floats
from .._support.errors import LOG, InputError
from .design import Design, design_of
from .planning.template import Template, warn_of_equal_runs

CONSTRUCTIONS = ("unbiased", "paper")
_NEAR_ENOUGH = 0.05
_MOST_SHOWN = 12


def sample(
    sizes: checks.Sizes,
    factors: Factors,
    *,
    construction: str = "unbiased",
    rng: checks.Rng = None,
    constraints: Sequence[str] | None = None,
    correlation: ArrayLike | str | os.PathLike[str] | None = None,
    digits: int | None = None,
    repeats: int | None = None,
    order: str | None = None,
    midpoints: bool = False,
    slice_by: str | Sequence[str] | None = None,
) -> Design:
    """Draw a random sliced Latin hypercube.

    Parameters
    ----------
    sizes, factors
        As in `optimize`.
    construction : {"unbiased", "paper"}
        With "unbiased" every run is uniform on the cube, as Monte Carlo integration needs. The
        paper's construction always gives a slice the same cells, and the top of each.
    rng : int or numpy.random.Generator, optional
        A Generator is advanced, so several draws from it differ.
    constraints, digits, repeats, order, midpoints, slice_by
        As in `optimize`. Within constraints, runs are only roughly uniform on the region.
    correlation : (factors, factors) array_like or path, optional
        A target rank correlation. A warning says so if it is missed by more than 0.05.

    Returns
    -------
    Design
        With `points` of shape (runs, factors), slice after slice.

    Examples
    --------
    >>> design = sample([3, 4, 5], 2, rng=0)
    >>> design.points.shape, design.faults()
    ((12, 2), [])
    """
    template = Template.checked(locals(), most_runs=limits.SAMPLE_RUNS)
    counts, columns = template.sizes, template.factors
    checks.one_of("construction", construction, CONSTRUCTIONS)
    generator = rng if isinstance(rng, np.random.Generator) else None
    generator = generator or np.random.default_rng(checks.seed(rng))
    runs = sum(counts)
    limits.require_memory(runs * (64 * len(columns) + 200 * len(counts)), "this sample")

    if template.region.texts and (construction == "paper" or correlation is not None):
        raise InputError("the paper's construction and a correlation take no constraints")
    target = None if correlation is None else _target(correlation, list(columns))

    if construction == "paper":
        points = printed_points(grid_of(counts), len(columns), generator)
    else:
        points = unbiased_points(Cells(counts), len(columns), generator)
    if template.options.midpoints:
        ranks = Cells(counts).ranks(points.T)
        points = np.column_stack([middles_of(Cells(counts), generator)[own] for own in ranks])
    if target is not None:
        free = _free_columns(template, target)
        target = target[np.ix_(free, free)]
        points[:, free] = correlated(points[:, free], Cells(counts), target)
        _report(rank_correlation(points[:, free]), target, [[*columns][at] for at in free])
    if template.region.texts:
        centred = template.options.midpoints and bool(template.searched_region.inequalities)
        space = Space(
            template.region,
            checks.sizes(counts),
            rng=generator,
            at_midpoints=centred,
            slicing=template.slicing,
        )
        drawn = template.runs(points, space, space.start)
    else:  # a sample may have more runs than a grid can hold
        drawn = template.latin_runs(points)
    warn_of_equal_runs(drawn)
    return design_of(template.sheet_of(drawn, Measure(), generator))


def _target(correlation: Any, names: list[str]) -> Floats:
    if isinstance(correlation, str | os.PathLike):
        correlation = read_correlation(correlation, names)
    elif set(getattr(correlation, "columns", ())) == set(names):
        correlation = correlation.loc[names, names]
    return checked_target(correlation, len(names))


def _free_columns(template: Template, target: Floats) -> list[int]:
    """Return the columns that may be reordered. A slicing factor's cannot be."""
    for name, row in zip(template.factors, target, strict=True):
        if name in template.slice_by and np.count_nonzero(row) > 1:
            raise InputError(
                f"every slice covers the other factors alike, so {name!r} can have no correlation"
            )
    return [at for at, name in enumerate(template.factors) if name not in template.slice_by]


def _report(reached: Floats, target: Floats, names: list[str]) -> None:
    miss, width = float(np.abs(reached - target).max()), max(map(len, names))
    LOG.info("rank correlation reached, within %.2g of the target:", miss)
    for name, row in zip(names[:_MOST_SHOWN], reached, strict=False):
        LOG.info("  %s %s", name.ljust(width), " ".join(f"{r:6.3f}" for r in row[:_MOST_SHOWN]))
    if miss > _NEAR_ENOUGH:
        warnings.warn(
            f"with these sizes, a rank correlation misses its target by {miss:.2g}", stacklevel=3
        )

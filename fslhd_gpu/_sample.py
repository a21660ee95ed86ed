"""`sample`: a random design."""

import numpy as np

from . import _checks, _limits
from ._design import Design
from ._model.factors import Factors
from ._model.grid import Cells, grid_of
from ._model.sampling import printed_points, unbiased_points
from ._template import Template, warn_of_repeats

CONSTRUCTIONS = ("unbiased", "paper")


def sample(
    sizes: _checks.Sizes,
    factors: Factors,
    *,
    construction: str = "unbiased",
    rng: _checks.Rng = None,
    digits: int | None = None,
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
    digits : int, optional
        As in `optimize`.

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
    template = Template.checked(sizes, factors, digits, most_runs=_limits.SAMPLE_RUNS)
    counts, columns = template.sizes, template.factors
    _checks.one_of("construction", construction, CONSTRUCTIONS)
    generator = rng if isinstance(rng, np.random.Generator) else None
    generator = generator or np.random.default_rng(_checks.seed(rng))
    runs = sum(counts)
    _limits.require_memory(runs * (64 * len(columns) + 200 * len(counts)), "this sample")

    if construction == "paper":
        points = printed_points(grid_of(counts), len(columns), generator)
    else:
        points = unbiased_points(Cells(counts), len(columns), generator)
    design = template.design(points)
    warn_of_repeats(design)
    return design

"""`csm`: the score of any design."""

from numpy.typing import ArrayLike

from .._backends.exact import exact_score
from .._model.axes import Axes
from .._model.criteria.measure import Measure
from .._model.latin.grid import Cells
from .._support import checks
from .._support.errors import InputError
from .design import Design, as_points, require_unit_cube, runs_of, score_of


def csm(
    points: Design | ArrayLike,
    sizes: checks.Sizes | None = None,
    *,
    criterion: str = "phi",
    power: float = 50,
    metric: str = "euclidean",
    weight: float = 0.5,
    correlation_weight: float = 1,
) -> float:
    """Return the combined space-filling measure, in float64. Lower is better.

    It is `weight` times the criterion of the whole design, plus `1 - weight` times the mean
    criterion of the slices, weighted by their sizes.

    Parameters
    ----------
    points : Design or (runs, factors) array_like
        A design is scored at the values in its sheet. An array is in the unit cube, slice after
        slice. Neither need be Latin.
    sizes : sequence of int, optional
        Required for an array.
    criterion : {"phi", "maximin", "cd2", "maxpro", "ortho-phi"}
        phi_t; one over the smallest distance; the centred L2 discrepancy; maximum projection; or
        phi_t times `1 + correlation_weight * (runs - 1) * mean squared correlation`.
    power : float
        The paper's t, from 1 up.
    metric : {"euclidean", "manhattan"}
    weight : float
        The paper's w, from 0 to 1.
    correlation_weight : float
        For "ortho-phi".

    Returns
    -------
    float
        Infinite if two runs coincide, unless every factor is discrete.

    Examples
    --------
    >>> csm([[0.25], [0.75]], [2])
    2.0
    """
    measure = Measure(criterion, power, metric, weight, correlation_weight)
    measure.warn_of_idle_options()
    if isinstance(points, Design):
        if sizes is not None and (counts := checks.sizes(sizes)) != points.sizes:
            raise InputError(f"the design has the sizes {list(points.sizes)}, not {list(counts)}")
        checks.sizes(points.sizes)  # a sample may have too many runs to score
        return score_of(runs_of(points), measure)
    cells = Cells(checks.sizes(sizes))
    array = as_points(points, cells.runs)
    axes = Axes.continuous(array.shape[1])
    if not measure.criterion_on(axes).scaled:  # the others mean something at any scale
        require_unit_cube(array)
    return exact_score(measure, array, cells, axes)

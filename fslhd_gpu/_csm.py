"""`csm`: the score of any design."""

from numpy.typing import ArrayLike

from . import _checks
from ._design import as_points, require_unit_cube
from ._model.axes import Axes
from ._model.grid import Cells
from ._model.measure import Measure


def csm(
    points: ArrayLike,
    sizes: _checks.Sizes,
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
    points : (runs, factors) array_like
        In the unit cube, slice after slice. They need not be Latin.
    sizes : sequence of int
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
        Infinite if two runs coincide.

    Examples
    --------
    >>> csm([[0.25], [0.75]], [2])
    2.0
    """
    measure = Measure(criterion, power, metric, weight, correlation_weight)
    cells = Cells(_checks.sizes(sizes))
    array = as_points(points, cells.runs)
    if criterion == "cd2":  # the others mean something at any scale
        require_unit_cube(array)
    return float(measure.score(array, cells, Axes.continuous(array.shape[1])))

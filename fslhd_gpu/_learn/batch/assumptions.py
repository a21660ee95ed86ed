"""What the choice of next runs assumes of a response. It is more cautious than the fitted model.

A batch that is best for the fitted length scales stakes everything on them: a factor that seems
idle gets no new values, and so goes on seeming idle. The constants were tuned on the functions of
`experiments/simulators.py` and `more_simulators.py`, at 10 runs a factor in each of two stages.
"""

from __future__ import annotations

import numpy as np

from ..._gp.ensemble import Ensemble
from ..._gp.libraries import squared_distances
from ..._gp.posterior import Posterior
from ..._gp.warps import Warp
from ..._support.arrays import Floats
from .variance_reduction import DesignPrior

_CONTRAST = 0.9  # the power to which the ratios of length scales are raised
_LONGEST = 30.0  # length scale, past which a factor is as good as idle
_SPACING = 0.3  # between neighbours at the end, in length scales
_LOCAL_PART = 0.7  # of a reference point's weight, which follows the residuals near it
_LEAST_NUGGET, _MOST_NUGGET = 1e-6, 1.0
_TRUSTED, _USELESS = 0.4, 1.0  # cross-validated errors
_PROBES = 300  # points whose nearest neighbours are found


def trust_in(error: float) -> float:
    """Return how far to follow a model with this error, from 0 to 1."""
    return float(np.clip((_USELESS - error) / (_USELESS - _TRUSTED), 0, 1))


def design_prior(
    posterior: Posterior, trust: float, reference: Floats, total_runs: int
) -> DesignPrior:
    """Return the process to plan by, for a region with the sample `reference` (count, columns).

    Only the ratios of the fitted length scales are kept. Their size is set by the spacing that
    `total_runs` will have, so that each run informs its neighbours, and no more.
    """
    members = posterior.ensemble.members
    weights = posterior.ensemble.weights
    fitted = [np.minimum(member.form.kernel.effective_lengths, _LONGEST) for member in members]
    lengths = np.exp(_CONTRAST * trust * (weights @ np.log(fitted)))
    warp = _mean_warp(posterior.ensemble, trust)
    lengths *= _spacing(warp(reference) / lengths, total_runs) / _SPACING
    nugget = weights @ [member.process.nugget.size for member in members]
    return DesignPrior(warp, lengths, float(np.clip(nugget, _LEAST_NUGGET, _MOST_NUGGET)))


def reference_weights(
    posterior: Posterior, trust: float, reference: Floats, prior: DesignPrior
) -> Floats:
    """Return how much the variance counts (count,) at each of the points (count, columns).

    It counts for more where the model has missed, and where its transform magnifies a miss.
    """
    local_part = _LOCAL_PART * trust
    by_misses = 1 - local_part + local_part * _local_weights(posterior, reference, prior.lengths)
    by_transform = _slopes(posterior, reference) ** trust
    return by_misses * by_transform


def _mean_warp(ensemble: Ensemble, trust: float) -> Warp:
    """Return the warp with the members' mean strengths, weakened as far as they are in doubt."""
    straight = Warp.straight(ensemble.data.factor_of)
    strengths = np.zeros(len(straight.columns))
    for weight, member in zip(ensemble.weights, ensemble.members, strict=True):
        warp = member.form.kernel.warp
        strengths[np.searchsorted(straight.columns, warp.columns)] += weight * warp.strengths.values
    return Warp(straight.columns, straight.strengths.at(trust * strengths))


def _spacing(points: Floats, count: int) -> float:
    """Return the median distance to the nearest other point, among the first `count` points."""
    squares = squared_distances(points[: min(_PROBES, count)], points[:count])
    nearest = np.where(squares > 0, squares, np.inf).min(axis=1)
    if not np.isfinite(nearest).all():
        return _SPACING
    return float(np.sqrt(np.median(nearest)))


def _local_weights(posterior: Posterior, reference: Floats, lengths: Floats) -> Floats:
    """Return the squared standardised residuals near each reference point, over their mean.

    They are interpolated by the inverse fourth power of the distance, as in Shepard (1968).
    """
    data = posterior.data
    squared_scores, _ = data.by_point(np.square(np.clip(posterior.scores, -1e6, 1e6)))
    squares = squared_distances(reference / lengths, data.points / lengths)
    nearness = (squares + 1e-9) ** -2
    local = nearness @ squared_scores / nearness.sum(axis=1) + 1e-300
    return np.asarray(local / local.mean())


def _slopes(posterior: Posterior, reference: Floats) -> Floats:
    """Return what a miss on the transformed scale is in the response's units, over its mean."""
    location = posterior.ensemble.quick_moments(reference).mean
    inverse = posterior.units.transform.inverse
    slopes = np.abs(inverse(location + 0.01) - inverse(location - 0.01))
    return np.asarray(slopes / max(slopes.mean(), 1e-300))

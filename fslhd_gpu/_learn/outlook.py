"""What the choice of next runs assumes of a response. It is more cautious than the fitted model.

A batch that is best for the fitted length scales stakes everything on them: a factor that seems
idle gets no new values, and so goes on seeming idle. The constants were tuned on the two dozen test
functions of `experiments/next_runs.py`, at 10 runs a factor in each of two stages.
"""

from __future__ import annotations

import numpy as np

from .._gp.libraries import squared_distances
from .._gp.posterior import Posterior
from .._gp.profiles import MATERN
from .._support.arrays import Floats
from .gains import Outlook

_CONTRAST = 0.9  # the power to which the ratios of length scales are raised
_LONGEST = 30.0  # past which a factor is as good as idle
_SPACING = 0.3  # between neighbours at the end, in length scales
_LOCAL_SHARE = 0.7  # of a reference point's weight, which follows the residuals near it
_SLOPE_POWER = 0.5  # how far the weights follow the steepness of the response's scale
_LEAST_NOISE = 1e-6
_TRUSTED, _USELESS = 0.4, 1.0  # cross-validated errors
_PROBES = 300


def trust_in(error: float) -> float:
    """Return how far to follow a model with this error, from 0 to 1."""
    return float(np.clip((_USELESS - error) / (_USELESS - _TRUSTED), 0, 1))


def outlook_of(
    posterior: Posterior, trust: float, made: Floats, reference: Floats, total: int
) -> Outlook:
    """Return the assumptions for a study that has the points `made`, and will have `total` runs."""
    members, weights = posterior.ensemble.members, posterior.ensemble.weights
    logs = weights @ np.log(
        [np.minimum(each.form.kernel.effective_lengths, _LONGEST) for each in members]
    )
    lengths = np.exp(_CONTRAST * trust * logs)
    lengths *= _spacing(reference / lengths, total) / _SPACING
    noise = float(weights @ [each.process.nugget.size for each in members])
    local = _local_weights(posterior, reference, lengths)
    share = _LOCAL_SHARE * trust
    importance = (1 - share + share * local) * _slopes(posterior, reference) ** (
        _SLOPE_POWER * trust
    )
    return Outlook(MATERN, lengths, min(max(noise, _LEAST_NOISE), 1), made, reference, importance)


def _spacing(points: Floats, total: int) -> float:
    """Return the median distance to the nearest other point, among `total` of them."""
    squares = squared_distances(points[: min(_PROBES, total)], points[:total])
    nearest = np.where(squares > 0, squares, np.inf).min(axis=1)
    return float(np.sqrt(np.median(nearest))) if np.isfinite(nearest).all() else _SPACING


def _local_weights(posterior: Posterior, reference: Floats, lengths: Floats) -> Floats:
    """Return the squared standard residuals near each reference point, over their mean."""
    by_point = posterior.data.by_point(np.square(np.clip(posterior.scores, -1e6, 1e6)))[0]
    nearness = (
        squared_distances(reference / lengths, posterior.data.points / lengths) + 1e-9
    ) ** -2
    local = nearness @ by_point / nearness.sum(axis=1) + 1e-300
    return np.asarray(local / local.mean())


def _slopes(posterior: Posterior, reference: Floats) -> Floats:
    """Return what an error on the model's scale is in the response's units, over its mean."""
    location = posterior.ensemble.quick_moments(reference).mean
    inverse = posterior.units.transform.inverse
    slopes = np.abs(inverse(location + 0.01) - inverse(location - 0.01))
    return np.asarray(slopes / max(slopes.mean(), 1e-300))

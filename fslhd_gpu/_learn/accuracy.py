"""How far a posterior's mean is expected to miss, over the region that was asked about."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._gp.posterior import Posterior
from .._support.arrays import Floats, root_mean_square

_LEAST_HOLE_RATIO = 0.3  # below it, the error often came out too low on the test functions
_WEIGHT_OF_MISSES = 0.4  # beside the model's calibrated deviation
_FEWEST_REPEATS = 5  # runs beyond the first at their point, for the noise to count as measured
_LARGEST_ERROR = 2.0  # that the ratio of two deviations may lead to


@dataclass(frozen=True)
class Accuracy:
    """An estimate by cross-validation, carried from the runs to the region.

    Attributes
    ----------
    miss : float
        The root mean square miss, in the response's units.
    error : float
        That over the response's standard deviation.
    measured_noise : float
        The standard deviation of repeated runs, or 0 if there are too few to show it. If it is
        known, neither `miss` nor `error` includes it, since it is no fault of the model.
    """

    miss: float
    error: float
    measured_noise: float


def accuracy_of(posterior: Posterior, probes: Floats) -> Accuracy:
    """Return the accuracy over a region, of which `probes` (count, columns) are a sample."""
    data = posterior.data
    spread = root_mean_square(data.results - data.results.mean())
    # All that follows is in units of the spread, since squares of the results may overflow.
    misses = (data.results - posterior.held_out().mean[data.point_of]) / spread
    mean_misses, scatter = data.by_point(misses)
    repeats = len(misses) - len(data)
    noise_variance = scatter.sum() / repeats if repeats >= _FEWEST_REPEATS else 0.0
    has_noise = noise_variance > 1e-24

    held_out = root_mean_square(posterior.held_out(with_noise=not has_noise).sd) / spread
    in_region = root_mean_square(posterior.at(probes, with_noise=not has_noise).sd) / spread
    if has_noise:
        by_chance = np.where(
            data.counts > 1, scatter / np.maximum(data.counts - 1, 1), noise_variance
        )
        miss = _beyond_the_noise(mean_misses**2 - by_chance / data.counts, held_out)
        explained = max(1 - float(np.mean(misses**2)), 0)
        signal = max(math.sqrt(explained + miss**2), 1e-12)
    else:
        miss, signal = root_mean_square(misses), 1.0
    error = _in_the_region(miss / signal, held_out / signal, in_region / signal, posterior)
    return Accuracy(error * signal * spread, error, math.sqrt(noise_variance) * spread)


def _beyond_the_noise(excess: Floats, own_deviation: float) -> float:
    """Return the model's miss, given each point's squared miss less the noise's part in that.

    A difference of two large numbers says little, so the model's own deviation stands wherever the
    points allow it.
    """
    standard_error = float(excess.std()) / math.sqrt(len(excess))
    low, high = excess.mean() - standard_error, excess.mean() + standard_error
    return math.sqrt(max(float(np.clip(own_deviation**2, low, high)), own_deviation**2 / 4))


def _in_the_region(error: float, held_out: float, in_region: float, posterior: Posterior) -> float:
    """Carry an error from left-out runs to new points, given the model's deviation at each.

    A run that is left out of a well-spread design leaves a larger hole than a new point would
    find, and one with a near twin leaves a smaller one. A few runs at the edges often make most of
    the left-out error, so it is blended with the calibrated deviation, which is steadier. The
    model's word that the error is less counts only as far as the model is any good.
    """
    useless = max(error, 1)  # optimism cannot make a model worse than none
    at_runs = min(error * posterior.validation.optimism, useless)
    ratio = max(in_region / max(held_out, 1e-300), _LEAST_HOLE_RATIO)
    by_misses = ratio * at_runs
    by_deviation = ratio * min(held_out, useless)
    blend = math.pow(by_misses, _WEIGHT_OF_MISSES) * math.pow(by_deviation, 1 - _WEIGHT_OF_MISSES)
    if blend >= at_runs:
        return min(blend, max(error, _LARGEST_ERROR))
    goodness = max(1 - at_runs**2, 0)
    return math.pow(blend, goodness) * math.pow(at_runs, 1 - goodness)

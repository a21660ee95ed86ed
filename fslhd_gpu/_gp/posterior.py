"""The calibrated posterior of one response at one fidelity. Everything else asks it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Floats, Ints
from .caching import cached_property
from .calibration import Calibration, calibrate
from .ensemble import Ensemble
from .forms import Data
from .marginals import Marginals, Units
from .member import Moments
from .parallel import in_parallel
from .selection import select
from .validation import Validation, cross_validate

_FEWEST_TELLING = 5  # points
_BATCH = 2048  # points. It is fixed, so that no answer depends on the number of threads.


def fit_posterior(
    points: Floats, factor_of: Ints, results: Floats, cheaper: Sequence[Posterior] = ()
) -> Posterior:
    """Fit results (runs,) at points (runs, columns), which may repeat."""
    data = Data.of(points, factor_of, results)
    telling = data.without_exact_repeats()
    ensemble = Ensemble.of(telling, select(telling, cheaper))
    return Posterior(replace(ensemble, data=data))


@dataclass(frozen=True, eq=False)
class Posterior:
    """What an ensemble says of points (count, columns), in the response's units."""

    ensemble: Ensemble

    @property
    def data(self) -> Data:
        """What it was fitted to."""
        return self.ensemble.data

    @cached_property
    def units(self) -> Units:
        """Return the way back from the common scale. Several exact zeros show a floor."""
        transform, results = self.ensemble.transform, self.data.results
        has_one_sign = bool((results / transform.unit >= 0).all())
        has_a_floor = len(np.unique(self.data.point_of[results == 0])) > 1
        keeps_sign = has_one_sign and (transform.keeps_sign or has_a_floor)
        return Units(transform, keeps_sign, self.ensemble.reach)

    @cached_property
    def validation(self) -> Validation:
        """Return the moments at each point, given the others."""
        return cross_validate(self.ensemble)

    @cached_property
    def scores(self) -> Floats:
        """Return each run's miss in the cross-validation, in the ensemble's deviations."""
        data, transform = self.data, self.units.transform
        mean, variance, noise = (part[data.point_of] for part in self.validation.moments)
        misses = transform(data.results) - mean
        if self.units.keeps_sign:  # to predict less than the floor is to predict the floor
            misses[(data.results == 0) & (misses > 0)] = 0
        return misses / np.sqrt(np.maximum(variance + noise, 1e-200))

    @cached_property
    def calibration(self) -> Calibration:
        """Return how far new results fall from the mean, in the ensemble's deviations."""
        data, scores = self.data, self.scores
        # Runs on a floor are easy to predict, and say nothing of the misses elsewhere.
        is_telling = (data.results != 0) | (np.abs(scores) > 1) | (not self.units.keeps_sign)
        points = len(np.unique(data.point_of[is_telling]))
        if points < _FEWEST_TELLING:
            return calibrate(scores, len(data), self.validation.optimism)
        # The validation's optimism grows as the points that inform the fit grow fewer.
        optimism = 1 + (self.validation.optimism - 1) * (len(data) / points) ** 2
        return calibrate(scores[is_telling], points, optimism)

    def at(self, points: Floats, *, with_noise: bool = True) -> Marginals:
        """Return the distribution of a new result at each point, or of the mean of many there."""
        return self._marginals(self._in_batches(self.ensemble.moments, points), with_noise)

    def held_out(self, *, with_noise: bool = True) -> Marginals:
        """Return the distribution at each of its own distinct points, given the others."""
        return self._marginals(self.validation.moments, with_noise)

    def _marginals(self, moments: Moments, with_noise: bool) -> Marginals:
        mean, variance, noise = moments
        if with_noise:
            return Marginals(self.units, self.calibration, mean, np.sqrt(variance + noise))
        shift = self.units.mean(mean, np.sqrt(noise)) - self.units(mean)
        return Marginals(self.units, self.calibration, mean, np.sqrt(variance), shift)

    def _in_batches(self, moments: Callable[[Floats], Moments], points: Floats) -> Moments:
        batches = [points[first : first + _BATCH] for first in range(0, len(points) or 1, _BATCH)]
        found = in_parallel(moments, batches, pays=True)
        return Moments(*(np.concatenate(parts) for parts in zip(*found, strict=True)))

    def quick_mean(self, points: Floats) -> Floats:
        """Return nearly the mean, far sooner: it leaves out the skew that doubt would add."""
        mean, _, noise = self._in_batches(self.ensemble.quick_moments, points)
        return self.units.mean(mean, np.sqrt(noise))

    def one_deviation(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the results one standard deviation below and above that, without the noise."""
        marginals = self.at(points, with_noise=False)
        step = self.calibration.inflation * marginals.deviation
        below, above = marginals.location - step, marginals.location + step
        return self.units(below) + marginals.shift, self.units(above) + marginals.shift

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return joint draws (count, points) of the mean result. Time grows as points cubed."""
        drawn = []
        counts = rng.multinomial(count, self.ensemble.weights).tolist()
        for member, own_count in zip(self.ensemble.members, counts, strict=True):
            if own_count:
                own = member.draws(points, own_count, rng, self.calibration.inflation)
                units = replace(self.units, transform=member.transform)
                noise = np.sqrt(member.process.noise_variance(points))
                drawn += [units.mean(each, noise) for each in own]
        return rng.permutation(np.array(drawn))

    def noise_at(self, points: Floats) -> Floats:
        """Return the standard deviation (count,) of the results at each point."""
        mean, _, noise = self._in_batches(self.ensemble.quick_moments, points)
        step = np.sqrt(noise)
        return np.abs(self.units(mean + step) - self.units(mean - step)) / 2

    def weight_of_cheaper(self) -> float:
        """Return the weight of the members that use a cheaper fidelity."""
        uses_one = [member.form.cheaper is not None for member in self.ensemble.members]
        return float(self.ensemble.weights[uses_one].sum())

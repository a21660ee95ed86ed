"""One form, conditioned on some runs: what it predicts, and what it costs beside other forms."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats, Ints, root_mean_square
from .fit import evidence_cost
from .forms import Data, Form
from .libraries import scipy
from .marginals import Units
from .process import Process, condition
from .transforms import BoxCox

_WEIGHT_OF_MISSES = 0.4  # in a member's cost, beside its evidence
_OPTIMISM = 2.0  # of left-out misses, times the hyperparameters for each point
_TRUSTED_MISS = 0.1  # on the transformed scale, at which a mean may be twice the largest result


class Moments(NamedTuple):
    """On a transformed scale: the `mean`, and the variances of the process and of the noise."""

    mean: Floats
    variance: Floats
    noise: Floats


class Cheap(NamedTuple):
    """A cheaper fidelity's prediction at some points, and one deviation below and above it."""

    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Member:
    """A form, conditioned on some runs."""

    form: Form
    transform: BoxCox
    process: Process

    @classmethod
    def of(cls, form: Form, data: Data) -> Member:
        """Condition a form on some data."""
        transform = form.transform(data)
        return cls(
            form, transform, condition(form.sample(data, transform), form.kernel, form.nugget)
        )

    @cached_property
    def reach(self) -> float:
        """How many times the largest result a mean may be.

        A smooth kernel overshoots at a jump, and a logarithm turns that into a huge result. So
        the more it misses, the less it is believed beyond the results that were seen.
        """
        misses = self.process.leave_one_out[0] - self.process.sample.means
        return 1 + _TRUSTED_MISS / max(root_mean_square(misses), 1e-9)

    def cost(self, data: Data) -> float:
        """Return the cost by which it is weighed, given the data that it was conditioned on.

        The evidence judges it on its own scale, where a huge miss in the user's units may be a
        small one. So its left-out misses in those units count too.
        """
        mean, variance, noise = self.leave_one_out(np.arange(len(data)), None)
        units = Units(self.transform, self.transform.keeps_sign, self.reach)
        misses = units.mean(mean, np.sqrt(variance + noise))[data.point_of] - data.results
        miss = root_mean_square(misses) * (1 + _OPTIMISM * self.form.size / len(data))
        by_misses = len(data.results) * math.log(max(miss, 1e-12 * np.ptp(data.all_results)))
        by_evidence = evidence_cost(self.form, data, self.process.cost)
        return _WEIGHT_OF_MISSES * by_misses + (1 - _WEIGHT_OF_MISSES) * by_evidence

    def quick_moments(self, points: Floats, cheap: Floats | None) -> Moments:
        """Return the moments at some points, but for the variance of the process."""
        mean = self.process.mean(points, self.form.trend(len(points), cheap))
        return Moments(mean, np.zeros(len(points)), self.process.noise_variance(points))

    def moments(self, points: Floats, cheap: Cheap | None) -> Moments:
        """Return the moments at some points, on its own scale."""
        trend = self.form.trend(len(points), cheap.mean if cheap else None)
        mean, variance = self.process.moments(points, trend)
        return Moments(
            mean, variance + self._from_below(cheap), self.process.noise_variance(points)
        )

    def leave_one_out(self, held: Ints, cheap: Cheap | None) -> Moments:
        """Return the moments at some of its own points, each given all the others."""
        mean, variance = self.process.leave_one_out
        noise = self.process.noise_variance(self.process.sample.points[held])
        return Moments(mean[held], variance[held] + self._from_below(cheap), noise)

    def draws(
        self, points: Floats, count: int, rng: np.random.Generator, inflation: float
    ) -> Floats:
        """Return joint draws (count, points) on its own scale, without the noise."""
        cheaper = self.form.cheaper
        trend = self.form.trend(len(points), cheaper.quick_mean(points) if cheaper else None)
        misses = _correlated_normals(self.process.covariance(points, trend), count, rng)
        if cheaper is not None:
            below = self.form.cheap_transform(cheaper.draws(points, count, rng))
            misses += self.process.coefficients[1] * (below - trend[:, 1])
        return self.process.mean(points, trend) + inflation * misses

    def _from_below(self, cheap: Cheap | None) -> Floats | float:
        """Return the variance that the doubt of a cheaper fidelity adds."""
        if cheap is None:
            return 0.0
        deviation = (
            self.form.cheap_transform(cheap.high) - self.form.cheap_transform(cheap.low)
        ) / 2
        variance: Floats = np.square(self.process.coefficients[1] * deviation)
        return variance

    def carried_to(self, common: BoxCox, own: Moments) -> Moments:
        """Return its moments on another scale, from the values at one deviation either side."""
        if self.transform == common:
            return own
        total = np.maximum(own.variance + own.noise, 1e-300)
        step = np.maximum(np.sqrt(total), 1e-6)  # a smaller one would be lost in rounding
        sides = np.stack([own.mean - step, own.mean, own.mean + step])
        low, mean, high = common(self.transform.inverse(sides))
        stretch = np.square((high - low) / (2 * step))
        return Moments(mean, stretch * own.variance, stretch * own.noise)


def _correlated_normals(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return draws (count, points). Pivoting copes with a singular covariance."""
    root, order, rank, _ = scipy("linalg.lapack").dpstrf(covariance, lower=True)
    draws = np.empty((count, len(covariance)))
    draws[:, order - 1] = rng.standard_normal((count, rank)) @ np.tril(root)[:, :rank].T
    return draws

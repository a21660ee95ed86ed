"""One Gaussian process, with a length scale for each factor, a trend, and noise.

See Rasmussen and Williams (2006), *Gaussian Processes for Machine Learning*, chapters 2 and 5. The
trend's coefficients are integrated out, and the variance is set to its likeliest value. Repeated
runs enter by their mean and their scatter, as in Binois, Gramacy and Ludkovski (2018).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.pulse import pulse
from .kernels import Kernel, scipy, squared_distances

_LENGTHS = 0.01, 1000.0
_NOISES = 1e-10, 100.0  # as a share of the process's variance
_PRIOR_PRECISION = 0.04  # of a log length scale, about `usual_length`
_BLOCK = 2**18  # correlations at once, which stay in the processor's cache
_UNUSABLE = 1e12


def usual_length(factors: int) -> float:
    """Return the length scale at which two random runs are well correlated."""
    return 0.4 * math.sqrt(factors)


@dataclass(frozen=True, eq=False)
class Sample:
    """Results at distinct points.

    Attributes
    ----------
    points : (points, columns) array
    factor_of : (columns,) array
        A category has columns for its labels, and they share a length scale.
    means, counts, scatter : (points,) arrays
        Of the results at each point: their mean, number, and sum of squares about the mean.
    trend : (points, terms) array
        A column of ones, and perhaps the prediction from a cheaper fidelity.
    """

    points: Floats
    factor_of: Ints
    means: Floats
    counts: Floats
    scatter: Floats
    trend: Floats

    def __len__(self) -> int:
        return len(self.means)

    @property
    def factors(self) -> int:
        """The number of length scales."""
        return int(self.factor_of[-1]) + 1

    def only(self, kept: Ints) -> Sample:
        """Return some of the points."""
        each = self.means, self.counts, self.scatter, self.trend
        return Sample(self.points[kept], self.factor_of, *(part[kept] for part in each))


class Process:
    """A process given a sample. `parameters` are the logs of the length scales and of the noise.

    Attributes
    ----------
    variance : float
        That of the process. The noise has `noise` times as much.
    cost : float
        Minus the log of the sample's density.
    """

    def __init__(self, sample: Sample, kernel: Kernel, parameters: Floats) -> None:
        self.sample, self.kernel, self.parameters = sample, kernel, parameters
        self.lengths, self.noise = np.exp(parameters[sample.factor_of]), math.exp(parameters[-1])
        self._scaled, linalg = sample.points / self.lengths, scipy("linalg")
        matrix, self._slope = kernel(squared_distances(self._scaled, self._scaled), True)
        matrix = matrix.copy() if matrix is self._slope else matrix
        matrix[np.diag_indices(len(sample))] += self.noise / sample.counts
        self._root = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

        solved = self.solve(np.column_stack([sample.means, sample.trend]))
        self._solved_trend = solved[:, 1:]
        information = sample.trend.T @ self._solved_trend
        self._trend_covariance = np.linalg.inv(information)
        self.coefficients = self._trend_covariance @ (sample.trend.T @ solved[:, 0])
        self._weights = solved[:, 0] - self._solved_trend @ self.coefficients

        results, terms = sample.counts.sum(), sample.trend.shape[1]
        misfit = self._weights @ (sample.means - sample.trend @ self.coefficients)
        self.variance = max(misfit + sample.scatter.sum() / self.noise, 1e-30) / (results - terms)
        volumes = 2 * np.log(self._root.diagonal()).sum() + np.linalg.slogdet(information)[1]
        volumes += (results - len(sample)) * parameters[-1] + np.log(sample.counts).sum()
        # Each coefficient has the prior density that a standard normal has at its peak.
        spread = (results - terms) * (math.log(self.variance) + 1) + results * math.log(2 * math.pi)
        self.cost = float(spread + volumes) / 2

    def solve(self, right: Floats) -> Floats:
        """Return K^-1 times some columns, where K is the sample's correlation with its noise."""
        solved: Floats = scipy("linalg").cho_solve((self._root, True), right, check_finite=False)
        return solved

    def whitened(self, right: Floats) -> Floats:
        """Return L^-1 times some columns, where K = L L^T."""
        solve = scipy("linalg").solve_triangular
        return np.asarray(solve(self._root, right, lower=True, check_finite=False))

    def gradient(self) -> Floats:
        """Return that of `cost`: tr(W dK) / 2, with W = P - a a^T / variance and a = P y."""
        sample, scaled = self.sample, self._scaled - self._scaled.mean(axis=0)
        lower = scipy("linalg.lapack").dpotri(self._root, lower=True)[0]
        halved = np.linalg.cholesky(self._trend_covariance)
        low_rank = np.column_stack(
            [self._solved_trend @ halved, self._weights / self.variance**0.5]
        )
        # Only the lower triangle of W is formed, and the upper one stays zero.
        lower = scipy("linalg.blas").dsyrk(-1, low_rank, 1, lower, lower=True, overwrite_c=True)
        own = self.noise * (lower.diagonal() / sample.counts).sum()
        repeats = sample.counts.sum() - len(sample)
        by_noise = (own + repeats - sample.scatter.sum() / (self.noise * self.variance)) / 2
        lower *= self._slope.T
        sums = lower.sum(axis=0) + lower.sum(axis=1)
        by_column = sums @ scaled**2 - 2 * (scaled * (lower @ scaled)).sum(axis=0)
        return np.append(np.bincount(sample.factor_of, by_column), by_noise)

    def forget_slope(self) -> Process:
        """Free what only `gradient` needs."""
        del self._slope
        return self

    @cached_property
    def left_out(self) -> tuple[Floats, Floats]:
        """The mean and the variance at each point, given all the others (Dubrule, 1983)."""
        inverse = scipy("linalg.lapack").dtrtri(self._root, lower=True)[0]
        through_trend = (self._solved_trend @ self._trend_covariance * self._solved_trend).sum(1)
        precision = np.maximum(np.einsum("ij,ij->j", inverse, inverse) - through_trend, 1e-12)
        more_noise = self.noise * (1 - 1 / self.sample.counts)  # for one result, and not their mean
        variance = self.variance * (1 / precision + more_noise)
        return self.sample.means - self._weights / precision, variance

    def correlations(self, a: Floats, b: Floats) -> Floats:
        """Return those between two sets of points, before any results."""
        return self.kernel(squared_distances(a / self.lengths, b / self.lengths), False)[0]

    def mean(self, points: Floats, trend: Floats) -> Floats:
        """Return the prediction at points (count, columns)."""
        mean = trend @ self.coefficients
        for rows in self._blocks(len(points), _BLOCK):
            pulse()
            mean[rows] += self.correlations(points[rows], self.sample.points) @ self._weights
        return np.asarray(mean)

    def predictive_variance(self, points: Floats, trend: Floats) -> Floats:
        """Return the variance of a new result at each point, with its noise."""
        left = np.empty(len(points))
        for rows in self._blocks(len(points), 16 * _BLOCK):
            correlations = self.correlations(points[rows], self.sample.points)
            gap = trend[rows] - correlations @ self._solved_trend
            left[rows] = (gap @ self._trend_covariance * gap).sum(axis=1)
            left[rows] += 1 - np.square(self.whitened(correlations.T)).sum(axis=0)
        return np.asarray(self.variance * (np.maximum(left, 0) + self.noise))

    def _blocks(self, count: int, entries: int) -> list[slice]:
        step = max(16, entries // len(self.sample))
        return [slice(first, first + step) for first in range(0, count, step)]


def prior_cost(parameters: Floats) -> tuple[float, Floats]:
    """Return minus the log of a weak prior on the length scales, and its gradient."""
    offsets = np.append(parameters[:-1] - math.log(usual_length(len(parameters) - 1)), 0)
    return _PRIOR_PRECISION * float(offsets @ offsets) / 2, _PRIOR_PRECISION * offsets


def conditioned(sample: Sample, kernel: Kernel, parameters: Floats) -> Process:
    """Return the process, with more noise if rounding leaves it no other way."""
    while True:
        try:
            return Process(sample, kernel, parameters).forget_slope()
        except np.linalg.LinAlgError:
            if parameters[-1] > math.log(_NOISES[1]):
                raise
            parameters = np.append(parameters[:-1], parameters[-1] + 2)


def likeliest(sample: Sample, kernel: Kernel, start: Floats, steps: int) -> tuple[float, Floats]:
    """Return the least cost that L-BFGS-B finds, with the prior's, and its parameters."""
    per_point = 1 / math.sqrt(len(sample))  # so that the first step is a modest one

    def objective(parameters: Floats) -> tuple[float, Floats]:
        pulse()
        try:
            process = Process(sample, kernel, parameters)
            cost, gradient = prior_cost(parameters)
            return (process.cost + cost) * per_point, (process.gradient() + gradient) * per_point
        except np.linalg.LinAlgError:
            return _UNUSABLE, np.zeros(len(parameters))

    bounds = np.log([_LENGTHS] * sample.factors + [_NOISES])
    options = {"maxfun": steps, "maxls": 8, "gtol": 0.05 * per_point, "ftol": 2e-5, "maxcor": 20}
    found = scipy("optimize").minimize(
        objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return float(found.fun) / per_point, found.x

"""One Gaussian process, conditioned on results, and the marginal likelihood of those.

The trend's coefficients are integrated out, and the variance is set to its likeliest value.
Repeated runs enter by their mean and their scatter, as in Binois, Gramacy and Ludkovski (2018).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.arrays import Floats
from .._support.pulse import pulse
from . import nuggets
from .kernels import Kernel
from .libraries import scipy
from .nuggets import Nugget

_IN_CACHE = 2**15  # correlations at once
_FEWEST_SOLVED = 512  # points at once, for a triangular solve to run at full speed


@dataclass(frozen=True, eq=False)
class Sample:
    """Transformed results at distinct points.

    Attributes
    ----------
    points : (points, columns) array
    means, counts, scatter : (points,) arrays
        Of the results at each point: their mean, number, and sum of squares about the mean.
    trend : (points, terms) array
        A column of ones, and perhaps the prediction from a cheaper fidelity.
    """

    points: Floats
    means: Floats
    counts: Floats
    scatter: Floats
    trend: Floats

    def __len__(self) -> int:
        return len(self.means)


@dataclass(frozen=True, eq=False)
class Process:
    """A process given a sample.

    Attributes
    ----------
    root : (points, points) array
        The lower Cholesky factor of K.
    alpha : (points,) array
        The weight of each point's correlation in the posterior mean.
    solved_trend : (points, terms) array
        K^-1 times the sample's trend.
    coefficients, trend_covariance : (terms,) and (terms, terms) arrays
        The trend's coefficients, and their covariance over `variance`.
    cost : float
        Minus the log of the marginal likelihood.
    """

    sample: Sample
    kernel: Kernel
    nugget: Nugget
    root: Floats
    alpha: Floats
    solved_trend: Floats
    coefficients: Floats
    trend_covariance: Floats
    variance: float
    cost: float

    @cached_property
    def _features(self) -> Floats:
        return self.kernel.features(self.sample.points)

    def _batches(self, count: int) -> list[slice]:
        step = max(_FEWEST_SOLVED, _IN_CACHE // len(self.sample))
        return [slice(first, first + step) for first in range(0, count, step)]

    def mean(self, points: Floats, trend: Floats) -> Floats:
        """Return the posterior mean at points (count, columns) with a trend (count, terms)."""
        mean, features = trend @ self.coefficients, self.kernel.features(points)
        for rows in self._batches(len(points)):
            mean[rows] += _in_blocks(self.kernel, features[rows], self._features) @ self.alpha
        return mean

    def moments(self, points: Floats, trend: Floats) -> tuple[Floats, Floats]:
        """Return the posterior mean and variance (count,) at some points, without the noise."""
        mean, left = trend @ self.coefficients, np.empty(len(points))
        features = self.kernel.features(points)
        for rows in self._batches(len(points)):
            correlations = _in_blocks(self.kernel, features[rows], self._features)
            mean[rows] += correlations @ self.alpha
            gaps = trend[rows] - correlations @ self.solved_trend
            whitened = self._whitened(correlations)
            left[rows] = 1 - np.einsum("ij,ij->j", whitened, whitened)
            left[rows] += np.einsum("ij,ij->i", gaps @ self.trend_covariance, gaps)
        return mean, self.variance * np.maximum(left, 0)

    def covariance(self, points: Floats, trend: Floats) -> Floats:
        """Return the posterior covariance (count, count) of some points, without the noise."""
        features = self.kernel.features(points)
        correlations = _in_blocks(self.kernel, features, self._features)
        gaps = trend - correlations @ self.solved_trend
        whitened = self._whitened(correlations)
        left = _in_blocks(self.kernel, features, features) - whitened.T @ whitened
        return self.variance * (left + gaps @ self.trend_covariance @ gaps.T)

    def noise_variance(self, points: Floats) -> Floats:
        """Return the variance (count,) of a result about the process, at some points."""
        return self.variance * self.nugget(points)

    def _whitened(self, correlations: Floats) -> Floats:
        """Return root^-1 times the transpose of correlations (count, points), overwriting them."""
        solve = scipy("linalg.blas").dtrsm
        whitened: Floats = solve(1.0, self.root, correlations.T, lower=True, overwrite_b=True)
        return whitened

    @cached_property
    def leave_one_out(self) -> tuple[Floats, Floats]:
        """The mean and the variance at each point, given all the others (Dubrule, 1983).

        As in `moments`, the variance is without the noise.
        """
        sample = self.sample
        inverse_root = scipy("linalg.lapack").dtrtri(self.root, lower=True)[0]
        through_trend = (self.solved_trend @ self.trend_covariance * self.solved_trend).sum(axis=1)
        precision = np.einsum("ij,ij->j", inverse_root, inverse_root) - through_trend
        precision = np.maximum(precision, 1e-12)
        left = np.maximum(1 / precision - self.nugget(sample.points) / sample.counts, 0)
        return sample.means - self.alpha / precision, self.variance * left


def _in_blocks(kernel: Kernel, a: Floats, b: Floats) -> Floats:
    """Return `kernel.between(a, b)`, worked out in blocks that stay in the processor's cache."""
    pulse()
    step = max(_IN_CACHE // len(b), 1)
    if len(a) <= step:
        return kernel.between(a, b)
    correlations = np.empty((len(a), len(b)))
    for first in range(0, len(a), step):
        correlations[first : first + step] = kernel.between(a[first : first + step], b)
    return correlations


def condition(sample: Sample, kernel: Kernel, nugget: Nugget) -> Process:
    """Return the process given a sample, with a larger nugget if rounding leaves no other way."""
    features = kernel.features(sample.points)
    while True:
        try:
            return _factorised(sample, kernel, nugget, _in_blocks(kernel, features, features))
        except np.linalg.LinAlgError:
            if nugget.size > nuggets.MOST:
                raise
            nugget = nugget.at_least(8 * nugget.size)


def _factorised(sample: Sample, kernel: Kernel, nugget: Nugget, correlations: Floats) -> Process:
    """Return the process, given the correlations among its points, which are overwritten."""
    lapack, noises = scipy("linalg.lapack"), nugget(sample.points)
    correlations.flat[:: len(sample) + 1] += noises / sample.counts
    root, failure = lapack.dpotrf(correlations.T, lower=True, overwrite_a=True)
    if failure:
        raise np.linalg.LinAlgError("the correlations are not positive definite")
    solved = lapack.dpotrs(root, np.column_stack([sample.means, sample.trend]), lower=True)[0]
    solved_means, solved_trend = solved[:, 0], solved[:, 1:]
    information = sample.trend.T @ solved_trend
    trend_covariance = np.linalg.inv(information)
    coefficients = trend_covariance @ (sample.trend.T @ solved_means)
    alpha = solved_means - solved_trend @ coefficients

    results = sample.counts.sum()
    freedom = results - sample.trend.shape[1]
    misfit = alpha @ (sample.means - sample.trend @ coefficients) + sample.scatter @ (1 / noises)
    variance = max(float(misfit), 1e-30) / freedom
    log_determinant = 2 * np.log(root.diagonal()).sum() + np.linalg.slogdet(information)[1]
    log_determinant += (sample.counts - 1) @ np.log(noises) + np.log(sample.counts).sum()
    # Each coefficient has the prior density that a standard normal has at its peak.
    cost = freedom * (math.log(variance) + 1) + results * math.log(2 * math.pi) + log_determinant
    return Process(
        sample,
        kernel,
        nugget,
        root,
        alpha,
        solved_trend,
        coefficients,
        trend_covariance,
        variance,
        float(cost) / 2,
    )


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Minus the log of a marginal likelihood, and its gradients.

    Attributes
    ----------
    by_blocks : list of arrays
        For the kernel's hyperparameters, and then the nugget's.
    by_means, by_scatter : (points,) arrays
        For those of the sample.
    """

    cost: float
    by_blocks: list[Floats]
    by_means: Floats
    by_scatter: Floats


def likelihood(sample: Sample, kernel: Kernel, nugget: Nugget) -> Likelihood:
    """Return the cost of a sample with its gradients, or raise `LinAlgError`."""
    correlations, pullback = kernel.gram(sample.points)
    process = _factorised(sample, kernel, nugget, correlations)
    lower = scipy("linalg.lapack").dpotri(process.root, lower=True, overwrite_c=True)[0]
    through_trend = process.solved_trend @ np.linalg.cholesky(process.trend_covariance)
    low_rank = np.column_stack([through_trend, process.alpha / math.sqrt(process.variance)])
    lower = scipy("linalg.blas").dsyrk(-1, low_rank, 1, lower, lower=True, overwrite_c=True)

    noises = nugget(sample.points)
    by_scatter = 1 / (2 * noises * process.variance)
    by_log_nugget = (lower.diagonal() * noises / sample.counts + sample.counts - 1) / 2
    by_log_nugget -= by_scatter * sample.scatter
    w = lower.T + lower
    w.flat[:: len(sample) + 1] = 0  # a point's correlation with itself never changes
    by_blocks = pullback(w) + nugget.gradient(sample.points, by_log_nugget)
    return Likelihood(process.cost, by_blocks, process.alpha / process.variance, by_scatter)

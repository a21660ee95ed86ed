"""Integrated variance reduction: how much runs would lower a process's variance over a region.

This is the criterion of Cohn (1996), and of Sacks et al. (1989) for a whole batch. A new run at c
lowers the variance at r by cov(c, r)^2 / var(c), whatever its result will be. The integral is a
weighted sum over reference points. Points are arrays (count, columns).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._gp.libraries import scipy, squared_distances
from ..._gp.profiles import MATERN
from ..._gp.warps import Warp
from ..._support.arrays import Floats

_WARP_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class DesignPrior:
    """A process with a variance of 1, and a Matérn kernel of warped points.

    `lengths` (columns,) are its length scales.
    """

    warp: Warp
    lengths: Floats
    nugget: float

    def features(self, points: Floats) -> Floats:
        """Return points in the coordinates in which the kernel depends on the distance alone."""
        return self.warp(points) / self.lengths

    def stretch(self, points: Floats) -> Floats:
        """Return the derivative (count, columns) of each feature by its own column."""
        rise = self.features(points + _WARP_STEP) - self.features(points - _WARP_STEP)
        return rise / (2 * _WARP_STEP)

    def _squares(self, a: Floats, b: Floats) -> Floats:
        return squared_distances(self.features(a), self.features(b))

    def between(self, a: Floats, b: Floats) -> Floats:
        """Return the correlations (len(a), len(b)) between two sets of points."""
        return MATERN(self._squares(a, b))

    def with_slopes(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Return the correlations between two sets of points, and the slopes of their profile."""
        return MATERN.with_slope(self._squares(a, b))


class VarianceReduction:
    """The acquisition for a prior that is conditioned on the points that were `made`.

    Each `reference` point has one of the `weights`. A batch that would leave no variance at all
    has the value `scale`.
    """

    def __init__(
        self, prior: DesignPrior, made: Floats, reference: Floats, weights: Floats, scale: float
    ) -> None:
        self._prior = prior
        self._made = made
        self._reference = reference
        correlations = prior.between(made, made)
        correlations[np.diag_indices(len(made))] += prior.nugget
        self._root = scipy("linalg").cholesky(correlations, lower=True)
        self._whitened_reference = self._whitened(reference)
        variances = np.maximum(1 - np.square(self._whitened_reference).sum(axis=0), 1e-12)
        self._root_weights = np.sqrt(scale * weights / (weights @ variances))

    def _solved(self, right: Floats, *, transposed: bool = False) -> Floats:
        solve = scipy("linalg").solve_triangular
        return np.asarray(solve(self._root, right, transposed, lower=True, check_finite=False))

    def _whitened(self, points: Floats) -> Floats:
        """Return correlations (made, count), solved by the made points' Cholesky factor."""
        return self._solved(self._prior.between(self._made, points))

    def among(self, candidates: Floats) -> _Marginal:
        """Begin an empty batch, to be filled from points (candidates, columns)."""
        whitened = self._whitened(candidates)
        covariances = self._prior.between(candidates, self._reference)
        covariances -= whitened.T @ self._whitened_reference
        return _Marginal(self._prior, candidates, whitened, covariances * self._root_weights)

    def with_gradient(self, batch: Floats) -> tuple[float, Floats]:
        """Return the value of points (runs, columns), and its gradient, which has their shape.

        With S the batch's covariance and C its weighted covariance with the reference points, the
        value is trace(C^T S^-1 C).
        """
        prior = self._prior
        to_made, made_slopes = prior.with_slopes(batch, self._made)
        to_reference, reference_slopes = prior.with_slopes(batch, self._reference)
        to_batch, batch_slopes = prior.with_slopes(batch, batch)
        whitened = self._solved(to_made.T)
        across = (to_reference - whitened.T @ self._whitened_reference) * self._root_weights
        within = to_batch - whitened.T @ whitened + prior.nugget * np.eye(len(batch))
        solved = np.linalg.solve(within, across)

        by_reference = 2 * solved * self._root_weights
        by_within = -solved @ solved.T
        by_whitened = -self._whitened_reference @ by_reference.T - 2 * whitened @ by_within
        by_made = self._solved(by_whitened, transposed=True).T
        own = prior.features(batch)
        by_features = _pull(own, prior.features(self._made), by_made * made_slopes)
        by_features += _pull(own, prior.features(self._reference), by_reference * reference_slopes)
        by_features += _pull(own, own, 2 * by_within * batch_slopes)
        return float((solved * across).sum()), by_features * prior.stretch(batch)


def _pull(points: Floats, others: Floats, weights: Floats) -> Floats:
    """Return, for each point i, the sum over j of weights[i, j] (others[j] - points[i])."""
    pulls: Floats = weights @ others - weights.sum(axis=1)[:, None] * points
    return pulls


class _Marginal:
    """Keeps the candidates' weighted covariances (candidates, reference) by rank-one updates."""

    def __init__(
        self, prior: DesignPrior, candidates: Floats, whitened: Floats, covariances: Floats
    ) -> None:
        self._prior = prior
        self._candidates = candidates
        self._whitened = whitened
        self._covariances = np.asfortranarray(covariances, np.float32)
        self._variances = 1 + prior.nugget - np.square(whitened).sum(axis=0)
        self._taken = np.zeros((0, len(candidates)))

    def values(self) -> Floats:
        squares = np.einsum("ij,ij->i", self._covariances, self._covariances)
        return np.asarray(squares / np.maximum(self._variances, self._prior.nugget))

    def take(self, chosen: int) -> None:
        deviation = max(self._variances[chosen], self._prior.nugget) ** 0.5
        column = self._prior.between(self._candidates, self._candidates[[chosen]])[:, 0]
        column -= self._whitened[:, chosen] @ self._whitened
        column -= self._taken[:, chosen] @ self._taken
        column /= deviation
        row = self._covariances[chosen] / deviation
        update = scipy("linalg.blas").sger
        self._covariances = update(-1, column, row, a=self._covariances, overwrite_a=True)
        self._variances -= column**2
        self._taken = np.vstack([self._taken, column])

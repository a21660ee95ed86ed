"""How much runs would lower a process's variance, summed over some reference points.

This is the criterion of Cohn (1996), and of Sacks et al. (1989) for a whole batch. A new run at c
lowers the variance at r by cov(c, r)^2 / var(c), whatever its result will be.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._gp.libraries import scipy, squared_distances
from .._gp.profiles import Profile
from .._support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Outlook:
    """A process with a variance of 1, the runs that it has, and weighted reference points."""

    profile: Profile
    lengths: Floats
    noise: float
    made: Floats
    reference: Floats
    weights: Floats


class Gains:
    """The weights are scaled so that the summed variance is now `importance`."""

    def __init__(self, outlook: Outlook, importance: float) -> None:
        self._outlook = outlook
        matrix = self._between(outlook.made, outlook.made)
        matrix[np.diag_indices(len(matrix))] += outlook.noise
        self._root = scipy("linalg").cholesky(matrix, lower=True)
        self._of_reference = self._whitened(outlook.reference)
        variances = np.maximum(1 - np.square(self._of_reference).sum(axis=0), 1e-12)
        self._root_weights = np.sqrt(importance * outlook.weights / (outlook.weights @ variances))

    def _squares(self, a: Floats, b: Floats) -> Floats:
        return squared_distances(a / self._outlook.lengths, b / self._outlook.lengths)

    def _between(self, a: Floats, b: Floats) -> Floats:
        return self._outlook.profile(self._squares(a, b))

    def _solved(self, right: Floats, transposed: bool = False) -> Floats:
        solve = scipy("linalg").solve_triangular
        return np.asarray(solve(self._root, right, transposed, True, check_finite=False))

    def _whitened(self, points: Floats) -> Floats:
        return self._solved(self._between(self._outlook.made, points))

    def offer(self, candidates: Floats) -> None:
        """Begin a greedy choice among points (candidates, columns)."""
        self._candidates, self._of_candidates = candidates, self._whitened(candidates)
        covariances = self._between(candidates, self._outlook.reference)
        covariances -= self._of_candidates.T @ self._of_reference
        self._covariances = np.asfortranarray(covariances * self._root_weights, np.float32)
        self._variances = 1 + self._outlook.noise - np.square(self._of_candidates).sum(axis=0)
        self._taken = np.zeros((0, len(candidates)))

    def of_each(self) -> Floats:
        """Return the gain of each candidate, given those that were taken."""
        squares = np.einsum("ij,ij->i", self._covariances, self._covariances)
        return np.asarray(squares / np.maximum(self._variances, self._outlook.noise))

    def take(self, chosen: int) -> None:
        """Count a candidate as made, by a rank-one update."""
        column = self._between(self._candidates, self._candidates[[chosen]])[:, 0]
        column -= self._of_candidates[:, chosen] @ self._of_candidates
        column -= self._taken[:, chosen] @ self._taken
        deviation = max(self._variances[chosen], self._outlook.noise) ** 0.5
        column, row = column / deviation, self._covariances[chosen] / deviation
        update = scipy("linalg.blas").sger
        self._covariances = update(-1, column, row, a=self._covariances, overwrite_a=True)
        self._variances -= column**2
        self._taken = np.vstack([self._taken, column])

    def of_batch(self, batch: Floats) -> tuple[float, Floats]:
        """Return the gain of a batch (runs, columns), and its gradient.

        With S the batch's covariance and C its weighted covariance with the reference points, the
        gain is tr(C^T S^-1 C).
        """
        outlook = self._outlook
        (to_made, made_slope), (to_reference, reference_slope), (within, own_slope) = (
            outlook.profile.with_slope(self._squares(batch, others))
            for others in (outlook.made, outlook.reference, batch)
        )
        whitened = self._solved(to_made.T)
        across = (to_reference - whitened.T @ self._of_reference) * self._root_weights
        own = within - whitened.T @ whitened + outlook.noise * np.eye(len(batch))
        solved = np.linalg.solve(own, across)
        by_reference, by_own = 2 * solved * self._root_weights, -solved @ solved.T
        by_whitened = -self._of_reference @ by_reference.T - 2 * whitened @ by_own
        gradient = np.zeros(batch.shape)
        for pulls, others in (
            (self._solved(by_whitened, transposed=True).T * made_slope, outlook.made),
            (by_reference * reference_slope, outlook.reference),
            (2 * by_own * own_slope, batch),
        ):
            gradient += pulls @ others - pulls.sum(axis=1)[:, None] * batch
        return float((solved * across).sum()), gradient / outlook.lengths**2

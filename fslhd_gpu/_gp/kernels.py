"""Kernels: correlations between points. Each owns its hyperparameters, and gives their gradient."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._support.arrays import Floats, Ints
from .hyperparameters import NONE, Block
from .libraries import squared_distances
from .profiles import MATERN, Profile
from .warps import Warp

# Takes the symmetric matrix W, which it may overwrite. Returns trace(W dK) / 2 for each block.
Pullback: TypeAlias = Callable[[Floats], list[Floats]]

_SHORTEST, _LONGEST = 0.01, 1000.0
_LENGTH_PRECISION = 0.04  # of a log length scale, about `usual_length`
_RIDGE_PRECISION, _STEEPEST_RIDGE = 0.3, 50.0
_WEIGHT_PRECISION, _WEIGHT_BOUNDS = 0.025, (-16.0, 10.0)  # of a weight's logit
_FIRST_ANOVA_LENGTH, _FIRST_WEIGHTS = 0.7, (1e-5, 0.7)


def usual_length(factors: int) -> float:
    """Return the length scale at which two random runs are well correlated."""
    return 0.4 * math.sqrt(factors)


def _log_lengths(lengths: Floats) -> Block:
    centre, bounds = math.log(usual_length(len(lengths))), np.log([_SHORTEST, _LONGEST])
    return Block(np.log(np.clip(lengths, _SHORTEST, _LONGEST)), centre, _LENGTH_PRECISION, *bounds)


@dataclass(frozen=True, eq=False)
class Kernel(ABC):
    """A correlation of warped points, with a length scale for each factor."""

    factor_of: Ints
    log_lengths: Block
    warp: Warp

    @property
    @abstractmethod
    def blocks(self) -> list[Block]:
        """Its hyperparameters."""

    @abstractmethod
    def with_blocks(self, blocks: Sequence[Block]) -> Kernel:
        """Return the kernel with other hyperparameters, in the order of `blocks`."""

    @abstractmethod
    def features(self, points: Floats) -> Floats:
        """Return points (count, columns) in the coordinates that `between` takes."""

    @abstractmethod
    def between(self, a: Floats, b: Floats) -> Floats:
        """Return the correlations (len(a), len(b)) between two sets of features."""

    @abstractmethod
    def gram(self, points: Floats) -> tuple[Floats, Pullback]:
        """Return the correlations among some points, which the caller may overwrite."""

    @property
    @abstractmethod
    def effective_lengths(self) -> Floats:
        """For each column, the length scale of a plain Matérn kernel that varies as fast."""

    @cached_property
    def lengths(self) -> Floats:
        """The length scale of each column."""
        return np.exp(self.log_lengths.values)[self.factor_of]

    def warped(self) -> Kernel:
        """Return the kernel with a warp to learn."""
        return replace(self, warp=Warp.straight(self.factor_of))

    def _by_log_lengths(self, scaled: Floats, by_scaled: Floats) -> Floats:
        by_column = -(by_scaled * scaled).sum(axis=0)
        return np.asarray(np.bincount(self.factor_of, by_column), np.float64)


@dataclass(frozen=True, eq=False)
class RadialKernel(Kernel):
    """A profile of the distance. A `ridge` adds a coordinate: a weighted sum of all columns."""

    profile: Profile
    ridge: Block = NONE

    @classmethod
    def plain(cls, profile: Profile, factor_of: Ints, lengths: Floats) -> RadialKernel:
        """Return the kernel with lengths (factors,), and neither a warp nor a ridge."""
        return cls(factor_of, _log_lengths(lengths), Warp.none(), profile)

    def with_ridge(self, direction: Floats) -> RadialKernel:
        """Return the kernel with a ridge (columns,), which leaves less to the length scales."""
        ridge = Block(direction, 0.0, _RIDGE_PRECISION, -_STEEPEST_RIDGE, _STEEPEST_RIDGE)
        doubled = _log_lengths(2 * np.exp(self.log_lengths.values))
        return replace(self, log_lengths=doubled, ridge=ridge)

    @property
    def blocks(self) -> list[Block]:
        return [self.log_lengths, self.warp.strengths, self.ridge]

    def with_blocks(self, blocks: Sequence[Block]) -> RadialKernel:
        log_lengths, strengths, ridge = blocks
        warp = Warp(self.warp.columns, strengths)
        return RadialKernel(self.factor_of, log_lengths, warp, self.profile, ridge)

    def features(self, points: Floats) -> Floats:
        return self._features_of_warped(self.warp(points))

    def _features_of_warped(self, warped: Floats) -> Floats:
        if not len(self.ridge):
            return warped / self.lengths
        return np.column_stack([warped / self.lengths, warped @ self.ridge.values])

    def between(self, a: Floats, b: Floats) -> Floats:
        return self.profile(squared_distances(a, b))

    def gram(self, points: Floats) -> tuple[Floats, Pullback]:
        warped = self.warp(points)
        features = self._features_of_warped(warped)
        correlations, slopes = self.profile.with_slope(squared_distances(features, features))

        def pullback(w: Floats) -> list[Floats]:
            w *= slopes
            by_features = _pull(w, features)
            columns = len(self.factor_of)
            by_scaled = by_features[:, :columns]
            by_warped, by_ridge = by_scaled / self.lengths, np.zeros(0)
            if len(self.ridge):
                by_warped += np.outer(by_features[:, -1], self.ridge.values)
                by_ridge = by_features[:, -1] @ warped
            by_lengths = self._by_log_lengths(features[:, :columns], by_scaled)
            return [by_lengths, self.warp.gradient(points, by_warped), by_ridge]

        return correlations, pullback

    @property
    def effective_lengths(self) -> Floats:
        along_ridge = self.ridge.values if len(self.ridge) else 0
        return MATERN.reach / self.profile.reach / np.hypot(1 / self.lengths, along_ridge)


@dataclass(frozen=True, eq=False)
class AnovaKernel(Kernel):
    """The product of 1 - w + w k over the factors, where k is a kernel of one factor.

    With small weights w, the response is nearly a sum of one function for each factor. Each k is
    rational quadratic: nearly Gaussian, but with no exponential, which would take most of the time.
    """

    logits: Block

    @classmethod
    def like(cls, kernel: Kernel) -> AnovaKernel:
        """Return one that varies as fast as another, with small weights for its long lengths."""
        first_columns = np.unique(kernel.factor_of, return_index=True)[1]
        old = kernel.effective_lengths[first_columns] / MATERN.reach
        lengths = np.minimum(old, _FIRST_ANOVA_LENGTH)
        weights = np.clip(np.square(lengths / old), *_FIRST_WEIGHTS)
        logits = Block(np.log(weights / (1 - weights)), 0.0, _WEIGHT_PRECISION, *_WEIGHT_BOUNDS)
        return cls(kernel.factor_of, _log_lengths(lengths), kernel.warp, logits)

    @property
    def blocks(self) -> list[Block]:
        return [self.log_lengths, self.warp.strengths, self.logits]

    def with_blocks(self, blocks: Sequence[Block]) -> AnovaKernel:
        log_lengths, strengths, logits = blocks
        return AnovaKernel(self.factor_of, log_lengths, Warp(self.warp.columns, strengths), logits)

    @cached_property
    def _weights(self) -> Floats:
        weights: Floats = 1 / (1 + np.exp(-self.logits.values))
        return weights

    @cached_property
    def _columns(self) -> list[slice]:
        stops = np.cumsum(np.bincount(self.factor_of)).tolist()
        return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]

    def features(self, points: Floats) -> Floats:
        return self.warp(points) / self.lengths

    def _base(self, factor: int, a: Floats, b: Floats) -> Floats:
        """Return 1 / (1 + r^2 / 16) for one factor. Its kernel k is the eighth power of that."""
        columns = self._columns[factor]
        if columns.stop - columns.start == 1:
            base = np.subtract(a[:, columns] / 4, b[:, columns.start] / 4)
            base *= base
        else:
            base = squared_distances(a[:, columns] / 4, b[:, columns] / 4)
        base += 1
        return np.reciprocal(base, out=base)

    def _weighted(self, factor: int, base: Floats) -> Floats:
        """Return one factor's w k."""
        weighted = np.square(base)
        weighted *= weighted
        weighted *= weighted
        weighted *= self._weights[factor]
        return weighted

    def between(self, a: Floats, b: Floats) -> Floats:
        product = np.ones((len(a), len(b)))
        for factor, weight in enumerate(self._weights):
            term = self._weighted(factor, self._base(factor, a, b))
            term += 1 - weight
            product *= term
        return product

    def gram(self, points: Floats) -> tuple[Floats, Pullback]:
        features, product = self.features(points), np.ones((len(points), len(points)))
        bases, ratios = [], []
        for factor, weight in enumerate(self._weights):
            bases.append(self._base(factor, features, features))
            weighted = self._weighted(factor, bases[-1])
            term = weighted + (1 - weight)
            product *= term
            ratios.append(np.divide(weighted, term, out=weighted))

        def pullback(w: Floats) -> list[Floats]:
            # With R = w k / (1 - w + w k), log K has the derivative R - w in a weight's logit,
            # and the slope R times the base.
            w *= product
            by_features, by_logits = np.empty(features.shape), np.empty(len(ratios))
            for factor, columns in enumerate(self._columns):
                pulls = np.multiply(ratios[factor], w, out=ratios[factor])
                by_logits[factor] = pulls.sum() / 2
                pulls *= bases[factor]
                by_features[:, columns] = _pull(pulls, features[:, columns])
            by_logits -= self._weights * w.sum() / 2
            by_strengths = self.warp.gradient(points, by_features / self.lengths)
            return [self._by_log_lengths(features, by_features), by_strengths, by_logits]

        return product.copy(), pullback

    @property
    def effective_lengths(self) -> Floats:
        lengths: Floats = MATERN.reach * self.lengths / np.sqrt(self._weights)[self.factor_of]
        return lengths


def _pull(weights: Floats, features: Floats) -> Floats:
    """Return, for each point i, the sum over j of weights[i, j] (features[j] - features[i])."""
    sums = weights @ np.column_stack([features, np.ones(len(features))])
    pulls: Floats = sums[:, :-1] - sums[:, -1:] * features
    return pulls

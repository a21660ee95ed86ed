"""How each factor is distributed within a region, from a large sample of allowed points.

A region may be a tiny part of the box. So the sample starts in the whole box, and the walls close
in on it: in each round the points outside are replaced, and all are stirred by Gibbs sampling.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.errors import InputError
from ..factors import Factor

_POINTS = 12_000
_KEPT = 0.3  # of the points, in each round
_MOST_ROUNDS = 150
_SWEEPS = 10  # whose points are counted
_KNOTS = (1 - np.cos(np.linspace(0, np.pi, 129))) / 2  # closer together in the tails
_TABLE = np.linspace(1e-9, 1 - 1e-9, 4097)


def ends_of(factors: Sequence[Factor]) -> Floats:
    """Return the lowest and the highest value (2, factors). A far tail counts as an end."""
    shares = (np.array([1e-9, 1 - 1e-9] if each.has_tails else [0.0, 1.0]) for each in factors)
    return np.column_stack([factor.ppf(u) for factor, u in zip(factors, shares, strict=True)])


@dataclass(frozen=True, eq=False)
class Inequalities:
    """`weights` (count, factors) @ values <= `bounds`, each scaled to a size of 1."""

    weights: Floats
    bounds: Floats

    @property
    def factors(self) -> Ints:
        """The factors that any of them names."""
        return np.flatnonzero(self.weights.any(axis=0))

    def __len__(self) -> int:
        return len(self.bounds)

    def on(self, factors: list[int]) -> Inequalities:
        """Return them for runs that have only some of the factors."""
        return Inequalities(self.weights[:, factors], self.bounds)

    def excess(self, values: Floats) -> Floats:
        """Return by how much runs (..., factors) break each, as (..., count). It is <= 0 if not."""
        return values @ self.weights.T - self.bounds


class _Cloud:
    """Points in the constrained factors, as shares and as values (factors, points)."""

    def __init__(self, factors: Sequence[Factor], weights: Floats, bounds: Floats) -> None:
        self._factors, self._weights, self._bounds = factors, weights, bounds[:, None]
        self._rng = np.random.default_rng(0)  # `check` must find the same cells as `optimize` did
        # A distribution's own functions may be slow, and a table is exact enough for cells.
        self._tables = [factor.ppf(_TABLE) if factor.has_tails else None for factor in factors]
        self.shares = self._rng.random((len(factors), _POINTS))
        self.values = np.array([self._ppf(index, u) for index, u in enumerate(self.shares)])

    def _ppf(self, index: int, shares: Floats) -> Floats:
        table, factor = self._tables[index], self._factors[index]
        if table is None or factor.discrete:
            return factor.ppf(shares)
        return np.interp(shares, _TABLE, table)

    def _share_below(self, index: int, values: Floats) -> Floats:
        """Return about the share of a factor up to each value."""
        table, factor = self._tables[index], self._factors[index]
        if table is not None:
            return np.interp(values, table, _TABLE)
        low, high = factor.ppf(np.array([0.0, 1.0]))
        return np.where(values < low, 0, np.minimum(factor.cdf(np.clip(values, low, high)), 1))

    def worst(self) -> Floats:
        worst: Floats = (self._weights @ self.values - self._bounds).max(axis=0)
        return worst

    def keep(self, kept: Ints) -> None:
        chosen = np.resize(kept, _POINTS)
        self.shares, self.values = self.shares[:, chosen], self.values[:, chosen]

    def stir(self, margin: float) -> None:
        """Draw each factor afresh in turn, within the walls moved out by a margin."""
        room = self._bounds + margin - self._weights @ self.values
        for index, weights in enumerate(self._weights.T):
            now, factor = self.values[index], self._factors[index]
            reach = room[weights != 0] / weights[weights != 0, None]
            rising = weights[weights != 0] > 0
            low = self._share_below(index, now + reach[~rising].max(axis=0, initial=-1e300))
            high = self._share_below(index, now + reach[rising].min(axis=0, initial=1e300))
            if factor.discrete:  # a value on the wall has its whole share, and others are refused
                low = np.maximum(low - (1 / factor._count if factor._count else 1), 0)
            shares = low + self._rng.random(_POINTS) * (high - low)
            values = self._ppf(index, shares)
            after = room - weights[:, None] * (values - now)
            moved = (after >= 0).all(axis=0)
            room = np.where(moved, after, room)
            np.copyto(self.shares[index], shares, where=moved)
            np.copyto(self.values[index], values, where=moved)


class Marginals:
    """Turns a factor's shares of its own range into shares of the region, and back.

    Attributes
    ----------
    allowed : (points, constrained factors) array
        The values of some points in the region.
    """

    def __init__(
        self,
        factors: Sequence[Factor],
        inequalities: Inequalities,
        exact: dict[int, tuple[float, float]],
    ) -> None:
        """`exact` has the first and last share of factors that need no sample, being so narrow."""
        used = inequalities.factors.tolist()
        self._quantiles: dict[int, Floats] = {}
        self.allowed: Floats = np.zeros((1, 0))
        if not used:
            return
        own = inequalities.on(used)
        cloud = _Cloud([factors[index] for index in used], own.weights, own.bounds)
        for _ in range(_MOST_ROUNDS):
            worst = cloud.worst()
            margin = max(float(np.quantile(worst, _KEPT, method="lower")), 0)
            if margin == worst.max() > worst.min():  # discrete values tie
                margin = max(float(worst[worst < margin].max()), 0)
            cloud.keep(np.flatnonzero(worst <= margin))
            cloud.stir(margin)
            cloud.stir(margin)
            if not margin:
                break
        else:
            raise InputError("the constraints allow no run together: their region is empty")
        seen = []
        for _ in range(_SWEEPS):
            cloud.stir(0)
            seen.append(cloud.shares.copy())
        ordered = np.sort(np.hstack(seen), axis=1)
        knots = ordered[:, np.rint(_KNOTS * (ordered.shape[1] - 1)).astype(np.int64)]
        self._quantiles, self.allowed = dict(zip(used, knots, strict=True)), cloud.values.T
        for index, (low, high) in exact.items():
            self._quantiles[index] = low + _KNOTS * (high - low)

    def of_range(self, index: int, shares: Floats) -> Floats:
        """Return the shares of a factor's range that these shares of the region lie below."""
        knots = self._quantiles.get(index)
        return shares if knots is None else np.interp(shares, _KNOTS, knots)

    def of_region(self, index: int, shares: Floats) -> Floats:
        """Undo `of_range`."""
        knots = self._quantiles.get(index)
        return shares if knots is None else np.interp(shares, knots, _KNOTS)

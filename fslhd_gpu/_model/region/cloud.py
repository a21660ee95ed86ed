"""A large sample of the points that a region allows.

A region may be a tiny part of the box. So the sample starts in the whole box, and the walls close
in on it: in each round the points outside are replaced, and all are stirred by Gibbs sampling.
"""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.errors import InputError
from ..factors import Factor
from .inequalities import Inequalities

_POINTS = 12_000
_KEPT = 0.3  # of the points, in each round
_MOST_ROUNDS, _MOST_ROUNDS_OF_PROGRAMS = 150, 40
_PATIENCE, _STALLED = 3, 0.98  # rounds, and the share of the margin that is left after them
_LOG_SPREAD = 9  # of the lengths of steps
_BINS, _PADDING = 1024, 6
_MOST_SIFTED, _ENOUGH_SIFTED = 6_000_000, 200_000  # numbers drawn, and points kept
_TABLE = np.linspace(1e-9, 1 - 1e-9, 4097)


class Cloud:
    """Points in the constrained factors, as shares and as values (factors, points)."""

    def __init__(self, factors: Sequence[Factor], inequalities: Inequalities) -> None:
        self._factors, self._inequalities = factors, inequalities
        self._weights, self._bounds = inequalities.weights, inequalities.bounds[:, None]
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

    def _excess(self, values: Floats) -> Floats:
        """Return the excess (inequalities, points) of values (factors, points)."""
        if self._inequalities.programs:
            return np.ascontiguousarray(self._inequalities.excess(values.T).T)
        return self._weights @ values - self._bounds

    def close_in(self) -> None:
        """Move every point into the region, or name the rules that leave none."""
        has_programs, margins = bool(self._inequalities.programs), [np.inf] * _PATIENCE
        for _ in range(_MOST_ROUNDS_OF_PROGRAMS if has_programs else _MOST_ROUNDS):
            worst = self._excess(self.values).max(axis=0)
            margin = max(float(np.quantile(worst, _KEPT, method="lower")), 0)
            if margin == worst.max() > worst.min():  # discrete values tie
                margin = max(float(worst[worst < margin].max()), 0)
            if has_programs and margin > _STALLED * margins[-_PATIENCE]:
                if worst.min() > 0:
                    break
                margin = 0
            margins.append(margin)
            self._keep(np.flatnonzero(worst <= margin))
            self.stir(margin)
            self.stir(margin)
            if not margin:
                return
        raise InputError(self._blame())

    def _blame(self) -> str:
        """Name the rules that hold the last points back."""
        typical = np.maximum(self._excess(self.values), 0).mean(axis=1)
        texts = np.array(self._inequalities.texts, object)[typical >= typical.max() / 2]
        blamed = [*map(repr, dict.fromkeys(texts))]
        if len(blamed) == 1 and len({*self._inequalities.texts}) == 1:
            return f"no run within the factors' ranges satisfies {blamed[0]}: its region is empty"
        return (
            "the constraints allow no run together: their region is empty, because of "
            + " and ".join(blamed)
        )

    def _keep(self, kept: Ints) -> None:
        chosen = np.resize(kept, _POINTS)
        self.shares, self.values = self.shares[:, chosen], self.values[:, chosen]

    def stir(self, margin: float) -> None:
        """Draw each factor afresh in turn, within the walls moved out by a margin."""
        if self._inequalities.programs:
            return self._jostle(margin)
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
        return None

    def _jostle(self, margin: float) -> None:
        """Where the walls are not known, try steps of many lengths, as Metropolis's method does."""
        for index, now in enumerate(self.shares):
            reach = 2 * np.ptp(now) + 1e-9 if not self._factors[index].discrete else 2
            lengths = reach * np.exp(-_LOG_SPREAD * self._rng.random(_POINTS) ** 2)
            shares = (now + lengths * (self._rng.random(_POINTS) - 0.5)) % 1
            before = self.values[index].copy()
            self.values[index] = self._ppf(index, shares)
            moved = self._excess(self.values).max(axis=0) <= margin
            np.copyto(now, shares, where=moved)
            np.copyto(self.values[index], before, where=~moved)

    def sifted(self) -> Floats | None:
        """Return the shares (factors, many) of evenly drawn allowed points, if enough are found.

        Stirring hardly moves points between a region's pieces, so it weighs them only roughly. This
        draws from a Kronecker sequence, over the parts of each range that the cloud has reached.
        """
        reached = []
        for own in self.shares:
            counts = np.bincount((own * _BINS).astype(int), minlength=_BINS + 1)[:_BINS]
            bins = np.flatnonzero(np.convolve(counts, np.ones(2 * _PADDING + 1), "same"))
            reached.append(bins)
        golden = 2.0
        for _ in range(40):  # to the root of x^(d + 1) = x + 1
            golden = (1 + golden) ** (1 / (len(reached) + 1))
        strides, kept = golden ** -np.arange(1.0, len(reached) + 1), list[Floats]()
        for first in range(0, _MOST_SIFTED // len(reached), _POINTS):
            drawn: Floats = np.asarray(0.5 + np.outer(strides, range(first, first + _POINTS))) % 1
            for own, bins in zip(drawn, reached, strict=True):
                fractions, places = np.modf(own * len(bins))
                own[:] = (bins[places.astype(int)] + fractions) / _BINS
            values = np.array([self._ppf(index, own) for index, own in enumerate(drawn)])
            kept.append(drawn[:, self._excess(values).max(axis=0) <= 0])
            if sum(each.shape[1] for each in kept) > _ENOUGH_SIFTED:
                break
        found = np.hstack(kept)
        return found if found.shape[1] >= _POINTS / 2 else None

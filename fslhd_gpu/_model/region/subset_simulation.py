"""Samples the points that a region allows, by subset simulation.

A region may be a tiny part of the factors' box, so the sample starts in the whole box. Each round
lowers a threshold on how far a point may break the rules. Points beyond it are replaced by copies
of the others, and Markov chain steps then spread the copies out. It ends at a threshold of zero.

A value's *share* is its cumulative probability under its factor's own distribution.
"""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.errors import InputError
from ..factors import Factor
from .inequalities import Inequalities

_POINTS = 12_000
_SURVIVING = 0.3  # the fraction of the points that are within each round's threshold
_MOST_LINEAR_ROUNDS = 150
_MOST_NONLINEAR_ROUNDS = 40
# The threshold has stalled if over this fraction of it is left after `_PATIENCE` rounds.
_STALLED = 0.98
_PATIENCE = 3
_LOG_STEP_RANGE = 9  # the logarithm of the longest Metropolis step over the shortest
_BINS = 1024  # of each factor's shares, for finding where the region lies
_PADDING_BINS = 6
_MOST_NUMBERS_DRAWN = 6_000_000
_ENOUGH_ACCEPTED = 200_000
_TABLE_SHARES = np.linspace(1e-9, 1 - 1e-9, 4097)


class SubsetSimulation:
    """A population of points in the constrained factors, which `run` moves into the region.

    Attributes
    ----------
    shares, values : (factors, points) arrays
    """

    def __init__(self, factors: Sequence[Factor], inequalities: Inequalities) -> None:
        self._factors = factors
        self._inequalities = inequalities
        self._weights = inequalities.weights
        self._bounds = inequalities.bounds[:, None]
        self._rng = np.random.default_rng(0)  # `check` must find the same cells as `optimize` did
        # A distribution's own functions may be slow, and a table is exact enough for cells.
        self._tables = [
            factor.ppf(_TABLE_SHARES) if factor.has_tails else None for factor in factors
        ]
        self.shares = self._rng.random((len(factors), _POINTS))
        self.values = self._values_at(self.shares)

    def _values_at(self, shares: Floats) -> Floats:
        return np.array([self._ppf(index, row) for index, row in enumerate(shares)])

    def _ppf(self, index: int, shares: Floats) -> Floats:
        table = self._tables[index]
        factor = self._factors[index]
        if table is None or factor.discrete:
            return factor.ppf(shares)
        return np.interp(shares, _TABLE_SHARES, table)

    def _cdf(self, index: int, values: Floats) -> Floats:
        """Return one factor's approximate cumulative probability at each value."""
        table = self._tables[index]
        factor = self._factors[index]
        if table is not None:
            return np.interp(values, table, _TABLE_SHARES)
        low, high = factor.ppf(np.array([0.0, 1.0]))
        return np.where(values < low, 0, np.minimum(factor.cdf(np.clip(values, low, high)), 1))

    def _excess(self, values: Floats) -> Floats:
        """Return how far points (factors, points) break each rule, as (inequalities, points)."""
        if self._inequalities.programs:
            return np.ascontiguousarray(self._inequalities.excess(values.T).T)
        return self._weights @ values - self._bounds

    def run(self) -> None:
        """Move every point into the region. If it is empty, raise an error that says why."""
        is_nonlinear = bool(self._inequalities.programs)
        thresholds = [np.inf] * _PATIENCE
        for _ in range(_MOST_NONLINEAR_ROUNDS if is_nonlinear else _MOST_LINEAR_ROUNDS):
            worst_excess = self._excess(self.values).max(axis=0)
            threshold = _next_threshold(worst_excess)
            if is_nonlinear and threshold > _STALLED * thresholds[-_PATIENCE]:
                if worst_excess.min() > 0:
                    break
                threshold = 0  # most points are stuck, so go on from the few that are inside
            thresholds.append(threshold)
            self._resample(np.flatnonzero(worst_excess <= threshold))
            self.sweep(threshold)
            self.sweep(threshold)
            if threshold == 0:
                return
        raise InputError(self._blame())

    def _blame(self) -> str:
        """Return a message that the region is empty, naming the rules that are broken most."""
        typical = np.maximum(self._excess(self.values), 0).mean(axis=1)
        texts = np.array(self._inequalities.texts, object)[typical >= typical.max() / 2]
        blamed = [*map(repr, dict.fromkeys(texts))]
        if len(blamed) == 1 and len({*self._inequalities.texts}) == 1:
            return f"no run within the factors' ranges satisfies {blamed[0]}: its region is empty"
        return (
            "the constraints allow no run together: their region is empty, because of "
            + " and ".join(blamed)
        )

    def _resample(self, survivors: Ints) -> None:
        """Refill the population with copies of some of its points."""
        chosen = np.resize(survivors, _POINTS)
        self.shares = self.shares[:, chosen]
        self.values = self.values[:, chosen]

    def sweep(self, threshold: float) -> None:
        """Move each point along each factor in turn, keeping its excess within a threshold."""
        if self._inequalities.programs:
            self._metropolis_sweep(threshold)
        else:
            self._gibbs_sweep(threshold)

    def _gibbs_sweep(self, threshold: float) -> None:
        """Draw each factor afresh from the interval that the linear rules leave it."""
        slack = self._bounds + threshold - self._weights @ self.values
        for index, weights in enumerate(self._weights.T):
            low, high = self._allowed_interval(index, slack)
            shares = low + self._rng.random(_POINTS) * (high - low)
            values = self._ppf(index, shares)
            slack_after = slack - weights[:, None] * (values - self.values[index])
            accepted = (slack_after >= 0).all(axis=0)
            slack = np.where(accepted, slack_after, slack)
            np.copyto(self.shares[index], shares, where=accepted)
            np.copyto(self.values[index], values, where=accepted)

    def _allowed_interval(self, index: int, slack: Floats) -> tuple[Floats, Floats]:
        """Return a factor's lowest and highest share (points,), given the slack (rules, points)."""
        weights = self._weights[:, index]
        step_down = (slack[weights < 0] / weights[weights < 0, None]).max(axis=0, initial=-1e300)
        step_up = (slack[weights > 0] / weights[weights > 0, None]).min(axis=0, initial=1e300)
        low = self._cdf(index, self.values[index] + step_down)
        high = self._cdf(index, self.values[index] + step_up)
        factor = self._factors[index]
        if factor.discrete:
            # Take in the whole share of a value on the wall. Draws beyond it are rejected later.
            share_of_a_value = 1 / factor._count if factor._count else 1
            low = np.maximum(low - share_of_a_value, 0)
        return low, high

    def _metropolis_sweep(self, threshold: float) -> None:
        """Propose steps of many lengths, since the walls of nonlinear rules are not known."""
        for index, current in enumerate(self.shares):
            longest = 2 if self._factors[index].discrete else 2 * np.ptp(current) + 1e-9
            lengths = longest * np.exp(-_LOG_STEP_RANGE * self._rng.random(_POINTS) ** 2)
            proposed = (current + lengths * (self._rng.random(_POINTS) - 0.5)) % 1
            values_before = self.values[index].copy()
            self.values[index] = self._ppf(index, proposed)
            accepted = self._excess(self.values).max(axis=0) <= threshold
            np.copyto(current, proposed, where=accepted)
            np.copyto(self.values[index], values_before, where=~accepted)

    def rejection_sample(self) -> Floats | None:
        """Return the shares (factors, many) of evenly spread allowed points, or None if too few.

        Markov chains hardly cross between a region's pieces, so they weigh them only roughly. This
        draws from a Kronecker sequence, over the parts of each range that the population reached.
        """
        reached = [_bins_near(row) for row in self.shares]
        strides = _kronecker_strides(len(reached))
        accepted: list[Floats] = []
        for first in range(0, _MOST_NUMBERS_DRAWN // len(reached), _POINTS):
            drawn: Floats = np.asarray(0.5 + np.outer(strides, range(first, first + _POINTS))) % 1
            for row, bins in zip(drawn, reached, strict=True):
                fractions, places = np.modf(row * len(bins))
                row[:] = (bins[places.astype(int)] + fractions) / _BINS
            is_allowed = self._excess(self._values_at(drawn)).max(axis=0) <= 0
            accepted.append(drawn[:, is_allowed])
            if sum(batch.shape[1] for batch in accepted) > _ENOUGH_ACCEPTED:
                break
        found = np.hstack(accepted)
        return found if found.shape[1] >= _POINTS / 2 else None


def _next_threshold(excess: Floats) -> float:
    """Return the excess that the best points are within, given each point's (points,)."""
    threshold = max(float(np.quantile(excess, _SURVIVING, method="lower")), 0)
    if threshold == excess.max() > excess.min():  # discrete values tie, so no point would drop out
        return max(float(excess[excess < threshold].max()), 0)
    return threshold


def _bins_near(shares: Floats) -> Ints:
    """Return the bins of the unit interval that hold any of some shares, or lie close to one."""
    counts = np.bincount((shares * _BINS).astype(int), minlength=_BINS + 1)[:_BINS]
    return np.flatnonzero(np.convolve(counts, np.ones(2 * _PADDING_BINS + 1), "same"))


def _kronecker_strides(dimensions: int) -> Floats:
    """Return the step (dimensions,) of the sequence built on the generalised golden ratio."""
    ratio = 2.0
    for _ in range(40):  # converges to the root of x^(dimensions + 1) = x + 1
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return ratio ** -np.arange(1.0, dimensions + 1)

"""How each factor is distributed within a region, from a large sample of allowed points."""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Floats
from ..factors import Factor
from .inequalities import Inequalities
from .subset_simulation import SubsetSimulation

_SWEEPS = 10  # of the Markov chains, each of which adds its points to the sample
_KNOTS = (1 - np.cos(np.linspace(0, np.pi, 129))) / 2  # closer together in the tails
_FINE_KNOTS = np.linspace(0, 1, 2**14 + 1)  # so that hardly any cell lies in a gap between pieces


def ends_of(factors: Sequence[Factor]) -> Floats:
    """Return the lowest and the highest value (2, factors). A far tail counts as an end."""
    shares = (np.array([1e-9, 1 - 1e-9] if each.has_tails else [0.0, 1.0]) for each in factors)
    return np.column_stack([factor.ppf(u) for factor, u in zip(factors, shares, strict=True)])


def _pooled_sweeps(simulation: SubsetSimulation) -> Floats:
    """Return the shares (factors, many) that the Markov chains visit within the region."""
    visited = []
    for _ in range(_SWEEPS):
        simulation.sweep(threshold=0)
        visited.append(simulation.shares.copy())
    return np.hstack(visited)


class Marginals:
    """Converts cumulative probabilities (shares) between a factor's range and the region.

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
        """Sample the region.

        `exact` has the first and last allowed share of each factor whose range is too narrow to
        sample. Such a factor is spread evenly between the two.
        """
        used = inequalities.factors.tolist()
        self._quantiles: dict[int, Floats] = {}
        self.allowed: Floats = np.zeros((1, 0))
        self._knots = _FINE_KNOTS if inequalities.programs else _KNOTS
        if not used:
            return
        simulation = SubsetSimulation([factors[index] for index in used], inequalities.on(used))
        simulation.run()
        shares = simulation.rejection_sample() if inequalities.programs else None
        if shares is None:
            shares = _pooled_sweeps(simulation)
        ordered = np.sort(shares, axis=1)
        ranks = np.rint(self._knots * (ordered.shape[1] - 1)).astype(np.int64)
        self._quantiles = dict(zip(used, ordered[:, ranks], strict=True))
        self.allowed = simulation.values.T
        for index, (low, high) in exact.items():
            self._quantiles[index] = low + self._knots * (high - low)

    def of_range(self, index: int, shares: Floats) -> Floats:
        """Return a factor's quantiles within the region, as shares of its own range."""
        knots = self._quantiles.get(index)
        return shares if knots is None else np.interp(shares, self._knots, knots)

    def of_region(self, index: int, shares: Floats) -> Floats:
        """Return how much of the region lies below each share of a factor's own range."""
        knots = self._quantiles.get(index)
        return shares if knots is None else np.interp(shares, knots, self._knots)

"""How each factor is distributed within a region, from a large sample of allowed points."""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Floats
from ..factors import Factor
from .cloud import Cloud
from .inequalities import Inequalities

_SWEEPS = 10  # whose points are counted
_KNOTS = (1 - np.cos(np.linspace(0, np.pi, 129))) / 2  # closer together in the tails
_FINE_KNOTS = np.linspace(0, 1, 2**14 + 1)  # so that hardly any cell lies in a gap between pieces


def ends_of(factors: Sequence[Factor]) -> Floats:
    """Return the lowest and the highest value (2, factors). A far tail counts as an end."""
    shares = (np.array([1e-9, 1 - 1e-9] if each.has_tails else [0.0, 1.0]) for each in factors)
    return np.column_stack([factor.ppf(u) for factor, u in zip(factors, shares, strict=True)])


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
        self._knots = _FINE_KNOTS if inequalities.programs else _KNOTS
        if not used:
            return
        cloud = Cloud([factors[index] for index in used], inequalities.on(used))
        cloud.close_in()
        shares = cloud.sifted() if inequalities.programs else None
        seen = []
        for _ in range(_SWEEPS if shares is None else 0):
            cloud.stir(0)
            seen.append(cloud.shares.copy())
        ordered = np.sort(np.hstack(seen) if shares is None else shares, axis=1)
        knots = ordered[:, np.rint(self._knots * (ordered.shape[1] - 1)).astype(np.int64)]
        self._quantiles, self.allowed = dict(zip(used, knots, strict=True)), cloud.values.T
        for index, (low, high) in exact.items():
            self._quantiles[index] = low + self._knots * (high - low)

    def of_range(self, index: int, shares: Floats) -> Floats:
        """Return the shares of a factor's range that these shares of the region lie below."""
        knots = self._quantiles.get(index)
        return shares if knots is None else np.interp(shares, self._knots, knots)

    def of_region(self, index: int, shares: Floats) -> Floats:
        """Undo `of_range`."""
        knots = self._quantiles.get(index)
        return shares if knots is None else np.interp(shares, knots, self._knots)

"""The combined measure: a weighted mean of one criterion over the whole design and its slices."""

from dataclasses import dataclass

import numpy as np

from .. import _checks, _limits
from .._arrays import Floats
from .._errors import InputError
from .criteria import Criterion, Discrepancy, MaxPro, Phi, correlations
from .grid import Cells

CRITERIA = ("phi", "maximin", "cd2", "maxpro", "ortho-phi")
METRICS = ("euclidean", "manhattan")


@dataclass(frozen=True)
class Group:
    """A set of runs that the measure scores: the whole design, or one slice."""

    rows: slice
    weight: float


@dataclass(frozen=True)
class Measure:
    """The options of the combined measure, checked.

    Attributes
    ----------
    power : float
        The paper's t. For maximin it is that of the smooth stand-in.
    weight : float
        The paper's w, the share of the whole design.
    """

    criterion: str = "phi"
    power: float = 50.0
    metric: str = "euclidean"
    weight: float = 0.5
    correlation_weight: float = 1.0

    def __post_init__(self) -> None:
        _checks.one_of("criterion", self.criterion, CRITERIA)
        _checks.one_of("metric", self.metric, METRICS)
        for name, least, most in (
            ("power", 1, _limits.POWER),
            ("weight", 0, 1),
            ("correlation_weight", 0, 1000),
        ):
            value = _checks.number_between(name.replace("_", " "), getattr(self, name), least, most)
            object.__setattr__(self, name, value)

    @property
    def by_distance(self) -> bool:
        """Whether the criterion is built on phi_t."""
        return self.criterion not in ("cd2", "maxpro")

    @property
    def maximin(self) -> bool:
        """Whether the smallest distance alone counts."""
        return self.criterion == "maximin"

    @property
    def penalty_weight(self) -> float:
        """The weight that correlations really have."""
        return self.correlation_weight if self.criterion == "ortho-phi" else 0.0

    @property
    def phi(self) -> Phi:
        """The phi_t criterion with this power and metric."""
        return Phi(self.power, 2 if self.metric == "euclidean" else 1)

    def pair_criterion(self, factors: int) -> Criterion:
        """Return the sum over pairs that a search works on."""
        if self.by_distance:
            return self.phi
        if factors > _limits.PRODUCT_FACTORS:
            raise InputError(
                f"{self.criterion} takes at most {_limits.PRODUCT_FACTORS} factors, not {factors:,}"
            )
        return Discrepancy() if self.criterion == "cd2" else MaxPro(factors)

    def groups(self, cells: Cells) -> list[Group]:
        """Return the whole design, and then each slice unless the whole is all that counts."""
        whole = slice(0, cells.runs)
        if len(cells.sizes) == 1 or self.weight == 1:
            return [Group(whole, 1.0)]
        return [Group(whole, self.weight)] + [
            Group(cells.rows(index), (1 - self.weight) * size / cells.runs)
            for index, size in enumerate(cells.sizes)
        ]

    def penalty(self, points: Floats) -> Floats:
        """Return the factor of ortho-phi: 1 + weight * (runs - 1) * mean squared correlation.

        A random design has (runs - 1) * mean squared correlation = 1 on average, at any size.
        """
        runs, factors = points.shape[-2:]
        if not self.penalty_weight or factors < 2:
            return np.ones(points.shape[:-2])
        mean_square: Floats = np.square(correlations(points)).mean(axis=-1)
        return 1 + self.penalty_weight * int(runs - 1) * mean_square

    def of_group(self, points: Floats) -> Floats:
        """Return the criterion of the points (..., runs, factors). Coincident runs give inf."""
        criterion = self.pair_criterion(points.shape[-1])
        with np.errstate(all="ignore"):
            total, scale = criterion.tally(points)
            if self.maximin:
                return self.phi.inverse_distance(scale)
            value = criterion.value(total, scale, points.shape[-2]) * self.penalty(points)
        return np.where(scale == 0, np.inf, value)

    def score(self, points: Floats, cells: Cells) -> Floats:
        """Return the combined measure of the points (..., runs, factors)."""
        total: Floats = np.zeros(points.shape[:-2])
        for group in self.groups(cells):
            if group.weight > 0:
                total = total + group.weight * self.of_group(points[..., group.rows, :])
        return total

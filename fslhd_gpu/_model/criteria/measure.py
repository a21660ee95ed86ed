"""The combined measure: a weighted mean of one criterion over the whole design and its slices."""

import warnings
from dataclasses import dataclass

import numpy as np

from ..._support import checks, limits
from ..._support.arrays import Floats
from ..._support.errors import InputError
from ..axes import Axes
from ..latin.grid import Cells
from . import CRITERIA, Criterion, Tally

METRICS = ("euclidean", "manhattan")


@dataclass(frozen=True)
class Group:
    """A set of runs that the measure scores: the whole design, or one slice."""

    rows: slice
    weight: float
    anchors: int = 0  # its last rows, which never move

    @property
    def size(self) -> int:
        """The number of runs."""
        return int(self.rows.stop - self.rows.start)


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
        checks.one_of("criterion", self.criterion, CRITERIA)
        checks.one_of("metric", self.metric, METRICS)
        for name, least, most in (
            ("power", 1, limits.POWER),
            ("weight", 0, 1),
            ("correlation_weight", 0, 1000),
        ):
            value = checks.number_between(name.replace("_", " "), getattr(self, name), least, most)
            object.__setattr__(self, name, value)

    def warn_of_idle_options(self, stacklevel: int = 3) -> None:
        """Say which of the options that were changed mean nothing to the criterion."""
        for name in ("power", "metric", "correlation_weight"):
            changed = getattr(self, name) != getattr(Measure, name)
            if changed and name not in CRITERIA[self.criterion].options:
                warnings.warn(
                    f"{name} has no effect with the criterion {self.criterion}",
                    stacklevel=stacklevel,
                )

    def criterion_on(self, axes: Axes) -> Criterion:
        """Return the criterion of one group of runs, for factors of these kinds."""
        kind = CRITERIA[self.criterion]
        if len(axes) > kind.most_factors:
            raise InputError(
                f"{self.criterion} takes at most {kind.most_factors:,} factors, not {len(axes):,}"
            )
        order = 2 if self.metric == "euclidean" else 1
        return kind(axes, self.power, order, self.correlation_weight)

    def groups(self, cells: Cells, anchors: int = 0) -> list[Group]:
        """Return the whole design, and then each slice unless the whole is all that counts."""
        whole = slice(0, cells.runs + anchors)
        if (len(cells.sizes) == 1 and not anchors) or self.weight == 1:
            return [Group(whole, 1.0, anchors)]
        return [Group(whole, self.weight, anchors)] + [
            Group(cells.rows(index), (1 - self.weight) * size / whole.stop)
            for index, size in enumerate(cells.sizes)
        ]

    def score(self, points: Floats, cells: Cells, axes: Axes, tally: Tally | None = None) -> Floats:
        """Return the combined measure of the points (..., runs, factors).

        Any points past the cells' runs are anchors.
        """
        criterion = self.criterion_on(axes)
        total: Floats = np.zeros(points.shape[:-2])
        for group in self.groups(cells, points.shape[-2] - cells.runs):
            if group.weight > 0:
                own = points[..., group.rows, :]
                total = total + group.weight * criterion.of(own, tally, group.anchors)
        return total

"""What a search or a study works on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from numpy.typing import ArrayLike

from ..._support.arrays import Floats, LevelArray
from ..criteria import Criterion
from ..criteria.measure import Group, Measure
from ..latin.grid import Grid, grid_of
from .columns import Columns, plain_columns


@dataclass(frozen=True)
class Problem:
    """The columns of a design, and the measure that scores it."""

    columns: Columns
    measure: Measure

    def __post_init__(self) -> None:
        self.measure.criterion_on(self.columns.axes)  # refuses too many factors

    def __hash__(self) -> int:
        return id(self.columns)  # quick, since plans and costs are looked up by it many times

    @classmethod
    def of(cls, columns: Columns, measure: Measure) -> Problem:
        """Return the same object for the same problem, so that calls in a loop share its tables."""
        return _shared(columns, measure)

    @classmethod
    def plain(cls, sizes: tuple[int, ...], factors: int, measure: Measure) -> Problem:
        """Return a problem in the unit cube."""
        return cls(plain_columns(grid_of(sizes), factors), measure)

    @property
    def grid(self) -> Grid:
        """The levels and cells, which all columns share."""
        return self.columns.grid

    @property
    def runs(self) -> int:
        """The number of runs in all slices."""
        return self.grid.runs

    @property
    def points(self) -> int:
        """The number of runs and anchors."""
        return self.grid.runs + len(self.columns.anchors)

    @property
    def factors(self) -> int:
        """The number of columns."""
        return len(self.columns)

    @cached_property
    def criterion(self) -> Criterion:
        """The criterion of one group of runs."""
        return self.measure.criterion_on(self.columns.axes)

    @cached_property
    def groups(self) -> list[Group]:
        """The sets of runs that are scored."""
        return self.measure.groups(self.grid, len(self.columns.anchors))

    def with_power(self, power: float | None) -> Problem:
        """Return the problem with a stand-in for its power, if one is given."""
        return self if power is None else _with_power(self, power)

    def score(self, levels: ArrayLike) -> Floats:
        """Return the combined measure of designs (..., runs, factors), in float64."""
        return self.measure.score(self.columns.places(levels), self.grid, self.columns.axes)

    def require_valid(self, levels: LevelArray) -> None:
        """Make sure that a backend's design (runs, factors) is Latin."""
        if not self.grid.is_valid(levels):
            raise RuntimeError("the backend returned an invalid design; please report this bug")

    def exact_score(self, levels: LevelArray) -> float:
        """Validate a backend's design (runs, factors), and score it in float64."""
        self.require_valid(levels)
        return float(self.score(levels))


_shared = lru_cache(maxsize=8)(Problem)


@lru_cache(maxsize=256)
def _with_power(problem: Problem, power: float) -> Problem:
    return replace(problem, measure=replace(problem.measure, power=power))

"""What a search or a study works on."""

from dataclasses import dataclass
from typing import Any

from .._arrays import Levels
from .grid import Grid
from .measure import Measure


@dataclass(frozen=True)
class Problem:
    """The shape of a design, and the measure that scores it."""

    grid: Grid
    factors: int
    measure: Measure

    def __post_init__(self) -> None:
        self.measure.pair_criterion(self.factors)  # refuses too many factors

    @property
    def runs(self) -> int:
        """The number of runs in all slices."""
        return self.grid.runs

    def settings(self) -> dict[str, Any]:
        """Return the problem as the keywords that ask for it."""
        return {"sizes": list(self.grid.sizes), "factors": self.factors, **vars(self.measure)}

    def exact_score(self, levels: Levels) -> float:
        """Validate a backend's design (runs, factors), and score it in float64."""
        if not self.grid.is_valid(levels):
            raise RuntimeError("the backend returned an invalid design; please report this bug")
        return float(self.measure.score(self.grid.positions(levels), self.grid))

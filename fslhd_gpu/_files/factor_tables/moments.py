"""The mean and the standard deviation of a normal or lognormal factor, in any form they take."""

import math
from dataclasses import dataclass

from ..tables.cells import Row
from .doubts import FactorTable
from .words import MEANS, PERCENT, SPREADS

# Beyond these, ln x is an unlikely reading: its values pass 20,000, or span five decades.
_LARGEST_MEAN_OF_LN, _LARGEST_SD_OF_LN = 10, 3


@dataclass(frozen=True)
class Moments:
    """Reads one row's centre and spread. `headings` are those of the columns, by meaning."""

    table: FactorTable
    row: Row
    headings: dict[str, str]

    def taken_from(self, cells: dict[str, str], kind: str) -> dict[str, float]:
        """Take the two cells out, and return `mean` and `sd`: for a lognormal factor, of ln x."""
        centre = next((what for what in MEANS if what in cells), "mean")
        spread = next((what for what in SPREADS if what in cells), "sd")
        mean = self.table.number_in(cells.pop(centre, ""), self.row, "mean")
        cell = cells.pop(spread, "")
        if spread == "sd" and self._is_relative(cell):
            spread = "cv"
        sd = self._sd(spread, cell, mean)
        of_ln = centre == "mean_ln" or spread == "sd_ln"
        of_x = centre == "mean_x" or spread in ("sd_x", "cv")
        if of_ln and (of_x or kind == "normal"):
            raise self.table.error(
                "a mean or sd of ln x needs the type lognormal, and both must be of ln x", self.row
            )
        if kind == "lognormal" and of_x:
            return self._of_logarithm(mean, sd)
        is_large = mean >= _LARGEST_MEAN_OF_LN or sd >= _LARGEST_SD_OF_LN
        if kind == "lognormal" and not of_ln and mean > 0 and is_large:
            self.table.doubt(
                "a lognormal factor takes the mean and sd of ln x, and these look like those of x: "
                "if so, head the columns mean_x and sd_x, and otherwise mean_ln and sd_ln",
                self.row,
            )
        return {"mean": mean, "sd": sd}

    def _is_in_percent(self, what: str) -> bool:
        return bool(PERCENT.search(self.headings.get(what, "")))

    def _is_relative(self, cell: str) -> bool:
        """Say whether an sd is in percent of a mean that is not itself in percent."""
        if cell.endswith("%") or (self._is_in_percent("sd") and not self._is_in_percent("mean")):
            self.table.doubt("an sd in percent was taken as a share of the mean", self.row)
            return True
        return False

    def _sd(self, spread: str, cell: str, mean: float) -> float:
        if spread == "cv":
            return abs(mean) * self._share(cell)
        number = self.table.number_in(cell, self.row, "variance" if spread == "variance" else "sd")
        if spread != "variance":
            return number
        if number <= 0:
            raise self.table.error(f"the variance must be above zero, not {cell}", self.row)
        return math.sqrt(number)

    def _share(self, cell: str) -> float:
        what = "the coefficient of variation"
        number = self.table.number_in(cell.removesuffix("%").strip(), self.row, what)
        if cell.endswith("%") or self._is_in_percent("cv" if "cv" in self.headings else "sd"):
            return number / 100
        if number >= 1:
            self.table.doubt(
                f"{what} was taken as a share, so the sd is at least the mean: if it is in "
                "percent, head it cv (%)",
                self.row,
            )
        return number

    def _of_logarithm(self, mean: float, sd: float) -> dict[str, float]:
        if mean <= 0 or sd <= 0:
            raise self.table.error("a lognormal x needs a mean and an sd above zero", self.row)
        ratio = sd / mean
        variance = math.log1p(ratio * ratio)
        return {"mean": math.log(mean) - variance / 2, "sd": math.sqrt(variance)}

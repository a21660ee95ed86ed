"""What runs gave for one response."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Results:
    """`values` (runs,) are NaN where a run `failed`, and where it has not been made."""

    values: Floats
    failed: Bools

    @property
    def known(self) -> Bools:
        """Which runs have a result."""
        return ~np.isnan(self.values)

    @property
    def pending(self) -> Bools:
        """Which runs have not been made, or are under way."""
        return ~self.known & ~self.failed

    def only(self, kept: Ints) -> Results:
        """Return those of some runs."""
        return Results(self.values[kept], self.failed[kept])

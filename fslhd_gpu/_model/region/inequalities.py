"""What a search must keep: linear inequalities, and programs for all other rules."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._support.arrays import Floats, Ints
from .program import Program

_UNDEFINED_EXCESS = 1e6  # a run counts as far outside where a rule is undefined


@dataclass(frozen=True, eq=False)
class Inequalities:
    """The conditions that a run must meet: `weights @ values <= bounds`, and every program.

    Attributes
    ----------
    weights, bounds : (count, factors) and (count,) arrays
        The linear inequalities, each scaled so that its terms add up to at most 1 in size.
    texts : tuple of str
        The rule that each condition came from, the linear ones first.
    programs : tuple of Program
        The conditions that are not linear.
    """

    weights: Floats
    bounds: Floats
    texts: tuple[str, ...] = ()
    programs: tuple[Program, ...] = ()

    @property
    def programmed(self) -> list[int]:
        """The factors that any program reads."""
        return sorted(set[int]().union(*(program.factors for program in self.programs)))

    @property
    def factors(self) -> Ints:
        """The indexes of the factors that any condition reads."""
        weighted = self.weights.nonzero()[1].tolist()
        return np.array(sorted({*weighted, *self.programmed}), dtype=int)

    def __len__(self) -> int:
        return len(self.bounds) + len(self.programs)

    def on(self, factors: list[int]) -> Inequalities:
        """Return the same conditions for runs whose columns are only the given factors."""
        programs = tuple(program.on(factors) for program in self.programs)
        return replace(self, weights=self.weights[:, factors], programs=programs)

    def excess(self, values: Floats) -> Floats:
        """Return how far runs (..., factors) break each condition, as (..., count).

        The excess is at most 0 where a condition is met.
        """
        linear: Floats = values @ self.weights.T - self.bounds
        if not self.programs:
            return linear
        each = [
            np.fmin(program.excess(values), _UNDEFINED_EXCESS)[..., None]
            for program in self.programs
        ]
        return np.concatenate([linear, *each], axis=-1)

    def excess_after(self, excess: Floats, values: Floats, index: int, column: Floats) -> Floats:
        """Return the excess of runs (runs, factors) once one factor has other values."""
        if not self.programs:
            return excess + (column - values[:, index])[:, None] * self.weights[:, index]
        moved = values.copy()
        moved[:, index] = column
        return self.excess(moved)

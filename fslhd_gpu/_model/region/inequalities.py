"""What a search must keep: linear inequalities, and programs for all other rules."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._support.arrays import Floats, Ints
from .program import Program

_FAR = 1e6  # the excess where a rule is undefined


@dataclass(frozen=True, eq=False)
class Inequalities:
    """`weights` (count, factors) @ values <= `bounds`, each scaled to a size of 1; and `programs`.

    Attributes
    ----------
    texts : tuple of str
        The rule that each came from, the linear ones first.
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
        """The factors that any of them names."""
        weighted = self.weights.nonzero()[1].tolist()
        return np.array(sorted({*weighted, *self.programmed}), dtype=int)

    def __len__(self) -> int:
        return len(self.bounds) + len(self.programs)

    def on(self, factors: list[int]) -> Inequalities:
        """Return them for runs that have only some of the factors."""
        programs = tuple(program.on(factors) for program in self.programs)
        return replace(self, weights=self.weights[:, factors], programs=programs)

    def excess(self, values: Floats) -> Floats:
        """Return by how much runs (..., factors) break each, as (..., count). It is <= 0 if not."""
        linear: Floats = values @ self.weights.T - self.bounds
        if not self.programs:
            return linear
        each = [np.fmin(program.excess(values), _FAR)[..., None] for program in self.programs]
        return np.concatenate([linear, *each], axis=-1)

    def excess_after(self, excess: Floats, values: Floats, index: int, column: Floats) -> Floats:
        """Return the excess of runs (runs, factors) once one factor has other values."""
        if not self.programs:
            return excess + (column - values[:, index])[:, None] * self.weights[:, index]
        moved = values.copy()
        moved[:, index] = column
        return self.excess(moved)

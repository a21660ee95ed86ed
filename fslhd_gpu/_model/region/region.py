"""The part of the factors' box that the rules allow."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._support import checks, limits
from ..._support.arrays import Bools, Floats
from ..._support.errors import InputError
from ..factors import Factor
from .linear import Linear, linear_relations
from .marginals import Marginals, ends_of
from .reduction import THIN, TOLERANCE, Reduction
from .syntax import parse
from .verification import holds

_HALVINGS = 12  # of a run's way from the middle of a band, before it stays there


class Region:
    """With no rules it is the whole box. Rules that cannot be read or allow nothing are refused.

    Attributes
    ----------
    derived : dict
        For the index of each factor that an equality gives, that equality.
    inequalities : Inequalities
        What the search must keep, on the factors that are neither derived nor fixed.
    windows : dict
        For a continuous factor whose range a rule narrows, the first and last share that is left.
    """

    def __init__(self, factors: dict[str, Factor], texts: Any = None) -> None:
        is_list = np.iterable(texts) and not isinstance(texts, str)
        self.texts = list(texts) if is_list else [] if texts is None else [texts]
        checks.whole_number("the number of constraints", len(self.texts), 0, limits.CONSTRAINTS)
        if not all(isinstance(text, str) for text in self.texts):
            raise InputError(f"a constraint must be text, as in 'a + 2*b <= 10', not {texts!r}")
        self.factors, self._factors = factors, list(factors.values())
        self.rules = [parse(text, factors) for text in self.texts]
        self._ends = ends_of(self._factors) if self.rules else np.zeros((2, len(factors)))
        self._reduction = Reduction(self._factors, self._ends, self._relations())
        self.derived, self.inequalities = self._reduction.derived, self._reduction.inequalities()
        self.windows = self._windows()

    def _relations(self) -> list[Linear]:
        found = []
        for rule in self.rules:
            if (relations := linear_relations(rule, rule.tree, len(self._factors))) is None:
                raise rule.error("is not linear")
            found += relations
        return found

    def _windows(self) -> dict[int, tuple[float, float]]:
        found: dict[int, tuple[float, float]] = {}
        for linear in self._reduction.cutting:
            index, *others = np.flatnonzero(linear.weights).tolist()
            if not others and not self._factors[index].discrete:
                wall = np.clip([linear.bound / linear.weights[index]], *self._ends[:, index])
                share, (low, high) = self._factors[index].cdf(wall)[0], found.get(index, (0.0, 1.0))
                rising = linear.weights[index] > 0
                found[index] = (low, min(high, share)) if rising else (max(low, share), high)
        return {index: (low, high) for index, (low, high) in found.items() if low < high}

    def stretched(self, index: int, shares: Floats) -> Floats:
        """Return shares of what the rules leave of a factor's range, for shares of all of it."""
        if index not in self.windows:
            return shares
        low, high = self.windows[index]
        return np.clip((shares - low) / (high - low), -9, 10)

    @cached_property
    def marginals(self) -> Marginals:
        """How each factor is distributed within the region."""
        weights = self.inequalities.weights
        linked = weights[np.count_nonzero(weights, axis=1) > 1].any(axis=0)
        thin = {
            index: (low, high)
            for index, (low, high) in self.windows.items()
            if high - low < THIN and not linked[index]
        }
        return Marginals(self._factors, self.inequalities, thin)

    def derive(self, values: Floats, shares: Floats) -> None:
        """Fill in the derived factors of runs (runs, factors). `shares` place them across bands."""
        offsets, outside = 2 * shares - 1, np.ones(len(values), bool)
        for _ in range(_HALVINGS * any(each.band for each in self.derived.values())):
            self._derive(values, offsets)
            if not (outside := self.forbids(values)).any():
                return
            offsets[outside] /= 2
        self._derive(values, np.where(outside[:, None], 0, offsets))

    def _derive(self, values: Floats, offsets: Floats) -> None:
        for index, equality in self.derived.items():
            values[:, index], weight = 0, equality.weights[index]
            bound = equality.bound + equality.band * offsets[:, index]
            exact = (bound - values @ equality.weights) / weight
            # Rounding errors would show in the sheet, as 0.30000000000000004 does.
            decimals = 13 - int(np.log10(self._reduction.size(equality) / abs(weight)) + 1)
            rounded = np.round(exact, 0 if self._factors[index].discrete else decimals)
            values[:, index] = np.clip(rounded + 0.0, *self._ends[:, index])

    def violations(self, values: Floats, rounding: Floats | float = 0.0) -> dict[str, Bools]:
        """Return which runs break each rule, by more than their `rounding` explains."""
        continuous = np.array([not factor.discrete for factor in self._factors])
        radii = TOLERANCE * np.abs(self._ends).max(axis=0) + rounding * continuous
        return {rule.text: ~holds(rule, values, radii) for rule in self.rules}

    def forbids(self, values: Floats) -> Bools:
        """Return which runs break any rule."""
        return np.asarray(np.any([np.zeros(len(values)), *self.violations(values).values()], 0))

    def on_a_wall(self, values: Floats) -> Bools:
        """Return which runs break an inequality by plain arithmetic, if only in the last digit."""
        exact = np.zeros(len(self._factors))
        equalities = {each.rule for each in self.derived.values() if not each.band}
        kept = [holds(rule, values, exact) for rule in self.rules if rule not in equalities]
        return np.asarray(~np.all([np.ones(len(values)), *kept], axis=0))

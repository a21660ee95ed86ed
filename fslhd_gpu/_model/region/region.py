"""The part of the factors' box that the rules allow."""

import ast
import itertools
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._support import checks, limits
from ..._support.arrays import Bools, Floats
from ..._support.errors import InputError
from ..factors import Factor
from .inequalities import Inequalities
from .linear import Linear, linear_relations
from .marginals import Marginals, ends_of
from .program import Compiler
from .reduction import THIN, TOLERANCE, Reduction, derivable, without_fixed
from .syntax import Rule, conjuncts, factors_in, parse
from .verification import holds

_HALVINGS = 12  # of a forbidden run's offset in a band, before it is put in the middle


def _as_list(texts: Any) -> list[Any]:
    if texts is None:
        return []
    if isinstance(texts, str) or not np.iterable(texts):
        return [texts]
    return list(texts)


class Region:
    """The runs that some rules allow. With no rules, that is the factors' whole box.

    Rules that cannot be read, or that allow nothing, are refused.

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
        self.texts = _as_list(texts)
        checks.whole_number("the number of constraints", len(self.texts), 0, limits.CONSTRAINTS)
        if not all(isinstance(text, str) for text in self.texts):
            raise InputError(f"a constraint must be text, as in 'a + 2*b <= 10', not {texts!r}")
        self.factors = factors
        self._factors = list(factors.values())
        self.rules = [parse(text, factors) for text in self.texts]
        self._ends = ends_of(self._factors) if self.rules else np.zeros((2, len(factors)))
        linear, others = self._parts()
        self._reduction = Reduction(self._factors, self._ends, linear)
        self.derived = self._reduction.derived
        self.inequalities = self._with_programs(self._reduction.inequalities(), others)
        self.windows = self._windows()

    def _parts(self) -> tuple[list[Linear], list[tuple[Rule, ast.expr]]]:
        """Cut the rules at each outermost `and`. Return the linear parts, and the others."""
        linear: list[Linear] = []
        others = []
        for rule in self.rules:
            for part in conjuncts(rule.tree):
                relations = linear_relations(rule, part, len(self._factors))
                if relations is None or any(map(self._picks_values, relations)):
                    others.append((rule, part))
                else:
                    linear += relations
        return linear, others

    def _picks_values(self, linear: Linear) -> bool:
        """Say whether a relation is an equality that derives no factor, as `alloy == 'tin'` is."""
        varying = without_fixed(linear, self._ends)
        if not (linear.equality and varying.weights.any()):
            return False
        return derivable(varying, self._factors) is None

    def _with_programs(
        self, linear: Inequalities, parts: list[tuple[Rule, ast.expr]]
    ) -> Inequalities:
        if not parts:
            return linear
        compiler = Compiler(self._factors, self.derived)
        programs = []
        for program in itertools.starmap(compiler.program, parts):
            if program.factors:
                programs.append(program)
            elif not program.excess(self._ends[0]) <= 0:
                raise program.rule.error("is false at the values of the fixed factors")
        texts = linear.texts + tuple(program.rule.text for program in programs)
        return replace(linear, texts=texts, programs=tuple(programs))

    def _windows(self) -> dict[int, tuple[float, float]]:
        found: dict[int, tuple[float, float]] = {}
        for linear in self._reduction.cutting:
            index, *others = np.flatnonzero(linear.weights).tolist()
            if not others and not self._factors[index].discrete:
                wall = np.clip([linear.bound / linear.weights[index]], *self._ends[:, index])
                share = self._factors[index].cdf(wall)[0]
                low, high = found.get(index, (0.0, 1.0))
                if linear.weights[index] > 0:
                    high = min(high, share)
                else:
                    low = max(low, share)
                found[index] = low, high
        return {index: (low, high) for index, (low, high) in found.items() if low < high}

    def stretched(self, index: int, shares: Floats) -> Floats:
        """Rescale shares of a factor's range, so that the window that the rules leave is 0 to 1."""
        if index not in self.windows:
            return shares
        low, high = self.windows[index]
        return np.clip((shares - low) / (high - low), -9, 10)

    @cached_property
    def marginals(self) -> Marginals:
        """How each factor is distributed within the region."""
        weights = self.inequalities.weights
        linked = weights[np.count_nonzero(weights, axis=1) > 1].any(axis=0)
        linked[self.inequalities.programmed] = True
        thin = {
            index: (low, high)
            for index, (low, high) in self.windows.items()
            if high - low < THIN and not linked[index]
        }
        return Marginals(self._factors, self.inequalities, thin)

    def derive(self, values: Floats, shares: Floats) -> None:
        """Fill in the derived factors of runs (runs, factors). `shares` place them across bands."""
        offsets = 2 * shares - 1
        if not any(equality.band for equality in self.derived.values()):
            self._derive(values, np.zeros_like(offsets))
            return
        for _ in range(_HALVINGS):
            self._derive(values, offsets)
            outside = self.forbids(values)
            if not outside.any():
                return
            offsets[outside] /= 2
        self._derive(values, np.where(outside[:, None], 0, offsets))

    def _derive(self, values: Floats, offsets: Floats) -> None:
        for index, equality in self.derived.items():
            weight = equality.weights[index]
            values[:, index] = 0  # so that the product below sums only the other factors
            bound = equality.bound + equality.band * offsets[:, index]
            exact = (bound - values @ equality.weights) / weight
            # Rounding errors would show in the sheet, as 0.30000000000000004 does.
            decimals = 13 - int(np.log10(self._reduction.size(equality) / abs(weight)) + 1)
            rounded = np.round(exact, 0 if self._factors[index].discrete else decimals)
            rounded += 0.0  # turns -0.0 into 0.0
            values[:, index] = np.clip(rounded, *self._ends[:, index])

    def _broken(self, rule: Rule, values: Floats, rounding: Floats | float = 0.0) -> Bools:
        continuous = np.array([not factor.discrete for factor in self._factors])
        radii = TOLERANCE * np.abs(self._ends).max(axis=0) + np.where(continuous, rounding, 0)
        return ~holds(rule, values, radii)

    def violations(self, values: Floats, rounding: Floats | float = 0.0) -> dict[str, Bools]:
        """Return which runs break each rule, by more than their `rounding` explains."""
        return {rule.text: self._broken(rule, values, rounding) for rule in self.rules}

    def forbids(self, values: Floats, rules: list[Rule] | None = None) -> Bools:
        """Return which runs (runs, factors) break any of `rules`, by default the region's own."""
        broken = np.zeros(len(values), bool)
        for rule in rules or self.rules:
            broken |= self._broken(rule, values)
        return broken

    def decided_by(self, indexes: list[int]) -> list[Rule]:
        """Return the parts of rules that name only the given factors and fixed ones."""
        known = {*indexes, *np.flatnonzero(self._ends[0] == self._ends[1]).tolist()}
        equalities = {each.rule for each in self.derived.values()}
        rules = (rule for rule in self.rules if rule not in equalities)
        return [
            replace(rule, tree=part)
            for rule in rules
            for part in conjuncts(rule.tree)
            if factors_in(part) <= known
        ]

    def on_a_wall(self, values: Floats) -> Bools:
        """Return which runs break an inequality by plain arithmetic, if only in the last digit.

        Discrete values cannot step off a wall, so parts that name no others allow for rounding.
        """
        discrete = {index for index, factor in enumerate(self._factors) if factor.discrete}
        exact = np.zeros(len(self._factors))
        equalities = {each.rule for each in self.derived.values() if not each.band}
        broken = np.zeros(len(values), bool)
        for rule in (rule for rule in self.rules if rule not in equalities):
            for part in conjuncts(rule.tree):
                if factors_in(part) <= discrete:
                    broken |= self._broken(replace(rule, tree=part), values)
                else:
                    broken |= ~holds(replace(rule, tree=part), values, exact)
        return broken

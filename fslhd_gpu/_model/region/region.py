"""The part of the factors' box that linear constraints allow.

An equality derives one factor from the others, whose region it narrows by that factor's bounds. So
does a band that is too thin to search in. What is left are inequalities on the other factors.
"""

import itertools
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._support import checks, limits
from ..._support.arrays import Bools, Floats
from ..._support.errors import InputError
from ..factors import Factor, Integer
from .marginals import Inequalities, Marginals, ends_of
from .parsing import Linear, parse

TOLERANCE = 1e-11  # of the size of a constraint's terms, which covers their rounding
_THIN = 2e-3  # of the range that a band's expression has over the box


class Region:
    """With no rules it is the whole box. Rules that cannot be read or allow nothing are refused.

    Attributes
    ----------
    derived : dict
        For the index of each derived factor, the equality that gives it: the last comes first.
    inequalities : Inequalities
        Those that forbid anything, on the factors that are neither derived nor fixed.
    """

    def __init__(self, factors: dict[str, Factor], texts: Any = None) -> None:
        is_list = np.iterable(texts) and not isinstance(texts, str)
        self.factors, self.texts = factors, list(texts) if is_list else [texts] * bool(texts)
        checks.whole_number("the number of constraints", len(self.texts), 0, limits.CONSTRAINTS)
        if not all(isinstance(text, str) for text in self.texts):
            raise InputError(f"a constraint must be text, as in 'a + 2*b <= 10', not {texts!r}")
        self._factors = list(factors.values())
        self._given = parse(self.texts, list(factors))
        for linear in self._given:
            for name in itertools.compress(factors, linear.weights):
                if factors[name]._axis.unordered:
                    raise InputError(f"the constraint {linear.text!r} names {name!r}, a category")
        self._ends = ends_of(self._factors) if self.texts else np.zeros((2, len(factors)))
        self.derived: dict[int, Linear] = {}
        self.inequalities = self._reduced()

    def _extent(self, linear: Linear) -> tuple[float, float]:
        terms = linear.weights * self._ends
        return float(terms.min(axis=0).sum()), float(terms.max(axis=0).sum())

    def _size(self, linear: Linear) -> float:
        return float(np.abs(linear.weights * self._ends).max(axis=0).sum() + abs(linear.bound))

    def _reduced(self) -> Inequalities:
        fixed = self._ends[0] == self._ends[1]
        left = [
            replace(
                each,
                weights=each.weights * ~fixed,
                bound=each.bound - each.weights @ (self._ends[0] * fixed),
            )
            for each in self._given
        ]
        while equality := self._next_equality(left):
            left = self._without(equality, left)
        cutting = []
        for linear in left:
            (least, most), slack = self._extent(linear), TOLERANCE * self._size(linear)
            if least > linear.bound + slack or (linear.equality and most < linear.bound - slack):
                raise InputError(f"no run within the factors' ranges satisfies {linear.text!r}")
            if most > linear.bound + slack:
                cutting.append(linear)
        weights = np.reshape([each.weights for each in cutting], (-1, len(self._factors)))
        sizes = np.array([*map(self._size, cutting)])
        bounds = np.array([each.bound for each in cutting]) + TOLERANCE / 100 * sizes
        return Inequalities(weights / sizes[:, None], bounds / sizes)

    def _next_equality(self, left: list[Linear]) -> Linear | None:
        for linear in left:
            if linear.equality and linear.weights.any():
                return linear
        live = [each for each in left if each.weights.any()]
        for upper, lower in itertools.combinations(live, 2):
            ratio = -np.abs(upper.weights).sum() / np.abs(lower.weights).sum()
            opposed = np.allclose(upper.weights, ratio * lower.weights, rtol=1e-12, atol=0)
            width = upper.bound - ratio * lower.bound
            if opposed and 0 <= width < _THIN * np.ptp(self._extent(upper)):
                middle = replace(upper, bound=upper.bound - width / 2, equality=True)
                if self._derivable(middle) is not None:
                    return middle
        return None

    def _derivable(self, equality: Linear) -> int | None:
        """Return the last continuous factor; or else an integer that whole numbers always give."""
        in_order: tuple[int, ...] = (*range(len(self._factors)), *equality.named)
        used = [index for index in reversed(in_order) if equality.weights[index]]
        for index in used:
            if not self._factors[index].discrete:
                return index
        whole = all(type(self._factors[i]) is Integer and not self._factors[i].step for i in used)  # type: ignore[attr-defined]
        numbers = np.append(equality.weights, equality.bound)
        return next((i for i in used if whole and not (numbers / numbers[i] % 1).any()), None)

    def _without(self, equality: Linear, left: list[Linear]) -> list[Linear]:
        """Derive one factor, and return the constraints that then hold for the others."""
        index = self._derivable(equality)
        if index is None:
            raise InputError(f"the equality {equality.text!r} needs a continuous factor to derive")
        self.derived = {index: equality} | self.derived
        unit, (low, high) = np.eye(1, len(self._factors), index)[0], self._ends[:, index]
        own = Linear(equality.text, unit, high, False), Linear(equality.text, -unit, -low, False)

        def substituted(linear: Linear) -> Linear:
            share = linear.weights[index] / equality.weights[index]
            weights = linear.weights - share * equality.weights
            weights[np.abs(weights) < 1e-13 * np.abs(linear.weights)] = 0
            bound = linear.bound - share * equality.bound
            cancelled = abs(bound) <= 1e-13 * abs(linear.bound)
            return replace(linear, weights=weights, bound=bound * (not cancelled))

        return [substituted(each) for each in (*left, *own) if each is not equality]

    @cached_property
    def marginals(self) -> Marginals:
        """How each factor is distributed within the region."""
        return Marginals(self._factors, self.inequalities)

    def derive(self, values: Floats) -> None:
        """Fill in the derived factors of runs (runs, factors)."""
        for index, equality in self.derived.items():
            values[:, index] = 0
            exact = (equality.bound - values @ equality.weights) / equality.weights[index]
            # Rounding errors would show in the sheet, as 0.30000000000000004 does.
            decimals = 13 - int(np.log10(self._size(equality) / abs(equality.weights[index])) + 1)
            values[:, index] = np.clip(np.round(exact, decimals) + 0.0, *self._ends[:, index])

    def violations(self, values: Floats, rounding: Floats | float = 0.0) -> dict[str, Bools]:
        """Return which runs break each constraint, by more than their `rounding` explains."""
        broken = {text: np.zeros(len(values), dtype=bool) for text in self.texts}
        for linear in self._given:
            excess = values @ linear.weights - linear.bound
            explained = np.broadcast_to(rounding, values.shape) @ np.abs(linear.weights)
            slack = TOLERANCE * self._size(linear) + explained
            broken[linear.text] |= (np.abs(excess) if linear.equality else excess) > slack
        return broken

    def forbids(self, values: Floats) -> Bools:
        """Return which runs break any constraint."""
        return np.asarray(np.any([np.zeros(len(values)), *self.violations(values).values()], 0))

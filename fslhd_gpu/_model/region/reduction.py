"""Takes fixed and derived factors out of linear relations, so that only inequalities are left.

An equality derives one factor from the others, whose region it narrows by that factor's bounds. So
does a band across several factors that is too thin to search in.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._support.arrays import Floats
from ..._support.errors import InputError
from ..factors import Factor, Integer
from .inequalities import Inequalities
from .linear import Linear

TOLERANCE = 1e-11  # of the size of a relation's terms, which covers their rounding
THIN = 2e-3  # of the range that a band's expression has over the box
_CANCELLED = 1e-13


def without_fixed(linear: Linear, ends: Floats) -> Linear:
    """Move the fixed factors into a relation's bound. `ends` (2, factors) are equal for those."""
    fixed = ends[0] == ends[1]
    bound = linear.bound - linear.weights @ (ends[0] * fixed)
    if abs(bound) <= _CANCELLED * abs(linear.bound) and not linear.weights[~fixed].any():
        bound = 0
    return replace(linear, weights=linear.weights * ~fixed, bound=bound)


def derivable(equality: Linear, factors: Sequence[Factor]) -> int | None:
    """Return the last continuous factor; or else an integer that whole numbers always give."""
    in_order: tuple[int, ...] = (*range(len(factors)), *equality.rule.named)
    used = [index for index in reversed(in_order) if equality.weights[index]]
    for index in used:
        if not factors[index].discrete:
            return index
    named = [factors[index] for index in used]
    whole = all(type(factor) is Integer and not factor.step for factor in named)
    numbers = np.append(equality.weights, equality.bound)
    return next((i for i in used if whole and not (numbers / numbers[i] % 1).any()), None)


class Reduction:
    """`ends` (2, factors) has each factor's lowest and highest value.

    Attributes
    ----------
    derived : dict
        For the index of each derived factor, the equality that gives it: the last comes first.
    cutting : list of Linear
        The inequalities that forbid anything, on the factors that are neither derived nor fixed.
    """

    def __init__(self, factors: Sequence[Factor], ends: Floats, given: list[Linear]) -> None:
        self._factors, self._ends = factors, ends
        self.derived: dict[int, Linear] = {}
        left = [without_fixed(self._tightened(each), ends) for each in given]
        while equality := self._next_equality(left):
            left = self._without(equality, left)
        self.cutting = [each for each in left if self._cuts(each)]

    def inequalities(self) -> Inequalities:
        """Return the cutting relations, with room for the rounding of values on their walls."""
        if not self.cutting:
            return Inequalities(np.zeros((0, len(self._factors))), np.zeros(0))
        weights = np.reshape([each.weights for each in self.cutting], (-1, len(self._factors)))
        texts = tuple(each.rule.text for each in self.cutting)
        sizes = np.array([*map(self.size, self.cutting)])
        bounds = np.array([each.bound for each in self.cutting]) + TOLERANCE / 100 * sizes
        return Inequalities(weights / sizes[:, None], bounds / sizes, texts)

    def size(self, linear: Linear) -> float:
        """Return the largest that a relation's terms can add up to, without their signs."""
        return float(np.abs(linear.weights * self._ends).max(axis=0).sum() + abs(linear.bound))

    def _extent(self, linear: Linear) -> tuple[float, float]:
        terms = linear.weights * self._ends
        return float(terms.min(axis=0).sum()), float(terms.max(axis=0).sum())

    def _tightened(self, linear: Linear) -> Linear:
        margin = 10 * TOLERANCE * self.size(linear) if linear.strict else 0
        return replace(linear, bound=linear.bound - margin)

    def _cuts(self, linear: Linear) -> bool:
        (least, most), slack = self._extent(linear), TOLERANCE * self.size(linear)
        if least > linear.bound + slack or (linear.equality and most < linear.bound - slack):
            raise InputError(f"no run within the factors' ranges satisfies {linear.rule.text!r}")
        return most > linear.bound + slack

    def _next_equality(self, left: list[Linear]) -> Linear | None:
        live = [each for each in left if each.weights.any()]
        for linear in live:
            if linear.equality:
                return linear
        for upper, lower in itertools.combinations(live, 2):
            ratio = -np.abs(upper.weights).sum() / np.abs(lower.weights).sum()
            opposed = np.allclose(upper.weights, ratio * lower.weights, rtol=1e-12, atol=0)
            width = upper.bound - ratio * lower.bound
            is_a_range = width > 0 and np.count_nonzero(upper.weights) == 1
            if opposed and 0 <= width < THIN * np.ptp(self._extent(upper)) and not is_a_range:
                middle = replace(
                    upper, bound=upper.bound - width / 2, equality=True, band=width / 2
                )
                if derivable(middle, self._factors) is not None:
                    return middle
        return None

    def _without(self, equality: Linear, left: list[Linear]) -> list[Linear]:
        """Derive one factor, and return the relations that then hold for the others."""
        index, rule = derivable(equality, self._factors), equality.rule
        if index is None:
            raise InputError(f"the equality {rule.text!r} needs a continuous factor to derive")
        self.derived = {index: equality} | self.derived
        unit, (low, high) = np.eye(1, len(self._factors), index)[0], self._ends[:, index]
        own = Linear(rule, unit, high), Linear(rule, -unit, -low)

        def substituted(linear: Linear) -> Linear:
            share = linear.weights[index] / equality.weights[index]
            weights = linear.weights - share * equality.weights
            weights[np.abs(weights) < _CANCELLED * np.abs(linear.weights)] = 0
            bound = linear.bound - share * equality.bound
            cancelled = abs(bound) <= _CANCELLED * abs(linear.bound)
            return replace(linear, weights=weights, bound=bound * (not cancelled))

        return [substituted(each) for each in (*left, *own) if each is not equality]

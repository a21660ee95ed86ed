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
_CANCELLED = 1e-13  # a difference this small, relative to its terms, is only rounding


def without_fixed(linear: Linear, ends: Floats) -> Linear:
    """Move the fixed factors into a relation's bound. `ends` (2, factors) are equal for those."""
    fixed = ends[0] == ends[1]
    bound = linear.bound - float(linear.weights @ np.where(fixed, ends[0], 0))
    if abs(bound) <= _CANCELLED * abs(linear.bound) and not linear.weights[~fixed].any():
        bound = 0
    return replace(linear, weights=np.where(fixed, 0.0, linear.weights), bound=bound)


def derivable(equality: Linear, factors: Sequence[Factor]) -> int | None:
    """Return the factor that an equality can be solved for, or None if there is none.

    That is the last continuous factor that it names. If it has only integers, it is the last one
    that comes out whole for any values of the others.
    """
    in_order: tuple[int, ...] = (*range(len(factors)), *equality.rule.named)
    used = [index for index in reversed(in_order) if equality.weights[index]]
    for index in used:
        if not factors[index].discrete:
            return index
    named = [factors[index] for index in used]
    if not all(type(factor) is Integer and not factor.step for factor in named):
        return None
    numbers = np.append(equality.weights, equality.bound)
    for index in used:
        remainders = numbers / numbers[index] % 1
        if not remainders.any():
            return index
    return None


class Reduction:
    """Linear relations after Gaussian elimination of their equalities.

    `ends` (2, factors) has each factor's lowest and highest value.

    Attributes
    ----------
    derived : dict
        For the index of each derived factor, the equality that gives it, in the order in which
        they can be evaluated.
    cutting : list of Linear
        The inequalities that forbid anything, on the factors that are neither derived nor fixed.
    """

    def __init__(self, factors: Sequence[Factor], ends: Floats, given: list[Linear]) -> None:
        self._factors = factors
        self._ends = ends
        self.derived: dict[int, Linear] = {}
        remaining = [without_fixed(self._tightened(each), ends) for each in given]
        while equality := self._next_equality(remaining):
            remaining = self._eliminate(equality, remaining)
        self.cutting = [each for each in remaining if self._cuts(each)]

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
        """Return the least and the most that a relation's left side can be within the box."""
        terms = linear.weights * self._ends
        return float(terms.min(axis=0).sum()), float(terms.max(axis=0).sum())

    def _tightened(self, linear: Linear) -> Linear:
        """Move the bound of a strict inequality inwards, so that it can be treated as <=."""
        margin = 10 * TOLERANCE * self.size(linear) if linear.strict else 0
        return replace(linear, bound=linear.bound - margin)

    def _cuts(self, linear: Linear) -> bool:
        """Say whether a relation forbids a part of the box. Raise if it forbids all of it."""
        least, most = self._extent(linear)
        slack = TOLERANCE * self.size(linear)
        if least > linear.bound + slack or (linear.equality and most < linear.bound - slack):
            raise InputError(f"no run within the factors' ranges satisfies {linear.rule.text!r}")
        return most > linear.bound + slack

    def _next_equality(self, remaining: list[Linear]) -> Linear | None:
        """Return an equality to eliminate: a stated one, or else the middle of a thin band."""
        live = [each for each in remaining if each.weights.any()]
        for linear in live:
            if linear.equality:
                return linear
        for upper, lower in itertools.combinations(live, 2):
            ratio = -np.abs(upper.weights).sum() / np.abs(lower.weights).sum()
            opposed = np.allclose(upper.weights, ratio * lower.weights, rtol=1e-12, atol=0)
            width = upper.bound - ratio * lower.bound
            is_a_range = width > 0 and np.count_nonzero(upper.weights) == 1
            is_thin_band = opposed and 0 <= width < THIN * np.ptp(self._extent(upper))
            if is_thin_band and not is_a_range:
                middle = replace(
                    upper, bound=upper.bound - width / 2, equality=True, band=width / 2
                )
                if derivable(middle, self._factors) is not None:
                    return middle
        return None

    def _eliminate(self, equality: Linear, remaining: list[Linear]) -> list[Linear]:
        """Derive one factor, and return the relations that then hold for the others."""
        rule = equality.rule
        index = derivable(equality, self._factors)
        if index is None:
            raise InputError(f"the equality {rule.text!r} needs a continuous factor to derive")
        self.derived = {index: equality} | self.derived
        unit = np.eye(1, len(self._factors), index)[0]
        low, high = self._ends[:, index]
        own_range = Linear(rule, unit, high), Linear(rule, -unit, -low)

        def substituted(linear: Linear) -> Linear:
            multiple = linear.weights[index] / equality.weights[index]
            weights = linear.weights - multiple * equality.weights
            weights[np.abs(weights) < _CANCELLED * np.abs(linear.weights)] = 0
            bound = linear.bound - multiple * equality.bound
            if abs(bound) <= _CANCELLED * abs(linear.bound):
                bound = 0.0
            return replace(linear, weights=weights, bound=bound)

        return [substituted(each) for each in (*remaining, *own_range) if each is not equality]

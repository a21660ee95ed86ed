"""Judges runs by a rule as its user wrote it. It shares no arithmetic with the search.

This is interval arithmetic: every number carries a *radius*, which is how far rounding may have
moved it. A run meets `<=` if any number within the radius would. It meets `<` only if the sides
differ by more than a float's last digits. Logic has three values: true, false and undefined.
"""

import ast
from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Bools, Floats
from .syntax import Rule, comparisons, factor_of, operations

_LAST_DIGITS = 1e-14
_OPERATORS = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power,
}  # fmt: skip
_FUNCTIONS = {"min": np.minimum, "max": np.maximum}


class _Number(NamedTuple):
    value: Any
    radius: Any
    largest_term: Any = 0.0  # of a sum, which carries that term's rounding however small it is

    @property
    def size(self) -> Any:
        return np.fmax(np.abs(self.value), self.largest_term)


class _Verdict(NamedTuple):
    """Where a part of a rule may be taken as true, and as false. Where undefined, it is neither."""

    true: Any
    false: Any


def _applied(function: Callable[..., Any], *operands: _Number) -> _Number:
    """Apply a function to intervals. The value is NaN if it or any operand is not finite."""
    value = function(*(each.value for each in operands))
    corners = product(*((each.value - each.radius, each.value + each.radius) for each in operands))
    radius = reduce(np.fmax, (np.abs(function(*corner) - value) for corner in corners), 0.0)
    is_defined = np.isfinite(value)
    for operand in operands:
        is_defined = is_defined & np.isfinite(operand.value)
    return _Number(np.where(is_defined, value, np.nan), radius)


class _Judge:
    """Evaluates the tree of a rule for runs (runs, factors), whose values have the given radii."""

    def __init__(self, values: Floats, radii: Floats) -> None:
        self._values = values
        self._radii = radii

    def number(self, node: ast.expr) -> _Number:
        first, rest = operations(node)
        total = self._operand(first)
        for operator, operand in rest:
            left, right = total, self.number(operand)
            total = _applied(_OPERATORS[type(operator)], left, right)
            if isinstance(operator, ast.Add | ast.Sub):
                total = total._replace(largest_term=np.fmax(left.size, right.size))
        return total

    def _operand(self, node: ast.expr) -> _Number:
        if isinstance(node, ast.Name):
            return _Number(self._values[:, factor_of(node)], self._radii[..., factor_of(node)])
        if isinstance(node, ast.UnaryOp):
            inner = self.number(node.operand)
            return inner._replace(value=-inner.value) if isinstance(node.op, ast.USub) else inner
        if isinstance(node, ast.Call):
            name = ast.unparse(node.func)
            operands = [self.number(argument) for argument in node.args]
            if name in _FUNCTIONS:
                return reduce(lambda a, b: _applied(_FUNCTIONS[name], a, b), operands)
            return _applied(getattr(np, name), *operands)
        return _Number(np.float64(ast.literal_eval(node)), 0.0)

    def truth(self, node: ast.expr) -> _Verdict:
        if isinstance(node, ast.UnaryOp):
            return _negated(self.truth(node.operand))
        if isinstance(node, ast.Compare):
            return reduce(_both, (self._compared(*link) for link in comparisons(node)))
        assert isinstance(node, ast.BoolOp)
        parts = [*map(self.truth, node.values)]
        if isinstance(node.op, ast.And):
            return reduce(_both, parts)
        return _negated(reduce(_both, map(_negated, parts)))  # `or`, by De Morgan's law

    def _compared(self, left: ast.expr, relation: ast.cmpop, right: ast.expr) -> _Verdict:
        a, b = self.number(left), self.number(right)
        excess = a.value - b.value
        radius = a.radius + b.radius
        if isinstance(relation, ast.Eq | ast.NotEq):
            excess = np.abs(excess)
        elif isinstance(relation, ast.GtE | ast.Lt):
            excess = -excess
        largest = np.fmax(a.size, b.size)
        within = _Verdict(true=excess <= radius, false=excess > _LAST_DIGITS * largest)
        return within if isinstance(relation, ast.LtE | ast.GtE | ast.Eq) else _negated(within)


def _negated(verdict: _Verdict) -> _Verdict:
    return _Verdict(verdict.false, verdict.true)


def _both(first: _Verdict, second: _Verdict) -> _Verdict:
    """Return the verdict on `first and second`, which is read from the left as in Python.

    It is false where the first part is, whatever the second, and undefined where the first part is.
    """
    return _Verdict(first.true & second.true, first.false | (first.true & second.false))


def holds(rule: Rule, values: Floats, radii: Floats) -> Bools:
    """Return which runs (runs, factors) keep a rule. `radii` is (factors,) or (runs, factors)."""
    with np.errstate(all="ignore"):
        return np.broadcast_to(_Judge(values, radii).truth(rule.tree).true, len(values))

"""Recognises the parts of a rule that are linear, and finds their weights and bounds."""

import ast
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Floats
from .syntax import Rule, comparisons, factor_of, operations

_SIGNS = {ast.LtE: 1, ast.Lt: 1, ast.Eq: 1, ast.GtE: -1, ast.Gt: -1}


@dataclass(frozen=True, eq=False)
class Linear:
    """The relation `weights @ values <= bound`, with == if an `equality` and < if `strict`.

    Attributes
    ----------
    band : float
        For an equality that stands for a thin band, how far that reaches on either side.
    """

    rule: Rule
    weights: Floats
    bound: float
    equality: bool = False
    strict: bool = False
    band: float = 0.0


class _NotLinearError(Exception):
    pass


def _affine_form(node: ast.expr, factors: int) -> Floats:
    """Return an expression as an affine form: a weight for each factor, and then a constant."""
    first, rest = operations(node)
    form = np.zeros(factors + 1)
    if isinstance(first, ast.Constant):
        form[-1] = ast.literal_eval(first)
    elif isinstance(first, ast.Name):
        form[factor_of(first)] = 1
    elif isinstance(first, ast.UnaryOp):
        form = _affine_form(first.operand, factors) * (-1 if isinstance(first.op, ast.USub) else 1)
    else:
        raise _NotLinearError
    for operator, operand in rest:
        form = _combined(form, operator, _affine_form(operand, factors))
    return form


def _combined(left: Floats, operator: ast.operator, right: Floats) -> Floats:
    """Apply an operator to two affine forms, or raise if the result is not affine."""
    left_varies = left[:-1].any()
    right_varies = right[:-1].any()
    if isinstance(operator, ast.Add | ast.Sub):
        return left + right if isinstance(operator, ast.Add) else left - right
    if isinstance(operator, ast.Mult) and not (left_varies and right_varies):
        return np.asarray(left[-1] * right if right_varies else left * right[-1])
    if isinstance(operator, ast.Div) and not right_varies:
        return np.asarray(left / right[-1])
    if isinstance(operator, ast.Pow) and not (left_varies or right_varies):
        return np.append(left[:-1], left[-1] ** right[-1])
    raise _NotLinearError


def linear_relations(rule: Rule, node: ast.expr, factors: int) -> list[Linear] | None:
    """Return the relations that a part of a rule states, or None if it is not linear.

    A chain such as 1 <= a + b <= 2 states two.
    """
    if not isinstance(node, ast.Compare) or not {*map(type, node.ops)} <= _SIGNS.keys():
        return None
    found = []
    for left, relation, right in comparisons(node):
        try:
            with np.errstate(all="ignore"):
                difference = _affine_form(left, factors) - _affine_form(right, factors)
                form = difference * _SIGNS[type(relation)]
        except _NotLinearError:
            return None
        if not form[:-1].any() or not np.isfinite(form).all():
            raise rule.error("names no factor, or has a number that is not finite")
        equality = isinstance(relation, ast.Eq)
        strict = isinstance(relation, ast.Lt | ast.Gt)
        found.append(Linear(rule, form[:-1], -form[-1], equality, strict))
    return found

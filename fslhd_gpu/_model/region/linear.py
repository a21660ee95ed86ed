"""Finds the linear relations that a rule consists of, if it does."""

import ast
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Floats
from .syntax import Rule, comparisons, factor_of, operations

_SIGNS = {ast.LtE: 1, ast.Lt: 1, ast.Eq: 1, ast.GtE: -1, ast.Gt: -1}


@dataclass(frozen=True, eq=False)
class Linear:
    """`weights` @ values <= `bound`; or == if it is an `equality`; or < if it is `strict`.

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


def _form(node: ast.expr, factors: int) -> Floats:
    """Return a weight for each factor, and then a constant."""
    first, rest = operations(node)
    form = np.zeros(factors + 1)
    if isinstance(first, ast.Constant):
        form[-1] = ast.literal_eval(first)
    elif isinstance(first, ast.Name):
        form[factor_of(first)] = 1
    elif isinstance(first, ast.UnaryOp):
        form = _form(first.operand, factors) * (-1 if isinstance(first.op, ast.USub) else 1)
    else:
        raise _NotLinearError
    for operator, operand in rest:
        form = _combined(form, operator, _form(operand, factors))
    return form


def _combined(left: Floats, operator: ast.operator, right: Floats) -> Floats:
    left_varies, right_varies = left[:-1].any(), right[:-1].any()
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
    """Return the relations of a part of a rule: two for a chain such as 1 <= a + b <= 2."""
    if not isinstance(node, ast.Compare) or not {*map(type, node.ops)} <= _SIGNS.keys():
        return None
    found = []
    for left, relation, right in comparisons(node):
        try:
            with np.errstate(all="ignore"):
                form = (_form(left, factors) - _form(right, factors)) * _SIGNS[type(relation)]
        except _NotLinearError:
            return None
        if not form[:-1].any() or not np.isfinite(form).all():
            raise rule.error("names no factor, or has a number that is not finite")
        equality, strict = isinstance(relation, ast.Eq), isinstance(relation, ast.Lt | ast.Gt)
        found.append(Linear(rule, form[:-1], -form[-1], equality, strict))
    return found

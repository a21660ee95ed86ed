"""Arithmetic on a run's values. The rules' parser reads it, and its text is never run."""

import ast
import math
import operator
import re
from collections.abc import Callable, Sequence

from ..._model.region import syntax
from .formats import in_full

_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d][\w.]*)(?![\w.]|\s*\()")
_OPERATORS: dict[type[ast.operator], Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {"abs": abs, "min": min, "max": max}


def names_in(text: str) -> list[str]:
    """Return the names of the values that some arithmetic uses, each once."""
    return [*dict.fromkeys(quoted or plain for quoted, plain in _NAME.findall(text))]


class Expression:
    """Checked arithmetic, such as `2 * width`.

    Attributes
    ----------
    names : list of str
        The values that it needs.
    """

    def __init__(self, text: str) -> None:
        self.names = names_in(text)
        self._tree = syntax.parse_number(text, self.names)

    def value(self, numbers: Sequence[float]) -> float:
        """Return its value for a number for each of its names, or NaN where it has none."""
        try:
            return _value(self._tree, numbers)
        except (ArithmeticError, ValueError):
            return math.nan


def _value(node: ast.expr, numbers: Sequence[float]) -> float:
    first, rest = syntax.operations(node)
    total = _operand(first, numbers)
    for operation, operand in rest:
        total = _OPERATORS[type(operation)](total, _value(operand, numbers))
        if not math.isfinite(total):
            raise OverflowError
    return total


def _operand(node: ast.expr, numbers: Sequence[float]) -> float:
    if isinstance(node, ast.Name):
        return numbers[syntax.factor_of(node)]
    if isinstance(node, ast.UnaryOp):
        inner = _value(node.operand, numbers)
        return -inner if isinstance(node.op, ast.USub) else inner
    if isinstance(node, ast.Call):
        name = ast.unparse(node.func)
        function = _FUNCTIONS.get(name) or getattr(math, name)
        return function(*(_value(argument, numbers) for argument in node.args))
    # As an integer it keeps every digit of a large seed that it is added to.
    return in_full(ast.literal_eval(node))

"""Reads linear constraints from text. The text is parsed, and never evaluated."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Floats
from ..._support.errors import InputError

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|`(?P<quoted>[^`]+)`|"
    r"(?P<name>[^\W\d][\w.]*)|(?P<mark><=|>=|==|\*\*|\S))"
)
_RELATIONS = {"<=": 1, "≤": 1, ">=": -1, "≥": -1, "==": 0, "=": 0}
_DEEPEST = 50


@dataclass(frozen=True, eq=False)
class Linear:
    """`weights` @ values <= `bound`, or == if it is an `equality`.

    Attributes
    ----------
    named : tuple of int
        The factors, in the order in which the text names them.
    """

    text: str
    weights: Floats
    bound: float
    equality: bool
    named: tuple[int, ...] = ()


class _Parser:
    """An expression is an array: a weight for each factor, and then a constant."""

    def __init__(self, text: str, names: Sequence[str]) -> None:
        self._text, self._names = text, list(names)
        self._tokens = [(m.lastgroup, m[m.lastgroup or 0]) for m in _TOKEN.finditer(text)][::-1]
        self._named: list[int] = []

    def _error(self, cause: str) -> InputError:
        return InputError(f"the constraint {self._text!r} {cause}")

    def _take(self, *marks: str) -> str | None:
        if self._tokens and self._tokens[-1][0] == "mark" and self._tokens[-1][1] in marks:
            return self._tokens.pop()[1]
        return None

    def relations(self) -> Iterator[Linear]:
        """Yield each relation: two for a chain such as 1 <= a + b <= 2."""
        sides, signs = [self._sum(0)], []
        while mark := self._take(*_RELATIONS):
            signs.append(_RELATIONS[mark])
            sides.append(self._sum(0))
        if self._take("**", "^"):
            raise self._error("is not linear: it has a power")
        if self._take("<", ">", "!") or not (signs or self._tokens):
            raise self._error("needs <=, >= or ==")
        if self._tokens:
            hint = "write products with *, and put backticks round a name that has spaces"
            raise self._error(f"cannot be read from {self._tokens[-1][1]!r} on: {hint}")
        for left, right, sign in zip(sides, sides[1:], signs, strict=False):
            difference = (left - right) * (sign or 1)
            if not difference[:-1].any() or not np.isfinite(difference).all():
                raise self._error("names no factor, or has a number that is not finite")
            yield Linear(self._text, difference[:-1], -difference[-1], not sign, tuple(self._named))

    def _sum(self, depth: int) -> Floats:
        total = self._product(depth)
        while mark := self._take("+", "-", "−"):
            total = total + self._product(depth) * (1 if mark == "+" else -1)
        return total

    def _product(self, depth: int) -> Floats:
        left = self._operand(depth)
        while mark := self._take("*", "/"):
            right = self._operand(depth)
            if right[:-1].any() and (mark == "/" or left[:-1].any()):
                raise self._error("is not linear: it multiplies or divides by a factor")
            if mark == "/":
                left = left / right[-1]
            else:
                left = left[-1] * right if right[:-1].any() else left * right[-1]
        return left

    def _operand(self, depth: int) -> Floats:
        if depth > _DEEPEST:
            raise self._error("is nested too deeply")
        if mark := self._take("+", "-", "−"):
            return self._operand(depth + 1) * (1 if mark == "+" else -1)
        if self._take("("):
            inner = self._sum(depth + 1)
            if not self._take(")"):
                raise self._error("is not linear, or lacks a closing bracket")
            return inner
        if not self._tokens or self._tokens[-1][0] == "mark":
            raise self._error("lacks a number or a name")
        kind, word = self._tokens.pop()
        operand = np.zeros(len(self._names) + 1)
        if kind == "number":
            operand[-1] = float(word)
        elif self._take("("):
            raise self._error(f"is not linear: it calls {word}")
        elif word not in self._names:
            known = ", ".join(f"`{name}`" if " " in name else name for name in self._names[:20])
            raise self._error(f"names {word!r}, which is no factor: choose from {known}")
        else:
            self._named.append(self._names.index(word))
            operand[self._named[-1]] = 1
        return operand


def parse(texts: Sequence[str], names: Sequence[str]) -> list[Linear]:
    """Return the relations in some constraints on these factors."""
    with np.errstate(all="ignore"):
        return [linear for text in texts for linear in _Parser(text, names).relations()]

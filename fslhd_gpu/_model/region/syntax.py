"""Reads the text of a rule into a tree of a few kinds of node. The text is never run."""

import ast
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..._support import limits
from ..._support.errors import InputError
from ..factors import UNIT, Category, Factor

FUNCTIONS = "abs", "sqrt", "exp", "log", "log10", "sin", "cos", "min", "max"
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|`(?P<quoted>[^`]+)`|"
    r"(?P<label>'[^']*'|\"[^\"]*\"|[‘“][^’”]*[’”])|(?P<name>[^\W\d][\w.]*)|"
    r"(?P<mark><=|>=|==|!=|<>|\*\*|\S))"
)
_SPELLINGS = {"≤": "<=", "≥": ">=", "=": "==", "≠": "!=", "<>": "!=", "^": "**", "−": "-", "×": "*"}
_MARKS = {"<=", ">=", "==", "!=", "**", *"<>+-*/(),"}
_HINT = "write products with *, and put backticks round a name that has spaces"


@dataclass(frozen=True, eq=False)
class Rule:
    """A checked rule. In its `tree` a factor is a name like `_3`, and a label is its index.

    Attributes
    ----------
    named : tuple of int
        The factors, in the order in which the text names them.
    """

    text: str
    tree: ast.expr
    named: tuple[int, ...]

    def error(self, cause: str) -> InputError:
        """Return an error that quotes the rule."""
        return _error(self.text, cause)


def _error(text: str, cause: str) -> InputError:
    return InputError(f"the constraint {text if len(text) < 200 else text[:200] + '…'!r} {cause}")


def factor_of(node: ast.Name) -> int:
    """Return the index of the factor that a name stands for."""
    return int(node.id[1:])


def factors_in(node: ast.expr) -> set[int]:
    """Return the factors that a part of a rule names."""
    names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
    return {factor_of(name) for name in names if name.id not in FUNCTIONS}


def operations(node: ast.expr) -> tuple[ast.expr, list[tuple[ast.operator, ast.expr]]]:
    """Return the first operand of a chain such as a + b - c, and then the rest, in order.

    A long sum is a very deep tree, which this lets callers walk in a loop.
    """
    rest = []
    while isinstance(node, ast.BinOp):
        rest.append((node.op, node.right))
        node = node.left
    return node, rest[::-1]


def conjuncts(node: ast.expr) -> list[ast.expr]:
    """Return the parts that must all hold: a, b and c for `a and (b and c)`."""
    if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
        return [part for each in node.values for part in conjuncts(each)]
    return [node]


def comparisons(node: ast.Compare) -> Iterator[tuple[ast.expr, ast.cmpop, ast.expr]]:
    """Yield the links of a chain such as 1 <= a <= 2."""
    return zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


class _Reader:
    """Parses one rule, and checks that it has only the allowed syntax, names and labels."""

    _HINT_FOR_MARKS = f"join rules with and or or, {_HINT}"

    def __init__(self, text: str, factors: Mapping[str, Factor]) -> None:
        self._text = text
        self._factors = list(factors.values())
        self._names = [*map(_composed, factors)]
        self._named: list[int] = []

    def _error(self, cause: str) -> InputError:
        return _error(self._text, cause)

    def rule(self) -> Rule:
        tree = self._tree()
        self._check_condition(tree, 0)
        if not self._named:
            raise self._error("names no factor")
        return Rule(self._text, tree, tuple(self._named))

    def _tree(self) -> ast.expr:
        if len(self._text) > limits.RULE_CHARACTERS:
            raise self._error(f"is longer than the limit of {limits.RULE_CHARACTERS:,} characters")
        try:
            return ast.parse(" ".join(self._words()), mode="eval").body
        except (RecursionError, MemoryError):
            raise self._error("is too long, or is nested too deeply") from None
        except SyntaxError:
            raise self._error(f"cannot be read: close each bracket, {_HINT}") from None

    def _words(self) -> Iterator[str]:
        """Yield the text as Python would spell it, whatever the factors are called."""
        tokens = [
            (m.lastgroup, m[m.lastgroup or 0]) for m in _TOKEN.finditer(_composed(self._text))
        ]
        depth = 0
        after_operand = False
        for (kind, word), (_, following) in pairwise([*tokens, (None, "")]):
            if word == "(":
                depth += 1
            elif word == ")":
                depth -= 1
            if depth > limits.RULE_DEPTH:
                raise self._error("is nested too deeply")
            joins = kind == "name" and after_operand and word.lower() in ("and", "or")
            negates = kind == "name" and word.lower() == "not" and word not in self._names
            after_operand = word == ")" or not (kind == "mark" or joins or negates)
            if joins or negates:
                yield word.lower()
            elif kind == "mark":
                yield self._mark(word)
            elif kind == "number":
                if not math.isfinite(float(word)):
                    raise self._error("has a number that is not finite")
                yield repr(float(word))
            elif kind == "label":
                yield repr(word[1:-1])
            else:
                yield self._function(word) if following == "(" else self._factor(word)

    def _mark(self, mark: str) -> str:
        if _SPELLINGS.get(mark, mark) not in _MARKS:
            raise self._error(f"cannot be read from {mark!r} on: {self._HINT_FOR_MARKS}")
        return _SPELLINGS.get(mark, mark)

    def _function(self, name: str) -> str:
        if name.lower() not in FUNCTIONS:
            raise self._error(f"calls {name}, which is none of {', '.join(FUNCTIONS)}: {_HINT}")
        return name.lower()

    def _factor(self, name: str) -> str:
        if name not in self._names:
            known = ", ".join(f"`{each}`" if " " in each else each for each in self._names[:20])
            is_label = any(name in getattr(factor, "labels", ()) for factor in self._factors)
            remedy = "put a label in quotes" if is_label else f"choose from {known}"
            raise self._error(f"names {name!r}, which is no factor: {remedy}")
        self._named.append(self._names.index(name))
        return f"_{self._named[-1]}"

    def _deeper(self, depth: int) -> int:
        if depth > limits.RULE_DEPTH:
            raise self._error("is nested too deeply")
        return depth + 1

    def _check_condition(self, node: ast.expr, depth: int) -> None:
        if isinstance(node, ast.BoolOp):
            for each in node.values:
                self._check_condition(each, self._deeper(depth))
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            self._check_condition(node.operand, self._deeper(depth))
        elif not isinstance(node, ast.Compare):
            raise self._error("is neither true nor false: it needs <, <=, >, >=, == or !=")
        elif not self._compares_a_label(node):
            for side in (node.left, *node.comparators):
                self._check_number(side, depth)

    def _category(self, node: ast.expr) -> Category | None:
        factor = self._factors[factor_of(node)] if isinstance(node, ast.Name) else None
        return factor if isinstance(factor, Category) else None

    def _compares_a_label(self, node: ast.Compare) -> bool:
        """Say whether a category is compared with a label. If so, replace that by its index."""
        if len(node.ops) > 1 or not isinstance(node.ops[0], ast.Eq | ast.NotEq):
            return False
        for name, label in ((node.left, node.comparators[0]), (node.comparators[0], node.left)):
            category = self._category(name)
            if category and isinstance(label, ast.Constant) and isinstance(label.value, str):
                labels = [*map(_composed, category.labels)]
                if label.value not in labels:
                    raise self._error(f"has the label {label.value!r}, which is none of {labels}")
                label.value = float(labels.index(label.value))
                return True
        return False

    def _check_number(self, node: ast.expr, depth: int) -> None:
        first, rest = operations(node)
        operands = [operand for _, operand in rest]
        if isinstance(first, ast.UnaryOp) and isinstance(first.op, ast.UAdd | ast.USub):
            operands.append(first.operand)
        elif isinstance(first, ast.Call) and getattr(first.func, "id", "") in FUNCTIONS:
            takes_several = ast.unparse(first.func) in ("min", "max")
            if first.keywords or not first.args or (len(first.args) > 1) != takes_several:
                count = "two or more numbers" if takes_several else "one number"
                raise self._error(f"must give {ast.unparse(first.func)} {count}")
            operands += first.args
        elif isinstance(first, ast.Name):
            if self._category(first):
                name = self._names[factor_of(first)]
                raise self._error(f"names {name!r}, a category: compare it with a quoted label")
        elif not (isinstance(first, ast.Constant) and isinstance(first.value, float)):
            raise self._error("has something else where a number belongs: use decimal points")
        for operand in operands:
            self._check_number(operand, self._deeper(depth))


class _NumberReader(_Reader):
    """Parses arithmetic alone. An error gives only its cause, for the caller to put a name to."""

    _HINT_FOR_MARKS = _HINT

    def _error(self, cause: str) -> InputError:
        return InputError(cause)

    def number(self) -> ast.expr:
        tree = self._tree()
        self._check_number(tree, 0)
        return tree


def parse_number(text: str, names: Sequence[str]) -> ast.expr:
    """Return the tree of arithmetic such as `2 * width`, in which `_3` stands for `names[3]`."""
    return _NumberReader(text, dict.fromkeys(names, UNIT)).number()


def parse(text: str, factors: Mapping[str, Factor]) -> Rule:
    """Return the rule that some text states, or say what is wrong with it."""
    return _Reader(text, factors).rule()

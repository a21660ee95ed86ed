"""Rules that are not linear, as postfix programs. `kernels/core/search/program.h` runs them too.

A program leaves one number, its *excess*: at most 0 where the rule holds, above 0 by about the
distance to the region where it does not, and NaN where the rule is undefined.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from ..._support.arrays import Floats
from ..factors import Factor
from .linear import Linear
from .syntax import Rule, comparisons, factor_of, operations

STACK = 64  # numbers that the kernels can hold
MOST_STEPS = 20_000
_STRICTNESS = 1e-12  # the relative gap that < asks for between its sides
_TINY = 1e-300
_PROBES = 256  # random runs, on which a comparison's scale and rounding are measured
_NUDGES = 8  # perturbed evaluations of each probe
_LAST_DIGITS = 1e-14  # of a number: what a few dozen roundings may do to it


class Op(IntEnum):
    """An operation of the stack machine.

    Those before NEGATE take no operand, those before ADD take one, and the rest take two.
    """

    (
        FACTOR, NUMBER,
        NEGATE, ABS, SQRT, EXP, LOG, LOG10, SIN, COS,
        ADD, SUB, MULT, DIV, POW, MIN, MAX, AT_MOST, BELOW, EQUAL, UNEQUAL, AND, OR,
    ) = range(23)  # fmt: skip

    @property
    def arity(self) -> int:
        """How many operands the operation takes off the stack."""
        if self < Op.NEGATE:
            return 0
        return 1 if self < Op.ADD else 2


Step: TypeAlias = tuple[Op, float]  # with a factor's index, a number, or a comparison's scale

_ARITHMETIC: dict[Op, Callable[..., Any]] = {
    Op.NEGATE: np.negative, Op.ABS: np.abs, Op.SQRT: np.sqrt, Op.EXP: np.exp, Op.LOG: np.log,
    Op.LOG10: np.log10, Op.SIN: np.sin, Op.COS: np.cos, Op.ADD: np.add, Op.SUB: np.subtract,
    Op.MULT: np.multiply, Op.DIV: np.divide, Op.MIN: np.minimum, Op.MAX: np.maximum,
    Op.POW: lambda a, b: np.power(a, b) + 0 * a + 0 * b,  # NaN to the power of 0 would be 1
    Op.AT_MOST: np.subtract,
    Op.BELOW: lambda a, b: a - b + (_STRICTNESS * (np.abs(a) + np.abs(b)) + _TINY),
    Op.EQUAL: lambda a, b: np.abs(a - b),
    Op.UNEQUAL: lambda a, b: 1 - 2 * np.abs(np.sign(a - b)),
    # As in Python, the second part may be undefined where the first decides.
    Op.AND: lambda a, b: np.where(a > 0, np.fmax(a, b), np.maximum(a, b)),
    Op.OR: lambda a, b: np.where(a <= 0, np.fmin(a, b), np.minimum(a, b)),
}  # fmt: skip
_MAY_BE_INFINITE = {Op.EXP, Op.LOG, Op.LOG10, Op.MULT, Op.DIV, Op.POW}
# Each comparison's operation, and whether its sides change places.
_RELATIONS = {
    ast.LtE: (Op.AT_MOST, False), ast.GtE: (Op.AT_MOST, True), ast.Lt: (Op.BELOW, False),
    ast.Gt: (Op.BELOW, True), ast.Eq: (Op.EQUAL, False), ast.NotEq: (Op.UNEQUAL, False),
}  # fmt: skip
_OPPOSITES = {
    Op.AT_MOST: Op.BELOW,
    Op.BELOW: Op.AT_MOST,
    Op.EQUAL: Op.UNEQUAL,
    Op.UNEQUAL: Op.EQUAL,
}
_COMPARISONS = frozenset(_OPPOSITES)


def _run(steps: Iterable[Step], values: Floats) -> Floats:
    """Evaluate postfix steps for runs (..., factors), and return the result (...)."""
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for op, number in steps:
            arity = op.arity
            if arity == 0:
                stack.append(values[..., int(number)] if op is Op.FACTOR else np.float64(number))
                continue
            result = _ARITHMETIC[op](*stack[-arity:])
            if op in _MAY_BE_INFINITE:
                result = result + 0 * result  # turns an infinity into NaN, as the kernels do
            if op in _COMPARISONS:
                result = result * number
            stack[-arity:] = [result]
    return np.broadcast_to(stack[0], values.shape[:-1])


@dataclass(frozen=True, eq=False)
class Program:
    """A part of a rule, on the factors that are neither fixed nor derived."""

    rule: Rule
    steps: tuple[Step, ...]

    @property
    def factors(self) -> set[int]:
        """The indexes of the factors that the program reads."""
        return _factors_of(self.steps)

    def on(self, factors: list[int]) -> Program:
        """Return the same program for runs whose columns are only the given factors."""
        each = ((op, factors.index(int(n)) if op is Op.FACTOR else n) for op, n in self.steps)
        return replace(self, steps=tuple(each))

    def excess(self, values: Floats) -> Floats:
        """Return the excess (...) of runs (..., factors)."""
        return _run(self.steps, values)


def _factors_of(steps: Iterable[Step]) -> set[int]:
    return {int(number) for op, number in steps if op is Op.FACTOR}


def _run_nudged(steps: list[Step], values: Floats, rng: np.random.Generator) -> Floats:
    """Run steps with each number a little off, but for exponents, which may have to be whole."""
    nudged = list(steps)
    for place, ((op, number), (following, _)) in enumerate(pairwise(steps)):
        if op is Op.NUMBER and following not in (Op.POW, Op.NEGATE):
            nudged[place] = op, number * (1 + _LAST_DIGITS * rng.uniform(-1, 1))
    return _run(nudged, values * (1 + _LAST_DIGITS * rng.uniform(-1, 1, values.shape)))


def _tolerant(first: list[Step], op: Op, second: list[Step], slack: float) -> tuple[list[Step], Op]:
    """Return the operands and the comparison for which sides within `slack` count as equal."""
    difference = [*first, *second, (Op.SUB, 0)]
    if op is Op.AT_MOST:
        return [*difference, (Op.NUMBER, slack)], Op.AT_MOST
    if op is Op.EQUAL:
        return [*difference, (Op.ABS, 0), (Op.NUMBER, slack)], Op.AT_MOST
    if op is Op.BELOW:
        return [*difference, (Op.NUMBER, -slack)], Op.BELOW
    return [*difference, (Op.ABS, 0), (Op.NEGATE, 0), (Op.NUMBER, -slack)], Op.BELOW


def _joined(parts: Iterable[Iterable[Step]], op: Op) -> Iterator[Step]:
    """Yield the postfix steps of some parts with a binary operation between each two."""
    for place, part in enumerate(parts):
        yield from part
        if place:
            yield op, 0


class Compiler:
    """Turns parts of rules into programs.

    A fixed factor is written as its number, and a derived one as the equality that gives it.
    """

    def __init__(self, factors: Sequence[Factor], derived: Mapping[int, Linear]) -> None:
        self._factors = factors
        self._derived = derived
        shares = np.random.default_rng(0).random(size=(len(factors), _PROBES))
        self._probes = np.column_stack([f.ppf(u) for f, u in zip(factors, shares, strict=True)])

    def program(self, rule: Rule, node: ast.expr) -> Program:
        """Return the program for a part of a rule."""
        steps: list[Step] = []
        height = 0  # of the stack
        for step in self._truth(rule, node, negated=False):
            steps.append(step)
            height += 1 - step[0].arity
            if height >= STACK or len(steps) > MOST_STEPS:
                raise rule.error("is too long, or is nested too deeply")
        return Program(rule, tuple(steps))

    def _truth(self, rule: Rule, node: ast.expr, *, negated: bool) -> Iterator[Step]:
        """Yield the steps of a condition, moving each `not` inwards by De Morgan's laws."""
        if isinstance(node, ast.UnaryOp):
            return self._truth(rule, node.operand, negated=not negated)
        if isinstance(node, ast.Compare):
            links = (self._compared(rule, *link, negated=negated) for link in comparisons(node))
            return _joined(links, Op.OR if negated else Op.AND)
        assert isinstance(node, ast.BoolOp)
        parts = (self._truth(rule, each, negated=negated) for each in node.values)
        if isinstance(node.op, ast.And):
            return _joined(parts, Op.OR if negated else Op.AND)
        return _joined(parts, Op.AND if negated else Op.OR)

    def _compared(
        self, rule: Rule, left: ast.expr, relation: ast.cmpop, right: ast.expr, *, negated: bool
    ) -> list[Step]:
        """Return the steps of one comparison, scaled so that its excess is typically 1 in size."""
        op, swapped = _RELATIONS[type(relation)]
        if negated:  # not a <= b is b < a
            op = _OPPOSITES[op]
            swapped = not swapped
        if swapped:
            left, right = right, left
        first = list(self._number(left))
        second = list(self._number(right))
        steps = first + second
        is_discrete = all(self._factors[at].discrete for at in _factors_of(steps))
        if op is Op.EQUAL and not is_discrete:
            raise rule.error(
                "asks for an equality of continuous factors that is not linear, or not a rule of "
                "its own: allow a narrow band instead, as in 0.99 <= a*b <= 1.01"
            )
        has_arithmetic = len(steps) > 2
        if is_discrete and has_arithmetic:  # many runs lie on the wall, and 12 * 0.1 is not 1.2
            slack = self._slack(first, second)
            steps, op = _tolerant(first, op, second, slack)
        else:
            slack = _TINY
        sizes = np.abs(_run([*steps, (op, 1)], self._probes))
        sizes = sizes[sizes > slack * 2]
        scale = 1 / float(np.median(sizes)) if sizes.size else 1
        return [*steps, (op, scale)]

    def _slack(self, first: list[Step], second: list[Step]) -> float:
        """Return a tolerance for two sides: above their rounding, and below any true difference.

        Nudging the numbers in their last digits shows how far the arithmetic carries an error.
        """
        difference = [*first, *second, (Op.SUB, 0)]
        plain = _run(difference, self._probes)
        rng = np.random.default_rng(0)
        nudged = np.array([_run_nudged(difference, self._probes, rng) for _ in range(_NUDGES)])
        sizes = np.abs(_run(first, self._probes)) + np.abs(_run(second, self._probes))
        errors = np.fmax.reduce(np.abs(nudged - plain), initial=0) + _LAST_DIGITS * sizes
        true_differences = np.abs(plain[np.abs(plain) > errors])
        largest_error = np.fmax.reduce(errors, initial=_TINY)
        return float(min(largest_error, true_differences.min(initial=np.inf) / 2))

    def _number(self, node: ast.expr) -> Iterator[Step]:
        first, rest = operations(node)
        if isinstance(first, ast.Name):
            yield from self._factor(factor_of(first))
        elif isinstance(first, ast.UnaryOp):
            yield from self._number(first.operand)
            if isinstance(first.op, ast.USub):
                yield Op.NEGATE, 0
        elif isinstance(first, ast.Call):
            op = Op[ast.unparse(first.func).upper()]
            yield from _joined(map(self._number, first.args), op)
            if op.arity == 1:
                yield op, 0
        else:
            yield Op.NUMBER, ast.literal_eval(first)
        for operator, operand in rest:
            yield from self._number(operand)
            yield Op[type(operator).__name__.upper()], 0

    def _factor(self, index: int) -> Iterator[Step]:
        if self._factors[index]._count == 1:
            yield Op.NUMBER, float(self._probes[0, index])
        elif (equality := self._derived.get(index)) is None:
            yield Op.FACTOR, index
        else:
            yield Op.NUMBER, equality.bound
            for other in np.flatnonzero(equality.weights).tolist():
                if other != index:
                    yield from self._factor(other)
                    yield from ((Op.NUMBER, equality.weights[other]), (Op.MULT, 0), (Op.SUB, 0))
            yield from ((Op.NUMBER, equality.weights[index]), (Op.DIV, 0))

"""A rule with an undefined part is judged as in Python: from the left, and broken by an error."""

import itertools
import math

import numpy as np
import pytest

from fslhd_gpu._model.factors import Real
from fslhd_gpu._model.region.region import Region

FACTORS = dict.fromkeys("abc", Real(-2, 5))
# The root of each factor is undefined, below 1 and above 1 in turn, in every combination.
RUNS = np.array([*itertools.product([-1.0, 0.25, 4.0], [-1.0, 0.36, 3.0], [-1.0, 0.49, 2.0])])
RULES = [
    "sqrt(a) > 1",
    "sqrt(a) > 1 and sqrt(b) > 1",
    "sqrt(a) > 1 or sqrt(b) > 1",
    "sqrt(a) > 1 and sqrt(b) > 1 and sqrt(c) > 1",
    "sqrt(a) > 1 or sqrt(b) > 1 or sqrt(c) > 1",
    "(sqrt(a) > 1 and sqrt(b) > 1) or sqrt(c) > 1",
    "(sqrt(a) > 1 or sqrt(b) > 1) and sqrt(c) > 1",
    "(a > 0 and sqrt(a) > 1) or (not a > 0 and sqrt(b) > 1)",
    "sqrt(a) < 1 < sqrt(b)",
    "sqrt(a) < sqrt(b) < sqrt(c)",
    "min(1, sqrt(a)) < b",
    "sqrt(a) ** 0 < b",
]


def python_allows(rule, run):
    try:
        return eval(rule, {"sqrt": math.sqrt}, dict(zip("abc", run, strict=True)))
    except ValueError:
        return False


@pytest.fixture(params=[*RULES, *(f"not ({rule})" for rule in RULES)])
def rule(request):
    return request.param


def test_the_verifier_agrees_with_python(rule):
    allowed = ~Region(FACTORS, [rule]).forbids(RUNS)
    assert allowed.tolist() == [python_allows(rule, run) for run in RUNS.tolist()]


def test_the_search_agrees_with_python(rule):
    excess = Region(FACTORS, [rule]).inequalities.excess(RUNS)
    allowed = (excess <= 0).all(axis=1)
    assert allowed.tolist() == [python_allows(rule, run) for run in RUNS.tolist()]

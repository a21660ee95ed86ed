"""Conditions forms on data, and weighs them against each other."""

from collections.abc import Sequence

import numpy as np

from .._support.arrays import Floats
from .forms import Data, Form
from .member import Member
from .parallel import THREADS_PAY_FROM, in_parallel

# No form is the truth, so a cost overstates what it knows, and more so with more runs.
_TRUSTED_POINTS, _MOST_TRUST = 7.0, 0.5
_LEAST_WEIGHT, _MOST_MEMBERS = 0.04, 5
_MOST_POINTS_IN_THREADS = 3000  # each thread needs several matrices of them


def conditioned(forms: Sequence[Form], data: Data) -> list[Member]:
    """Return each form, conditioned on some data."""
    return in_parallel(lambda form: Member.of(form, data), forms, pays=_threads_pay(data))


def _threads_pay(data: Data) -> bool:
    return THREADS_PAY_FROM <= len(data) <= _MOST_POINTS_IN_THREADS


def weighed(
    forms: Sequence[Form], data: Data, most: int = _MOST_MEMBERS
) -> tuple[list[Member], Floats]:
    """Return the members that matter, the best first, and their weights."""
    members = conditioned(forms, data)
    costs = in_parallel(lambda member: member.cost(data), members, pays=_threads_pay(data))
    kept, weights = tempered_weights(np.array(costs), len(data), most)
    return [members[place] for place in kept], weights


def tempered_weights(costs: Floats, points: int, most: int) -> tuple[list[int], Floats]:
    """Return the places of the least costs, and weights for them that add up to 1."""
    order = np.argsort(costs, kind="stable")[:most]
    trust = min(_TRUSTED_POINTS / points, _MOST_TRUST)
    weights = np.exp(trust * (costs[order[0]] - costs[order]))
    matters = weights >= _LEAST_WEIGHT * weights.sum()
    return order[matters].tolist(), weights[matters] / weights[matters].sum()

"""The methods by name, and which options each takes."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from .. import _checks, _limits
from .._backends.protocol import Capacity
from .._errors import InputError
from .._model.problem import Problem
from .anneal import Anneal
from .controller import Controller, Effort
from .sese import Sese
from .two_part import TwoPart

METHODS: dict[str, Callable[[Problem, Effort, Capacity], Controller]] = {
    "auto": Anneal,
    "sese": Sese,
    "two-part": TwoPart,
}
_OWNERS = {
    "inner": "sese",
    "outer": "sese",
    "trials": "two-part",
    "part_two": "two-part",
    "lattices": "auto",
}
_MOST_LOOPS = 10**9


def checked_effort(given: Effort) -> Effort:
    """Check options as a user gave them."""
    method = _checks.one_of("method", given.method, METHODS)
    if method == "auto" and (given.inner is not None or given.outer is not None):
        method = "sese"
    for option in fields(given):
        owner = _OWNERS.get(option.name, method)
        if owner != method and getattr(given, option.name) is not None:
            raise InputError(f"{option.name} is an option of the method {owner}, not of {method}")
    if given.part_two not in (None, True, False):
        raise InputError(f"part_two must be True or False, not {given.part_two!r}")

    lattices, time_limit = given.lattices, given.time_limit
    return Effort(
        method=method,
        chains=_checks.optional_count("chains", given.chains, _limits.CHAINS),
        inner=_checks.optional_count("inner", given.inner, _MOST_LOOPS),
        outer=_checks.optional_count("outer", given.outer, _MOST_LOOPS),
        trials=_checks.optional_count("trials", given.trials, _MOST_LOOPS),
        part_two=None if given.part_two is None else bool(given.part_two),
        steps=_checked_steps(given.steps),
        lattices=None if lattices is None else _checks.whole_number("lattices", lattices, 0, 10**9),
        time_limit=None if time_limit is None else _checks.seconds("the time limit", time_limit),
    )


def _checked_steps(steps: Any) -> tuple[int, ...] | None:
    if steps is None:
        return None
    listed = steps if np.iterable(steps) and not isinstance(steps, str) else [steps]
    checked = tuple(_checks.whole_number("steps", each, 0, _limits.STEPS) for each in listed)
    if not checked or sum(checked) > _limits.STEPS:
        raise InputError(
            f"steps must be a number, or a list that adds up to at most {_limits.STEPS:,}"
        )
    return checked


def plan(problem: Problem, effort: Effort, capacity: Capacity) -> Controller:
    """Return the method's controller, with every open choice made."""
    controller = METHODS[effort.method](problem, effort, capacity)
    if len(controller.effort.steps or ()) > controller.stage_count:
        raise InputError(
            f"steps lists more than the {controller.stage_count} stages of this search"
        )
    return controller

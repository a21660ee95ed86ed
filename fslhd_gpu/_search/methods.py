"""The methods by name."""

from typing import Any

from .._support import checks
from .._support.errors import InputError
from .auto import Auto
from .controller import Controller, Effort
from .sese import Sese
from .two_part import TwoPart

Method = type[Controller[Any]]

METHODS: dict[str, Method] = {method.name: method for method in (Auto, Sese, TwoPart)}

OPTIONS = tuple({name: 0 for each in METHODS.values() for name in each.effort_type.checks()})


def checked_effort(name: Any, options: dict[str, Any]) -> tuple[Method, Effort]:
    """Check a method and its options as a user gave them, where None leaves one out."""
    given = {option: value for option, value in options.items() if value is not None}
    method = METHODS[checks.one_of("method", name, METHODS)]
    if method is Auto and given.keys() & {"inner", "outer"}:
        method = Sese
    own = method.effort_type.checks()
    for option in given.keys() - own.keys():
        owner = next(each for each in METHODS.values() if option in each.effort_type.checks())
        raise InputError(f"{option} is an option of the method {owner.name}, not of {method.name}")
    return method, method.effort_type(**{k: own[k](k, value) for k, value in given.items()})

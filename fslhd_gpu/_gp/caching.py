"""A cached property that takes no lock.

Before Python 3.12, that of `functools` has one lock for all instances of a class. A posterior that
waits for its threads would hold it, and they would wait for ever to ask a cheaper posterior.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")


class cached_property(Generic[_Value]):
    """Works out a value on first use, and keeps it. Threads that ask together may each do so."""

    def __init__(self, method: Callable[[Any], _Value]) -> None:
        self._method = method
        self.__doc__ = method.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value: _Value = vars(instance).setdefault(self._method.__name__, self._method(instance))
        return value

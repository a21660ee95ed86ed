"""A simulator that is a Python function."""

import functools
import inspect
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import CodeType
from typing import Any

from .._support.errors import InputError
from .folders import NO_ROOM
from .headings import echoes
from .inputs.files import digest
from .processes.running import is_stopping
from .protocol import Outcome, Stopped, Task
from .results.numbers import judged, number_in

_MOST_DETAIL = 2000


def _compiled_text(part: object) -> str:
    """Return a text that differs for other code, and holds no address that differs by chance."""
    if isinstance(part, CodeType):
        return repr([part.co_code, part.co_names, *map(_compiled_text, part.co_consts)])
    return repr(sorted(map(repr, part))) if isinstance(part, frozenset) else repr(part)


class FunctionSimulator:
    """Calls a function with a mapping of a run's values, for a mapping of its results.

    It writes nothing. An exception is the run's failure. With one response, the function may
    return a bare number.
    """

    def __init__(self, function: Callable[..., Any], responses: Sequence[str] = ()) -> None:
        self._function = function
        self._responses = tuple(responses)

    def _inner(self) -> Any:
        function = self._function
        while isinstance(function, functools.partial):
            function = function.func
        return function if hasattr(function, "__qualname__") else type(function)

    def description(self) -> dict[str, str]:
        function = self._inner()
        try:
            source = inspect.getsource(function)
        except (OSError, TypeError, SyntaxError):  # as for one that was typed at a prompt
            source = _compiled_text(getattr(function, "__code__", None))
        return {"function": f"{function.__qualname__} {digest(source.encode())}"}

    def names_used(self) -> frozenset[str]:
        return frozenset()

    def check(self, tasks: Sequence[Task], *, is_local: bool) -> None:
        try:
            inspect.signature(self._function, follow_wrapped=False).bind({})
        except ValueError:
            pass  # a built-in function may not say what it takes
        except TypeError:
            raise InputError(
                "the simulator must take one argument, which maps a run's headings to its values"
            ) from None

    def preview(self, task: Task) -> str:
        return f"{self._inner().__name__}({dict(task.values)})"

    def make(self, task: Task, study_folder: Path | None, stop: threading.Event) -> Outcome:
        if stop.is_set():
            raise Stopped
        started = time.perf_counter()
        try:
            returned = self._function(dict(task.values))
        except (Exception, SystemExit) as error:
            if isinstance(error, OSError) and error.errno in NO_ROOM:
                raise
            if is_stopping(stop, getattr(error, "returncode", None)):  # of a program that it ran
                raise Stopped from None
            frames = error.__traceback__ and error.__traceback__.tb_next
            detail = "".join(traceback.format_exception(type(error), error, frames))
            failure = f"raised {type(error).__name__}"
            seconds = time.perf_counter() - started
            return Outcome({}, seconds, failure, detail[-_MOST_DETAIL:].rstrip())
        return self._outcome(task, returned, time.perf_counter() - started)

    def _outcome(self, task: Task, returned: Any, seconds: float) -> Outcome:
        if len(self._responses) == 1 and number_in(returned) is not None:
            returned = {self._responses[0]: returned}
        if not hasattr(returned, "items"):
            failure = f"returned {type(returned).__name__}, and not a mapping of results"
            return Outcome({}, seconds, failure, 'return one such as {"mass": 1.5}')
        given = {str(name): value for name, value in returned.items()}
        unwanted = echoes(task.values, self._responses)
        verdict = judged(given, self._responses, unwanted, keep_all=not self._responses)
        return Outcome(verdict.results, seconds, verdict.failure, verdict.detail)

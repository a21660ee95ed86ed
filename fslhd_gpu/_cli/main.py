"""The entry point: runs a command, and turns its errors into one line and an exit status."""

import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .._gp.libraries import scipy
from .._support import limits
from .._support.errors import BackendError, InputError, MissingPackageError
from .._support.variables import set_for_ourselves
from . import doctor, examine, learn, make, predict, run
from .parser import parse
from .terminal import Watcher, say, showing_notes, use_any_letters

_COMMANDS = {
    "optimize": make.run_optimize,
    "extend": make.run_extend,
    "sample": make.run_sample,
    "study": make.run_study,
    "run": run.run_simulator,
    "analyze": learn.run_analyze,
    "predict": predict.run_predict,
    "check": examine.run_check,
    "plot": examine.run_plot,
    "doctor": doctor.run_doctor,
}
_BAD_INPUT = 2
_KILLED_BY = 128  # plus the signal's number, as shells have it
_SIGPIPE = 13
_LITTLE_ROOM = 2**26  # bytes, in which a library or a thread's stack may not fit


def _fail(cause: str) -> int:
    """Say a cause in one line. Only an example, which is indented, gets lines of its own."""
    say("fslhd: error: " + re.sub(r"\s*[\r\n]+(?!  )", " ", cause))
    return _BAD_INPUT


def _fit_under_limit(options: dict[str, Any]) -> None:
    """Under a limit such as `ulimit -v`, load a model's libraries before anything else can."""
    names_results = "responses" in options or "results" in options
    needs_model = names_results or options["command"] in ("analyze", "predict")
    if options["command"] == "run":  # its simulator must get the environment as it is
        return
    if needs_model and limits.address_room() is not None:
        set_for_ourselves(OPENBLAS_NUM_THREADS="1")  # a model uses no more, and each has a buffer
        scipy("linalg")


def _is_at_limit() -> bool:
    room = limits.address_room()
    return room is not None and room < _LITTLE_ROOM


def _fail_for_memory(error: BaseException) -> int:
    cause = str(error) or "the system gave no more"
    if limits.address_room() is not None:
        cause += "; this process has a limit, such as `ulimit -v`"
    return _fail(f"out of memory: {cause}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    use_any_letters()
    watcher = Watcher()
    try:
        with watcher.handling_signals(), warnings.catch_warnings(), showing_notes():
            warnings.showwarning = lambda message, *_, **__: say(f"fslhd: warning: {message}")
            options = parse(sys.argv[1:] if arguments is None else arguments)
            _fit_under_limit(options)
            status = _COMMANDS[options.pop("command")](options, watcher)
            sys.stdout.flush()
    except (InputError, BackendError) as error:
        return _fail(str(error))
    except (ImportError, RuntimeError, SystemError) as error:
        # These are how a library that cannot be mapped, or a thread that cannot start, shows.
        origin = error.__cause__ or error
        if _is_at_limit() and not isinstance(origin, ModuleNotFoundError):
            return _fail_for_memory(origin)
        if isinstance(error, MissingPackageError):
            return _fail(str(error))
        raise
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        return _KILLED_BY + _SIGPIPE
    except OSError as error:
        return _fail(f"{error.filename or 'standard output'}: {error.strerror or error}")
    except MemoryError as error:
        return _fail_for_memory(error)
    except KeyboardInterrupt:
        say("fslhd: interrupted")
        return _KILLED_BY + (watcher.signal or signal.SIGINT)
    return status if watcher.signal is None else _KILLED_BY + watcher.signal

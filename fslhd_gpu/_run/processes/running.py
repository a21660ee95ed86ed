"""Runs one program to its end, to a timeout, or to a stop."""

import errno
import math
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..._support.errors import InputError
from ..folders import ERRORS, OUTPUT
from ..protocol import Stopped
from .waiting import waiting_for

if sys.platform == "win32":
    from .windows import Tree
else:
    from .posix import Tree

_LOOK_SECONDS = 0.05  # between looks at `stop`. A program's own end is seen at once.
_NOTICE_SECONDS = 1.0
_INTERRUPTED = (-signal.SIGINT, -signal.SIGTERM, 0xC000013A)  # the last is Windows' Ctrl-C
_REMEDIES = {
    errno.ENOENT: "it does not exist, or the interpreter on its first line does not",
    errno.EACCES: "it may not be run as a program",
    errno.ENOEXEC: "it is no program: put its interpreter before it, such as python or sh",
}


def run_program(
    words: Sequence[str],
    folder: Path,
    variables: Mapping[str, str] | None,
    timeout: float | None,
    stop: threading.Event,
) -> tuple[float, str | None]:
    """Run a program in a folder, and return its seconds and why it failed, if it did.

    None of its processes outlives the call. `Stopped` is raised if `stop` ended it.
    """
    started = time.perf_counter()
    tree = _start(words, folder, variables)
    try:
        deadline = started + (math.inf if timeout is None else timeout)
        has_ended = False
        with waiting_for(tree.process) as wait:
            while not has_ended and not stop.is_set() and time.perf_counter() < deadline:
                has_ended = wait(max(min(_LOOK_SECONDS, deadline - time.perf_counter()), 0))
        seconds = time.perf_counter() - started
    finally:
        tree.end()
        tree.process.poll()
    status = tree.process.wait() if has_ended else None
    if status == 0:
        return seconds, None
    if is_stopping(stop, status):
        raise Stopped
    return seconds, f"timed out after {timeout:g} s" if status is None else _in_words(status)


def is_stopping(stop: threading.Event, status: object) -> bool:
    """Say whether a program that ended badly was only caught in a stop.

    What stops us, such as Ctrl-C or a shutdown, may have reached it a moment sooner.
    """
    if status in _INTERRUPTED:
        stop.wait(_NOTICE_SECONDS)
    return stop.is_set()


def _start(words: Sequence[str], folder: Path, variables: Mapping[str, str] | None) -> Tree:
    # A pipe would be held open by any child that survives, and would need a reader.
    paths = (folder / OUTPUT, folder / ERRORS)
    with open(paths[0], "wb", buffering=0) as output, open(paths[1], "wb", buffering=0) as errors:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": errors}
        try:
            return Tree(words, paths, cwd=folder, env=variables, **streams)
        except OSError as error:
            cause = _REMEDIES.get(error.errno or 0, error.strerror)
            raise InputError(f"cannot start {words[0]}: {cause}") from None


def _in_words(status: int) -> str:
    if status > 0xFFFF:  # Windows' codes for a crash are known in hexadecimal
        return f"exit status 0x{status:X}"
    if status > 0:
        return f"exit status {status}"
    names = {each.value: each.name for each in signal.Signals}
    return f"killed by signal {names.get(-status, -status)}"

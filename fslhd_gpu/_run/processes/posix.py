"""A simulator's tree of processes on Linux and macOS."""

import atexit
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import sessions

assert sys.platform != "win32"

_UNKNOWN = -1
_ENDED = 0
_YOUNG_SECONDS = 0.1


class _Guardian:
    """Our end of the pipe to the process that ends all runs if this one is killed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def tell(self, leader: int, outputs: Sequence[str]) -> None:
        line = " ".join([str(leader), *(os.fsencode(path).hex() for path in outputs)])
        # A study can go on without a guardian, so its absence is no error.
        with self._lock, suppress(OSError):
            if self._process is None:
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", sessions.__file__],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    cwd="/",
                    start_new_session=True,
                )
            assert self._process.stdin
            self._process.stdin.write(line.encode() + b"\n")

    def dismiss(self) -> None:
        """Close the pipe. A forked process must, or it would keep its parent's runs alive."""
        process, self._process = self._process, None
        self._lock = threading.Lock()
        if process and process.stdin:
            process.stdin.close()
            process.wait()  # which returns at once in a process that is not its parent


_guardian = _Guardian()
atexit.register(_guardian.dismiss)
os.register_at_fork(after_in_child=_guardian.dismiss)


class Tree:
    """A started program, and all that it starts. `options` are those of `Popen`."""

    def __init__(self, words: Sequence[str], outputs: Sequence[Path], **options: Any) -> None:
        folder = os.path.realpath(outputs[0].parent)
        self._outputs = tuple(os.path.join(folder, path.name) for path in outputs)
        self._started = time.monotonic()
        _guardian.tell(_UNKNOWN, self._outputs)
        try:
            self.process = subprocess.Popen(words, start_new_session=True, **options)
        except OSError:
            _guardian.tell(_ENDED, self._outputs)
            raise
        _guardian.tell(self.process.pid, self._outputs)

    def end(self) -> None:
        """End whatever is left of it."""
        is_young = time.monotonic() - self._started < _YOUNG_SECONDS
        sessions.end(self.process.pid, self._outputs, is_young=is_young)
        _guardian.tell(_ENDED, self._outputs)

"""Waits for a process with a time limit. On POSIX, `Popen.wait` polls, which delays every run."""

import os
import select
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


def _descriptor_of(process: subprocess.Popen[bytes]) -> int | None:
    """Return a descriptor that is readable once a process has ended, if the system has those."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # as before Linux 5.3
            return os.pidfd_open(process.pid)
    return None


@contextmanager
def waiting_for(process: subprocess.Popen[bytes]) -> Iterator[Callable[[float], bool]]:
    """Yield a function that waits up to some seconds, and says whether a process has ended.

    Where it can, it leaves the process unreaped. Its number then cannot pass to a stranger, whom
    the signals for the rest of its tree would reach.
    """
    descriptor = _descriptor_of(process)
    if descriptor is None:
        waiter = threading.Thread(target=process.wait, daemon=True)
        waiter.start()

        def wait_for_thread(seconds: float) -> bool:
            waiter.join(seconds)
            return process.returncode is not None

        yield wait_for_thread
        return
    ending = select.poll()
    ending.register(descriptor, select.POLLIN)
    try:
        yield lambda seconds: bool(ending.poll(1000 * seconds))
    finally:
        os.close(descriptor)

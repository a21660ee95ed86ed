"""Ends a simulator's processes on POSIX. It leads a session and a process group of its own.

As a script, this is the *guardian*. It is told of each run on its standard input, and ends those
that remain when that closes, as it does when a study is killed. So it imports nothing of ours.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress

assert sys.platform != "win32"

_GRACE_SECONDS = 2.0  # in which a simulator may give back its licence
_HAS_PROC = os.path.exists("/proc/self/stat")


def _writes_into(process: int, outputs: tuple[str, ...]) -> bool:
    for stream in (1, 2):
        with suppress(OSError):
            if os.readlink(f"/proc/{process}/fd/{stream}") in outputs:
                return True
    return False


def _members(leader: int, outputs: tuple[str, ...], known: set[int], least: int) -> set[int]:
    """Return a run's living processes on Linux, among those with a number of at least `least`.

    MPI's ranks leave the group, and some children leave the session too. They are known by their
    parents, or by the files that their output still goes to.
    """
    parents = {}
    members = set()
    for process in map(int, filter(str.isdigit, os.listdir("/proc"))):
        if process < least:
            continue
        try:
            with open(f"/proc/{process}/stat", "rb", buffering=0) as stream:
                state, parent, _, session = stream.read(512).rpartition(b")")[2].split()[:4]
        except (OSError, ValueError):
            continue
        if state == b"Z":
            continue
        parents[process] = int(parent)
        if int(session) == leader or process in known or _writes_into(process, outputs):
            members.add(process)
    while children := {each for each in parents if parents[each] in members} - members:
        members |= children
    return members


def _signal_group(leader: int, number: int) -> bool:
    """Signal a process group, and say whether it had a member."""
    try:
        os.killpg(leader, number)
    except OSError:
        return False
    return True


def end(leader: int, outputs: tuple[str, ...], *, is_young: bool = False) -> None:
    """Ask a run's processes to end, kill those that stay, and wait until they are gone.

    Parameters
    ----------
    leader : int
        The simulator's process, or -1 if that is not known.
    outputs : tuple of str
        The real paths of the files that its output goes to.
    is_young : bool
        It has only just started, so processes with lower numbers need not be looked at.
    """
    members: set[int] = set()
    for number in (signal.SIGTERM, signal.SIGKILL):
        deadline = time.monotonic() + _GRACE_SECONDS
        is_first_look = True
        while time.monotonic() < deadline:
            if _HAS_PROC:
                members = _members(leader, outputs, members, leader if is_young else 0)
            # A process that is tidying up is asked only once.
            sent = number if is_first_look or number == signal.SIGKILL else 0
            has_group = leader > 0 and _signal_group(leader, sent)
            if not members and (_HAS_PROC or not has_group):
                return
            for process in members:
                with suppress(OSError):
                    if os.getpgid(process) != leader:
                        os.kill(process, sent)
            time.sleep(0.001 if is_first_look else 0.02)
            is_first_look = False


def _messages() -> Iterator[bytes]:
    rest = b""
    while block := os.read(0, 2**16):
        *lines, rest = (rest + block).split(b"\n")
        yield from lines
        time.sleep(0.01)  # to be woken for each message would slow the quickest runs


def _guard() -> None:
    runs: dict[tuple[str, ...], int] = {}
    for line in _messages():
        leader, *paths = line.split()
        outputs = tuple(os.fsdecode(bytes.fromhex(path.decode())) for path in paths)
        if int(leader):
            runs[outputs] = int(leader)
        else:
            runs.pop(outputs, None)
    for outputs, process in runs.items():
        threading.Thread(target=end, args=(process, outputs)).start()


if __name__ == "__main__":
    _guard()

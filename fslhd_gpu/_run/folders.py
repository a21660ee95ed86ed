"""The folder of one attempt at a run, and whether its disk still has room."""

import errno
import itertools
import os
from pathlib import Path

from .protocol import Task

INPUTS = "inputs.json"
OUTPUT = "stdout.txt"
ERRORS = "stderr.txt"
NO_ROOM = (errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC))
_PROBE = bytes(8192)  # more than a file system keeps beside a file's name


def new_folder(task: Task, study_folder: Path) -> Path:
    """Make a folder that no other attempt has used. No value has a part in its name."""
    stem = f"{task.number:04d}-{task.key[:8]}"
    for attempt in itertools.count(task.attempt + 1):
        folder = study_folder.absolute() / f"{stem}-{attempt}"
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return folder


def require_room(folder: Path, error_output: str = "") -> None:
    """Raise `OSError` if a run may have met a full disk, which can cut a number short unseen.

    A trial write also meets a quota, which a disk's free space does not show. A simulator that
    failed may have freed its room again, so its last words count too.
    """
    for number in NO_ROOM:
        if os.strerror(number) in error_output:
            raise OSError(number, os.strerror(number), str(folder))
    probe = folder / ".room"
    try:
        with open(probe, "wb") as stream:
            stream.write(_PROBE)
        probe.unlink()
    except OSError as error:
        if error.errno in NO_ROOM:
            probe.unlink(missing_ok=True)
            raise OSError(error.errno, error.strerror, str(folder)) from None

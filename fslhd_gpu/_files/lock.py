"""A lock that keeps two studies off one file, and that dies with its process."""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._support.errors import InputError, doubt

_HELD_ELSEWHERE = errno.EACCES, errno.EAGAIN, errno.EDEADLK
_CANNOT_WRITE_THERE = errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT

# A POSIX lock belongs to the whole process, which loses it on closing any handle of the file.
_held_here: set[str] = set()
_guard = threading.Lock()

if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(descriptor: int, mark: Path) -> None:
        os.close(descriptor)
        with suppress(OSError):  # refused if the next holder has it open
            mark.unlink()

else:
    import fcntl

    def _take(descriptor: int) -> None:
        # Unlike flock, this is not passed on to a forked child, which may outlive us.
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(descriptor: int, mark: Path) -> None:
        with suppress(OSError):
            mark.unlink()
        os.close(descriptor)


@contextmanager
def held(path: str | os.PathLike[str]) -> Iterator[None]:
    """Hold the lock of a file, which need not exist, or refuse if anybody else holds it.

    The lock is the system's, on an empty hidden file beside it. One that a kill left means nothing.
    """
    target = Path(os.path.realpath(path))
    mark = target.with_name(f".{target.name[:200]}.lock")
    name = os.path.normcase(mark)
    with _guard:
        if name in _held_here:
            raise _refusal(path)
        descriptor = _locked(mark, path)
        _held_here.add(name)
    try:
        yield
    finally:
        with _guard:
            _held_here.remove(name)
            if descriptor is not None:
                _release(descriptor, mark)


def _refusal(path: str | os.PathLike[str]) -> InputError:
    return InputError(f"another `fslhd run` is working on {path}: wait for it, or stop it first")


def _locked(mark: Path, path: str | os.PathLike[str]) -> int | None:
    """Return the open mark, or None in a folder where nothing can be written or locked."""
    while True:
        try:
            descriptor = os.open(mark, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            if error.errno in _CANNOT_WRITE_THERE and not mark.exists():
                return None
            raise InputError(f"cannot lock {path} by {mark.name}: {error.strerror}") from None
        try:
            _take(descriptor)
        except OSError as error:
            os.close(descriptor)
            if error.errno in _HELD_ELSEWHERE:
                raise _refusal(path) from None
            doubt(f"{path} cannot be locked ({error.strerror}), so start no second run on it")
            return None
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), mark.stat()):
                return descriptor
        os.close(descriptor)  # its last holder removed it meanwhile

"""Writing files so that a failure leaves the old one whole."""

import itertools
import os
import secrets
import shutil
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

from .._support.errors import InputError

_MOST_LINKS = 8
_PAUSES = 0.01, 0.05, 0.2, 0.5, 1  # seconds


class BusyError(InputError):
    """Another program has a file locked, or is saving it. It is worth trying again later."""

    @classmethod
    def locked(cls, target: Path) -> "BusyError":
        """Return the error for a file that is locked."""
        return cls(
            f"cannot write {target}: it is locked. Close it in Excel, or in whatever has it open"
        )


def _descriptor(path: Path) -> int | None:
    """Return the open file that a name such as /dev/stdout stands for: a user's log, say."""
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(path.parent)
        if path.name.isdigit() and folder in ("/dev/fd", f"/proc/{os.getpid()}/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = Path(folder) / path.readlink()
    return None


def is_stream(path: Path) -> bool:
    """Say whether a path is a device, a pipe or an open file: to be written to, not replaced."""
    if os.name == "nt" and path.name.upper() in ("NUL", "CON"):
        return True
    special = path.exists() and not path.is_file() and not path.is_dir()
    return special or _descriptor(path) is not None


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")


def seems_open(target: Path) -> bool:
    """Say whether Excel's or LibreOffice's mark lies beside a file. A crash leaves one too."""
    marks = f"~${target.name}", f".~lock.{target.name}#"
    return any(os.path.exists(target.with_name(mark)) for mark in marks)


def require_not_locked(target: Path) -> None:
    """Refuse a file that another program has locked, as Excel does on Windows."""
    if not target.exists():
        return
    try:
        target.open("r+b").close()
    except PermissionError:
        raise BusyError.locked(target) from None


def _warn_if_open(target: Path) -> None:
    if target.exists() and seems_open(target):
        warnings.warn(
            f"{target} seems to be open in a spreadsheet: saving it there would undo this",
            stacklevel=2,
        )


def require_writable(path: str | os.PathLike[str], *, warn_if_open: bool = True) -> None:
    """Refuse a path that `write` could not replace, without changing it."""
    try:
        target = Path(path)
        if not os.fspath(path) or os.fspath(path).endswith(("/", os.sep)) or target.is_dir():
            raise InputError(f"cannot write {os.fspath(path)!r}: it is a folder, not a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if not is_stream(target):
            require_not_locked(target)
            if warn_if_open:
                _warn_if_open(target)
            probe = _temporary_beside(Path(os.path.realpath(target)))
            probe.touch(exist_ok=False)
            probe.unlink()
    except FileNotFoundError:
        raise InputError(f"cannot write {path}: its folder does not exist") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _replace(temporary: Path, target: Path) -> None:
    """Windows refuses while any program has either file open, as a virus scanner briefly does."""
    for pause in _PAUSES if os.name == "nt" else ():
        with suppress(PermissionError):
            temporary.replace(target)
            return
        time.sleep(pause)
    temporary.replace(target)


def write(
    path: str | os.PathLike[str],
    fill: Callable[[IO[bytes]], object],
    last_check: Callable[[], object] = lambda: None,
) -> None:
    """Replace a file with what `fill` writes, all at once or not at all.

    `last_check` is called just before the old file goes, and may raise to keep it.
    """
    if is_stream(Path(path)):
        descriptor = _descriptor(Path(path))  # opening its name again would start at the top
        with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
            fill(stream)
        return
    target = Path(os.path.realpath(path))  # a link keeps pointing at the new file
    temporary = _temporary_beside(target)
    try:
        with temporary.open("xb") as stream:
            fill(stream)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        last_check()
        _replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def keep_copy(path: str | os.PathLike[str]) -> Path:
    """Copy a file to a free name beside it, such as runs.old-1.csv, and return that name."""
    old = Path(path)
    names = (old.with_name(f"{old.stem}.old-{count}{old.suffix}") for count in itertools.count(1))
    while True:
        copy = next(names)
        with suppress(FileExistsError):
            copy.touch(exist_ok=False)  # claims the name, even against another process
            break
    try:
        shutil.copymode(old, copy)
        with old.open("rb") as original:
            write(copy, lambda stream: shutil.copyfileobj(original, stream))
    except BaseException:
        copy.unlink()
        raise
    return copy


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replace a file with UTF-8 text."""
    write(path, lambda stream: stream.write(text.encode()))


def sync_folder(folder: Path) -> None:
    """Wait until a folder's names are on the disk, where the system has a way to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

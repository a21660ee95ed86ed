"""The documented limits on input, and the check against the machine's memory."""

import ctypes
import os
import sys
from pathlib import Path

from .errors import InputError

RUNS = 40_000  # keeps every level of the grid within 31 bits
SAMPLE_RUNS = 1_000_000
FACTORS = 1_000
PRODUCT_FACTORS = 200  # cd2 and maxpro multiply over the factors in float32
SLICES = 2_000
CONSTRAINTS = 200
RULE_CHARACTERS = 50_000
RULE_DEPTH = 50
REPEATS = 10_000
LEVELS = 10_000  # that a factor lists
MODEL_RUNS = 5_000  # distinct ones; past it, a model is fitted to a subset
MODEL_FACTORS = 200
CHOSEN_RUNS = 2_000  # from results, in one batch
CHAINS = 10_000_000
STUDY_DESIGNS = 10**13
STEPS = 10**15
LOOPS = 10**9
POWER = 1_000_000
THREADS = 4_096
SECONDS = 10**8
FILE_BYTES = 2**30
DOCUMENT_BYTES = 2**22  # of JSON, YAML or TOML
DOCUMENT_DEPTH = 20
DOCUMENT_VALUES = 500_000  # once its aliases are written out


def machine_memory() -> int | None:
    """Return the bytes of memory that this process may use, if the system says."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # a MEMORYSTATUSEX: its size, then the physical bytes
        return int(status[1]) if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else None
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return None
    try:
        return min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return memory


def address_room() -> int | None:
    """Return the bytes that a limit such as `ulimit -v` leaves, if there is one."""
    try:
        import resource

        pages = Path("/proc/self/statm").read_text().split()
    except (ImportError, OSError):
        return None
    used = {resource.RLIMIT_AS: pages[0], resource.RLIMIT_DATA: pages[5]}
    rooms = [
        limit - int(count) * resource.getpagesize()
        for kind, count in used.items()
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY
    ]
    return min(rooms, default=None)


def require_room(mebibytes: int, job: str) -> None:
    """Refuse a job whose libraries would fail badly within a limit such as `ulimit -v`."""
    room = address_room()
    if room is not None and room < mebibytes * 2**20:
        raise InputError(
            f"{job} needs at least {mebibytes} MiB more memory, and this process may use only "
            f"{max(room, 0) // 2**20} MiB more: raise its limit, such as `ulimit -v`"
        )


def require_memory(needed: int, job: str) -> None:
    """Refuse a job that needs more bytes than the machine has."""
    if needed < 2**27:
        return
    rooms = (machine_memory(), "machine has"), (address_room(), "process may use")
    for available, whose in rooms:
        if available is not None and needed > available:
            raise InputError(
                f"{job} needs about {needed / 2**30:.1f} GiB of memory, "
                f"and this {whose} {available / 2**30:.1f} GiB"
            )

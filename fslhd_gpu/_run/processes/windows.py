"""A simulator's tree of processes on Windows: a job object, which also ends if we are killed."""

import ctypes
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

if sys.platform == "win32":
    from ctypes import wintypes

    _CREATE_SUSPENDED = 0x4
    _KILL_ON_JOB_CLOSE = 0x2000
    _ACCOUNTING = 1
    _EXTENDED_LIMITS = 9
    _ENDING_SECONDS = 2.0

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateJobObjectW.restype = wintypes.HANDLE
    _native = ctypes.WinDLL("ntdll")

    class _Limits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION."""

        _fields_ = (
            ("times", ctypes.c_int64 * 2),
            ("flags", wintypes.DWORD),
            ("working_sets", ctypes.c_size_t * 2),
            ("processes", wintypes.DWORD),
            ("affinity", ctypes.c_size_t),
            ("classes", wintypes.DWORD * 2),
            ("transfers", ctypes.c_uint64 * 6),
            ("memory", ctypes.c_size_t * 4),
        )

    class _Accounts(ctypes.Structure):
        """JOBOBJECT_BASIC_ACCOUNTING_INFORMATION."""

        _fields_ = (
            ("times", ctypes.c_int64 * 4),
            ("page_faults", wintypes.DWORD),
            ("started", wintypes.DWORD),
            ("active", wintypes.DWORD),
            ("ended", wintypes.DWORD),
        )

    def _require(success: object) -> None:
        if not success:
            raise ctypes.WinError(ctypes.get_last_error())

    class Tree:
        """A started program, and all that it starts. `options` are those of `Popen`."""

        def __init__(self, words: Sequence[str], outputs: Sequence[Path], **options: Any) -> None:
            self._job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None))
            _require(self._job)
            try:
                self._start(words, options)
            except BaseException:
                _kernel.CloseHandle(self._job)
                raise

        def _start(self, words: Sequence[str], options: dict[str, Any]) -> None:
            limits = _Limits(flags=_KILL_ON_JOB_CLOSE)
            _require(
                _kernel.SetInformationJobObject(
                    self._job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
                )
            )
            # Windows looks for a relative program from our folder, and not from the run's.
            program = Path(words[0])
            if program.name != words[0]:
                program = options["cwd"] / program
            # It joins the job before it can start anything. In a group of its own it gets no
            # Ctrl-C, which would look like a failure.
            flags = _CREATE_SUSPENDED | subprocess.CREATE_NEW_PROCESS_GROUP
            self.process = subprocess.Popen([program, *words[1:]], creationflags=flags, **options)
            handle = wintypes.HANDLE(int(self.process._handle))  # type: ignore[attr-defined]
            try:
                _require(_kernel.AssignProcessToJobObject(self._job, handle))
                _require(_native.NtResumeProcess(handle) == 0)
            except BaseException:
                self.process.kill()
                raise

        def _has_processes(self) -> bool:
            accounts = _Accounts()
            _kernel.QueryInformationJobObject(
                self._job, _ACCOUNTING, ctypes.byref(accounts), ctypes.sizeof(accounts), None
            )
            return bool(accounts.active)

        def end(self) -> None:
            """End whatever is left of it."""
            _kernel.TerminateJobObject(self._job, 1)
            deadline = time.monotonic() + _ENDING_SECONDS
            while self._has_processes() and time.monotonic() < deadline:
                time.sleep(0.005)
            _kernel.CloseHandle(self._job)

"""The journal of a study: a line of JSON for each run that has ended, only ever appended to."""

from __future__ import annotations

import codecs
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from .._support.errors import InputError, doubt, listed
from . import atomic, lock

Value: TypeAlias = int | float | str

FILE_NAME = "journal.jsonl"
_FORMAT = "fslhd-journal"
_VERSION = 1
_RESUMED = {"kind": "resumed"}  # follows a torn line, which is thus told from a damaged one


class Run(Protocol):
    """What the journal needs to know a run by."""

    @property
    def key(self) -> str:
        """Letters and digits that stand for it."""

    @property
    def number(self) -> int:
        """By which the user knows it."""

    @property
    def inputs(self) -> Mapping[str, Value]:
        """Its factors, slice, repeat and seed, by heading."""


@dataclass(frozen=True)
class Entry:
    """All that the journal has on one run.

    Attributes
    ----------
    results : mapping
        Those of all its attempts, and of the later where two gave the same.
    inputs, failure, seconds, folder
        Those of its last attempt.
    attempts : int
        How many have ended. It is 0 for a run that was only added or queued.
    is_added : bool
        Whether we chose it, so that the sheet needs a row for it.
    """

    key: str
    number: int
    inputs: Mapping[str, Value]
    results: Mapping[str, float] = field(default_factory=dict)
    failure: str | None = None
    seconds: float = 0.0
    folder: str = ""
    attempts: int = 0
    is_added: bool = False


@dataclass(frozen=True)
class Request:
    """A request for added runs. A command that asks for the same goes on with it.

    Attributes
    ----------
    asked : dict
        What the user gave, as JSON values.
    earlier : int
        How many runs had been added to the study before it.
    """

    asked: dict[str, Any]
    earlier: int
    seed: int


class Journal:
    """What is known of a study's runs.

    `with Journal.open(folder) as journal` keeps it on disk. `Journal.read(folder)` only reads, for
    a dry run, and a plain `Journal()` starts empty. What those two record stays in memory.

    Attributes
    ----------
    entries : dict
        By key, in the order in which they first came.
    simulator : dict or None
        The description that was last recorded.
    request : Request or None
        The latest request for added runs.
    """

    def __init__(self) -> None:
        self.entries: dict[str, Entry] = {}
        self.simulator: dict[str, str] | None = None
        self.request: Request | None = None
        self._path = Path(FILE_NAME)
        self._descriptor: int | None = None
        self._is_torn = False
        self._is_synced = True

    @classmethod
    def read(cls, folder: Path) -> Journal:
        """Read the journal in a study's folder, if there is one, and change nothing."""
        journal = cls()
        journal._path = folder / FILE_NAME
        try:
            data = journal._path.read_bytes()
        except FileNotFoundError:
            return journal
        except OSError as error:
            raise InputError(f"cannot read {journal._path}: {error.strerror}") from None
        if data:
            journal._load(data)
        return journal

    @classmethod
    @contextmanager
    def open(cls, folder: Path) -> Iterator[Journal]:
        """Read or begin the journal in a folder, and hold its lock. It is synced at the end."""
        path = folder / FILE_NAME
        with _writing(path):
            folder.mkdir(parents=True, exist_ok=True)
        with lock.held(path):
            journal = cls.read(folder)
            with _writing(path):
                if not path.exists() or not path.stat().st_size:
                    _begin(path)
                flags = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
                descriptor = journal._descriptor = os.open(path, flags)
            try:
                yield journal
            finally:
                try:
                    journal.sync()
                finally:
                    journal._descriptor = None
                    os.close(descriptor)

    def record(
        self,
        run: Run,
        results: Mapping[str, float],
        *,
        seconds: float,
        failure: str | None = None,
        folder: str = "",
    ) -> None:
        """Write how an attempt ended. That outlasts a kill at once, and a power cut after `sync`.

        A full disk raises `InputError`. The file stays readable, and `entries` has the run.
        """
        outcome = {
            "results": {name: float(value) for name, value in results.items()},
            "failure": failure,
            "seconds": round(seconds, 6),
            "folder": folder,
        }
        self._append([_line_of("run", run) | outcome])

    def record_added(self, runs: Sequence[Run]) -> None:
        """Write that we chose some runs, which the sheet does not have."""
        self._append([_line_of("added", run) for run in runs])

    def record_queued(self, runs: Sequence[Run]) -> None:
        """Write that runs may go on without us, so that they keep their keys if rounded."""
        self._append([_line_of("queued", run) for run in runs if run.key not in self.entries])

    def record_simulator(self, description: Mapping[str, str]) -> None:
        """Write the simulator's description, unless it is as before."""
        if description != self.simulator:
            self._append([{"kind": "simulator", "description": dict(description)}])

    def record_request(self, request: Request) -> None:
        """Write a request for added runs, unless it is the latest."""
        if request != self.request:
            self._append([{"kind": "request", **asdict(request)}])

    def sync(self) -> None:
        """Wait until all that was written is on the disk. It is free if nothing is new."""
        if self._descriptor is not None and not self._is_synced:
            with _writing(self._path):
                os.fsync(self._descriptor)
            self._is_synced = True

    def _append(self, lines: list[dict[str, Any]]) -> None:
        for line in lines:
            self._take(line)
        if self._descriptor is None or not lines:
            return
        data = b"".join(map(_encoded, lines))
        if self._is_torn:
            data = b"\n" + _encoded(_RESUMED) + data
        self._is_torn = True
        self._is_synced = False
        with _writing(self._path):
            while data:
                data = data[os.write(self._descriptor, data) :]
        self._is_torn = False

    def _load(self, data: bytes) -> None:
        first, *lines = data.removeprefix(codecs.BOM_UTF8).split(b"\n")
        self._require_our_format(first)
        self._is_torn = not data.endswith(b"\n")
        damaged: list[int] = []
        suspects: list[int] = []
        for number, text in enumerate(lines, 2):
            if not text.strip():
                continue
            try:
                line = json.loads(text)
                self._take(line)
            except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
                suspects.append(number)
                continue
            if line["kind"] != _RESUMED["kind"]:
                damaged += suspects
            suspects = []
        damaged += suspects[:-1] if self._is_torn else suspects
        if damaged:
            doubt(
                f"{self._path}: damaged lines were passed over, so a run that they held is made "
                f"again unless the sheet has its results: {listed(damaged)}"
            )

    def _require_our_format(self, first_line: bytes) -> None:
        try:
            header = json.loads(first_line)
            version = header["version"] if header["format"] == _FORMAT else None
        except (ValueError, LookupError, TypeError, RecursionError):
            version = None
        if not isinstance(version, int):
            raise InputError(
                f"{self._path} is no journal of ours, or its first line is damaged: "
                "move it away, or name another folder with --folder"
            )
        if version > _VERSION:
            raise InputError(
                f"{self._path} has version {version}, and this release reads up to {_VERSION}: "
                "upgrade fslhd-gpu"
            )

    def _take(self, line: dict[str, Any]) -> None:
        """Learn what a line says. A malformed one raises, and changes nothing."""
        kind = line["kind"]
        if kind == "simulator":
            self.simulator = _mapping_of(line["description"], str)
        if kind == "request":
            numbers = (_checked(line[name], int) for name in ("earlier", "seed"))
            self.request = Request(_checked(line["asked"], dict), *numbers)
        if kind not in ("run", "added", "queued"):
            return
        key = _checked(line["key"], str)
        inputs = _mapping_of(line["inputs"], int, float, str)
        if not key.isalnum() or not inputs:
            raise ValueError("it names no run")
        entry = self.entries.get(key) or Entry(key, _checked(line["number"], int), inputs)
        if kind == "added":
            entry = replace(entry, is_added=True)
        if kind == "run":
            entry = replace(
                entry,
                inputs=inputs,  # the sheet may have been rounded since an earlier line
                results={**entry.results, **_mapping_of(line["results"], int, float)},
                failure=_checked(line["failure"], str, type(None)),
                seconds=_checked(line["seconds"], int, float),
                folder=_checked(line["folder"], str),
                attempts=entry.attempts + 1,
            )
        self.entries[key] = entry


def _line_of(kind: str, run: Run) -> dict[str, Any]:
    return {"kind": kind, "key": run.key, "number": run.number, "inputs": dict(run.inputs)}


def _encoded(line: Mapping[str, Any]) -> bytes:
    return json.dumps(line, allow_nan=False).encode() + b"\n"


def _checked(value: Any, *types: type) -> Any:
    if not isinstance(value, types) or (isinstance(value, float) and not math.isfinite(value)):
        raise TypeError(f"a journal cannot hold {value!r} there")
    return value


def _mapping_of(mapping: Any, *types: type) -> dict[str, Any]:
    return {name: _checked(value, *types) for name, value in _checked(mapping, dict).items()}


def _begin(path: Path) -> None:
    """Write the first line whole, and make the file's name and its folder's outlast a power cut."""
    atomic.write(path, lambda file: file.write(_encoded({"format": _FORMAT, "version": _VERSION})))
    for folder in path.absolute().parents[:2]:
        atomic.sync_folder(folder)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write the journal {path}: {error.strerror}. The runs in it are kept, "
            "so put that right and give the same command again"
        ) from None

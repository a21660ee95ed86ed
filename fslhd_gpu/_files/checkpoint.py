"""Checkpoints: a NumPy archive of plain arrays with a JSON header, and no pickle."""

import json
import os
import time
import warnings
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._support import limits
from .._support.arrays import Packed, Saved
from .._support.errors import InputError
from . import atomic

FORMAT = "fslhd-checkpoint"
VERSION = 3
_INTERVAL = 1.0  # seconds
_MOST_SHARE = 0.05  # of the time goes into saving

_State = TypeVar("_State")
_DAMAGE = (
    OSError, EOFError, ValueError, KeyError, TypeError, AttributeError, RuntimeError,
    zipfile.BadZipFile, zlib.error,
)  # fmt: skip


@dataclass(frozen=True)
class Job:
    """What a checkpoint belongs to, in JSON values.

    Attributes
    ----------
    identity : dict
        What must be the same to resume.
    described : dict
        Words for the options that its entry "factor values" is a digest of.
    checked_from : dict
        For an entry of `identity`, the first version that gave it its present meaning.
    banded_columns : int
        The columns of the search if a rule bands one of them, and otherwise 0. Version 2 left a
        narrowly banded factor out.
    """

    identity: dict[str, Any]
    described: dict[str, str]
    checked_from: dict[str, int]
    banded_columns: int = 0


class Checkpoint:
    """The file of one job.

    Attributes
    ----------
    seed : int or None
        That of the saved run, if there is one. Set it before saving.
    seconds : float
        The time that the saved run had spent.
    """

    def __init__(self, path: str | os.PathLike[str], job: Job) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be a path, not {path!r}")
        self._path = Path(path)
        self._job, self._identity = job, json.loads(json.dumps(job.identity))
        self._next_save = 0.0
        self._warned = False
        self.seed: int | None = None
        self.seconds = 0.0
        atomic.require_writable(path)

    def load(self, seed: int | None, unpack: Callable[[Saved], _State]) -> _State | None:
        """Return the saved state, or None if there is no file. A `seed` must be the saved one."""
        if not self._path.exists():
            return None
        try:
            header, arrays = self._read()
            if header["version"] == 2 and self._lacks_a_column(arrays):
                self._set_aside(header, seed)
                return None
            self._require_same_job(header, seed)
            self.seed, self.seconds = int(header["seed"]), float(header["seconds"])
            return unpack(Saved(header["version"], header["state"], arrays))
        except InputError:
            raise
        except _DAMAGE as error:
            raise self._refusal(f"it is damaged, or is not a checkpoint ({error})") from None

    def save(self, pack: Callable[[], Packed], seconds: float, *, now: bool) -> None:
        """Store what `pack` returns, if it is time to or if `now` is set. A failure only warns."""
        began = time.monotonic()
        if not now and began < self._next_save:
            return
        values, arrays = pack()
        header = {
            "format": FORMAT,
            "version": VERSION,
            "job": self._identity,
            "described": self._job.described,
            "seed": self.seed,
            "seconds": seconds,
            "state": values,
        }
        members: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
        members |= arrays
        try:
            atomic.write(self._path, lambda stream: np.savez(stream, **members))
        except OSError as error:
            if not self._warned:
                warnings.warn(
                    f"could not save the checkpoint {self._path} ({error.strerror}); "
                    "the previous one is intact, and the run goes on",
                    RuntimeWarning,
                    stacklevel=2,
                )
            self._warned = True
        self._next_save = began + max(_INTERVAL, (time.monotonic() - began) / _MOST_SHARE)

    def _lacks_a_column(self, arrays: dict[str, Any]) -> bool:
        return "starts" in arrays and arrays["starts"].shape[-1] < self._job.banded_columns

    def _set_aside(self, header: dict[str, Any], seed: int | None) -> None:
        """Begin again with the saved seed. No digest shows whose file it is, so it is kept."""
        digest = {"factor values": self._identity["factor values"]}
        self._require_same_job(header | {"job": header["job"] | digest}, seed)
        self.seed, kept = int(header["seed"]), self._path.with_name(f"{self._path.name}.old")
        atomic.write(kept, lambda stream: stream.write(self._path.read_bytes()))
        warnings.warn(
            f"the search in {self._path} gave every run one value of a narrowly banded factor, so "
            f"it begins again. That file is kept as {kept}",
            stacklevel=2,
        )

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"cannot resume from {self._path}: {cause}. It was left untouched: "
            "remove it, or name another file"
        )

    def _read(self) -> Packed:
        with zipfile.ZipFile(self._path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.require_memory(2 * size, f"reading {self._path}")
            if archive.testzip() is not None:
                raise ValueError("its checksum is wrong")
        with np.load(self._path, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays.pop("header").tobytes())
        if header["format"] != FORMAT:
            raise ValueError("it has another format")
        if header["version"] > VERSION:
            raise self._refusal(f"a newer release wrote it, in format {header['version']}")
        return header, arrays

    def _require_same_job(self, header: dict[str, Any], seed: int | None) -> None:
        saved = header["job"] | {"seed": header["seed"]}
        asked = self._identity | {"seed": header["seed"] if seed is None else seed}
        for name, value in asked.items():
            is_checked = header["version"] >= self._job.checked_from.get(name, 1)
            if is_checked and saved.get(name) != value:
                difference = self._difference(name, saved.get(name), value, header)
                raise self._refusal(f"it belongs to another problem, with {difference}")

    def _difference(self, name: str, saved: Any, asked: Any, header: dict[str, Any]) -> str:
        if name == "initial":
            return f"{'another' if saved and asked else 'an' if saved else 'no'} initial design"
        if name != "factor values":
            return f"{name} {_shown(saved)}, not {_shown(asked)}"
        before, now = header.get("described", self._job.described), self._job.described
        changed = [what for what in before | now if before.get(what) != now.get(what)]
        each = (
            "other old runs"
            if what == "old runs"
            else f"{what} {_shown(before.get(what))}, not {_shown(now.get(what))}"
            for what in changed[:3]
        )
        return "; ".join(each) or "other kinds of factor, constraints or old runs"


def _shown(option: Any) -> str:
    return "left out" if option is None else str(option)

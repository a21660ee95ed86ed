"""What a cluster's machines leave in the study's folder to say that a run has ended.

A cluster may start a task twice, and a run may end while no command is there to journal it. So
whoever makes a run first looks for its receipt, and leaves one afterwards.
"""

from __future__ import annotations

import hashlib
import json
import os
import secrets
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .protocol import Outcome, Simulator, Task

_SUFFIX = ".json"


def receipt_name(task: Task) -> str:
    """Return a name for an attempt at a run. It differs once the journal holds that attempt."""
    return f"{task.key}-{task.attempt}"


def write_whole(path: Path, content: Any) -> None:
    """Write JSON so that a reader on any machine finds all of it, or no file."""
    temporary = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("x", encoding="utf-8") as stream:
            json.dump(content, stream)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


class Receipts:
    """The receipts of one study, as they count for the simulator that a command began with."""

    def __init__(self, study_folder: Path, simulator: Simulator) -> None:
        self.study_folder = study_folder
        self.folder = study_folder / "receipts"
        description = json.dumps(simulator.description(), sort_keys=True)
        self.fingerprint = hashlib.sha256(description.encode()).hexdigest()[:16]

    def names(self) -> set[str]:
        """Return the `receipt_name` of every attempt that has one."""
        return {name.removesuffix(_SUFFIX) for name in os.listdir(self.folder)}

    def has(self, task: Task) -> bool:
        """Say whether a run has a receipt, even one that no longer counts."""
        return self._path(task).exists()

    def read(self, task: Task) -> Outcome | None:
        """Return how a run ended, or None if it is still to be made."""
        try:
            receipt = json.loads(self._path(task).read_bytes())
            outcome = Outcome(**receipt["outcome"])
            is_same_simulator = receipt["simulator"] == self.fingerprint
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None
        if outcome.failure is not None and not is_same_simulator:
            return None  # the user has mended the command or a template since
        return outcome

    def write(self, task: Task, outcome: Outcome) -> None:
        """Note how a run ended."""
        write_whole(self._path(task), {"simulator": self.fingerprint, "outcome": asdict(outcome)})

    def _path(self, task: Task) -> Path:
        return self.folder / (receipt_name(task) + _SUFFIX)

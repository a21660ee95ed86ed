"""What a Dask worker does for a study."""

from __future__ import annotations

import os
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .._support.errors import BackendError
from .protocol import Outcome, Simulator, Stopped, Task
from .receipts import Receipts, receipt_name

FOLDER_SECONDS = 10.0  # how long a network's file system may take to show a new file

# Dask cannot stop a task that has started, so each worker keeps the means to.
_lock = threading.Lock()
_under_way: dict[threading.Event, tuple[str, str]] = {}  # each run's study and receipt
_halted_pools: set[str] = set()


@dataclass(frozen=True)
class Order:
    """What every run of one pool needs.

    Attributes
    ----------
    receipts : Receipts or None
        None if the study has no folder.
    pool : str
        A name that no other pool has. A worker must see a file of that name among the receipts.
    """

    simulator: Simulator
    receipts: Receipts | None
    pool: str

    @property
    def study(self) -> str:
        """A name that the pools of one study share."""
        return str(self.receipts.study_folder) if self.receipts else self.pool


def make(order: Order, task: Task) -> Outcome | None:
    """Make a run, unless it has a receipt. Return None if it was stopped."""
    stop = threading.Event()
    with _lock:
        if order.pool in _halted_pools:
            return None
        _under_way[stop] = order.study, receipt_name(task)
    try:
        return _make_once(order, task, stop)
    except Stopped:
        return None
    finally:
        with _lock:
            del _under_way[stop]


def _make_once(order: Order, task: Task, stop: threading.Event) -> Outcome:
    receipts = order.receipts
    if receipts is None:
        return order.simulator.make(task, None, stop)
    _require_in_sight(receipts.folder / order.pool, receipts.study_folder)
    outcome = receipts.read(task)
    if outcome is None:
        outcome = order.simulator.make(task, receipts.study_folder, stop)
        with suppress(OSError):  # Dask still carries the outcome home
            receipts.write(task, outcome)
    return outcome


def _require_in_sight(probe: Path, study_folder: Path) -> None:
    deadline = time.monotonic() + FOLDER_SECONDS
    while not os.path.exists(probe):
        if time.monotonic() > deadline:
            raise BackendError(
                f"the Dask worker on {socket.gethostname()} cannot see the study's folder, "
                f"{study_folder}: choose a folder that every machine has under the same path"
            )
        time.sleep(0.1)


def under_way(study: str) -> list[str]:
    """Return the `receipt_name` of each of a study's runs that this worker is making."""
    with _lock:
        return [name for owner, name in _under_way.values() if owner == study]


def halt(study: str, pool: str) -> list[str]:
    """Stop a study's runs, start no more for this pool, and return those not yet ended."""
    with _lock:
        _halted_pools.add(pool)
        for stop, (owner, _) in _under_way.items():
            if owner == study:
                stop.set()
    return under_way(study)

"""What one job of a Slurm array does for a study."""

from __future__ import annotations

import json
import os
import signal
import threading
from pathlib import Path

from .._support.errors import InputError
from .protocol import Outcome, Simulator, Stopped, Task
from .receipts import Receipts

TASKS_FILE = "tasks.json"
_SIGNAL_SECONDS = 1.0


def make(simulator: Simulator, receipts: Receipts, array_folder: Path) -> None:
    """Make the run that this job's place in its array stands for, and leave a receipt."""
    index = int(os.environ.get("SLURM_ARRAY_TASK_ID", 0))
    task = Task(**json.loads((array_folder / TASKS_FILE).read_bytes())["tasks"][index])
    if receipts.read(task) is not None:
        return
    for name in [name for name in os.environ if name.startswith("SUBMITIT_")]:
        del os.environ[name]
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())  # submitit would ignore it
    try:
        outcome = simulator.make(task, receipts.study_folder, stop)
    except Stopped:
        raise SystemExit(1) from None
    except InputError as error:  # such as a program that the node lacks
        outcome = Outcome({}, 0.0, str(error))
    # Slurm signals the simulator too, perhaps first. What it gives then is no outcome of the run.
    if outcome.failure is not None:
        stop.wait(_SIGNAL_SECONDS)
    if stop.is_set():
        raise SystemExit(1)
    receipts.write(task, outcome)

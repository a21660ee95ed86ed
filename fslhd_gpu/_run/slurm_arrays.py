"""Job arrays: how one is submitted, what it leaves in the study's folder, and Slurm's news of it.

An array's runs are written down before `sbatch` is called, in a folder with the name that its jobs
will have. So a later command finds the jobs by that name, whenever this one was killed.
"""

from __future__ import annotations

import io
import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import redirect_stderr, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from .._support.errors import BackendError, InputError, first_line, import_optional
from . import slurm_job
from .protocol import Simulator, Task
from .receipts import Receipts, write_whole

_ACCEPTED_FILE = "accepted"
_CALL_FILE = "call.pkl"
_SQUEUE_SECONDS = 60.0
_LOG_NAME = re.compile(r"\d+(_(?P<index>\d+))?_0_log\.out")
_LOG_BYTES = 2000


class RefusedError(BackendError):
    """`sbatch` did not accept an array."""


class JobStatus(NamedTuple):
    """What `squeue` says of a job. `array` is the number that Slurm gave its array."""

    array: str
    state: str
    reason: str


def require_slurm(study_folder: Path) -> ModuleType:
    """Return submitit, if jobs that write into this folder can be submitted from here."""
    submitit = import_optional("submitit", "Slurm", "slurm")
    for program in ("sbatch", "squeue", "srun"):
        if shutil.which(program) is None:
            raise BackendError(f"Slurm's {program} is not here: use the cluster's login machine")
    if set(str(study_folder)) & set("%\\\n"):
        raise InputError(f"Slurm cannot write into {study_folder}: choose a path with no % or \\")
    return submitit


@dataclass(frozen=True)
class Array:
    """Runs that were given to Slurm together.

    Attributes
    ----------
    made_with : str
        Equal for arrays with the same simulator and settings.
    created : float
        Seconds since 1970.
    """

    folder: Path
    tasks: tuple[Task, ...]
    made_with: str
    created: float

    @classmethod
    def create(cls, study_folder: Path, tasks: Sequence[Task], made_with: str) -> Array:
        """Write down an array that is about to be submitted."""
        folder = study_folder / "slurm" / f"fslhd-{secrets.token_hex(6)}"
        folder.mkdir(parents=True)
        array = cls(folder, tuple(tasks), made_with, time.time())
        listed = [{**vars(task), "values": dict(task.values)} for task in tasks]
        content = {"tasks": listed, "made_with": made_with, "created": array.created}
        write_whole(folder / slurm_job.TASKS_FILE, content)
        return array

    @classmethod
    def all_of(cls, study_folder: Path) -> list[Array]:
        """Return the arrays that earlier commands wrote down, oldest first."""
        arrays = []
        for path in (study_folder / "slurm").glob(f"*/{slurm_job.TASKS_FILE}"):
            try:
                content = json.loads(path.read_bytes())
                tasks = tuple(Task(**task) for task in content["tasks"])
                arrays.append(cls(path.parent, tasks, content["made_with"], content["created"]))
            except (ValueError, KeyError, TypeError):
                raise InputError(
                    f"cannot read {path}: when Slurm has no jobs named {path.parent.name}, "
                    "delete that file"
                ) from None
        return sorted(arrays, key=lambda array: array.created)

    @property
    def name(self) -> str:
        """The name of its jobs in Slurm."""
        return self.folder.name

    def is_accepted(self) -> bool:
        """Say whether `sbatch` is known to have taken it."""
        return (self.folder / _ACCEPTED_FILE).exists()

    def logs(self) -> dict[int, Path]:
        """Return the output file of each job that has started, by its place in the array."""
        matches = (_LOG_NAME.fullmatch(name) for name in os.listdir(self.folder))
        return {int(match["index"] or 0): self.folder / match[0] for match in matches if match}

    def submit(
        self,
        simulator: Simulator,
        receipts: Receipts,
        settings: Mapping[str, str | bool],
        at_once: int | None,
    ) -> str:
        """Hand it to Slurm, and return its number there."""
        submitit = require_slurm(receipts.study_folder)
        call = partial(slurm_job.make, simulator, receipts, self.folder)
        submitit.helpers.DelayedSubmission(call).dump(self.folder / _CALL_FILE)
        # With `exec`, no shell is left to die of Slurm's signal before the simulator has ended.
        executor = submitit.SlurmExecutor(self.folder, python=f"exec {shlex.quote(sys.executable)}")
        executor.update_parameters(
            job_name=self.name,
            time=None,  # submitit's own is five minutes
            wckey=None,
            signal_delay_s=0,
            use_srun=False,  # the simulator is started once, and may call srun itself
            stderr_to_stdout=True,
            array_parallelism=at_once or len(self.tasks),
            setup=self._setup(),
            additional_parameters={key.replace("-", "_"): each for key, each in settings.items()},
        )
        try:
            with redirect_stderr(io.StringIO()):  # submitit prints what it also raises
                jobs = executor.submit_array([call] * len(self.tasks))
        except submitit.core.utils.FailedJobError as error:
            lines = [line.removeprefix("sbatch: ") for line in str(error).splitlines()]
            causes = [line.removeprefix("error: ") for line in lines if "--help" not in line]
            raise RefusedError(f"Slurm refused the jobs: {'; '.join(causes)}") from None
        (self.folder / _ACCEPTED_FILE).touch()
        return str(jobs[0].job_id).partition("_")[0]

    def _setup(self) -> list[str]:
        """Return shell lines that let a job start even if we were killed just after `sbatch`.

        Only then does submitit put each job's call where the job looks for it.
        """
        folder = shlex.quote(str(self.folder))
        lines = []
        job = "${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"
        if len(self.tasks) == 1:  # submitit makes no array of it
            job = "${SLURM_JOB_ID}"
            lines.append("unset SLURM_ARRAY_JOB_ID SLURM_ARRAY_TASK_ID")
        lines.append(f"ln -s {_CALL_FILE} {folder}/{job}_submitted.pkl 2>/dev/null")
        return lines

    def discard(self) -> None:
        """Remove an array that Slurm does not have."""
        with suppress(OSError):
            (self.folder / slurm_job.TASKS_FILE).unlink()
            shutil.rmtree(self.folder)


def end_of_log(path: Path) -> str:
    """Return the last that a job, and Slurm on its behalf, has written."""
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - _LOG_BYTES, 0))
        lines = stream.read().decode(errors="replace").splitlines()
    return "\n".join(line for line in lines if not line.startswith("submitit "))


class Queue:
    """The jobs of some arrays that Slurm's controller remembers. It needs no accounting."""

    def __init__(self, arrays: Iterable[Array]) -> None:
        names = ",".join(sorted({array.name for array in arrays}))
        self._jobs: dict[tuple[str, int | None], JobStatus] = {}
        for line in _squeue(names).splitlines():
            if line.count("|") >= 4:
                name, index, *status = (field.strip() for field in line.split("|", 4))
                self._jobs[name, int(index) if index.isdigit() else None] = JobStatus(*status)

    def status(self, array: Array, index: int) -> JobStatus | None:
        """Return the news of one job, or None if Slurm has forgotten it or never had it."""
        return self._jobs.get((array.name, index)) or self._jobs.get((array.name, None))


def _squeue(names: str) -> str:
    command = ["squeue", "--noheader", "--all", "--array", "--states=all", f"--name={names}"]
    # A user's own defaults for squeue could hide jobs, which would then be submitted again.
    environment = {key: each for key, each in os.environ.items() if not key.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(
            [*command, "--format=%j|%K|%F|%T|%r"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            env=environment,
            timeout=_SQUEUE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BackendError(f"squeue failed: {first_line(error)}") from None
    if answer.returncode:
        raise BackendError(f"squeue failed: {answer.stderr.strip()}")
    return answer.stdout

"""A Slurm cluster as the place where a study's runs are made. Its jobs outlive the command."""

from __future__ import annotations

import re
import sys
import time
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .._support.errors import LOG, BackendError, counted
from .protocol import Outcome, Simulator, Task
from .receipts import Receipts, receipt_name
from .slurm_arrays import Array, JobStatus, Queue, RefusedError, end_of_log, require_slurm
from .slurm_settings import read_settings

LARGEST_ARRAY = 1000  # Slurm's default limit is 1,001
RECEIPT_SECONDS = 0.5  # between looks for receipts
QUEUE_SECONDS = 1.0  # between calls of squeue at first. Its controller serves many users.
SLOWEST_QUEUE_SECONDS = 30.0
SBATCH_SECONDS = 30.0  # how long the sbatch of a killed command may yet take
FILE_SECONDS = 90.0  # how long a network's file system may take to show a receipt
MOST_RESUBMISSIONS = 2

_CANCELLED = "its Slurm job was cancelled"
_FAILURES = {
    "CANCELLED": _CANCELLED,
    "TIMEOUT": "its Slurm job reached the time limit",
    "DEADLINE": "its Slurm job missed its deadline",
    "OUT_OF_MEMORY": "its Slurm job ran out of memory",
    "FAILED": "its Slurm job died",
}
_MISHAPS = frozenset({"NODE_FAIL", "BOOT_FAIL", "PREEMPTED"})  # which are no fault of the run
_ENDED = frozenset({*_FAILURES, *_MISHAPS, "COMPLETED"})
_STATES_IN_LOGS = {
    "DUE TO TIME LIMIT": "TIMEOUT",
    "DUE TO NODE FAILURE": "NODE_FAIL",
    "DUE TO PREEMPTION": "PREEMPTED",
    "oom-kill": "OUT_OF_MEMORY",
    "oom_kill": "OUT_OF_MEMORY",
    "CANCELLED AT": "CANCELLED",
    "Traceback": "FAILED",
}
_STUCK = re.compile(r"Partition|Invalid|Held|NeverSatisfied|BadConstraints|PerJob|held")
_TOO_MANY = re.compile(r"MaxSubmit|GrpSubmit|job submit limit|temporarily unavailable")
_TOO_LARGE = "Invalid job array specification"
_NO_ANSWER = "timed out"


@dataclass
class _Job:
    """A run that Slurm has been given.

    Attributes
    ----------
    alive_at : float or None
        When this command last knew the job to be queued or running.
    number : str
        Slurm's number for its array, once that is known.
    """

    task: Task
    array: Array
    index: int
    alive_at: float | None = None
    number: str = ""


class SlurmPool:
    """Makes runs as Slurm job arrays. It takes all runs at once, so that the user can log out.

    Parameters
    ----------
    study_folder : Path
        Every node must have it under the same path.
    settings_text : str
        Long options of `sbatch` for each run's job, as in "partition=main time=60".
    jobs : int or None
        The most runs that Slurm may make at a time. None leaves that to Slurm.
    """

    def __init__(
        self, simulator: Simulator, study_folder: Path, settings_text: str, jobs: int | None
    ) -> None:
        self._settings = read_settings(settings_text)
        self._folder = study_folder.absolute()
        require_slurm(self._folder)
        self._simulator = simulator
        self._at_once = jobs
        self._receipts = Receipts(self._folder, simulator)
        self._receipts.folder.mkdir(parents=True, exist_ok=True)
        self._made_with = f"{self._receipts.fingerprint} {sorted(self._settings.items())}"
        self._earlier = {
            receipt_name(task): (array, index)
            for array in Array.all_of(self._folder)
            for index, task in enumerate(array.tasks)
        }
        self._unsent: list[Task] = []
        self._jobs: dict[str, _Job] = {}  # by their receipts' names
        self._collected: list[tuple[Task, Outcome]] = []
        self._resubmissions: Counter[str] = Counter()
        self._array_size = LARGEST_ARRAY
        self._said: set[str] = set()
        self._started = time.monotonic()
        self._receipts_due = self._started
        self._queue_due = self._started

    def room(self) -> int:
        return sys.maxsize

    def submit(self, tasks: Sequence[Task]) -> None:
        has_inherited = False
        for task in tasks:
            name = receipt_name(task)
            if (outcome := self._receipts.read(task)) is not None:
                self._collected.append((task, outcome))
            elif name in self._earlier:
                self._jobs[name] = _Job(task, *self._earlier.pop(name))
                has_inherited = True
            else:
                self._unsent.append(task)
        if has_inherited:
            self._review_jobs()
        self._send()

    def collect(self, seconds: float) -> list[tuple[Task, Outcome]]:
        deadline = time.monotonic() + seconds
        while True:
            if time.monotonic() >= self._receipts_due:
                self._gather_receipts()
            if time.monotonic() >= self._queue_due:
                self._review_jobs()
                self._send()
            if self._collected or time.monotonic() >= deadline:
                collected, self._collected = self._collected, []
                return collected
            wake = min(deadline, self._receipts_due, self._queue_due)
            time.sleep(max(wake - time.monotonic(), 0))

    def close(self) -> list[tuple[Task, Outcome]]:
        self._gather_receipts()
        if self._jobs:
            names = sorted({job.array.name for job in self._jobs.values()})
            LOG.info(
                f"Slurm still has {counted(len(self._jobs), 'run')}, which the same command will "
                f"collect. To end them: {'; '.join(f'scancel --name={name}' for name in names)}"
            )
        self._jobs.clear()
        collected, self._collected = self._collected, []
        return collected

    def _send(self) -> None:
        """Submit as many of the unsent runs as Slurm will take now."""
        while self._unsent:
            tasks = self._unsent[: self._array_size]
            array = Array.create(self._folder, tasks, self._made_with)
            settings = self._settings_for(len(tasks))
            try:
                number = array.submit(self._simulator, self._receipts, settings, self._at_once)
                alive_at = time.monotonic()
            except RefusedError as refusal:
                if _NO_ANSWER in str(refusal):  # Slurm may have taken it even so: squeue will tell
                    self._warn_once(str(refusal))
                    number = ""
                    alive_at = None
                else:
                    array.discard()
                    if self._should_wait_after(refusal, len(tasks)):
                        return
                    continue
            for index, task in enumerate(tasks):
                self._jobs[receipt_name(task)] = _Job(task, array, index, alive_at, number)
            del self._unsent[: len(tasks)]
            if "time" not in self._settings:
                self._say_once("The Slurm settings give no time, so the partition's default holds.")

    def _settings_for(self, count: int) -> dict[str, str | bool]:
        """Return the settings for a new array. Slurm's limit on runs at a time is for each one."""
        if self._at_once is None or len(self._jobs) + count <= self._at_once:
            return self._settings
        ahead = sorted({job.number for job in self._jobs.values() if job.number})
        if not ahead:
            return self._settings
        dependency = ":".join(["afterany", *ahead])
        if "dependency" in self._settings:
            dependency += f",{self._settings['dependency']}"
        return {**self._settings, "dependency": dependency}

    def _should_wait_after(self, refusal: RefusedError, count: int) -> bool:
        """Decide between waiting and trying a smaller array. Raise the refusal if neither helps."""
        is_too_many = _TOO_MANY.search(str(refusal)) is not None
        if is_too_many and self._jobs:
            self._warn_once(
                "Slurm takes no more jobs for now, so the rest are submitted as others end. "
                "That happens only while this command runs"
            )
            return True
        if count > 1 and (is_too_many or _TOO_LARGE in str(refusal)):
            self._array_size = count // 2
            return False
        raise refusal

    def _gather_receipts(self) -> None:
        start = time.monotonic()
        for name in self._receipts.names() & self._jobs.keys():
            task = self._jobs[name].task
            if (outcome := self._receipts.read(task)) is not None:
                self._settle(task, outcome)
        seconds = time.monotonic() - start
        self._receipts_due = time.monotonic() + max(RECEIPT_SECONDS, 10 * seconds)

    def _review_jobs(self) -> None:
        """Deal with the jobs that have ended with no receipt."""
        pause = QUEUE_SECONDS * (1 + (time.monotonic() - self._started) / 10)
        self._queue_due = time.monotonic() + min(pause, SLOWEST_QUEUE_SECONDS)
        if not self._jobs:
            return
        try:
            queue = Queue(job.array for job in self._jobs.values())
        except BackendError as error:
            self._warn_once(f"{error}. Finished runs are still collected, and it is asked again")
            return
        self._gather_receipts()  # after squeue, so that a job which has just ended shows its own
        logs: dict[str, dict[int, Path]] = {}  # each array's folder is listed once at most
        for job in list(self._jobs.values()):
            status = queue.status(job.array, job.index)
            if status is not None and status.state not in _ENDED:
                job.alive_at = time.monotonic()
                job.number = status.array
                if status.state == "PENDING" and _STUCK.search(status.reason):
                    self._warn_once(f"Slurm is not starting some jobs, and says {status.reason}")
            else:
                if job.array.name not in logs:
                    logs[job.array.name] = job.array.logs()
                path = logs[job.array.name].get(job.index)
                self._review_ended(job, status, end_of_log(path) if path else None)

    def _review_ended(self, job: _Job, status: JobStatus | None, log: str | None) -> None:
        state = status.state if status else _state_in(log)
        was_watched = job.alive_at is not None
        if state is None and log is None and not was_watched and not job.array.is_accepted():
            if 0 <= time.time() - job.array.created < SBATCH_SECONDS:
                self._say_once("Waiting to see whether Slurm took the last jobs that it was given.")
            else:
                self._resubmit(job, "Slurm did not take its job", "")
        elif state is None and log is None and was_watched:  # Slurm keeps no trace of such a job
            self._fail(job, _CANCELLED, "It had not started.")
        elif state in (None, "COMPLETED"):
            if not self._may_yet_show_receipt(job):
                self._resubmit(job, "its Slurm job ended with no result", log or "")
        elif state in _MISHAPS:
            self._resubmit(job, f"its Slurm job ended as {state}", log or "")
        elif not was_watched and self._deserves_new_start(job, state, log):
            self._resubmit(job, _FAILURES[state], log or "")
        elif state == "FAILED" and log is None:
            detail = f"Every node must have {self._folder} under that path."
            self._fail(job, "its Slurm job could not write into the study's folder", detail)
        else:
            self._fail(job, _FAILURES[state], log or "")

    def _may_yet_show_receipt(self, job: _Job) -> bool:
        if job.array.made_with != self._made_with and self._receipts.has(job.task):
            return False  # it is for a failure that no longer counts
        return job.alive_at is not None and time.monotonic() < job.alive_at + FILE_SECONDS

    def _deserves_new_start(self, job: _Job, state: str, log: str | None) -> bool:
        """Say whether a job that came to grief before this command might do better now.

        A user who cancels jobs and then gives the command again wants the runs made.
        """
        return state == "CANCELLED" or log is None or job.array.made_with != self._made_with

    def _resubmit(self, job: _Job, failure: str, detail: str) -> None:
        name = receipt_name(job.task)
        self._resubmissions[name] += 1
        if self._resubmissions[name] > MOST_RESUBMISSIONS:
            self._fail(job, failure, detail)
        else:
            del self._jobs[name]
            self._unsent.append(job.task)

    def _fail(self, job: _Job, failure: str, detail: str) -> None:
        folder = job.array.folder.relative_to(self._folder).as_posix()
        self._settle(job.task, Outcome({}, 0.0, failure, detail, folder))

    def _settle(self, task: Task, outcome: Outcome) -> None:
        del self._jobs[receipt_name(task)]
        self._collected.append((task, outcome))

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            LOG.info(message)

    def _warn_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warnings.warn(message, stacklevel=2)


def _state_in(log: str | None) -> str | None:
    """Return how a job ended that Slurm has forgotten, if its output shows that."""
    shown = (state for words, state in _STATES_IN_LOGS.items() if words in (log or ""))
    return next(shown, None)

"""A Dask cluster as the place where a study's runs are made."""

from __future__ import annotations

import queue
import secrets
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent import futures
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from .._backends.cluster import CONNECT_SECONDS, cluster_failure, in_background
from .._support.errors import LOG, BackendError, InputError, first_line, import_optional
from . import dask_worker
from .protocol import Outcome, Simulator, Task
from .receipts import Receipts, receipt_name

_CENSUS_SECONDS = 1.0
_HALT_SECONDS = 20.0

_Out = TypeVar("_Out")


class DaskPool:
    """Makes runs on the workers of a Dask cluster.

    Parameters
    ----------
    study_folder : Path or None
        Every worker must have it under the same path. With None, nothing is written.
    client : distributed.Client
        It is left open.
    jobs : int or None
        The most runs at a time. None gives one to each thread that the cluster has just then.
    """

    def __init__(
        self, simulator: Simulator, study_folder: Path | None, client: Any, jobs: int | None
    ) -> None:
        self._killed_worker = import_optional("distributed", "a cluster", "dask").KilledWorker
        self._client = client
        self._jobs = jobs
        self._receipts = None
        if study_folder is not None:
            self._receipts = Receipts(study_folder.absolute(), simulator)
            self._receipts.folder.mkdir(parents=True, exist_ok=True)
        self._order = dask_worker.Order(simulator, self._receipts, f".{secrets.token_hex(8)}")
        self._submitted: dict[Any, Task] = {}  # by their futures
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._lost: list[Any] = []  # futures whose worker died with the outcome in hand
        self._collected: list[tuple[Task, Outcome]] = []
        self._inherited: list[Task] = []  # which workers are still making for a killed command
        self._has_said_waiting = False
        self._threads, self._left_under_way = _answer(self._take_census)
        self._census: futures.Future[tuple[int, set[str]]] | None = None
        self._census_time = time.monotonic()
        if self._receipts is not None:
            (self._receipts.folder / self._order.pool).touch()

    def room(self) -> int:
        # An adaptive cluster starts its first worker only for a task.
        most = self._jobs or max(self._threads, 1)
        return max(most - len(self._submitted) - len(self._inherited), 0)

    def submit(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            if receipt_name(task) in self._left_under_way:
                self._inherited.append(task)
            else:
                self._send(task)

    def collect(self, seconds: float) -> list[tuple[Task, Outcome]]:
        self._follow_cluster()
        with suppress(queue.Empty):
            self._receive(self._ended.get(timeout=seconds))
            while True:
                self._receive(self._ended.get_nowait())
        collected, self._collected = self._collected, []
        return collected

    def close(self) -> list[tuple[Task, Outcome]]:
        if self._submitted or self._inherited:
            self._halt()
        finished, self._collected = self._collected, []
        unsettled = [*self._submitted.items(), *((None, task) for task in self._inherited)]
        for future, task in unsettled:
            outcome = self._last_word(future, task)
            if outcome is not None:
                finished.append((task, outcome))
        if self._submitted:
            with suppress(BackendError):  # the scheduler may be gone
                _answer(partial(self._client.cancel, list(self._submitted)))
        self._submitted.clear()
        self._inherited.clear()
        if self._receipts is not None:
            with suppress(OSError):
                (self._receipts.folder / self._order.pool).unlink()
        return finished

    def _send(self, task: Task) -> None:
        # In a partial, the user's text cannot be taken for the key of another task.
        call = partial(dask_worker.make, self._order, task)
        key = f"fslhd-run-{secrets.token_hex(16)}"
        try:
            future = self._client.submit(call, key=key, pure=False)
        except Exception as error:
            raise cluster_failure(error) from error
        self._submitted[future] = task
        future.add_done_callback(self._ended.put)

    def _receive(self, future: Any) -> None:
        task = self._submitted[future]
        try:
            outcome = self._outcome(future, task)
        except self._killed_worker as error:
            failure = "every Dask worker that started it died"
            outcome = Outcome({}, 0.0, failure, first_line(error))
        except (futures.TimeoutError, TimeoutError):
            self._lost.append(future)
            return
        except (BackendError, InputError):
            raise
        except futures.CancelledError as error:
            raise BackendError("the Dask scheduler is gone, or has cancelled the runs") from error
        except Exception as error:
            raise cluster_failure(error) from error
        del self._submitted[future]
        if outcome is None:  # an earlier command's stop caught it
            self._send(task)
        else:
            self._collected.append((task, outcome))

    def _outcome(self, future: Any, task: Task) -> Outcome | None:
        """Return an ended run's outcome. Its receipt needs no worker, so that comes first."""
        outcome = self._receipts.read(task) if self._receipts else None
        if outcome is None and future.status in ("pending", "lost"):
            raise TimeoutError
        return outcome or future.result(timeout=CONNECT_SECONDS)

    def _last_word(self, future: Any, task: Task) -> Outcome | None:
        """Return a run's outcome if it can be had at once."""
        with suppress(Exception):  # whatever went wrong, the run is only made again
            if future is not None and future.status == "finished":
                return self._outcome(future, task)
            if self._receipts is not None:
                return self._receipts.read(task)
        return None

    def _ask_workers(self, question: Callable[..., list[str]], *arguments: str) -> set[str]:
        answers = self._client.run(question, *arguments, on_error="ignore")
        return {name for names in answers.values() for name in names}

    def _take_census(self, *, with_runs: bool = True) -> tuple[int, set[str]]:
        """Return the cluster's threads, and this study's runs that its workers are making."""
        threads = sum(self._client.nthreads().values())
        if not with_runs:
            return threads, set()
        return threads, self._ask_workers(dask_worker.under_way, self._order.study)

    def _follow_cluster(self) -> None:
        """Keep up with workers that come and go, and never wait for the scheduler."""
        if self._census is None:
            if time.monotonic() > self._census_time + _CENSUS_SECONDS:
                with_runs = bool(self._left_under_way)
                self._census = in_background(partial(self._take_census, with_runs=with_runs))
        elif self._census.done():
            with suppress(Exception):  # a scheduler that is gone for good cancels our futures
                self._threads, still_under_way = self._census.result()
                self._left_under_way &= still_under_way
            if self._client.status == "closed":
                raise BackendError("the Dask scheduler is gone")
            self._census = None
            self._census_time = time.monotonic()
            inherited, self._inherited = self._inherited, []
            self.submit(inherited)
            while self._lost:  # Dask is running them again
                self._lost.pop().add_done_callback(self._ended.put)
        if self._threads == 0 and not self._has_said_waiting:
            LOG.info("The Dask cluster has no workers just now. Waiting for one; Ctrl-C stops.")
        self._has_said_waiting = self._threads == 0

    def _halt(self) -> None:
        """End the simulators on every worker, and wait until they have gone."""
        ask = partial(self._ask_workers, dask_worker.halt, self._order.study, self._order.pool)
        deadline = time.monotonic() + _HALT_SECONDS
        # A second Ctrl-C only cuts the wait short, so that finished runs are still handed over.
        with suppress(BackendError, KeyboardInterrupt):
            while time.monotonic() < deadline:
                if not _answer(ask):
                    return
                time.sleep(0.05)
        warnings.warn("some runs could not be stopped on the Dask workers", stacklevel=2)


def _answer(call: Callable[[], _Out]) -> _Out:
    """Return the result of a call that a sound cluster answers at once."""
    answer = in_background(call)
    if futures.wait([answer], CONNECT_SECONDS).not_done:
        raise BackendError(f"the Dask cluster gave no answer in {CONNECT_SECONDS:g} seconds")
    if error := answer.exception():
        raise cluster_failure(error) from error
    return answer.result()

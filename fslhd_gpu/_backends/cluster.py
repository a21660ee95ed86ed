"""A Dask cluster as a backend. Each worker thread takes a shard of the chains.

A task carries its chains' whole state out and back, so it depends on no earlier task, and Dask can
run it again anywhere.
"""

from __future__ import annotations

import asyncio
import os
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent import futures
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

from .._model.lattices.genomes import Generation, Genomes
from .._model.problem.problem import Problem
from .._support.arrays import LevelArray, Scores
from .._support.errors import BackendError, InputError, first_line, import_optional
from .._support.pulse import pulse
from .protocol import Backend, Batch, Capacity, Choice, Screened, Snapshot, Workload
from .sharded import ShardedBackend
from .stages import Launch
from .summary import Summary

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 120.0  # how long a cluster may have no worker
_WAIT_SECONDS = 0.1
_LAUNCH_SECONDS = 0.4  # long enough to repay a round trip
_ROUND_TRIP = 0.015  # seconds

_Out = TypeVar("_Out")


class Seat(NamedTuple):
    """A worker's place among those that see the same GPUs, and the threads of each of them."""

    place: int
    threads: tuple[int, ...]

    def threads_beside_its_gpu(self, gpus: int) -> int:
        """Return the threads that would be idle if it took a GPU: its own, and its share."""
        return sum(self.threads[self.place :: gpus])


ALONE = Seat(0, (1,))


class Chooser(Protocol):
    """Picks a backend on the machine that it is called on."""

    def host(self) -> Backend: ...
    def choose(self, problem: Problem, workload: Workload, seat: Seat) -> Choice: ...


@contextmanager
def connection(client: Any, scheduler: Any) -> Iterator[Any]:
    """Yield the user's client, or one of our own for an address, or None for no cluster."""
    if client is not None and scheduler is not None:
        raise InputError("give a client or a scheduler address, not both")
    if client is not None and not hasattr(client, "nthreads"):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r}")
    if getattr(client, "asynchronous", False):
        raise InputError("the client is asynchronous: give one made without asynchronous=True")
    if scheduler is None:
        yield client
        return
    distributed = import_optional("distributed", "a cluster", "dask")
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler must be an address like tcp://host:8786, not {scheduler!r}")
    own = _connect(distributed, scheduler)
    try:
        yield own
    finally:
        own.close()


def in_background(call: Callable[[], _Out]) -> futures.Future[_Out]:
    """Run a blocking call of Dask on a thread that cannot keep the program from ending.

    Dask's own timeouts cancel the call. During a transfer, that breaks the client's connection.
    """
    outcome: futures.Future[_Out] = futures.Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def _connect(distributed: Any, address: str) -> Any:
    # Dask's own timeout does not cover a port that accepts a connection and then says nothing.
    attempt = in_background(
        lambda: distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    )
    cause = f"no answer in {CONNECT_SECONDS:g} seconds"
    if futures.wait([attempt], CONNECT_SECONDS + 1).not_done:
        attempt.add_done_callback(lambda late: late.exception() or late.result().close())
    elif error := attempt.exception():
        cause = first_line(error)
    else:
        return attempt.result()
    raise BackendError(f"cannot reach the Dask scheduler at {address}: {cause}")


@dataclass(frozen=True)
class _Tasks:
    """What workers run. Each picks its own best backend."""

    hardware: Chooser
    workload: Workload
    seat: Seat

    def _backend(self, problem: Problem) -> Backend:
        return self.hardware.choose(problem, self.workload, self.seat).backend

    def description(self, problem: Problem) -> tuple[str, Capacity, int]:
        choice = self.hardware.choose(problem, self.workload, self.seat)
        return choice.backend.name, choice.capacity(problem), choice.backend.batch_limit(problem)

    def start(self, batch: Batch, given: Mapping[int, LevelArray]) -> Snapshot:
        return self._backend(batch.problem).start(batch, given).snapshot()

    def advance(self, batch: Batch, snapshot: Snapshot, launch: Launch) -> Snapshot:
        chains = self._backend(batch.problem).restore(batch, snapshot)
        chains.advance(launch)
        return chains.snapshot()

    def survey(self, batch: Batch, thresholds: Sequence[float] = ()) -> Summary:
        return self._backend(batch.problem).survey(batch, thresholds)

    def screen(self, batch: Batch, parents: Genomes, generation: Generation) -> Screened:
        return self._backend(batch.problem).screen(batch, parents, generation)


class _Worker:
    """One thread of one worker, or of whichever worker Dask finds in its place."""

    def __init__(
        self, client: Any, address: str, tasks: _Tasks, description: tuple[str, Capacity, int]
    ) -> None:
        self._client, self._address, self.tasks = client, address, tasks
        self.name, self._capacity, self._batch_limit = description

    def run(self, task: Callable[..., _Out], *arguments: Any) -> _Out:
        try:
            future = self._client.submit(
                task, *arguments, pure=False, workers=[self._address], allow_other_workers=True
            )
            result: _Out = _outcome(self._client, future)
            return result
        except (BackendError, InputError):
            raise
        except Exception as error:
            raise cluster_failure(error) from error

    def capacity(self, problem: Problem) -> Capacity:
        return replace(self._capacity, launch_seconds=_LAUNCH_SECONDS, launch_overhead=_ROUND_TRIP)

    def batch_limit(self, problem: Problem) -> int:
        return self._batch_limit

    def build(self, batch: Batch) -> LevelArray:
        return self.tasks.hardware.host().build(batch)

    def start(self, batch: Batch, given: Mapping[int, LevelArray]) -> _RemoteChains:
        snapshot = self.run(self.tasks.start, batch, given)
        return _RemoteChains(self, batch.part(0, len(snapshot.records)), snapshot)

    def restore(self, batch: Batch, snapshot: Snapshot) -> _RemoteChains:
        return _RemoteChains(self, batch, snapshot)

    def survey(self, batch: Batch, thresholds: Sequence[float] = ()) -> Summary:
        return self.run(self.tasks.survey, batch, thresholds)

    def score(self, problem: Problem, levels: LevelArray) -> Scores:
        return self.tasks.hardware.host().score(problem, levels)  # too small a job to send away

    def screen(self, batch: Batch, parents: Genomes, generation: Generation) -> Screened:
        return self.run(self.tasks.screen, batch, parents, generation)

    def lattices(self, problem: Problem, key: int, genomes: Genomes) -> LevelArray:
        return self.tasks.hardware.host().lattices(problem, key, genomes)


class _RemoteChains:
    def __init__(self, worker: _Worker, batch: Batch, snapshot: Snapshot) -> None:
        self._worker, self._batch, self._state = worker, batch, snapshot
        self.records = snapshot.records.copy()

    def advance(self, launch: Launch) -> None:
        task = self._worker.tasks.advance
        self._state = self._worker.run(task, self._batch, self.snapshot(), launch)
        self.records[:] = self._state.records

    def best(self, index: int) -> LevelArray:
        levels: LevelArray = self._state.best[index].copy()
        return levels

    def snapshot(self) -> Snapshot:
        return replace(self._state, records=self.records.copy())


def cluster_failure(error: BaseException) -> BackendError:
    """Return the error to show for one that came out of Dask."""
    message = f"the Dask cluster failed: {first_line(error)}"
    if isinstance(error, ImportError) or "deserializ" in str(error).lower():
        message += "; the scheduler and every worker need this version of fslhd-gpu installed"
    return BackendError(message)


def _awaited(client: Any, call: Callable[[], _Out]) -> _Out:
    """Wait for a call, which may be queued behind another user's, and heed Ctrl-C meanwhile."""
    answer, had_worker = in_background(call), time.monotonic()
    workers, asked = None, had_worker
    while futures.wait([answer], _WAIT_SECONDS).not_done:
        pulse()
        now = time.monotonic()
        if workers is None and now > asked + 1:
            workers, asked = in_background(client.nthreads), now
        elif workers is not None and workers.done():
            had_worker, workers = now if workers.result() else had_worker, None
        if now > had_worker + WORKER_SECONDS:
            raise BackendError(f"the Dask cluster has had no worker for {WORKER_SECONDS:g} seconds")
    return answer.result()


def _outcome(client: Any, task: Any) -> Any:
    """Return a task's result. Cancel it if we are stopped."""
    try:
        return _awaited(client, task.result)
    except (KeyboardInterrupt, BackendError):
        with suppress(Exception):  # the scheduler may be gone
            task.cancel()
        raise


def _wait_for_workers(client: Any) -> dict[str, int]:
    """Return the threads of each worker, once there is one."""
    while not (threads := client.nthreads()):
        # An adaptive cluster starts its first worker only for a task.
        _outcome(client, client.submit(int, pure=False))
    return dict(threads)


def _view_of_gpus() -> tuple[str | None, ...]:
    """Return what is equal for workers to which a device's number means the same GPU."""
    return socket.gethostname(), *map(os.environ.get, ("CUDA_VISIBLE_DEVICES", "SLURM_JOB_ID"))


async def _describe(
    tasks: Mapping[str, _Tasks], problem: Problem, dask_worker: Any
) -> tuple[str, Capacity, int]:
    # This is called on the worker's event loop, which must not wait for a compiler.
    return await asyncio.to_thread(tasks[dask_worker.address].description, problem)


def _answers(
    client: Any, addresses: Iterable[str], question: Callable[..., Any], *arguments: Any
) -> dict[str, Any]:
    """Return the answer of each worker that is still alive, in the order of their addresses."""
    ask = partial(client.run, question, *arguments, workers=[*addresses], on_error="return")
    answers = {}
    for address, answer in sorted(_awaited(client, ask).items()):
        if isinstance(answer, OSError):  # it has just died
            continue
        if isinstance(answer, BaseException):
            raise BackendError(f"the Dask worker {address} cannot run this: {first_line(answer)}")
        answers[address] = answer
    if not answers:
        raise BackendError("no worker of the Dask cluster answered")
    return answers


def _seat(address: str, views: Mapping[str, object], threads: Mapping[str, int]) -> Seat:
    peers = [other for other, view in views.items() if view == views[address]]
    return Seat(peers.index(address), tuple(threads[peer] for peer in peers))


def cluster_backend(
    client: Any, hardware: Chooser, problem: Problem, workload: Workload
) -> Backend:
    """Return a backend over the workers that the cluster has now."""
    try:
        threads = _wait_for_workers(client)
        views = _answers(client, threads, _view_of_gpus)
        tasks = {each: _Tasks(hardware, workload, _seat(each, views, threads)) for each in views}
        descriptions = _answers(client, tasks, _describe, tasks, problem)
    except BackendError:
        raise
    except Exception as error:
        raise cluster_failure(error) from error

    on_gpus = {address for address, (name, *_) in descriptions.items() if name == "cuda"}
    views_in_use = {views[address] for address in on_gpus}
    workers = []
    for address, description in descriptions.items():
        worker = _Worker(client, address, tasks[address], description)
        if address in on_gpus:
            workers.append(worker)
        elif views[address] not in views_in_use:  # otherwise a GPU was taken in its stead
            workers += [worker] * threads[address]
    return ShardedBackend(workers)

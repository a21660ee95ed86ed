"""Pools that need no cluster: threads of our own, and any `concurrent.futures.Executor`."""

import os
import queue
import threading
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError, Executor, Future
from contextlib import suppress
from functools import partial
from pathlib import Path

from .._support.errors import BackendError, InputError, first_line
from .function import FunctionSimulator
from .protocol import Outcome, Simulator, Stopped, Task

_CLOSING_SECONDS = 10.0  # which is more than it takes to end a tree of processes


class _Tally:
    """The runs that are under way, and how they ended. Any thread may report one.

    An error is raised only once every finished run has been handed over, so it loses none.
    """

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._changed = threading.Condition()
        self._under_way = 0
        self._finished: list[tuple[Task, Outcome]] = []
        self._error: BaseException | None = None

    def room(self) -> int:
        with self._changed:
            taken = self._under_way + len(self._finished)
            return 0 if self._error else max(self._jobs - taken, 0)

    def expect(self, count: int) -> None:
        with self._changed:
            self._under_way += count

    def report(self, task: Task, ending: Outcome | BaseException) -> None:
        with self._changed:
            self._under_way -= 1
            if isinstance(ending, Outcome):
                self._finished.append((task, ending))
            elif not isinstance(ending, Stopped):
                self._error = self._error or ending
            self._changed.notify()

    def collect(self, seconds: float) -> list[tuple[Task, Outcome]]:
        with self._changed:
            self._changed.wait_for(lambda: self._finished or self._error, seconds)
            if self._error and not self._finished:
                raise self._error
            finished, self._finished = self._finished, []
            return finished

    def close(self, seconds: float) -> list[tuple[Task, Outcome]]:
        # A second Ctrl-C only cuts the wait short.
        with self._changed:
            with suppress(KeyboardInterrupt):
                self._changed.wait_for(lambda: not self._under_way, seconds)
            finished, self._finished = self._finished, []
            return finished

    def is_idle(self) -> bool:
        return not self._under_way


class LocalPool:
    """Makes up to `jobs` runs at a time on this machine, each from a thread.

    A function with one job is called by the thread that collects, where Ctrl-C can reach it. In
    another thread it cannot be ended, so `close` leaves it to finish unheard.
    """

    def __init__(self, simulator: Simulator, study_folder: Path | None, jobs: int) -> None:
        self._stop = threading.Event()
        self._make = partial(simulator.make, study_folder=study_folder, stop=self._stop)
        self._is_function = isinstance(simulator, FunctionSimulator)
        self._most_threads = 0 if self._is_function and jobs == 1 else jobs
        self._threads = 0
        self._waiting: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self._tally = _Tally(jobs)

    def room(self) -> int:
        return self._tally.room()

    def submit(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            if self._threads < self._most_threads:
                threading.Thread(target=self._work, daemon=True).start()
                self._threads += 1
            self._tally.expect(1)
            self._waiting.put(task)

    def _work(self) -> None:
        while task := self._waiting.get():
            try:
                self._tally.report(task, self._make(task))
            except BaseException as error:
                self._tally.report(task, error)

    def collect(self, seconds: float) -> list[tuple[Task, Outcome]]:
        if self._most_threads:
            return self._tally.collect(seconds)
        # Quick calls are not batched, since each result must reach the journal at once.
        if self._waiting.empty():
            time.sleep(seconds)
        elif task := self._waiting.get():
            self._tally.report(task, self._make(task))
        return self._tally.collect(0)

    def close(self) -> list[tuple[Task, Outcome]]:
        self._stop.set()
        for _ in range(self._threads):
            self._waiting.put(None)
        return self._tally.close(0 if self._is_function else _CLOSING_SECONDS)


class _SharedStop(threading.Event):
    """An event that other processes see too, as a file that exists once it is set."""

    def __init__(self, path: Path | None) -> None:
        super().__init__()
        self._path = path

    def __reduce__(self) -> tuple[type, tuple[Path | None]]:
        return _SharedStop, (self._path,)

    def set(self) -> None:
        super().set()
        if self._path:
            with suppress(OSError):
                self._path.touch()

    def is_set(self) -> bool:
        return super().is_set() or bool(self._path and os.path.exists(self._path))

    def remove_file(self) -> None:
        if self._path:
            with suppress(OSError):
                self._path.unlink()


class ExecutorPool:
    """Keeps up to `jobs` runs in the user's executor, which it never shuts down."""

    def __init__(
        self, simulator: Simulator, study_folder: Path | None, executor: Executor, jobs: int
    ) -> None:
        self._simulator = simulator
        self._folder = study_folder and study_folder.absolute()
        self._executor = executor
        self._is_function = isinstance(simulator, FunctionSimulator)
        stop_file = self._folder and self._folder / f".stop-{os.urandom(6).hex()}"
        self._stop = _SharedStop(None if self._is_function else stop_file)
        self._futures: set[Future[Outcome]] = set()
        self._tally = _Tally(jobs)

    def room(self) -> int:
        return self._tally.room()

    def submit(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            future = self._executor.submit(self._simulator.make, task, self._folder, self._stop)
            self._tally.expect(1)
            self._futures.add(future)
            future.add_done_callback(partial(self._report, task))

    def _report(self, task: Task, future: Future[Outcome]) -> None:
        self._futures.discard(future)
        ending: Outcome | BaseException
        try:
            ending = future.result()
        except (InputError, OSError, MemoryError, Stopped, KeyboardInterrupt) as error:
            ending = error
        except CancelledError:
            ending = BackendError(f"the executor cancelled run {task.number}")
        except BaseException as error:
            ending = BackendError(f"the executor could not make a run: {first_line(error)}")
            ending.__cause__ = error
        self._tally.report(task, ending)

    def collect(self, seconds: float) -> list[tuple[Task, Outcome]]:
        return self._tally.collect(seconds)

    def close(self) -> list[tuple[Task, Outcome]]:
        if not self._tally.is_idle():
            self._stop.set()
        for future in self._futures.copy():
            future.cancel()
        finished = self._tally.close(0 if self._is_function else _CLOSING_SECONDS)
        if self._tally.is_idle():
            self._stop.remove_file()
        return finished

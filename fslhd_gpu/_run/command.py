"""A simulator that is a program."""

import os
import shlex
import subprocess
import threading
from collections.abc import Sequence
from pathlib import Path

from .._support import checks
from .._support.errors import InputError, doubt, listed
from .folders import ERRORS, OUTPUT, new_folder, require_room
from .inputs.command_line import CommandLine
from .inputs.files import InputFiles, digest
from .inputs.interpreters import scripts_run_by
from .inputs.placeholders import Fillable
from .processes.environment import Environment
from .processes.running import run_program
from .protocol import Outcome, Stopped, Task
from .results.numbers import Verdict
from .results.pieces import last_lines
from .results.reading import ResultReader


class CommandSimulator:
    """Runs a command in a new folder for each run, and reads the results that it leaves.

    A run with a bad exit status or a timeout has no results. What it printed may be an iteration
    that had not converged, or a number that was cut short.

    Parameters
    ----------
    command : str, or sequence of str
        With placeholders. Text is split into words first.
    templates, copies : sequence of paths
        What each run's folder gets, with its placeholders filled and as it is.
    responses : sequence of str
        The results that each run must give. By default, all that it gives are kept.
    reads : sequence of str
        More such results, each as `NAME=PATTERN` or `NAME@FILE=PATTERN`.
    timeout : float, optional
        In seconds.
    here : Path, optional
        What `{{here}}` stands for, and where paths start. By default it is the working folder.
    """

    def __init__(
        self,
        command: str | Sequence[str],
        templates: Sequence[str | Path] = (),
        copies: Sequence[str | Path] = (),
        responses: Sequence[str] = (),
        reads: Sequence[str] = (),
        timeout: float | None = None,
        here: Path | None = None,
    ) -> None:
        here = Path(os.path.abspath(here or "."))
        self._command = CommandLine(command, here)
        scripts = scripts_run_by([word.text for word in self._command.words])
        self._files = InputFiles(templates, copies, here, scripts)
        self._reader = ResultReader(responses, reads)
        self._timeout = None if timeout is None else checks.seconds("timeout", timeout)
        self._environment = Environment()
        self._headings: tuple[str, ...] = ()

    def _texts(self) -> list[Fillable]:
        return [*self._command.words, *(each.content for each in self._files.templates.values())]

    def description(self) -> dict[str, str]:
        parts = {"command": shlex.join(word.text for word in self._command.words)}
        for word, path in self._command.scripts().items():
            parts[f"script {word}"] = digest(path.read_bytes())
        for pattern in self._reader.patterns:
            parts[f"pattern for {pattern.name}"] = pattern.text
        return parts | self._files.description()

    def names_used(self) -> frozenset[str]:
        """Return the headings that its placeholders name, or before `check` all that they could."""
        return frozenset(name for text in self._texts() for name in text.names(self._headings))

    def check(self, tasks: Sequence[Task], *, is_local: bool) -> None:
        losses = [loss for text in self._texts() for loss in text.check(tasks)]
        for template in self._files.templates.values():
            for task in tasks:
                template.check(task)
        self._command.check(tasks, self._files.has, is_local=is_local)
        if tasks:
            self._headings = tuple(tasks[0].values)
        if losses:
            doubt(
                "a format loses digits, so the simulator will not get the sheet's own values: "
                + listed(losses, 3)
            )

    def preview(self, task: Task) -> str:
        join = subprocess.list2cmdline if os.name == "nt" else shlex.join
        return f"{join(self._command.filled(task))}  (with {listed(self._files.names())})"

    def make(self, task: Task, study_folder: Path | None, stop: threading.Event) -> Outcome:
        if study_folder is None:
            raise InputError("a command needs a folder for its runs")
        if stop.is_set():
            raise Stopped
        words = self._command.filled(task)
        folder = new_folder(task, study_folder)
        self._files.write(task, folder)
        before = self._reader.stamps(folder)
        variables = self._environment.variables()
        seconds, failure = run_program(words, folder, variables, self._timeout, stop)
        if failure:
            verdict = Verdict({}, failure, "")
        else:
            verdict = self._reader.read(folder, before, task.values)
        last_words = ""
        if verdict.failure:
            last_words = last_lines(folder / ERRORS) or last_lines(folder / OUTPUT)
        require_room(folder, last_words)
        detail = "\n".join(filter(None, (last_words, verdict.detail)))
        return Outcome(verdict.results, seconds, verdict.failure, detail, folder.name)

"""A run's command: its words with their values, and whether its program will be found."""

import os
import re
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from ..._support.errors import InputError, doubt
from ..protocol import Task
from . import interpreters
from .placeholders import PLACEHOLDER, Fillable
from .words import split

_HERE = re.compile(r"\{\{\s*here\s*\}\}")
_PLAIN_NAME = re.compile(r"\w[\w .+-]*")


class CommandLine:
    """A command, as text or as a sequence of words, that was given in the folder `here`."""

    def __init__(self, command: str | Sequence[str], here: Path) -> None:
        words = split(command) if isinstance(command, str) else [*map(str, command)]
        if not words or not words[0]:
            raise InputError("the command is empty: name the program that makes a run")
        self.words = [Fillable(word, "the command", here) for word in words]
        self._here = here
        self._code = interpreters.places_of_code(words)

    def filled(self, task: Task) -> list[str]:
        """Return a run's words. Refuse values that would be taken for code, or for a program."""
        words = [word.filled(task) for word in self.words]
        if any("\0" in word for word in words):
            raise InputError(f"run {task.number} has a null character, which no command can hold")
        for label in self.words[0].labels(task):
            if PLACEHOLDER.fullmatch(self.words[0].text) or not _PLAIN_NAME.fullmatch(label):
                raise InputError(
                    f"the value {label!r} of run {task.number} may not choose the program: a plain "
                    "word may be a part of its name, as in {{here}}/solve_{{slice}}"
                )
        if os.name == "nt" and not os.path.dirname(words[0]):
            # Windows itself finds only an .exe, and looks beside Python before it looks in PATH.
            words[0] = _on_path(words[0]) or words[0]
        is_batch = interpreters.is_batch_file(words[0])
        for place in range(len(words)) if is_batch else self._code:
            interpreters.refuse_syntax(self.words[place], task)
        if is_batch:
            interpreters.refuse_batch_syntax(words)
        return words

    def scripts(self) -> dict[str, Path]:
        """Return the scripts that every run's command names by a full path, by their words."""
        paths = {word.text: str(self._here).join(_HERE.split(word.text)) for word in self.words}
        return {
            word: Path(path)
            for word, path in paths.items()
            if interpreters.is_script(path) and os.path.isabs(path) and os.path.isfile(path)
        }

    def check(
        self, tasks: Sequence[Task], is_supplied: Callable[[str], bool], *, is_local: bool
    ) -> None:
        """Refuse a program or a script that would not be found from a run's folder.

        `is_supplied` says whether that folder will have a path. Unless `is_local`, the runs are
        made on machines that may have other programs than this one.
        """
        programs = {}
        for task in tasks:
            words = self.filled(task)
            programs[words[0]] = words
        for program, words in programs.items():
            self._check_program(program, is_supplied, is_local)
            is_main_script = interpreters.is_interpreter(program)
            for place, word in enumerate(words):
                if place == 0 or word.startswith("-"):
                    continue
                is_code = place in self._code and " " in word
                may_be_script = is_main_script and not is_code
                is_main_script = False
                if is_supplied(word):
                    continue
                if may_be_script and interpreters.is_script(word):
                    self._check_script(word, is_local)
                elif self.words[place].text == word and not os.path.isabs(word):
                    self._check_argument(word)

    def _check_program(
        self, program: str, is_supplied: Callable[[str], bool], is_local: bool
    ) -> None:
        if os.path.isabs(program):
            if is_local and not os.path.isfile(program) and not shutil.which(program + ".exe"):
                raise InputError(f"the program {program} does not exist")
            if is_local and os.name != "nt" and not os.access(program, os.X_OK):
                raise InputError(
                    f"{program} may not be run as a program: put its interpreter before it, "
                    "such as python or sh, or allow it with chmod +x"
                )
        elif os.path.dirname(program):
            if not is_supplied(program):
                raise InputError(_not_in_folder(program))
        elif not _on_path(program):
            if is_supplied(program):
                raise InputError(f"the program {program} is not on PATH: write ./{program}")
            if os.path.isfile(self._here / program):
                raise InputError(_not_in_folder(program))
            if is_local:
                raise InputError(
                    f"the program {program!r} was not found: install it, or give its full path, "
                    "in quotes if that has spaces"
                )

    def _check_script(self, script: str, is_local: bool) -> None:
        if not os.path.isabs(script):
            raise InputError(_not_in_folder(script))
        if is_local and not os.path.exists(script):
            raise InputError(f"the script {script} does not exist")

    def _check_argument(self, word: str) -> None:
        if not os.path.isfile(self._here / word):
            return
        if interpreters.is_script(word):
            raise InputError(_not_in_folder(word))
        # It may as well be the name of an output, left from a run by hand.
        doubt(f"if the simulator reads it, {_not_in_folder(word)}")


def _on_path(program: str) -> str | None:
    """Return where PATH has a program. A relative answer would not hold in a run's folder."""
    for folder in filter(os.path.isabs, os.get_exec_path()):
        suffixes = os.environ.get("PATHEXT", ".exe").split(";") if os.name == "nt" else []
        for suffix in [*suffixes, ""]:
            path = os.path.join(folder, program + suffix)
            if os.path.isfile(path) and os.access(path, os.X_OK):
                return path
    return None


def _not_in_folder(path: str) -> str:
    return (
        f"{path} will not be found, since each run has a folder of its own: write "
        "{{here}}/" + f"{path.removeprefix('./')}, or give it to --copy or --template"
    )

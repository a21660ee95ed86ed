"""Keeps a sheet's text from being taken for code, where a command or a template is a script."""

import re
from collections.abc import Sequence
from pathlib import PureWindowsPath

from ..._support.errors import InputError
from ..protocol import Task
from .placeholders import Fillable

_SCRIPT_SUFFIXES = {
    ".bash", ".bat", ".cmd", ".jl", ".js", ".lua", ".m", ".pl", ".ps1", ".py", ".r", ".rb", ".sh",
    ".tcl", ".vbs",
}  # fmt: skip
_INTERPRETER = re.compile(
    r"(ba|da|z|k|c|tc|fi)?sh|py(thon|py)?[\d.]*w?|perl|ruby|node|julia|r|rscript|octave|matlab|lua"
    r"|nodejs|octave-cli|gnuplot|php"
)
_CODE_FOLLOWS = re.compile(r"-[A-Za-z]{0,3}[eE]|-[A-Za-z]*c[A-Za-z]*|--eval|--command|-r")
# These join all their arguments into a line, and hand that to a shell.
_JOINERS = {"cmd", "powershell", "pwsh", "ssh", "wsl"}
_SYNTAX = re.compile(r"""[`$;&|<>\\"'‘’“”(){}\[\]%!^*?#~\x00-\x1f]""")
_BATCH_SYNTAX = re.compile(r"[&|<>^%!]")


def _program(word: str) -> str:
    return PureWindowsPath(word).name.lower().removesuffix(".exe")


def is_interpreter(word: str) -> bool:
    """Say whether a word names a program that runs scripts."""
    return bool(_INTERPRETER.fullmatch(_program(word)))


def is_script(name: str) -> bool:
    """Say whether a file's name is that of a script."""
    return PureWindowsPath(name).suffix.lower() in _SCRIPT_SUFFIXES


def is_batch_file(name: str) -> bool:
    """Say whether Windows would hand a program's whole command to `cmd.exe`."""
    return name.lower().rstrip(". ").endswith((".bat", ".cmd"))


def places_of_code(words: Sequence[str]) -> set[int]:
    """Return which words of a command a shell or an interpreter will read as code."""
    places: set[int] = set()
    has_interpreter = False
    awaits_code = False
    for place, word in enumerate(words):
        if is_batch_file(word) or _program(word) in _JOINERS:
            return places | set(range(place, len(words)))
        if has_interpreter and word.startswith("-"):
            places.add(place)  # the code may be joined to its flag
            awaits_code = awaits_code or bool(_CODE_FOLLOWS.fullmatch(word))
        elif awaits_code or is_script(word):
            if awaits_code:
                places.add(place)
            # More code may follow some code, but the flags after a script are its own.
            has_interpreter = has_interpreter and (" " in word or not is_script(word))
            awaits_code = False
        elif is_interpreter(word):
            has_interpreter = True
    return places


def scripts_run_by(words: Sequence[str]) -> set[str]:
    """Return the words that an interpreter takes for its script, whatever their suffixes."""
    scripts = set()
    awaits_script = False
    for word in words:
        if word == "-m":  # what follows Python's module is data
            awaits_script = False
        elif not word.startswith("-"):
            if awaits_script:
                scripts.add(word)
            awaits_script = is_interpreter(word)
    return scripts


def refuse_syntax(code: Fillable, task: Task) -> None:
    """Refuse a run whose text would be more than text in some code."""
    for label in code.labels(task):
        if found := _SYNTAX.search(label):
            raise InputError(
                f"run {task.number} has the value {label!r}, whose {found[0]!r} would be read as "
                f"code in {code.source}: rename it, or have the script read inputs.json"
            )


def refuse_batch_syntax(words: Sequence[str]) -> None:
    """Refuse a batch file's command if `cmd.exe` would change it, as it does a path with `R&D`."""
    for word in words:
        if found := _BATCH_SYNTAX.search(word):
            raise InputError(
                f"cmd.exe runs {words[0]}, and would read the {found[0]!r} in {word!r} as code: "
                "rename that, or start the simulator without a batch file"
            )

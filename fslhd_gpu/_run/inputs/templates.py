"""An input file with placeholders. All its other bytes reach the run as they are."""

import stat
from pathlib import Path

from ..._support.errors import InputError
from ..encodings import encoding_of
from ..protocol import Task
from . import interpreters
from .placeholders import Fillable

_MOST_BYTES = 2**28


class Template:
    """A template, read once, so that an edit during a study cannot reach half of its runs.

    `is_run` says that the command hands it to an interpreter.
    """

    def __init__(self, path: Path, here: Path, *, is_run: bool = False) -> None:
        if path.is_dir():
            raise InputError(f"the template {path} is a folder: give it to --copy")
        try:
            status = path.stat()
            if status.st_size > _MOST_BYTES:
                raise InputError(f"the template {path} is too large: give its fixed part to --copy")
            data = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the template {path}: {error.strerror}") from None
        if data.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
            raise InputError(f"the template {path} is not text: give it to --copy")
        self._encoding = encoding_of(data)
        self._errors = "surrogateescape" if self._encoding == "cp1252" else "surrogatepass"
        try:
            text = data.decode(self._encoding, self._errors)
        except UnicodeError:
            raise InputError(f"the template {path} is damaged: save it as UTF-8") from None
        self.content = Fillable(text, path.name, here)
        self._is_executable = bool(status.st_mode & stat.S_IXUSR)
        self._is_script = is_run or interpreters.is_script(path.name) or text.startswith("#!")

    def check(self, task: Task) -> None:
        """Refuse a run whose text cannot be put into the file as plain text."""
        if self._is_script:
            interpreters.refuse_syntax(self.content, task)
        for label in self.content.labels(task):
            if "\n" in label or "\r" in label:
                raise InputError(
                    f"run {task.number} has the value {label!r}, which would add a line to "
                    f"{self.content.source}: take out its line break"
                )
            self._encoded(label)

    def _encoded(self, text: str) -> bytes:
        try:
            return text.encode(self._encoding, self._errors)
        except UnicodeEncodeError as error:
            raise InputError(
                f"the encoding of {self.content.source} has no {text[error.start]!r}: "
                "save the template as UTF-8"
            ) from None

    def write(self, task: Task, target: Path) -> None:
        """Write the file for a run."""
        self.check(task)
        target.write_bytes(self._encoded(self.content.filled(task)))
        if self._is_executable:
            target.chmod(target.stat().st_mode | stat.S_IXUSR)

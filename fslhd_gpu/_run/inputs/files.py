"""The files that a run's folder starts with: templates, copies, and `inputs.json`."""

import hashlib
import json
import os
import shutil
import stat
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from ..._support.errors import InputError
from ..folders import ERRORS, INPUTS, OUTPUT
from ..protocol import Task
from .formats import in_full
from .templates import Template

_MOST_BYTES_COMPARED = 2**24  # of each copy, besides its size


def digest(data: bytes) -> str:
    """Return a short text that changes with some bytes."""
    return hashlib.sha256(data).hexdigest()[:16]


def _contents(
    source: Path, place: Path, above: tuple[Path, ...] = ()
) -> Iterator[tuple[Path, Path]]:
    """Yield a file, or a folder and all that it holds, each with its place in a run's folder.

    Links are followed, so that a simulator never writes through one into the original.
    """
    if source.is_file():
        yield source, place
    elif source.is_dir():
        if source.resolve() in above:
            raise InputError(f"cannot copy {source}, which is a link to a folder that holds it")
        yield source, place
        for each in sorted(source.iterdir()):
            yield from _contents(each, place / each.name, (*above, source.resolve()))


class InputFiles:
    """Templates and copies, whose paths start from `here`.

    Each keeps its own name in a run's folder. A template within a copied folder keeps its place.
    `scripts` are the paths, in that folder, that the command hands to an interpreter.
    """

    def __init__(
        self,
        templates: Sequence[str | Path],
        copies: Sequence[str | Path],
        here: Path,
        scripts: Collection[str],
    ) -> None:
        def full(paths: Sequence[str | Path]) -> list[Path]:
            paths = [os.path.abspath(here / os.path.expanduser(path)) for path in paths]
            return [*map(Path, dict.fromkeys(paths))]

        self._copies = [path for path in full(copies) if path not in full(templates)]
        for path in self._copies:
            if not path.exists():
                raise InputError(f"cannot copy {path}: it does not exist")
        self.templates = {}
        sources = {name: f"the run's own {name}" for name in (INPUTS, OUTPUT, ERRORS)}
        for path in [*self._copies, *full(templates)]:
            place = Path(path.name) if path in self._copies else self._place_of_template(path)
            # Some systems do not tell capitals apart.
            other = sources.setdefault(str(place).casefold(), str(path))
            if other != str(path):
                raise InputError(f"{path} would replace {other} in a run's folder: rename it")
            if path not in self._copies:
                self.templates[place] = Template(path, here, is_run=place in map(Path, scripts))

    def _place_of_template(self, path: Path) -> Path:
        for copy in self._copies:
            if copy in path.parents:
                return path.relative_to(copy.parent)
        return Path(path.name)

    def names(self) -> list[str]:
        """Return what a run's folder starts with."""
        return [*map(str, self.templates), *(path.name for path in self._copies), INPUTS]

    def has(self, path: str) -> bool:
        """Say whether a run's folder will have a relative path."""
        place = Path(os.path.normpath(path))
        if place in self.templates or place == Path(INPUTS):
            return True
        copies = (copy for copy in self._copies if place.parts[:1] == (copy.name,))
        return any(os.path.exists(copy.parent / place) for copy in copies)

    def description(self) -> dict[str, str]:
        """Return a digest of each template and each copy."""
        parts = {}
        for place, template in self.templates.items():
            data = template.content.text.encode("utf-8", "surrogatepass")
            parts[f"template {place.as_posix()}"] = digest(data)
        for copy in self._copies:
            facts = []
            room = _MOST_BYTES_COMPARED
            for source, place in _contents(copy, Path(copy.name)):
                if source.is_file() and "__pycache__" not in place.parts:
                    with source.open("rb") as stream:
                        start = stream.read(room)
                    room -= len(start)
                    facts.append((place.as_posix(), source.stat().st_size, digest(start)))
            parts[f"copy {copy.name}"] = digest(json.dumps(facts).encode())
        return parts

    def write(self, task: Task, folder: Path) -> None:
        """Put them into a run's new folder."""
        for copy in self._copies:
            if copy.resolve() in folder.resolve().parents:
                raise InputError(
                    f"cannot copy {copy}, which holds the runs' own folders: "
                    "copy only what is needed, or choose another --folder"
                )
            for source, place in _contents(copy, Path(copy.name)):
                if source.is_dir():
                    (folder / place).mkdir()
                elif place not in self.templates:
                    shutil.copy2(source, folder / place)
                    (folder / place).chmod(source.stat().st_mode | stat.S_IWUSR)
        for place, template in self.templates.items():
            template.write(task, folder / place)
        values = {
            name: value if isinstance(value, str) else in_full(value)
            for name, value in task.values.items()
        }
        (folder / INPUTS).write_bytes(json.dumps(values).encode() + b"\n")

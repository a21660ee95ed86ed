"""The keywords of `run`, checked before anything is read or started."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from ..._model.encoding.rounding import MOST_DIGITS
from ..._run.slurm_settings import read_settings
from ..._support import checks, limits
from ..._support.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
_MOST_JOBS = 100_000


@dataclass(frozen=True)
class AddOptions:
    """How runs are added. `rng` is None if the user gave no seed."""

    count: int
    constraints: Any
    fidelity: str | Sequence[str] | None
    digits: int | None
    rng: int | None


@dataclass(frozen=True)
class RunOptions:
    """See `run`. `jobs` is None where the place that makes the runs decides."""

    factors: Any
    responses: tuple[str, ...]
    templates: tuple[Path, ...]
    copies: tuple[Path, ...]
    reads: tuple[str, ...]
    timeout: float | None
    jobs: int | None
    retry_failed: bool
    folder: Path | None
    output: Path | None
    executor: Executor | None
    scheduler: str | None
    slurm: str | None
    slice_by: Any
    add: AddOptions | None

    @classmethod
    def checked(cls, keywords: Mapping[str, Any]) -> RunOptions:
        """Take them from all the keywords of `run`."""
        _require_one_place(keywords)
        if keywords["output"] == "-":
            raise InputError("-o must name a file, since it is filled again and again")
        timeout = keywords["timeout"]
        responses = tuple(dict.fromkeys(_texts("responses", keywords["responses"])))
        return cls(
            factors=keywords["factors"],
            responses=checks.names("response", responses),
            templates=_paths("template", keywords["template"]),
            copies=_paths("copy", keywords["copy"]),
            reads=_texts("read", keywords["read"]),
            timeout=None if timeout is None else checks.seconds("timeout", timeout),
            jobs=checks.optional_count("jobs", keywords["jobs"], _MOST_JOBS),
            retry_failed=checks.flag("retry_failed", keywords["retry_failed"]),
            folder=_optional_path("folder", keywords["folder"]),
            output=_optional_path("output", keywords["output"]),
            executor=keywords["executor"],
            scheduler=keywords["scheduler"],
            slurm=keywords["slurm"],
            slice_by=keywords["slice_by"],
            add=_adding(keywords),
        )

    @property
    def is_local(self) -> bool:
        """Whether the runs are known to be made on this machine."""
        return self.executor is None and not self.is_on_a_cluster

    @property
    def is_on_a_cluster(self) -> bool:
        """Whether Dask or Slurm makes the runs."""
        return self.scheduler is not None or self.slurm is not None


def _require_one_place(keywords: Mapping[str, Any]) -> None:
    places = [name for name in ("executor", "scheduler", "slurm") if keywords[name] is not None]
    if len(places) > 1:
        raise InputError(f"the runs can be made in one place: give {' or '.join(places)}, not both")
    executor, slurm = keywords["executor"], keywords["slurm"]
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if slurm is not None and not isinstance(slurm, str):
        raise InputError(f'slurm must be text, as in "partition=main time=60", not {slurm!r}')
    if slurm is not None:
        read_settings(slurm)  # so that a dry run finds a slip too


def _adding(keywords: Mapping[str, Any]) -> AddOptions | None:
    if keywords["add"] is None:
        return None
    count = checks.whole_number("add", keywords["add"], 0, limits.CHOSEN_RUNS)
    if not count:
        return None
    if not keywords["responses"]:
        raise InputError("--add chooses runs from their results: name those with --response")
    rng = keywords["rng"]
    return AddOptions(
        count=count,
        constraints=keywords["constraints"],
        fidelity=keywords["fidelity"],
        digits=checks.optional_count("digits", keywords["digits"], MOST_DIGITS),
        rng=None if rng is None else checks.seed(rng),
    )


def _several(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _texts(name: str, value: Any) -> tuple[str, ...]:
    texts = _several(value)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{name} must be text, or a list of texts, not {value!r}")
    return texts


def _path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{name} must be a path, not {value!r}")
    return Path(value)


def _paths(name: str, value: Any) -> tuple[Path, ...]:
    return tuple(_path(name, each) for each in _several(value))


def _optional_path(name: str, value: Any) -> Path | None:
    return None if value is None else _path(name, value)

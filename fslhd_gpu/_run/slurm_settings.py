"""The reading of `--slurm "partition=main time=60"`."""

import re
import shlex

from .._support.errors import InputError

_EXAMPLE = '"partition=main time=60"'
_NAME = re.compile(r"[a-z][a-z-]+")
_TIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}|infinite|unlimited", re.IGNORECASE)
_SWITCHES = frozenset(
    {"contiguous", "exclusive", "hold", "no-requeue", "overcommit", "oversubscribe", "requeue"}
    | {"spread-job", "use-min-nodes"}
)
_COMMON = ("account", "cpus-per-task", "mem", "nodes", "ntasks", "partition", "qos", "time")
# These would hide the jobs from us, or keep them from starting as we wrote them.
_RESERVED = (
    *("array", "chdir", "clusters", "error", "help", "job-name", "open-mode", "output"),
    *("parsable", "quiet", "signal", "test-only", "usage", "version", "wait", "wrap"),
)


def read_settings(text: str) -> dict[str, str | bool]:
    """Return the long options of `sbatch` that a text gives. One with no value is True."""
    if not isinstance(text, str):
        raise InputError(f"the Slurm settings must be a text such as {_EXAMPLE}, not {text!r}")
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(f"cannot read the Slurm settings {text!r}: {error}") from None
    settings: dict[str, str | bool] = {}
    for word in words:
        name, value = _setting(word)
        if name in settings:
            raise InputError(f"the Slurm settings give {name} twice")
        settings[name] = value
    return settings


def _setting(word: str) -> tuple[str, str | bool]:
    name, equals, value = word.partition("=")
    name = name.removeprefix("--").replace("_", "-").lower()
    if name in _SWITCHES and not equals:
        return name, True
    if any(reserved.startswith(name) for reserved in _RESERVED) and _NAME.fullmatch(name):
        raise InputError(f"the Slurm settings cannot give {name}: fslhd needs that for itself")
    if not _NAME.fullmatch(name) or not value or not value.isprintable():
        raise InputError(
            f"cannot read the Slurm setting {word!r}: give long options of sbatch as NAME=VALUE, "
            f"with spaces between them, as in {_EXAMPLE}"
        )
    if value.endswith(",") or (name in _COMMON and re.search(r",.*=", value)):
        raise InputError(
            f"the Slurm setting {word!r} has a comma: put only spaces between settings"
        )
    if name == "time" and not _TIME.fullmatch(value):
        raise InputError(
            f"cannot read the Slurm setting {word!r}: give minutes, as in time=90, "
            "or time=1:30:00, or days and hours, as in time=2-12"
        )
    return name, value

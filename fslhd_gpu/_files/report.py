"""The JSON report of a search or a study."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from .._support import limits
from .._support.errors import InputError
from .._version import __version__

FORMAT = "fslhd-report"
VERSION = 1


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.where(~np.isfinite(value), None, value).tolist()  # type: ignore[call-overload]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def new_report(kind: str, values: dict[str, Any]) -> dict[str, Any]:
    """Return a report, with its arrays as lists, and None for a score that is not finite."""
    plain = {name: _plain(value) for name, value in values.items()}
    header = {"format": FORMAT, "format_version": VERSION, "version": __version__, "kind": kind}
    return header | plain


def format_report(report: dict[str, Any]) -> str:
    """Return JSON with one line for each field."""
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in report.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_report(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a report of this release or an earlier one."""
    try:
        if (size := Path(path).stat().st_size) > limits.FILE_BYTES:
            raise InputError(f"{path} has {size:,} bytes, and the limit is {limits.FILE_BYTES:,}")
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        report = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a report: it is not valid JSON ({error})") from None
    if not isinstance(report, dict) or report.get("format") != FORMAT:
        raise InputError(f"{path} is not a report of fslhd")
    if report.get("format_version") not in range(1, VERSION + 1):
        raise InputError(f"{path} has the format of a newer release: upgrade fslhd-gpu to read it")
    return report

"""The JSON values of an analysis."""

from collections.abc import Sequence
from typing import Any

from .._files.report import new_report
from .._learn.findings import Findings


def report_of(every: Sequence[Findings]) -> dict[str, Any]:
    """Return the report of some responses."""
    return new_report("analysis", {"responses": {found.name: _fields(found) for found in every}})


def _fields(found: Findings) -> dict[str, Any]:
    return {
        "runs": found.runs,
        "failed": found.failed,
        "error": found.error,
        "noise": found.noise,
        "mean": found.mean,
        "sd": found.sd,
        "main": dict(found.main),
        "total": dict(found.total),
    }

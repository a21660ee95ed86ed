"""The JSON values of an analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._files.report import new_report
from .._learn.findings import Findings
from .._learn.sensitivity import Share


def report_of(every: Sequence[Findings]) -> dict[str, Any]:
    """Return the report of some responses."""
    return new_report(
        "analysis", {"responses": {found.name: response_fields(found) for found in every}}
    )


def response_fields(found: Findings) -> dict[str, Any]:
    """Return a response's entry in the report."""
    return {
        "runs": found.runs,
        "failed": found.failed,
        "covered": found.coverage.is_covered,
        "error": found.error,
        "noise": found.noise,
        "mean": found.mean,
        "sd": found.sd,
        "main": estimates(found.main),
        "total": estimates(found.total),
        "main_range": {name: list(ends) for name, ends in ranges(found.main).items()},
        "total_range": {name: list(ends) for name, ends in ranges(found.total).items()},
        "pairs": [{"factors": list(pair), "share": share} for pair, share in found.pairs.items()],
    }


def estimates(shares: Mapping[str, Share]) -> dict[str, float]:
    """Return each factor's share, without its range."""
    return {name: share.estimate for name, share in shares.items()}


def ranges(shares: Mapping[str, Share]) -> dict[str, tuple[float, float]]:
    """Return the low and the high end of each factor's share."""
    return {name: (share.low, share.high) for name, share in shares.items()}

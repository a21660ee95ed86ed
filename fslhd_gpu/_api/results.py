"""What a search and a study return."""

from dataclasses import dataclass, field
from typing import Any

from .._files.report import new_report
from .._search.histogram import Histogram
from .._support import checks
from .._support.arrays import Floats, Ints
from .design import Design

_QUANTILES = (0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_BINS = 100


def _reported(outcome: Any) -> dict[str, Any]:
    fields = vars(outcome).items()
    return {k.lstrip("_"): v for k, v in fields if k not in ("design", "_distribution")}


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of `optimize`.

    Attributes
    ----------
    design : Design
        The best design of all chains, validated.
    score : float
        The combined measure of its sheet, in float64. Lower is better. If Ctrl-C leaves no time
        to score a very large design, it is the search's own figure, or NaN if there is none.
    chain_scores : (chains,) float64 array
        Each chain's best score, at the search's precision of about six digits.
    history, history_seconds : (improvements,) float64 arrays
        The best score so far, from the start to `score`, and when each was reached.
    seed : int
    method, backend : str
    evaluations : int
        The candidates that were scored: moves, and iterations of a relaxation.
    seconds : float
        The time of the whole call, and of any before its checkpoint.
    interrupted : bool
        Whether Ctrl-C or the callback stopped it.
    settings : dict
        Keywords for `optimize` that repeat this search, with its names and units, on any number of
        threads. Pass `initial` again if there was one, and `factors` if they hold a distribution
        that is not one of SciPy's frozen ones.
    initial_score : float or None
        That of `initial`.
    """

    design: Design
    score: float
    chain_scores: Floats = field(repr=False)
    history: Floats = field(repr=False)
    history_seconds: Floats = field(repr=False)
    seed: int
    method: str
    backend: str
    evaluations: int
    seconds: float
    interrupted: bool
    settings: dict[str, Any] = field(repr=False)
    initial_score: float | None = field(default=None, repr=False)
    _backend_reason: str = field(default="", repr=False)

    def report(self) -> dict[str, Any]:
        """Return everything but the design, as the JSON values that `--report` writes."""
        return new_report("optimize", _reported(self))


@dataclass(frozen=True, eq=False)
class Study:
    """The outcome of `random_study`.

    `count`, `min`, `max`, `mean`, `share_below` and the histogram's counts are exact, given scores
    of about six digits. The median and other quantiles come from a histogram, and are right to
    2.5e-4 of their value.

    Attributes
    ----------
    design : Design
        The best design.
    count : int
        The designs that were scored.
    min : float
        The score of `design`, recomputed in float64.
    max, mean, median : float
    below, share_below : float or list of float
        The values that were asked about, and the fraction of designs that scored below each: a
        number for one value, and a list otherwise.
    seed, backend, seconds, interrupted, settings
        As in `Result`.
    """

    design: Design
    count: int
    min: float
    max: float
    mean: float
    below: float | list[float]
    share_below: float | list[float]
    seed: int
    backend: str
    seconds: float
    interrupted: bool
    settings: dict[str, Any] = field(repr=False)
    _distribution: Histogram = field(repr=False)
    _backend_reason: str = field(default="", repr=False)

    @property
    def median(self) -> float:
        """The median score."""
        return self.quantile(0.5)

    @property
    def histogram(self) -> tuple[Ints, Floats]:
        """Counts (bins,) and edges (bins + 1,), as `numpy.histogram` gives, for up to 100 bins."""
        return self._distribution.coarsened(_BINS)

    def quantile(self, share: float) -> float:
        """Return the score that this share of the designs, from 0 to 1, lie below."""
        value = self._distribution.quantile(checks.number_between("share", share, 0, 1))
        return min(max(value, self.min), self.max)

    def report(self) -> dict[str, Any]:
        """Return everything but the design, as the JSON values that `--report` writes."""
        counts, edges = self.histogram
        values = _reported(self)
        values["median"] = self.median
        values["quantiles"] = {str(share): self.quantile(share) for share in _QUANTILES}
        values["histogram"] = {"counts": counts.tolist(), "edges": edges.tolist()}
        return new_report("study", values)

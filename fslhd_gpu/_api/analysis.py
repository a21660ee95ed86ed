"""What `analyze` returns: for each response, a model and what it says."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._learn.curves import Curve, curve_of
from .._learn.findings import Findings, Setting
from .._learn.scope import Scope
from .._learn.surrogate import Surrogate
from .._model.factors import Category
from .._model.runs.record import Runs
from .._report.fields import estimates, ranges, report_of
from .._report.text import summary_of
from .._support import checks
from .._support.arrays import Floats
from .._support.errors import InputError
from .design import Design, runs_of
from .old_runs import is_frame
from .prediction import predicted, require_predictable, warn_of_guesses
from .studied import one_blas_thread


@dataclass(frozen=True, eq=False)
class Response:
    """What is known of one response. With fidelities, every figure is for the truest.

    Attributes
    ----------
    runs, failed : int
        The runs that have a result, and those that failed.
    error : float
        An estimate of the root mean square miss on new runs, over the results' standard deviation.
        Noise that repeats have measured is left out of both. Above 0.5 the model is poor, and its
        shares are not to be trusted.
    noise : float
        The standard deviation of results at one point, in the response's units.
    mean, sd : float
        Under the factors' distributions; or of the results, if the model explains nothing.
    main, total : dict
        From each factor's name to its Sobol index: the share of the variance that it explains
        alone, and that it has any part in.
    covered : bool
        Whether the runs cover the region well enough for `error` to be believed.
    main_range, total_range : dict
        From each factor's name to the low and the high end of that index's 95 % range. They are
        0 and 1 if the model is poor, or the region is not covered.
    pairs : dict
        From two names to the share that those factors cause together, beyond their main shares.
        It has up to five pairs with at least 0.01, the largest first. It is empty if the model is
        poor, if the region is not covered, or if rules tie factors together.
    """

    runs: int
    failed: int
    error: float
    noise: float
    mean: float
    sd: float
    main: dict[str, float]
    total: dict[str, float]
    covered: bool
    main_range: dict[str, tuple[float, float]]
    total_range: dict[str, tuple[float, float]]
    pairs: dict[tuple[str, str], float]
    _findings: Findings = field(repr=False)
    _model: Surrogate = field(repr=False)
    _scope: Scope = field(repr=False)

    def predict(self, values: Any) -> Floats:
        """Return the prediction for some runs.

        A warning counts any that are outside the ranges or rules, or far from all runs.

        Parameters
        ----------
        values : (count, factors) array_like, Design, pandas frame or mapping
            In the factors' units. A category is its label, or the index of that.

        Returns
        -------
        (count,) float64 array
        """
        mean: Floats = self._predicted(values, 0.95)[0]
        return mean

    def interval(self, values: Any, level: float = 0.95) -> tuple[Floats, Floats]:
        """Return the range in which the result of each run should lie.

        Parameters
        ----------
        values
            As in `predict`.
        level : float
            The share of results that it should hold, above 0 and below 1.

        Returns
        -------
        low, high : (count,) float64 arrays
        """
        if not 0 < checks.number_between("level", level, 0, 1) < 1:
            raise InputError(f"level must lie above 0 and below 1, not {level!r}")
        _, low, high = self._predicted(values, level)
        return low, high

    def _predicted(self, given: Any, level: float) -> Floats:
        values = _as_values(given, self._model.runs)
        with one_blas_thread():
            if len(values):
                require_predictable(self._model.runs, values, stacklevel=4)
                warn_of_guesses(self._model, values, stacklevel=4)
            return predicted(self._model, values, level)


def response_of(found: Findings, model: Surrogate, scope: Scope) -> Response:
    """Return the public view of some findings, with the model that they came from."""
    return Response(
        runs=found.runs,
        failed=found.failed,
        covered=found.coverage.is_covered,
        error=found.error,
        noise=found.noise,
        mean=found.mean,
        sd=found.sd,
        main=estimates(found.main),
        total=estimates(found.total),
        main_range=ranges(found.main),
        total_range=ranges(found.total),
        pairs=dict(found.pairs),
        _findings=found,
        _model=model,
        _scope=scope,
    )


def _with_slices_as_a_column(columns: Any, runs: Runs) -> Any:
    """Let the slices stand in for a slicing factor that has no column, as they may in a sheet."""
    lacking = [name for name in runs.slice_by if name not in columns]
    if len(lacking) != 1 or "slice" not in columns:
        return columns
    labels = np.ravel(columns["slice"]).astype(str).astype(object)
    return {name: columns[name] for name in columns} | {lacking[0]: labels}


def _as_values(given: Any, runs: Runs) -> Floats:
    if isinstance(given, Design):
        are_named = {*given.factor_names, *runs.slice_by} >= {*runs.factors}
        given = runs_of(given).columns() if are_named else given.values
    if isinstance(given, Mapping) or is_frame(given):
        given = _with_slices_as_a_column(given, runs)
        needed = [[*runs.factors][index] for index in runs.varying.indexes]
        if missing := [name for name in needed if name not in given]:
            raise InputError(f"the values have no column for the factor {missing[0]!r}")
        middles = {name: factor.ppf(np.array([0.5])) for name, factor in runs.factors.items()}
        columns = [
            np.array(given[name] if name in given else middles[name], object)
            for name in runs.factors
        ]
        is_partial = any(name not in given for name in runs.factors)
        try:
            given = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns)))
        except ValueError:
            raise InputError("the values must have as many numbers for each factor") from None
    else:
        is_partial = False
    cells = np.array(
        given, dtype=np.float64 if getattr(given, "dtype", None) == np.float64 else object, ndmin=2
    )
    cells = cells.T if len(runs.factors) == 1 and np.ndim(given) == 1 else cells
    if cells.ndim != 2 or cells.shape[1] != len(runs.factors):
        raise InputError(
            f"the values must have the shape (count, {len(runs.factors)}), not {cells.shape}"
        )
    for at, factor in enumerate(runs.factors.values()):
        if isinstance(factor, Category):
            indexes = {label: index for index, label in enumerate(factor.labels)}
            cells[:, at] = [indexes.get(c, -1) if isinstance(c, str) else c for c in cells[:, at]]
    try:
        values = cells.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the values must be numbers ({error})") from None
    if not np.isfinite(values).all():
        raise InputError("the values must be finite, and some are NaN or infinite")
    if is_partial:
        runs.region.derive(values, np.full(values.shape, 0.5))
    return values


class Analysis(Mapping[str, Response]):
    """The outcome of `analyze`: a mapping from the name of each response to what is known of it.

    `str(analysis)` is the summary that the command prints.
    """

    def __init__(self, responses: Mapping[str, Response], setting: Setting) -> None:
        self._responses = dict(responses)
        self._setting = setting

    def __getitem__(self, name: str) -> Response:
        if name not in self._responses:
            raise KeyError(f"no response is named {name!r}: choose from {[*self._responses]}")
        return self._responses[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._responses)

    def __len__(self) -> int:
        return len(self._responses)

    def __repr__(self) -> str:
        return f"Analysis(responses={[*self._responses]})"

    def __str__(self) -> str:
        return summary_of(findings_in(self), self._setting)

    def report(self) -> dict[str, Any]:
        """Return the JSON values that `--report` writes."""
        return report_of(findings_in(self))


def findings_in(analysis: Analysis) -> list[Findings]:
    """Return all that was found of each response."""
    return [response._findings for response in analysis.values()]


def curves_of(response: Response, names: Sequence[str]) -> list[Curve]:
    """Return the curves of some factors. They take time, so only a picture asks for them."""
    with one_blas_thread():
        return [curve_of(response._model, response._scope, name) for name in names]

"""`analyze`: what a study's results say."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

from .._files.factor_tables import resolve_factors
from .._learn.findings import findings_of, setting_of
from .._learn.inputs import Inputs
from .._learn.scope import Scope, own_scope, scope_over
from .._model.factors import Factors
from .._model.runs.record import Runs
from .analysis import Analysis, response_of
from .design import Design
from .studied import levels_of, models_of, one_blas_thread, read_studied


def analyze(
    runs: Any,
    responses: Any = None,
    factors: Factors | None = None,
    *,
    fidelity: str | Sequence[str] | None = None,
    results: str | os.PathLike[str] | None = None,
    constraints: Sequence[str] | None = None,
    ignore: str | Sequence[str] = (),
    over: Factors | None = None,
    slice_by: str | Sequence[str] | None = None,
) -> Analysis:
    """Fit a model to each response, and find how good it is and which factors matter.

    The model is a Gaussian process that chooses its own settings. It needs SciPy. The same runs
    always give the same model.

    Parameters
    ----------
    runs : path, pandas frame, Design or (runs, factors) array_like
        In the factors' units.
    responses : str, list of str, (runs,) or (runs, responses) array_like, or mapping, optional
        The names of columns of results; or results in the order of `runs`, which are then named
        "y", or "y1", "y2" and so on; or a mapping from names to such results. NaN is a run that
        failed, and None is one that has not been made. By default, every other numeric column.
    factors : mapping or path, optional
        As in `optimize`. By default a design's own, or else the columns that are no responses,
        each over the range that the runs cover.
    fidelity : sequence of str, optional
        Slices, from the cheapest to the truest. Every figure is for the last. By default the
        slices are pooled.
    results : path, optional
        A second table with the responses. It is joined on ids, on the factors' values or on row
        numbers, and row by row only if it has none of these.
    constraints : sequence of str, optional
        The rules of the region, as in `optimize`. By default a design's own.
    ignore : str or list of str, optional
        Columns that are neither factors nor responses.
    over : mapping or path, optional
        A second factor table, such as the tolerances round a chosen design. The model is fitted
        over `factors`, and every figure is taken over this one. A factor that is fixed there is
        held at its value, and one that it lacks keeps its distribution. The rules still hold.
    slice_by : str or list of str, optional
        The factors whose values the slices are. A name that is no column makes the slices a
        category of that name, and a column that `factors` lacks is added to them. With `fidelity`,
        it names the column that holds the fidelities, which is then no factor of the model.

    Returns
    -------
    Analysis
        A mapping from the names of the responses.

    Raises
    ------
    InputError
        If no response can be modelled. One that is constant, holds text, or has fewer than five
        results is left out with a warning.

    Examples
    --------
    >>> from fslhd_gpu import sample
    >>> design = sample(20, {"span": (1, 3), "twist": (0, 1)}, rng=0)
    >>> lift = analyze(design, {"lift": design.values[:, 0] ** 2})["lift"]
    >>> round(lift.main["span"], 2), lift.predict([[2, 0.5]]).round(2)
    (1.0, array([4.]))
    """
    studied = read_studied(
        runs,
        responses,
        factors,
        results=results,
        fidelity=fidelity,
        constraints=constraints,
        ignore=ignore,
        slice_by=slice_by,
    )
    has_own_ranges = factors is not None or isinstance(runs, Design)
    return analysis_of(studied, fidelity, over, has_own_ranges=has_own_ranges)


def analysis_of(
    runs: Runs, fidelity: str | Sequence[str] | None, over: Factors | None, *, has_own_ranges: bool
) -> Analysis:
    """Analyse runs that have been read."""
    responses = {}
    with one_blas_thread():
        inputs = Inputs(runs)
        scope = _scope_of(runs, inputs, over)
        for model in models_of(runs, inputs, levels_of(runs, fidelity)):
            found = findings_of(model, scope)
            if found.slices_disagree:
                warnings.warn(
                    f"the slices plainly disagree about {found.name!r}, and were pooled: if they "
                    "are fidelities, list them with --fidelity, from the cheapest to the truest; "
                    "if they are the values of a factor, such as materials, give it a name with "
                    "--slice-by",
                    stacklevel=3,
                )
            responses[found.name] = response_of(found, model, scope)
    return Analysis(responses, setting_of(runs, inputs, scope, has_own_ranges=has_own_ranges))


def _scope_of(runs: Runs, inputs: Inputs, over: Factors | None) -> Scope:
    if over is None:
        return own_scope(runs, inputs)
    return scope_over(runs, inputs, resolve_factors(over))

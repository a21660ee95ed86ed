"""What is odd in runs with results, before any model: values beyond the table, and error codes."""

from collections.abc import Iterator

import numpy as np

from ..._support.arrays import Bools, Floats, Ints
from ..._support.errors import listed
from ..factors import Category
from .inspection import Inspection
from .record import Runs

_CODES = 99.0, 999.0, 9999.0, 99999.0, 999999.0, 9999999.0, 999.25, 999.9, 9999.9, 32767.0, 32768.0
_HUGE = 1e10  # a power of ten from here up is some program's infinity
_FAR = 5.0  # times the range of the other results
_FEWEST_OTHERS = 5


def beyond_the_table(runs: Runs) -> Iterator[str]:
    """Yield a sentence for each factor or rule that does not describe some of the runs."""
    outside = Inspection(runs).out_of_range
    for index, (name, factor) in enumerate(runs.factors.items()):
        rows, values = np.flatnonzero(outside[index]), runs.values[:, index]
        if not len(rows):
            continue
        which = f"{len(rows):,} outside the range of {name}"
        if isinstance(factor, Category):
            cause = f"with labels that the table lacks ({listed(_labels_in(runs, name, rows))})"
        elif index not in runs.varying.indexes and index not in runs.region.derived:
            cause = f"though the table fixes it at {factor.ppf(np.array([0.5]))[0]:g}"
            cause += ", so its effect will look like noise" if np.ptp(values) else ""
        else:
            cause = f"which is {factor} in the table, and {values.min():g} to {values.max():g} here"
        where = runs.places_of(rows)
        yield f"the factor table does not describe every run: {which}, {cause}: {where}"
    for text, broken in runs.region.violations(runs.values, runs.rounding).items():
        if len(rows := np.flatnonzero(broken)):
            yield f"some runs break a rule: {len(rows):,} outside {text!r}: {runs.places_of(rows)}"


def _labels_in(runs: Runs, name: str, rows: Ints) -> list[str]:
    source = runs.whole_source
    if source is None:
        return ["no text of them is known"]
    cells = (source.rows[run][source.places[name]] or "" for run in rows.tolist())
    return [repr(label) for label in dict.fromkeys(cell.strip() for cell in cells)]


def failure_codes(runs: Runs) -> Iterator[str]:
    """Yield a sentence for each result that looks like a program's code for failure."""
    for name, results in runs.responses.items():
        known = results.values[results.known]
        for code in {float(known.min()), float(known.max())} if len(known) else ():
            if _is_a_code(code, known, known == code):
                rows = np.flatnonzero(results.values == code)
                yield (
                    f"{name!r} is {code:g} in {runs.places_of(rows)}, which looks like a code for "
                    "a run that failed. It counts as a result until you type failed in its place"
                )


def _is_a_code(value: float, results: Floats, has_it: Bools) -> bool:
    others = results[~has_it]
    if len(np.unique(others)) < _FEWEST_OTHERS:
        return False
    gap, spread = np.abs(others - value).min(), np.ptp(others)
    size = abs(value)
    is_famous = size in _CODES or (size >= _HUGE and (np.log10(size).is_integer() or size > 1e37))
    if is_famous:
        return bool(gap > spread / 2)
    if has_it.sum() < 2:
        return False
    is_out_of_sign = value == -1 and bool((others >= 0).all())
    return is_out_of_sign or bool(gap > _FAR * spread)

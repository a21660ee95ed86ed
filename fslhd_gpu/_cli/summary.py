"""Says in words what a command understood, so that a misreading is seen at once."""

from collections.abc import Iterator, Mapping, Sequence

from .._api.design import Design, runs_of
from .._model.factors import UNIT, Factor
from .._model.runs.record import Runs
from .._model.runs.repeats import HEADINGS
from .._model.runs.source import Counter
from .._support.errors import counted

_MOST_SLICES = 12


def shape_of(design: Design) -> str:
    """Return the counts of a design's runs, slices and factors."""
    runs = len(runs_of(design).once())
    parts = [
        counted(runs, "run"),
        counted(len(design.sizes), "slice"),
        counted(len(design.factor_names), "factor"),
    ]
    if len(design) > runs:
        parts.append(f"in {len(design):,} rows with the repeats")
    return ", ".join(parts)


def understood(
    factors: Mapping[str, Factor],
    sizes: Sequence[int],
    names: Sequence[str] | None,
    slice_by: Sequence[str],
) -> Iterator[str]:
    """Yield a line for each factor, with its kind and range, and one for the slices."""
    if all(factor == UNIT for factor in factors.values()):
        listed = list(factors)
        counted = listed == [f"x{index + 1}" for index in range(len(listed))] and len(listed) > 3
        yield f"factors: {f'x1 to {listed[-1]}' if counted else ', '.join(listed)} (real, 0 to 1)"
    else:
        width = max(map(len, factors))
        yield "factors:"
        yield from (f"  {name:<{width}}  {factor}" for name, factor in factors.items())
    labels = names or range(1, len(sizes) + 1)
    each = [f"{label} ({size:,} runs)" for label, size in zip(labels, sizes, strict=True)]
    more = f" and {len(each) - _MOST_SLICES:,} more" if len(each) > _MOST_SLICES else ""
    by = f" by {' and '.join(slice_by)}" if slice_by else ""
    yield f"slices{by}: {', '.join(each[:_MOST_SLICES])}{more}".replace("(1 runs)", "(1 run)")


def understood_of(design: Design) -> str:
    """Return those lines for a design."""
    runs = runs_of(design).once()
    return "\n".join(understood(runs.factors, runs.sizes, runs.slice_names, runs.slice_by))


def other_columns(runs: Runs) -> Iterator[str]:
    """Yield a line for each old column that is no factor, with what new runs get in it."""
    source = runs.source
    for at, heading in enumerate(source.headings if source else ()):
        if runs.repeats and heading.lower() in HEADINGS:
            continue
        if source and at not in source.places.values() and any(row[at] for row in source.rows):
            carried = source.carried.get(at)
            new = "leave it blank" if carried is None else f"get {str(carried)!r}"
            new = f"count on from {carried.cell(0)}" if isinstance(carried, Counter) else new
            new = "get their slice's name" if at in source.slice_copies else new
            column = f"the column {heading!r}" if heading else f"column {at + 1}"
            yield f"kept {column}: new runs {new}"


def repeats_of(runs: Runs) -> Iterator[str]:
    """Yield a line on the runs that a score leaves out, if there are any."""
    scored = len(runs.scored())
    if count := len(runs.once()) - scored:
        are = "run repeats" if count == 1 else "runs repeat"
        yield f"{count:,} {are} another, so scores are of the {scored:,} distinct runs"

"""The summary of an analysis, in plain sentences for a reader with no statistics."""

import math
import textwrap
from collections.abc import Iterator, Sequence

import numpy as np

from .._learn.findings import GOOD, Findings
from .._support.errors import listed

_VERY_GOOD = 0.05
_NOTICEABLE = 0.005  # a share
_MOST_ROWS = 20
_MOST_DOUBTS = 5
_WIDTH = 96


def summary_of(every: Sequence[Findings], *, has_own_ranges: bool) -> str:
    """Return a few sentences and a table for each response, and then what the terms mean."""
    blocks = ["\n".join([_heading(each), *_body(each)]) for each in every]
    if notes := " ".join(_notes(every, has_own_ranges)):
        blocks.append(textwrap.fill(notes, _WIDTH))
    return "\n\n".join(blocks)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(share: float) -> str:
    """Return a share with about as many digits as it deserves."""
    return "under 0.1 %" if share < 0.001 else f"{100 * share:.{int(share < 0.095)}f} %"


def figure(number: float, spread: float, digits: int) -> str:
    """Return a number with so many digits, or with more if its spread would not show in those."""
    if number and spread > 0:
        leading = math.floor(math.log10(abs(number))) - math.floor(math.log10(spread))
        digits = min(max(digits, leading + 2), 15)
    return f"{number:.{digits}g}"


def _heading(found: Findings) -> str:
    model = found.model
    counts = [_counted(found.runs, "result")]
    counts += [f"{found.failed:,} failed"] * bool(found.failed)
    counts += [f"{found.pending:,} not yet made"] * bool(found.pending)
    level = [*model.levels][-1]
    return f"{model.name}{f', at the fidelity {level}' if level else ''}: {', '.join(counts)}"


def _body(found: Findings) -> Iterator[str]:
    sentences = *_quality(found), *_fidelities(found), _level(found), *_oddities(found)
    for sentence in sentences:
        yield textwrap.fill(sentence, _WIDTH, initial_indent="  ", subsequent_indent="  ")
    if not found.is_poor:
        yield ""
        yield from _table(found)


def _quality(found: Findings) -> Iterator[str]:
    spread = found.model.spread
    miss = (
        f"On runs that it had not seen, it missed by about {found.model.accuracy.miss:.2g}, "
        f"which is {percent(found.error)} of the results' spread."
    )
    is_noisy = found.noise > 0.7 * found.error * spread and found.error > _VERY_GOOD
    if found.is_poor:
        yield f"The model is poor, so it cannot say which factors matter. {miss}"
    else:
        verdict = (
            "very good" if found.error < _VERY_GOOD else "good" if found.error < GOOD else "rough"
        )
        yield f"The model is {verdict}. {miss}"
    if is_noisy:
        yield (
            f"Much of that looks like noise of about {found.noise:.2g}, or "
            "like detail too fine for "
            "these runs to show."
        )
    if found.error >= GOOD and (doubts := found.model.runs.doubts):
        yield "Before you make more runs, check that the file was read as you meant it:"
        yield from (f"- {doubt}." for doubt in doubts[:_MOST_DOUBTS])
    if found.error < _VERY_GOOD:
        yield "More runs are needed only if that miss is too large for your purpose."
    else:
        need = "would sharpen it" if found.error < GOOD else "are needed"
        yield f"More runs {need}: `fslhd extend` with --response chooses them."


def _fidelities(found: Findings) -> Iterator[str]:
    if len(found.model.posteriors) > 1:
        helped = found.model.truest.weight_of_cheaper() > 0.5
        yield (
            "The cheaper fidelities "
            f"{'help' if helped else 'do not help, so they count for little'}."
        )


def _level(found: Findings) -> str:
    figures = (
        f"{figure(found.mean, found.sd, 4)}, with a spread (standard deviation) of {found.sd:.3g}"
    )
    if found.is_poor:
        return f"The plain average of the results is {figures}."
    return f"Over the factors' distributions, the mean is {figures}."


def _oddities(found: Findings) -> Iterator[str]:
    runs, cluster = found.model.runs, found.cluster
    names, factors = list(runs.factors), list(runs.factors.values())
    if (failed := np.flatnonzero(found.model.results.failed)).size:
        which = f"Failed: {listed([runs.place_of(run) for run in failed.tolist()], 6)}."
        if cluster is None:
            yield f"{which} They show no clear pattern." if len(failed) > 1 else which
        else:
            where = " and ".join(
                f"{names[at]} is {factors[at]._cells(np.array([value]))[0]}"
                if relation == "is"
                else f"{names[at]} is {relation} {value:.15g}"
                for at, relation, value in cluster.conditions
            )
            yield (
                f"{which} Failures cluster where {where}: there {cluster.failures:,} of "
                f"{_counted(cluster.runs, 'run')} failed. The model only guesses at such runs."
            )
    for suspect in found.suspects:
        result = found.model.results.values[suspect.run]
        gap = abs(result - suspect.expected)
        yield (
            f"Check {runs.place_of(suspect.run)} for a typing error: it has "
            f"{figure(result, gap, 6)}, where the other runs suggest "
            f"{figure(suspect.expected, gap, 3)}. It counts in these figures until you correct it."
        )


def _table(found: Findings) -> Iterator[str]:
    names = found.largest_first
    if len(names) > _MOST_ROWS // 2:
        names = [name for name in names[:_MOST_ROWS] if found.total[name] >= _NOTICEABLE] or names[
            :1
        ]
    width = max(map(len, [*names, "factor"]))
    yield f"  {'factor':<{width}}   main   total"
    for name in names:
        yield (
            f"  {name:<{width}}  {100 * found.main[name]:3.0f} %   {100 * found.total[name]:3.0f} %"
        )
    if rest := found.largest_first[len(names) :]:
        yield (
            f"  and {_counted(len(rest), 'other')}, with totals of "
            f"{100 * found.total[rest[0]]:.1f} % or less"
        )


def _notes(every: Sequence[Findings], has_own_ranges: bool) -> Iterator[str]:
    runs, seen = every[0].model.runs, every[0].model.inputs.indexes
    names = list(runs.factors)
    if not all(each.is_poor for each in every):
        yield (
            "A factor's main share is the part of the response's variation "
            "that it causes alone. Its "
            "total share adds what it causes together with others."
        )
        if runs.region.inequalities:
            yield (
                "The rules tie factors together, so here the main share is "
                "what a factor alone tells "
                "you within the allowed region, and the total is what it still changes once the "
                "others are set. Such shares need not add up to 100 %."
            )
        if derived := [names[index] for index in runs.region.derived]:
            yield (
                f"The effect of {listed(derived)} counts towards the factors that it follows from."
            )
    if unvaried := [names[index] for index in runs.varying.indexes if index not in seen]:
        yield f"The runs never vary {listed(unvaried)}, so nothing is known of that."
    if not has_own_ranges:
        yield (
            "With no factor table, each factor was taken to be spread evenly over the range that "
            "the runs cover, whatever the others are."
        )

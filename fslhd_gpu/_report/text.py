"""The summary of an analysis, in plain sentences for a reader with no statistics."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from .._learn.diagnostics import Condition
from .._learn.findings import GOOD, Findings, Setting
from .._support.errors import listed

_VERY_GOOD = 0.05
_NOTICEABLE = 0.005  # a share
_MOST_ROWS = 20
_MOST_DOUBTS = 5
_WIDTH = 96


def summary_of(every: Sequence[Findings], setting: Setting) -> str:
    """Return a few sentences and a table for each response, and then what the terms mean."""
    blocks = ["\n".join([_heading(each), *_body(each, setting)]) for each in every]
    if notes := " ".join(_notes(every, setting)):
        blocks.append(textwrap.fill(notes, _WIDTH))
    return "\n\n".join(blocks)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(share: float) -> str:
    """Return a share with about as many digits as it deserves."""
    if share < 0.001:
        return "under 0.1 %"
    return f"{100 * share:.1f} %" if share < 0.095 else f"{100 * share:.0f} %"


def figure(number: float, spread: float, digits: int) -> str:
    """Return a number with so many digits, or with more if its spread would not show in those."""
    if number and spread > 0:
        leading = math.floor(math.log10(abs(number))) - math.floor(math.log10(spread))
        digits = min(max(digits, leading + 2), 15)
    return f"{number:.{digits}g}"


def _heading(found: Findings) -> str:
    counts = [_counted(found.runs, "result")]
    if found.failed:
        counts.append(f"{found.failed:,} failed")
    if found.pending:
        counts.append(f"{found.pending:,} not yet made")
    subject = f"{found.name}, at the fidelity {found.fidelity}" if found.fidelity else found.name
    return f"{subject}: {', '.join(counts)}"


def _body(found: Findings, setting: Setting) -> Iterator[str]:
    sentences = [
        *_quality(found, setting),
        *_fidelities(found),
        _level(found),
        *_failures(found),
        *_suspects(found),
    ]
    for sentence in sentences:
        yield textwrap.fill(sentence, _WIDTH, initial_indent="  ", subsequent_indent="  ")
    if not found.is_poor:
        yield ""
        yield from _table(found)


def _quality(found: Findings, setting: Setting) -> Iterator[str]:
    spread = found.spread
    miss = (
        f"On runs that it had not seen, it missed by about {found.accuracy.miss:.2g}, "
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
    if found.error >= GOOD and (doubts := setting.doubts):
        yield "Before you make more runs, check that the file was read as you meant it:"
        yield from (f"- {doubt}." for doubt in doubts[:_MOST_DOUBTS])
    if found.error < _VERY_GOOD:
        yield "More runs are needed only if that miss is too large for your purpose."
    else:
        need = "would sharpen it" if found.error < GOOD else "are needed"
        yield f"More runs {need}: `fslhd extend` with --response chooses them."


def _fidelities(found: Findings) -> Iterator[str]:
    if found.cheaper_helps:
        yield "The cheaper fidelities help."
    elif found.cheaper_helps is not None:
        yield "The cheaper fidelities do not help, so they count for little."


def _level(found: Findings) -> str:
    figures = (
        f"{figure(found.mean, found.sd, 4)}, with a spread (standard deviation) of {found.sd:.3g}"
    )
    if found.is_poor:
        return f"The plain average of the results is {figures}."
    return f"Over the factors' distributions, the mean is {figures}."


def _failures(found: Findings) -> Iterator[str]:
    if not found.failed_runs:
        return
    which = f"Failed: {listed(found.failed_runs, 6)}."
    if (cluster := found.cluster) is not None:
        where = " and ".join(map(_in_words, cluster.conditions))
        yield (
            f"{which} Failures cluster where {where}: there {cluster.failures:,} of "
            f"{_counted(cluster.runs, 'run')} failed. The model only guesses at such runs."
        )
    elif len(found.failed_runs) > 1:
        yield f"{which} They show no clear pattern."
    else:
        yield which


def _in_words(condition: Condition) -> str:
    if condition.relation == "is":
        return f"{condition.factor} is {condition.value}"
    return f"{condition.factor} is {condition.relation} {condition.value:.15g}"


def _suspects(found: Findings) -> Iterator[str]:
    for suspect in found.suspects:
        gap = abs(suspect.result - suspect.expected)
        yield (
            f"Check {suspect.place} for a typing error: it has "
            f"{figure(suspect.result, gap, 6)}, where the other runs suggest "
            f"{figure(suspect.expected, gap, 3)}. It counts in these figures until you correct it."
        )


def _table(found: Findings) -> Iterator[str]:
    names = found.largest_first
    if len(names) > _MOST_ROWS // 2:
        noticeable = [name for name in names[:_MOST_ROWS] if found.total[name] >= _NOTICEABLE]
        names = names[: max(len(noticeable), 1)]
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


def _notes(every: Sequence[Findings], setting: Setting) -> Iterator[str]:
    if not all(each.is_poor for each in every):
        yield (
            "A factor's main share is the part of the response's variation "
            "that it causes alone. Its "
            "total share adds what it causes together with others."
        )
        if setting.has_rules:
            yield (
                "The rules tie factors together, so here the main share is "
                "what a factor alone tells "
                "you within the allowed region, and the total is what it still changes once the "
                "others are set. Such shares need not add up to 100 %."
            )
        if derived := setting.derived:
            yield (
                f"The effect of {listed(derived)} counts towards the factors that it follows from."
            )
    if unvaried := setting.unvaried:
        yield f"The runs never vary {listed(unvaried)}, so nothing is known of that."
    if not setting.has_own_ranges:
        yield (
            "With no factor table, each factor was taken to be spread evenly over the range that "
            "the runs cover, whatever the others are."
        )

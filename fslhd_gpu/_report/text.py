"""The summary of an analysis, in plain sentences for a reader with no statistics."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from .._learn.accuracy import Accuracy
from .._learn.coverage import Coverage
from .._learn.diagnostics import Condition
from .._learn.findings import GOOD, POOR, Findings, Setting
from .._learn.holdout import Holdout
from .._learn.sensitivity import Share
from .._support.errors import counted, listed

_VERY_GOOD = 0.05
_NOTICEABLE = 0.005  # a share
_MOSTLY_NOISE = 0.7  # of the miss
_MOST_ROWS = 20
_MOST_DOUBTS = 5
_WIDTH = 96


def summary_of(every: Sequence[Findings], setting: Setting) -> str:
    """Return a few sentences and a table for each response, and then what the terms mean."""
    blocks = ["\n".join([_heading(each), *_body(each, setting)]) for each in every]
    if notes := " ".join(_notes(every, setting)):
        blocks.append(textwrap.fill(notes, _WIDTH))
    return "\n\n".join(blocks)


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
    counts = [counted(found.runs, "result")]
    if found.failed:
        counts.append(f"{found.failed:,} failed")
    if found.pending:
        counts.append(f"{found.pending:,} not yet made")
    subject = f"{found.name}, at the fidelity {found.fidelity}" if found.fidelity else found.name
    return f"{subject}: {', '.join(counts)}"


def _body(found: Findings, setting: Setting) -> Iterator[str]:
    is_covered = found.coverage.is_covered
    sentences = [
        *(_verdict(found, setting) if is_covered else _gaps(found, setting)),
        *_noise(found),
        *_doubts(found, setting),
        *_progress(found),
        _next_step(found, setting),
        *_fidelities(found),
        *_mean(found, setting),
        *_failures(found),
        *_suspects(found),
    ]
    yield from map(_paragraph, sentences)
    if not found.is_poor:
        yield ""
        if not is_covered:
            yield _paragraph("These shares are only the model's guesses.")
        yield from _table(found)
        yield from map(_paragraph, _pairs(found))


def _paragraph(text: str) -> str:
    """Wrap some text, and keep each % with its number."""
    joined = text.replace(" %", "\0%")
    lines = textwrap.fill(joined, _WIDTH, initial_indent="  ", subsequent_indent="  ")
    return lines.replace("\0%", " %")


def _spread(accuracy: Accuracy) -> str:
    return "the spread without the noise" if accuracy.measured_noise else "the results' spread"


def _miss(found: Findings) -> str:
    accuracy = found.accuracy
    return f"{accuracy.miss:.2g}, which is {percent(accuracy.error)} of {_spread(accuracy)}"


def _is_too_coarse(found: Findings, setting: Setting) -> bool:
    """Say whether the miss is large beside the spread within --over, however small elsewhere."""
    return setting.is_over and found.accuracy.miss > POOR * found.sd


def _verdict(found: Findings, setting: Setting) -> Iterator[str]:
    if found.is_poor:
        verdict = "poor, so it cannot say which factors matter"
    elif _is_too_coarse(found, setting):
        verdict = "too coarse for the small spread within --over"
    elif found.error >= GOOD:
        verdict = "rough"
    elif found.error >= _VERY_GOOD:
        verdict = "good"
    else:
        verdict = "very good"
    runs = "new runs within --over" if setting.is_over else "new runs"
    yield f"The model is {verdict}. Its miss on {runs} is estimated at {_miss(found)}."


def _gaps(found: Findings, setting: Setting) -> Iterator[str]:
    region = "the region of --over" if setting.is_over else "the region"
    yield f"The runs do not cover {region}, so the model cannot be trusted there:"
    yield from (f"- {gap}." for gap in found.coverage.gaps)
    yield f"They cannot show how far it misses. It may be {_miss(found)}, or far more."


def _noise(found: Findings) -> Iterator[str]:
    if found.accuracy.measured_noise:
        yield (
            f"Apart from that, repeated runs show noise of about {found.noise:.2g}. "
            "No model can predict that part of a single result."
        )
    elif found.error > _VERY_GOOD and found.noise > _MOSTLY_NOISE * found.accuracy.miss:
        yield (
            f"Much of that looks like noise of about {found.noise:.2g}, or like detail too fine "
            "for these runs to show."
        )


def _doubts(found: Findings, setting: Setting) -> Iterator[str]:
    if found.error >= GOOD and setting.doubts:
        yield "Before you make more runs, check that the file was read as you meant it:"
        yield from (f"- {doubt}." for doubt in setting.doubts[:_MOST_DOUBTS])


def _progress(found: Findings) -> Iterator[str]:
    if (progress := found.progress) is not None:
        yield (
            f"The last slice, of {counted(progress.runs, 'run')}, lowered the miss by an "
            f"estimated {100 * progress.fall:.0f} %."
        )


def _next_step(found: Findings, setting: Setting) -> str:
    if not found.coverage.is_covered:
        if setting.is_over:
            return f"{found.coverage.advice} Give it the ranges of --over in its --factors."
        return found.coverage.advice
    if found.slices_disagree:
        return (
            "The slices disagree, and more runs will not mend that. If they are different "
            "simulators, list them with --fidelity, from the cheapest to the truest. If they are "
            "the values of a factor, such as materials, give it a name with --slice-by."
        )
    if _is_too_coarse(found, setting):
        return (
            "Runs within --over would help: `fslhd extend`, without --response, adds them if you "
            "give it those ranges in its --factors."
        )
    if found.error < _VERY_GOOD:
        return "More runs are needed only if that miss is too large for your purpose."
    if found.progress is not None and found.progress.has_stalled:
        return "Another slice of that size is unlikely to help much."
    need = "would sharpen it" if found.error < GOOD else "are needed"
    return f"More runs {need}: `fslhd extend` with --response chooses them."


def _fidelities(found: Findings) -> Iterator[str]:
    if found.cheaper_helps:
        yield "The cheaper fidelities help."
    elif found.cheaper_helps is not None:
        yield "The cheaper fidelities do not help, so they count for little."


def _mean(found: Findings, setting: Setting) -> Iterator[str]:
    mean = figure(found.mean, found.sd, 4)
    figures = f"{mean}, with a spread (standard deviation) of {found.sd:.3g}"
    if found.accuracy.measured_noise and not found.is_plain_average:
        figures += " without the noise"
    over = "the distributions of --over" if setting.is_over else "the factors' distributions"
    if found.is_plain_average:
        yield f"The plain average of the results is {figures}. The mean over {over} may differ."
    elif found.is_poor or not found.coverage.is_covered:
        yield f"Over {over}, the model's guess at the mean is {figures}. Both may be far off."
    else:
        yield f"Over {over}, the mean is estimated at {figures}."


def _failures(found: Findings) -> Iterator[str]:
    if not found.failed_runs:
        return
    which = f"Failed: {listed(found.failed_runs, 6)}."
    if (cluster := found.cluster) is not None:
        where = " and ".join(map(_in_words, cluster.conditions))
        yield (
            f"{which} Failures cluster where {where}: there {cluster.failures:,} of "
            f"{counted(cluster.runs, 'run')} failed. The model only guesses at such runs."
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
        noticeable = sum(found.total[name].estimate >= _NOTICEABLE for name in names[:_MOST_ROWS])
        names = names[: max(noticeable, 1)]
    has_ranges = found.coverage.is_covered
    rows = [("factor", " main", "total")]
    rows += [
        (name, _cell(found.main[name], has_ranges), _cell(found.total[name], has_ranges))
        for name in names
    ]
    name_width = max(len(name) for name, _, _ in rows)
    main_width = max(len(main) for _, main, _ in rows)
    for name, main, total in rows:
        yield f"  {name:<{name_width}}  {main:<{main_width}}   {total}"
    if rest := found.largest_first[len(names) :]:
        largest = 100 * found.total[rest[0]].estimate
        yield f"  and {counted(len(rest), 'other')}, with totals of {largest:.1f} % or less"


def _cell(share: Share, has_range: bool) -> str:
    """Return a share, with its range if that shows in whole percents."""
    estimate = f"{100 * share.estimate:3.0f} %"
    low, high = round(100 * share.low), round(100 * share.high)
    return f"{estimate} ({low} to {high})" if has_range and low < high else estimate


def _pairs(found: Findings) -> Iterator[str]:
    if found.pairs:
        pairs = (f"{a} with {b} ({100 * share:.0f} %)" for (a, b), share in found.pairs.items())
        yield f"These act together, beyond their main shares: {', '.join(pairs)}."


def _notes(every: Sequence[Findings], setting: Setting) -> Iterator[str]:
    if not all(each.is_poor for each in every):
        yield (
            "A factor's main share is the part of the response's variation that it causes alone. "
            "Its total share adds what it causes together with others."
        )
        if any(each.coverage.is_covered and not each.is_poor for each in every):
            yield "Brackets give a share's 95 % range, where that shows in whole percents."
        if setting.has_rules:
            yield (
                "The rules tie factors together, so here the main share is what a factor alone "
                "tells you within the allowed region, and the total is what it still changes once "
                "the others are set. Such shares need not add up to 100 %."
            )
        if derived := setting.derived:
            yield (
                f"The effect of {listed(derived)} counts towards the factors that it follows from."
            )
    if unvaried := setting.unvaried:
        yield f"The runs never vary {listed(unvaried)}, so nothing is known of that."
    if setting.held:
        yield f"--over holds {listed(setting.held)} fixed."
    if setting.kept:
        yield f"--over does not name {listed(setting.kept)}, so there the study's own range stands."
    if not setting.has_own_ranges and (setting.kept or not setting.is_over):
        yield (
            "With no factor table, each factor was taken to be spread evenly over the range that "
            "the runs cover, whatever the others are."
        )


def prediction_line(name: str, accuracy: Accuracy, coverage: Coverage) -> str:
    """Return what `predict` says of the model behind a column."""
    if not coverage.is_covered:
        return (
            f"{name}: the runs do not cover the region, so rely on no prediction away from them: "
            f"{'; '.join(coverage.gaps)}. {coverage.advice}"
        )
    line = (
        f"{name}: the model's error is estimated at {percent(accuracy.error)} of "
        f"{_spread(accuracy)}, which is a miss of {accuracy.miss:.2g}"
    )
    if accuracy.measured_noise:
        line += f"; single results also have noise of about {accuracy.measured_noise:.2g}"
    if accuracy.error > POOR:
        line += "; that is poor, so do not rely on these predictions"
    return line


def holdout_line(name: str, holdout: Holdout) -> str:
    """Return what `predict` says of the results that its table had."""
    if holdout.new:
        line = (
            f"{name}: on {counted(holdout.new, 'result')} of the table, the model missed by "
            f"{holdout.miss:.2g} (root mean square), and its 95 % ranges held {holdout.held:,} "
            f"({100 * holdout.held / holdout.new:.0f} %)"
        )
    else:
        line = f"{name}: the table has no new result to test the model on"
    if holdout.known:
        line += f"; not counted: {counted(holdout.known, 'run')} that it was fitted to"
    if holdout.missing:
        line += f"; not counted: {counted(holdout.missing, 'row')} with no usable result"
    return line

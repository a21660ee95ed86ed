"""Whether runs show a whole region, and how much doubt they leave where they do not."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.arrays import Bools, Floats
from .gaps import Gap, Kind, find_gaps, in_words, spelled
from .layout import Layout, Scatter, nearest_distances

_LENGTH = 0.25  # the distance into a gap over which a response may change by its standard deviation
_MOST_VARIANCE = 9.0  # as a part of the results' variance, as are the next two
_LABEL_VARIANCE = 4.0
_DOUBTFUL_VARIANCE = 0.25
_FAR = 1.5  # times the distance from the runs to the farthest probe
_MOST_SENTENCES = 6

_FILL = "`fslhd extend`, without --response, adds runs that fill the gaps."
_WANTED = {
    Kind.CONSTANT: "at other values of {}",
    Kind.LABELS: "with the other labels of {}",
    Kind.FEW_VALUES: "between the tried values of {}",
    Kind.PART_OF_RANGE: "over the whole range of {}",
    Kind.ONE_AT_A_TIME: "that change several factors at once",
    Kind.MIXTURE: "with other totals of {}, if those can occur",
    Kind.COMBINATIONS: "with other combinations of {}",
    Kind.SWEEP: "at new settings of {}",
    Kind.GROUPS: "away from the present ones",
}


@dataclass(frozen=True)
class Coverage:
    """What the runs do not show of a region.

    Attributes
    ----------
    is_covered : bool
        Whether they show it about as well as random runs would, or better.
    gaps : tuple of str
        If not, why: clauses with no capital and no full stop, such as "b is 2 in every run".
    advice : str
        Which runs would help, in full sentences. It is empty if the region is covered.
    """

    is_covered: bool
    gaps: tuple[str, ...]
    advice: str


@dataclass(frozen=True, eq=False)
class Survey:
    """What follows from the gaps of a layout. It never sees a result."""

    layout: Layout

    @cached_property
    def gaps(self) -> tuple[Gap, ...]:
        """The patterns that leave part of the region unseen."""
        return find_gaps(self.layout)

    @cached_property
    def coverage(self) -> Coverage:
        """The gaps in words."""
        if not self.gaps:
            return Coverage(True, (), "")
        sentences = [gap.sentence for gap in self.gaps[:_MOST_SENTENCES]]
        if rest := self.gaps[_MOST_SENTENCES:]:
            sentences.append(f"there are more gaps in {self._names(rest)}")
        wanted = [
            runs.format(self._names(own))
            for kind, runs in _WANTED.items()
            if (own := tuple(gap for gap in self.gaps if gap.kind is kind))
        ]
        return Coverage(False, tuple(sentences), f"Add runs {', and runs '.join(wanted)}. {_FILL}")

    def _names(self, gaps: tuple[Gap, ...]) -> str:
        indexes = sorted({index for gap in gaps for index in gap.indexes})
        return in_words([self.layout.name(index) for index in indexes])

    @cached_property
    def _exact_factors(self) -> list[int]:
        """The factors of which a value says nothing of any other: categories and constants."""
        layout = self.layout
        return [index for index in layout.inputs.indexes if index not in layout.varied_numbers]

    def unseen_variance(self, values: Floats) -> Floats:
        """Return the doubt (count,) that gaps add at values (count, factors).

        It is a part of the results' variance, and is zero at every run.
        """
        variance = np.zeros(len(values))
        if not (self.gaps or self._exact_factors):
            return variance
        layout = self.layout
        asked = Scatter.of(layout.inputs, values)
        for index in self._exact_factors:
            if index in layout.inputs.lines:
                variance += (layout.distances(asked.points, [index]) / _LENGTH) ** 2
            else:
                # The more labels were tried, the better the model knows how much labels differ.
                contrasts = max(len(np.unique(layout.runs.values[:, index])) - 1, 1)
                variance[self._is_untried(asked, index)] += _LABEL_VARIANCE / contrasts**2
        return np.minimum(variance + self._variance_in_gaps(asked), _MOST_VARIANCE)

    def _variance_in_gaps(self, asked: Scatter) -> Floats:
        """Return the doubt from the gaps in the factors that the runs did vary."""
        variance = np.zeros(len(asked))
        for gap in self.gaps:
            if gap.kind in (Kind.CONSTANT, Kind.LABELS):
                continue
            own = (self.layout.distances(asked.points, gap.indexes) / _LENGTH) ** 2
            if gap.kind is Kind.GROUPS:  # between them, expect no more than the results' variance
                own = np.minimum(own, 1)
            elif gap.kind is Kind.SWEEP:  # a few settings understate that variance
                own = 2 * np.minimum(own, 1)
            variance += own
        return variance

    def _is_untried(self, asked: Scatter, index: int) -> Bools:
        values, tried = asked.values[:, index], self.layout.runs.values[:, index]
        if index in self.layout.inputs.lines:
            return np.abs(values - float(tried[0])) > 1e-6 * abs(float(tried[0]))
        return ~np.isin(values, tried)

    def cautions_at(self, values: Floats) -> list[str]:
        """Return a clause for each reason to doubt predictions at values (count, factors)."""
        layout, cautions = self.layout, []
        asked = Scatter.of(layout.inputs, values)
        for index in self._exact_factors:
            if not (is_untried := self._is_untried(asked, index)).any():
                continue
            name, points = layout.name(index), _some_points(is_untried, "has", "have")
            if index in layout.inputs.lines:
                only = layout.runs.values[0, index]
                cautions.append(f"{name} is {only:g} in every run, but {points} another value")
            else:
                labels = spelled(layout, index, np.unique(asked.values[is_untried, index]))
                cautions.append(f"{points} the {name} {in_words(labels, 'or')}, which no run has")
        if (is_far := self._is_far(asked)).any():
            cautions.append(f"{_some_points(is_far, 'is', 'are')} far from all runs")
        return cautions

    def _is_far(self, asked: Scatter) -> Bools:
        layout = self.layout
        is_far: Bools = self._variance_in_gaps(asked) > _DOUBTFUL_VARIANCE
        if indexes := layout.varied_numbers:
            far = max(_FAR * layout.distances(layout.probes.points, indexes).max(), _LENGTH)
            columns = layout.columns(indexes)
            points, runs = asked.points[:, columns], layout.runs.points[:, columns]
            is_far |= nearest_distances(points, runs, near_enough=far) > far
        return is_far


def _some_points(chosen: Bools, singular: str, plural: str) -> str:
    """Return the subject and the verb of a clause about some of the points."""
    if len(chosen) == 1:
        return f"the point {singular}"
    count = int(chosen.sum())
    return f"{count:,} of the {len(chosen):,} points {singular if count == 1 else plural}"

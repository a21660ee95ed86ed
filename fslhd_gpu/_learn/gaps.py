"""Patterns of runs that leave part of a region unseen, found from their geometry alone.

A pattern counts if it matters, in that much of the region is far from the runs, and if as many
random runs would hardly ever show it. The holes that random runs leave are no gaps, since
cross-validation meets the same holes. Distances are in units of a factor's usual range.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import combinations

import numpy as np

from .._gp.libraries import scipy, squared_distances
from .._support.arrays import Bools, Floats
from .layout import Layout, Scatter

_CHANCE = 0.002  # that one kind of test finds a gap in random runs, over all factors or pairs
_REACH = 0.07  # of a run, along one factor. Eight even values reach all of a range, and no fewer.
_PAIR_REACH = 0.15
_DENSE = 0.05  # with a run this near to most points, it does not matter that runs come in groups
_LEAST_PART = 0.1  # of the region, that must be out of reach
_MOST_SPACINGS = 6  # between neighbouring values, that are tested together
_LABEL_CHANCE = 0.07  # the same for a missing label, which is a real gap however it came about
_SAME_ORDER_CHANCE = 0.02  # that some two columns of a small Latin hypercube rise together
_SAME = 0.03  # a factor that moves by less has stayed where it was
_MOST_RUNS = 0.7  # the part of the runs that must follow a pattern
_LEAST_FREEDOM = 0.25  # of a factor's variance, that others must leave. Correlation 0.87 leaves it.
_SHORTEST_SWEEP = 3  # runs
_BINS = 4  # of each factor of a pair
_NEIGHBOURS_TRIED = 512
_MOST_NAMED = 6


class Kind(Enum):
    """What is amiss."""

    CONSTANT = auto()
    LABELS = auto()
    FEW_VALUES = auto()
    PART_OF_RANGE = auto()
    ONE_AT_A_TIME = auto()
    MIXTURE = auto()
    COMBINATIONS = auto()
    SWEEP = auto()
    GROUPS = auto()


@dataclass(frozen=True)
class Gap:
    """A pattern, in a `sentence`, and the factors in which the runs leave room, by `indexes`."""

    kind: Kind
    indexes: tuple[int, ...]
    sentence: str


def find_gaps(layout: Layout) -> tuple[Gap, ...]:
    """Return the gaps. A pattern that follows from a plainer one is left out."""
    singles = [gap for index in layout.inputs.indexes if (gap := _in_one_factor(layout, index))]
    if joint := _one_at_a_time(layout) or _linear_relations(layout):
        return *joint, *singles
    faulted = {index for gap in singles for index in gap.indexes}
    sound = [index for index in layout.varied if index not in faulted]
    if any(gap.kind is Kind.FEW_VALUES for gap in singles):
        return *singles, *(_sweep(layout, sound) or _empty_cells(layout, sound))
    joint = _sweep(layout, sound) or _tight_groups(layout) or _empty_cells(layout, sound)
    return *singles, *joint


def in_words(items: Sequence[str], conjunction: str = "and") -> str:
    """Return "a, b and c", with a count for the rest of a long list."""
    if len(items) > _MOST_NAMED:
        items = [*items[: _MOST_NAMED - 1], f"{len(items) - _MOST_NAMED + 1:,} more"]
    if len(items) == 1:
        return items[0]
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}"


def _names(layout: Layout, indexes: Sequence[int]) -> str:
    return in_words([layout.name(index) for index in indexes])


def spelled(layout: Layout, index: int, values: Floats) -> list[str]:
    """Return some values (count,) of a factor as a sentence has them."""
    if index in layout.inputs.lines:
        return [f"{value:g}" for value in values]
    return [str(label) for label in layout.factor(index)._cells(values)]


def _chance_of_at_least(count: int, trials: int, probability: float) -> float:
    return float(scipy("special").bdtrc(count - 1, trials, probability))


def _own_region(layout: Layout) -> Scatter:
    """Return a sample of the study's region, whichever one was asked about.

    Chance is judged over that. A small part of it, such as the tolerances round a design, is
    mostly empty whatever the runs' pattern.
    """
    return Scatter.of(layout.inputs, layout.inputs.sample(len(layout.probes)))


def _line_to_judge(layout: Layout, index: int) -> Floats:
    """Return a factor's values (count,) over the study, or those asked about if they go beyond."""
    asked = layout.probes.values[:, index]
    own = _own_region(layout).values[:, index]
    margin = _SAME * np.ptp(own)
    is_within = own.min() - margin <= asked.min() and asked.max() <= own.max() + margin
    return own if is_within else asked


def _in_one_factor(layout: Layout, index: int) -> Gap | None:
    if index not in layout.inputs.lines:
        return _untried_labels(layout, index)
    if layout.part_beyond(_REACH, [index]) < _LEAST_PART:
        return None
    name, tried = layout.name(index), np.unique(layout.runs.values[:, index])
    if len(tried) == 1:
        return Gap(Kind.CONSTANT, (index,), f"{name} is {tried[0]:g} in every run")

    probes = np.sort(_line_to_judge(layout, index))
    firsts = np.append(0, np.searchsorted(probes, tried, side="right"))
    ends = np.append(np.searchsorted(probes, tried, side="left"), len(probes))
    spacings = (ends - firsts) / len(probes)
    if _chance_of_spacings(spacings, len(layout.runs)) > _CHANCE / len(layout.inputs.indexes):
        return None
    widest = int(spacings.argmax())
    if widest in (0, len(tried)):
        sentence = f"the runs have {name} only from {tried[0]:g} to {tried[-1]:g}"
        return Gap(Kind.PART_OF_RANGE, (index,), sentence)
    if len(tried) <= _MOST_NAMED:
        sentence = f"{name} is only ever {in_words(spelled(layout, index, tried), 'or')}"
    else:
        sentence = f"no run has {name} between {tried[widest - 1]:g} and {tried[widest]:g}"
    return Gap(Kind.FEW_VALUES, (index,), sentence)


def _chance_of_spacings(spacings: Floats, runs: int) -> float:
    """Return a bound on the chance that random runs leave so much in their few widest spacings.

    Any k spacings of n uniform values add up to a Beta(k, n + 1 - k) variable.
    """
    totals = np.cumsum(np.sort(spacings)[::-1])[: min(_MOST_SPACINGS, max((runs - 1) // 2, 1))]
    if runs > 2 and spacings[0] == spacings[-1] == 0:  # two runs may have set the range
        runs -= 2
    return len(totals) * min(
        math.comb(runs + 1, count) * _chance_of_at_least(runs + 1 - count, runs, max(1 - total, 0))
        for count, total in enumerate(totals.tolist(), 1)
    )


def _untried_labels(layout: Layout, index: int) -> Gap | None:
    labels, counts = np.unique(layout.probes.values[:, index], return_counts=True)
    is_untried = ~np.isin(labels, layout.runs.values[:, index])
    if not is_untried.any():
        return None
    tried_part = counts[~is_untried].sum() / len(layout.probes)
    choices = scipy("special").comb(len(labels), is_untried.sum())
    categories = len(layout.inputs.indexes) - len(layout.inputs.lines)
    if choices * tried_part ** len(layout.runs) > _LABEL_CHANCE / categories:
        return None
    untried = in_words(spelled(layout, index, labels[is_untried]), "or")
    return Gap(Kind.LABELS, (index,), f"no run has the {layout.name(index)} {untried}")


def _one_at_a_time(layout: Layout) -> list[Gap]:
    indexes = layout.varied_numbers
    if len(indexes) < 2:
        return []
    columns = layout.columns(indexes)
    base = np.median(layout.runs.points[:, columns], axis=0)

    def on_the_axes(points: Floats) -> int:
        moved = np.abs(points[:, columns] - base) > _SAME
        return int(np.sum(moved.sum(axis=1) <= 1))

    runs, count = len(layout.runs), on_the_axes(layout.runs.points)
    by_chance = on_the_axes(layout.probes.points) / len(layout.probes)
    if count < max(_MOST_RUNS * runs, 3):
        return []
    # The base was taken from the runs, so two of them may lie on its axes for that reason alone.
    if _chance_of_at_least(count - 2, runs - 2, by_chance) > _CHANCE / 10:
        return []
    if layout.part_beyond(_PAIR_REACH, indexes) < _LEAST_PART:
        return []
    subject = "the runs" if count == runs else "most runs"
    return [Gap(Kind.ONE_AT_A_TIME, tuple(indexes), f"{subject} vary one factor at a time")]


def _correlations(points: Floats) -> Floats:
    """Return the correlations of columns, which can be inverted even if some are constant."""
    centred = points - points.mean(axis=0)
    scaled = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-150)
    correlations: Floats = scaled.T @ scaled
    np.fill_diagonal(correlations, 1 + 1e-10)
    return correlations


def _linear_relations(layout: Layout) -> list[Gap]:
    """Return the sets of factors in which one nearly follows from the others, by no rule."""
    indexes, runs = np.array(layout.varied_numbers), len(layout.runs)
    if len(indexes) < 2 or runs < 3:
        return []
    columns = layout.columns(layout.varied_numbers)
    in_runs = _correlations(layout.runs.points[:, columns])
    in_region = _correlations(layout.probes.points[:, columns])

    def are_bound(free: Floats, free_in_region: Floats, others: int) -> Bools:
        """Say where 1 - R squared, of a factor on some others, is too small."""
        ratio = np.clip(free / np.maximum(free_in_region, 1e-12), 0, 1)
        chance = scipy("special").betainc((runs - 1 - others) / 2, others / 2, ratio)
        return np.asarray((ratio < _LEAST_FREEDOM) & (chance < _CHANCE / 2 / len(free)))

    pairs = np.triu_indices(len(indexes), 1)
    sets = []
    if math.factorial(runs) > 2 * len(pairs[0]) / _SAME_ORDER_CHANCE:
        bound = are_bound(1 - in_runs[pairs] ** 2, 1 - in_region[pairs] ** 2, 1)
        sets = _joined(indexes[np.transpose(pairs)[bound]].tolist())
    if not sets and 2 < len(indexes) < runs - 1:
        free, free_in_region = (1 / np.diag(np.linalg.inv(each)) for each in (in_runs, in_region))
        if are_bound(free, free_in_region, len(indexes) - 1).any():
            sets = [indexes[free < max(math.sqrt(free.min()), _LEAST_FREEDOM)].tolist()]
    return [
        _relation(layout, each) for each in sets if layout.part_beyond(_REACH, each) >= _LEAST_PART
    ]


def _joined(pairs: list[list[int]]) -> list[list[int]]:
    """Return the sets that pairs link up."""
    sets: list[set[int]] = []
    for pair in pairs:
        linked = set(pair).union(*(each for each in sets if each.intersection(pair)))
        sets = [*(each for each in sets if not each & linked), linked]
    return sorted(map(sorted, sets))


def _relation(layout: Layout, indexes: list[int]) -> Gap:
    values, names = layout.runs.values[:, indexes], _names(layout, indexes)
    totals = values.sum(axis=1)
    if np.ptp(totals) < 0.05 * np.ptp(values, axis=0).max():
        total = float(f"{np.median(totals):.3g}")
        sentence = f"{names} add up to {total:g} in every run: give that with --constraint"
        return Gap(Kind.MIXTURE, tuple(indexes), sentence)
    return Gap(Kind.COMBINATIONS, tuple(indexes), f"{names} move together")


def _sweep(layout: Layout, sound: list[int]) -> list[Gap]:
    """Return the gap of runs that are a few settings, each at several values of one more factor."""
    for swept in layout.varied_numbers:
        others = [index for index in layout.varied if index != swept]
        if layout.factor(swept).discrete or not set(others) & set(sound):
            continue
        if len(np.unique(layout.runs.values[:, others[0]])) > len(layout.runs) / _SHORTEST_SWEEP:
            continue  # a quick way out for most designs
        settings = len(np.unique(layout.runs.values[:, others], axis=0))
        by_chance = len(np.unique(layout.probes.values[: len(layout.runs), others], axis=0))
        if settings > by_chance / _SHORTEST_SWEEP:
            continue
        if layout.part_beyond(_PAIR_REACH, others) >= _LEAST_PART:
            names, name = _names(layout, others), layout.name(swept)
            sentence = f"the runs sweep {name} at only {settings:,} settings of {names}"
            return [Gap(Kind.SWEEP, tuple(others), sentence)]
    return []


def _tight_groups(layout: Layout) -> list[Gap]:
    """Return the gap of runs that are far nearer to each other than to the rest of the region."""
    if not layout.varied:
        return []
    if np.median(layout.distances(layout.probes.points, layout.varied)) < _DENSE:
        return []
    from_probes = layout.distances(_own_region(layout).points, layout.varied)
    typical = float(np.median(from_probes))
    close = min(float(np.quantile(from_probes, 0.1)), typical / 2)
    points = layout.runs.points
    tried = np.random.default_rng(0).permutation(points)[:_NEIGHBOURS_TRIED]
    neighbours = np.sum(squared_distances(tried, points) <= close**2, axis=1) - 1
    count = int(np.count_nonzero(neighbours))
    # Neighbours come in pairs, so only half of the runs count as independent trials.
    chance = _chance_of_at_least(count // 2, len(tried) // 2, 0.1)
    if count < _MOST_RUNS * len(tried) or chance > _CHANCE:
        return []
    sentence = "most runs lie close to another, and far from much of the region"
    if count == len(points) and (groups := _count_groups(points, close)) > 1:
        sentence = f"the runs come in {groups:,} tight groups"
    return [Gap(Kind.GROUPS, tuple(layout.varied), sentence)]


def _count_groups(points: Floats, close: float) -> int:
    are_linked = squared_distances(points, points) <= close**2
    return int(scipy("sparse.csgraph").connected_components(are_linked, directed=False)[0])


def _empty_cells(layout: Layout, indexes: list[int]) -> list[Gap]:
    """Return the pairs of factors whose runs leave much of a coarse grid empty."""
    gaps = []
    for pair in _pairs_with_empty_cells(layout, indexes):
        if layout.part_beyond(_PAIR_REACH, pair) >= _LEAST_PART:
            sentence = f"the runs leave out many combinations of {_names(layout, pair)}"
            gaps.append(Gap(Kind.COMBINATIONS, pair, sentence))
        if len(gaps) == _MOST_NAMED:
            break
    return gaps


def _pairs_with_empty_cells(layout: Layout, indexes: list[int]) -> Iterator[tuple[int, int]]:
    if len(indexes) < 2:
        return
    probes = _own_region(layout).values[:, indexes]
    walls = np.quantile(probes, np.arange(1, _BINS) / _BINS, axis=0, method="lower")

    def counts_in_cells(values: Floats) -> Floats:
        bins = np.sum(values[:, None] > walls, axis=1)
        in_bin = (bins[:, :, None] == np.arange(_BINS)).reshape(len(values), -1).astype(float)
        return np.asarray(in_bin.T @ in_bin).reshape(len(indexes), _BINS, len(indexes), _BINS)

    parts = counts_in_cells(probes) / len(probes)
    counts = counts_in_cells(layout.runs.values[:, indexes])
    runs_inside = np.sum(counts, axis=(1, 3), where=parts > 0)
    is_empty = (counts == 0) & (parts > 0)
    empty_part = np.sum(parts, axis=(1, 3), where=is_empty)
    choices = scipy("special").comb(np.sum(parts > 0, axis=(1, 3)), is_empty.sum(axis=(1, 3)))
    chances = choices * np.maximum(1 - empty_part, 0) ** runs_inside
    for first, second in combinations(range(len(indexes)), 2):
        if chances[first, second] < _CHANCE / math.comb(len(indexes), 2):
            yield indexes[first], indexes[second]

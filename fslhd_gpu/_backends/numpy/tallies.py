"""The combined measure of many chains, with incremental updates: the twin of `measure.h`."""

import numpy as np

from ..._model.criteria.ortho_phi import standardized
from ..._model.moves.moves import Designs, Move
from ..._model.problem.problem import Problem
from ..._support.arrays import Bools, Floats, Ints

FIELDS = 5
_STALE_SHARE = 1e-4  # of its peak: the sum has lost four digits
_LARGEST_SUM = 1e100
_CANCELLED_SHARE = 1e-10  # what is left of a sum below this is rounding
_ROUNDING = 1e-13  # of a mean, which would give a constant column a direction
_CHUNK_PAIRS = 2**14  # keeps the working arrays in the processor's cache


class Tallies:
    """Each chain's running sum for each group: the whole design (group 0), then the slices.

    Attributes
    ----------
    memo : (chains, groups, FIELDS) array
    """

    def __init__(self, problem: Problem, designs: Designs) -> None:
        self._columns, self._grid, self._designs = problem.columns, problem.grid, designs
        self._criterion, self._groups = problem.criterion, problem.groups
        self._weights = np.array([group.weight for group in self._groups])
        self._sizes = np.array([group.size for group in self._groups])
        slice_of = self._grid.slice_of
        slices = slice_of + 1 if len(self._groups) > 1 else np.zeros_like(slice_of)
        self._group_of = np.append(slices, np.full(problem.points - problem.runs, -1))
        self.memo: Floats = np.zeros((len(designs.levels), len(self._groups), FIELDS))
        parts = np.moveaxis(self.memo, 2, 0)
        self._sum, self._peak, self._scale, self._value, self._penalty = parts

    def totals(self, chains: Ints) -> Floats:
        """Return the combined measure of some chains."""
        totals: Floats = (self._value[chains] * self._penalty[chains]).sum(axis=1)
        return totals

    def recompute(self, chains: Ints, group: int | None = None) -> None:
        """Compute one group's tally, or all, from the points."""
        for index in range(len(self._groups)) if group is None else [group]:
            points = self._designs.points[chains, self._groups[index].rows]
            total, scale = self._criterion.tally(points, self._groups[index].anchors)
            value = self._criterion.value(total, scale, int(self._sizes[index]))
            self._sum[chains, index] = self._peak[chains, index] = total
            self._scale[chains, index] = np.where(np.isfinite(scale), scale, 1)
            self._value[chains, index] = self._weights[index] * value
            self._penalty[chains, index] = self._criterion.penalty(points)

    def changes(self, move: Move) -> Floats:
        """Return the change in the measure under each candidate; inf where there is none."""
        real = move.take(move.exists)
        found = np.empty(len(real.chain))
        chunk = max(1, _CHUNK_PAIRS // len(self._group_of))
        for start in range(0, len(found), chunk):
            index = np.arange(start, min(start + chunk, len(found)))
            found[index] = self._change(real.take((index,)))
        changes = np.full(move.exists.shape, np.inf)
        changes[move.exists] = np.where(np.isfinite(found), found, np.inf)
        return changes

    def commit(self, move: Move) -> None:
        """Make a list of moves, at most one for each chain, and keep the tallies true."""
        groups, needed = self._touched(move)
        total, value, penalty = self._after(move, groups, needed)
        where = (np.broadcast_to(move.chain, groups.shape)[needed], groups[needed])
        self._sum[where], self._value[where] = total[needed], value[needed]
        self._penalty[where] = penalty[needed]
        self._peak[where] = np.maximum(self._peak[where], self._sum[where])
        self._designs.apply(move)

        stale = self._sum[where] < _STALE_SHARE * self._peak[where]
        stale |= self._sum[where] > _LARGEST_SUM
        for group in set(where[1][stale].tolist()):
            self.recompute(where[0][stale & (where[1] == group)], group)

    def _touched(self, move: Move) -> tuple[Ints, Bools]:
        """Return, as (3, moves), the whole and both runs' slices, and which are no repeat."""
        first, second = self._group_of[move.runs]
        groups = np.stack([np.zeros_like(first), first, second])
        return groups, np.stack([first >= 0, first > 0, second != first])

    def _change(self, move: Move) -> Floats:
        groups, needed = self._touched(move)
        _, value, penalty = self._after(move, groups, needed)
        before = self._value[move.chain, groups] * self._penalty[move.chain, groups]
        change: Floats = np.where(needed, value * penalty - before, 0).sum(axis=0)
        if self._columns.axes.any_discrete:  # a trade of equal values is no move
            now = self._designs.points[move.chain, move.runs, move.factor]
            change[(self._columns.place(move.factor, move.levels) == now).all(axis=0)] = np.inf
        if self._columns.inequalities is not None:
            levels = self._designs.levels[move.chain, move.runs]
            levels[:, np.arange(len(move.chain)), move.factor] = move.levels
            change[~self._columns.allows(levels).all(axis=0)] = np.inf
        return change

    def _after(self, move: Move, groups: Ints, needed: Bools) -> tuple[Floats, Floats, Floats]:
        """Return the touched groups' sums, values and penalties, as (3, moves), after the moves."""
        each = np.arange(len(move.chain))
        column = self._designs.points[move.chain, :, move.factor]
        moved = column.copy()
        for run, level in zip(move.runs[::-1], move.levels[::-1], strict=True):
            moved[each, run] = self._columns.place(move.factor, level)

        before, scale = self._sum[move.chain, groups], self._scale[move.chain, groups]
        change = self._pair_changes(move, groups, scale, column, moved)
        if not self._criterion.scaled:
            change += self._lone_changes(move, groups, moved)
        change[1] += np.where(needed[2], 0, change[2])
        total = np.maximum(before + change, _CANCELLED_SHARE * before)
        value = self._weights[groups] * self._criterion.value(total, scale, self._sizes[groups])

        penalty = self._penalty[move.chain, groups]
        if self._criterion.penalty_weight:
            penalty += self._penalty_changes(move, groups, column, moved)
        return total, value, penalty

    def _pair_changes(
        self, move: Move, groups: Ints, scale: Floats, column: Floats, moved: Floats
    ) -> Floats:
        criterion, points = self._criterion, self._designs.points
        each, factors = np.arange(len(move.chain)), points.shape[2]
        rest = criterion.empty_gaps((2, *column.shape))
        for step in range(1, factors):
            factor = (move.factor + step) % factors
            other = points[move.chain, :, factor]
            rest = criterion.extend(rest, other[each, move.runs][..., None], other, factor[:, None])

        # A pair within one slice takes that slice's scale, which serves the whole too.
        inside = self._group_of == groups[1:, :, None]
        scales = np.where(inside, scale[1:, :, None], scale[0, :, None])

        def terms(side: Floats) -> Floats:
            own = side[each, move.runs][..., None]
            gaps = criterion.extend(rest, own, side, move.factor[:, None])
            return criterion.terms(criterion.closed(gaps), scales)

        change = terms(moved) - terms(column)
        # No run pairs with itself, and the two moved runs' pair is counted with the first.
        change[:, each, move.runs[0]] = change[1, each, move.runs[1]] = 0
        change[1, move.runs[0] == move.runs[1]] = 0

        within = np.where(inside, change, 0).sum(axis=2)
        across = np.where(inside, 0, change).sum(axis=2)
        to_whole = criterion.terms(scale[1:], scale[0]) if criterion.scaled else 1
        return np.vstack([(across + within * to_whole).sum(axis=0), within])

    def _lone_changes(self, move: Move, groups: Ints, moved: Floats) -> Floats:
        each = np.arange(len(move.chain))
        before = self._designs.points[move.chain, move.runs]
        after = before.copy()
        after[:, each, move.factor] = moved[each, move.runs]
        whole, own = (
            self._criterion.lone_terms(after, runs) - self._criterion.lone_terms(before, runs)
            for runs in (len(self._group_of), self._sizes[groups[1:]])
        )
        single = move.runs[0] == move.runs[1]
        whole[1, single] = own[1, single] = 0
        return np.vstack([whole.sum(axis=0), own])

    def _penalty_changes(self, move: Move, groups: Ints, column: Floats, moved: Floats) -> Floats:
        factors = self._designs.points.shape[2]
        members = (self._group_of == groups[..., None]) | (groups[..., None] == 0)
        sizes = self._sizes[groups]

        def unit(values: Floats) -> Floats:
            centred = (values - ((values * members).sum(axis=2) / sizes)[..., None]) * members
            return standardized(np.where(np.abs(centred) < _ROUNDING, 0, centred), 2)

        before, after, ordered = unit(column), unit(moved), ~self._columns.axes.unordered
        squares = np.zeros(groups.shape)
        for step in range(1, factors):
            factor = (move.factor + step) % factors
            other = unit(self._designs.points[move.chain, :, factor])
            change = np.square((after * other).sum(2)) - np.square((before * other).sum(2))
            squares += change * (ordered[factor] & ordered[move.factor] & (sizes > 2))
        pairs = ordered.sum() * (ordered.sum() - 1) // 2
        changes: Floats = self._criterion.penalty_weight * (sizes - 1) * squares / pairs
        return changes

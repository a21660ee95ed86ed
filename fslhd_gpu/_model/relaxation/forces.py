"""The gradient of the combined measure at every run, in one pass over the pairs."""

from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Floats
from ..._support.pulse import pulse
from ..criteria.ortho_phi import penalty_slopes
from ..problem.problem import Problem
from .laws import Array, Law

_BLOCK_PAIRS = 2**15  # stay in the processor's cache, and bound the memory
_FEWEST_ROWS = 16
_PROBES = 8


@dataclass(frozen=True)
class Repulsion:
    """A law, cut off for far pairs and capped for close ones.

    Attributes
    ----------
    cutoff : float
        Pairs whose gap is this many times the scale, or more, do not count.
    cap : float
        The largest ratio. Without it, the closest pair of a random design would hide all others.
    rate : float
        That of the step which the forces are for. It damps the penalty on correlations.
    """

    problem: Problem
    law: Law
    cutoff: float
    cap: float
    rate: float

    def guess_scales(self, points: Array) -> Floats:
        """Return each group's mean gap to a nearest neighbour, from a few of its runs."""
        scales = np.ones(len(self.problem.groups))
        for index, group in enumerate(self.problem.groups):
            if group.size > 1:
                own, probes = points[group.rows], min(_PROBES, group.size - group.anchors)
                gaps = self.law.gaps(own[:probes], own)
                np.fill_diagonal(gaps, np.inf)
                scales[index] = self._in_range(gaps.min(axis=1).mean())
        return scales

    def forces(self, points: Array, scales: Floats) -> tuple[Floats, Floats]:
        """Return minus the gradient (runs, factors) and each run's stiffness. Renew `scales`."""
        force = np.zeros((self.problem.runs, points.shape[1]))
        stiffness = np.zeros(self.problem.runs)
        for index, group in enumerate(self.problem.groups):
            if group.size < 2:
                continue
            own, scale = points[group.rows], float(scales[index])
            moving = slice(group.rows.start, group.rows.stop - group.anchors)
            total, pushed, weights, nearest = self._sums(own, group.size - group.anchors, scale)
            scales[index] = self._in_range(nearest)
            if total <= 1e-20:
                continue
            per_value, weights = self.law.slope(scale) / total, weights * self.law.curvature(scale)
            gain = group.weight * self.law.value(total, scale, group.size) * per_value
            if self.problem.criterion.penalty_weight:
                gain *= self._decorrelate(own, pushed, per_value, weights.mean())
            force[moving] += gain * pushed
            stiffness[moving] += gain * weights
        force[:, self.problem.columns.axes.unordered] = 0
        return force, stiffness

    def _in_range(self, scale: float) -> float:
        return max(min(scale, 1e24), self.problem.criterion.repeat_gap, 1e-30)

    def _sums(self, points: Array, runs: int, scale: float) -> tuple[float, Floats, Floats, float]:
        """Return the sum of the terms, each run's force and weights, and the mean nearest gap."""
        limit = scale * self.cutoff
        pushed, weights, nearest = np.empty((runs, points.shape[1])), np.empty(runs), np.empty(runs)
        total, count = 0.0, max(_FEWEST_ROWS, _BLOCK_PAIRS // len(points))
        for first in range(0, runs, count):
            pulse()
            rows = slice(first, min(first + count, runs))
            gaps = self.law.gaps(points[rows], points)
            np.fill_diagonal(gaps[:, rows], np.inf)
            nearest[rows], within = gaps.min(axis=1), gaps < limit
            if self.problem.criterion.scaled:
                ratios = np.divide(scale, np.maximum(gaps, scale / self.cap, out=gaps), out=gaps)
                ratios *= within
            else:
                ratios = np.where(within, gaps, 0)
            terms, each = self.law.weigh(ratios)
            total += float(terms.sum()) / 2
            pushed[rows], weights[rows] = self.law.push(each, points[rows], points), each.sum(1)
        return total, pushed, weights, float(np.clip(nearest, 0, limit).mean())

    def _decorrelate(self, points: Array, force: Floats, per_value: float, stiff: float) -> float:
        """Add the force of ortho-phi's penalty, and return the penalty.

        It is far stiffer than the pairs are, so it is damped as an implicit step would damp it.
        """
        criterion, runs = self.problem.criterion, len(points)
        ordered, exact = ~criterion.axes.unordered, points.astype(np.float64)
        penalty = float(criterion.penalty(exact))
        if runs > 2:
            pairs = ordered.sum() * (ordered.sum() - 1) / 2
            pull = 2 * criterion.penalty_weight * (runs - 1) / (pairs * penalty * per_value)
            damped = pull / (1 + self.rate * pull * 12 / (runs * stiff))
            force[:, ordered] -= damped * penalty_slopes(exact[:, ordered])[: len(force)]
        return penalty

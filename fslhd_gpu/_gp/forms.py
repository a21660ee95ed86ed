"""Results at points, and the forms that a process of them may take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from .._support.arrays import Floats, Ints
from .calibration import Calibration
from .hyperparameters import NONE, Block
from .kernels import Kernel
from .nuggets import Nugget
from .process import Sample
from .transforms import BoxCox, powers_for

_POWER_PRECISION, _POWER_BOUNDS = 2.0, (-1.0, 2.0)
_AS_EXACT = 1e-4  # a gap between repeats, over the result, and over the range of all results


class Cheaper(Protocol):
    """The model of a cheaper fidelity, as a truer one needs it. Points are (count, columns)."""

    @property
    def data(self) -> Data:
        """What it was fitted to."""

    @property
    def calibration(self) -> Calibration:
        """How far new results fall from its mean. The first use takes a cross-validation."""

    def quick_mean(self, points: Floats) -> Floats:
        """Return its prediction (count,)."""

    def one_deviation(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the results one standard deviation below and above that, without the noise."""

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return joint draws (count, points), without the noise."""


@dataclass(frozen=True, eq=False)
class Data:
    """The results of runs, some of which may share a point.

    Attributes
    ----------
    points : (distinct points, columns) array
    point_of, results : (runs,) arrays
    all_results : array
        Those of the whole study, which fix the transforms, even if these are only some of its runs.
    """

    points: Floats
    factor_of: Ints
    point_of: Ints
    results: Floats
    all_results: Floats
    _cheap: dict[Cheaper, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, points: Floats, factor_of: Ints, results: Floats) -> Data:
        """Return the data of runs at points (runs, columns) with results (runs,)."""
        distinct, point_of = np.unique(points, axis=0, return_inverse=True)
        return cls(distinct, factor_of, point_of.ravel(), results, np.sort(results))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def factors(self) -> int:
        """The number of factors."""
        return int(self.factor_of[-1]) + 1

    @cached_property
    def counts(self) -> Floats:
        """The number of runs at each point."""
        return np.bincount(self.point_of).astype(np.float64)

    @cached_property
    def shuffled(self) -> Ints:
        """The points in an order that is random, and always the same."""
        return np.random.default_rng(0).permutation(len(self))

    def only(self, kept: Ints) -> Data:
        """Return the runs at some of the points."""
        place_of = np.full(len(self), -1)
        place_of[kept] = np.arange(len(kept))
        runs = np.flatnonzero(place_of[self.point_of] >= 0)
        # In one order, so that a fit does not depend on the order of a sheet's rows.
        runs = runs[np.lexsort((self.results[runs], self.point_of[runs]))]
        point_of = place_of[self.point_of[runs]]
        return Data(
            self.points[kept], self.factor_of, point_of, self.results[runs], self.all_results
        )

    def without_exact_repeats(self) -> Data:
        """Return the data with one run at each point, if all repeats agree. If not, keep them all.

        Such repeats would count as evidence of no noise. The nugget has a lower bound, so a fit
        could follow that only by shrinking the process's variance, and with it the length scales.
        """
        if len(self.results) == len(self):
            return self
        least = np.full(len(self), np.inf)
        np.minimum.at(least, self.point_of, self.results)
        scales = np.minimum(np.abs(self.results), np.ptp(self.results))
        if (self.results - least[self.point_of] > _AS_EXACT * scales).any():
            return self
        return Data(self.points, self.factor_of, np.arange(len(self)), least, self.all_results)

    def by_point(self, of_runs: Floats) -> tuple[Floats, Floats]:
        """Return the mean at each point of numbers (runs,), and their sum of squares about it."""
        means = np.bincount(self.point_of, of_runs) / self.counts
        scatter = np.bincount(self.point_of, np.square(of_runs - means[self.point_of]))
        return means, np.asarray(scatter, np.float64)

    def predicted_by(self, cheaper: Cheaper) -> Floats:
        """Return a cheaper fidelity's prediction at the points."""
        if cheaper not in self._cheap:
            self._cheap[cheaper] = cheaper.quick_mean(self.points)
        return self._cheap[cheaper]


@dataclass(frozen=True, eq=False)
class Form:
    """What a process assumes, with its hyperparameters.

    Attributes
    ----------
    fixed_power : float
        That of the response's transform, unless `learned_power` has a value.
    cheaper : Cheaper or None
        A fidelity whose prediction is a term of the trend, as in Kennedy and O'Hagan (2000).
    """

    kernel: Kernel
    nugget: Nugget
    fixed_power: float = 1.0
    cheaper: Cheaper | None = None
    learned_power: Block = NONE

    @property
    def power(self) -> float:
        """That of the response's transform."""
        return float(self.learned_power.values[0]) if len(self.learned_power) else self.fixed_power

    def learning_its_power(self, data: Data) -> Form:
        """Return the form with a power to learn, if every power suits the results."""
        if self.cheaper is not None or 0.0 not in powers_for(data.all_results):
            return self
        block = Block(np.array([self.power]), self.power, _POWER_PRECISION, *_POWER_BOUNDS)
        return replace(self, learned_power=block)

    @property
    def blocks(self) -> list[Block]:
        """Its hyperparameters: the kernel's, the nugget's, and the power."""
        return [*self.kernel.blocks, *self.nugget.blocks, self.learned_power]

    def with_blocks(self, blocks: Sequence[Block]) -> Form:
        """Return the form with other hyperparameters, in the order of `blocks`."""
        count = len(self.kernel.blocks)
        kernel = self.kernel.with_blocks(blocks[:count])
        nugget = self.nugget.with_blocks(blocks[count:-1])
        return Form(kernel, nugget, self.fixed_power, self.cheaper, blocks[-1])

    @property
    def size(self) -> int:
        """The number of its hyperparameters."""
        return sum(len(block) for block in self.blocks)

    def transform(self, data: Data) -> BoxCox:
        """Return the transform of some data's results."""
        return BoxCox.fitted(data.all_results, self.power)

    @cached_property
    def cheap_transform(self) -> BoxCox:
        """That of the cheaper fidelity: with the same power, if its results allow that."""
        assert self.cheaper is not None
        results = self.cheaper.data.all_results
        is_allowed = self.power >= min(powers_for(results))
        return BoxCox.fitted(results, self.power if is_allowed else 1.0)

    def trend(self, count: int, cheap: Floats | None) -> Floats:
        """Return the trend (count, terms) at points where the cheaper fidelity predicts `cheap`."""
        if cheap is None:
            return np.ones((count, 1))
        return np.column_stack([np.ones(count), self.cheap_transform(cheap)])

    def sample(self, data: Data, transform: BoxCox) -> Sample:
        """Return the data as a process of this form sees them."""
        means, scatter = data.by_point(transform(data.results))
        cheap = None if self.cheaper is None else data.predicted_by(self.cheaper)
        return Sample(data.points, means, data.counts, scatter, self.trend(len(data), cheap))

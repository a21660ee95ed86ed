"""Several processes of one response, weighed by their evidence, and what they say together.

The members have transforms of their own. Their predictions are carried to one common transform,
and there they are mixed by their first two moments, so that their disagreement counts as doubt.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats, Ints
from .fit import Fit, evidence_cost
from .forms import Cheaper, Data, Form
from .libraries import scipy
from .parallel import in_parallel
from .process import Process, condition
from .selection import THREADS_PAY_FROM, weighed
from .transforms import BoxCox

_MOST_ENTRIES = 6e7  # of all members' Cholesky factors, which is about half a gigabyte
_MOST_ENTRIES_IN_THREADS = 1e7  # of one factor


class Moments(NamedTuple):
    """On a transformed scale: the `mean`, and the variances of the process and of the noise."""

    mean: Floats
    variance: Floats
    noise: Floats


class Cheap(NamedTuple):
    """A cheaper fidelity's prediction at some points, and one deviation below and above it."""

    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Member:
    """A form, conditioned on all the runs."""

    form: Form
    transform: BoxCox
    process: Process

    @classmethod
    def of(cls, form: Form, data: Data) -> Member:
        """Condition a form on some data."""
        transform = form.transform(data)
        return cls(
            form, transform, condition(form.sample(data, transform), form.kernel, form.nugget)
        )

    def quick_moments(self, points: Floats, cheap: Floats | None) -> Moments:
        """Return the moments at some points, but for the variance of the process."""
        mean = self.process.mean(points, self.form.trend(len(points), cheap))
        return Moments(mean, np.zeros(len(points)), self.process.noise_variance(points))

    def moments(self, points: Floats, cheap: Cheap | None) -> Moments:
        """Return the moments at some points, on its own scale."""
        trend = self.form.trend(len(points), cheap.mean if cheap else None)
        mean, variance = self.process.moments(points, trend)
        return Moments(
            mean, variance + self._from_below(cheap), self.process.noise_variance(points)
        )

    def leave_one_out(self, held: Ints, cheap: Cheap | None) -> Moments:
        """Return the moments at some of its own points, each given all the others."""
        mean, variance = self.process.leave_one_out
        noise = self.process.noise_variance(self.process.sample.points[held])
        return Moments(mean[held], variance[held] + self._from_below(cheap), noise)

    def draws(
        self, points: Floats, count: int, rng: np.random.Generator, inflation: float
    ) -> Floats:
        """Return joint draws (count, points) on its own scale, without the noise."""
        cheaper = self.form.cheaper
        trend = self.form.trend(len(points), cheaper.quick_mean(points) if cheaper else None)
        misses = _correlated_normals(self.process.covariance(points, trend), count, rng)
        if cheaper is not None:
            below = self.form.cheap_transform(cheaper.draws(points, count, rng))
            misses += self.process.coefficients[1] * (below - trend[:, 1])
        return self.process.mean(points, trend) + inflation * misses

    def _from_below(self, cheap: Cheap | None) -> Floats | float:
        """Return the variance that the doubt of a cheaper fidelity adds."""
        if cheap is None:
            return 0.0
        deviation = (
            self.form.cheap_transform(cheap.high) - self.form.cheap_transform(cheap.low)
        ) / 2
        variance: Floats = np.square(self.process.coefficients[1] * deviation)
        return variance

    def carried_to(self, common: BoxCox, own: Moments) -> Moments:
        """Return its moments on another scale, from the values at one deviation either side."""
        if self.transform == common:
            return own
        total = np.maximum(own.variance + own.noise, 1e-300)
        step = np.maximum(np.sqrt(total), 1e-6)  # a smaller one would be lost in rounding
        sides = np.stack([own.mean - step, own.mean, own.mean + step])
        low, mean, high = common(self.transform.inverse(sides))
        stretch = np.square((high - low) / (2 * step))
        return Moments(mean, stretch * own.variance, stretch * own.noise)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Members, the best first, with weights that add up to 1."""

    data: Data
    members: Sequence[Member]
    weights: Floats

    @classmethod
    def by_evidence(cls, data: Data, forms: Sequence[Form]) -> Ensemble:
        """Condition forms on all the data, and weigh them by its evidence."""
        most = max(int(_MOST_ENTRIES / len(data) ** 2), 1)
        members = {member.form: member for member in _conditioned(forms[:most], data)}
        fits = [
            Fit(form, evidence_cost(form, data, member.process.cost))
            for form, member in members.items()
        ]
        kept, weights = zip(*weighed(fits, len(data)), strict=True)
        return cls(data, [members[each.form] for each in kept], np.array(weights))

    @classmethod
    def by_fits(cls, data: Data, fits: Sequence[Fit], points: int) -> Ensemble:
        """Condition forms on all the data, but weigh them by their fits to fewer `points`."""
        kept, weights = zip(*weighed(fits, points), strict=True)
        return cls(data, _conditioned([each.form for each in kept], data), np.array(weights))

    @cached_property
    def transform(self) -> BoxCox:
        """The common transform, which has the members' mean power."""
        powers = [member.form.power for member in self.members]
        power = powers[0] if len(set(powers)) == 1 else float(self.weights @ powers)
        return BoxCox.fitted(self.data.all_results, power)

    @property
    def cheaper(self) -> set[Cheaper]:
        """The cheaper fidelities that its members use."""
        return {member.form.cheaper for member in self.members if member.form.cheaper is not None}

    def _cheap_at(self, points: Floats) -> dict[Cheaper | None, Cheap]:
        return {
            each: Cheap(each.quick_mean(points), *each.one_deviation(points))
            for each in self.cheaper
        }

    def moments(self, points: Floats) -> Moments:
        """Return the moments (count,) at points (count, columns), on the common scale."""
        cheap = self._cheap_at(points)
        each = (member.moments(points, cheap.get(member.form.cheaper)) for member in self.members)
        return self._mixed(each, self.transform)

    def quick_moments(self, points: Floats) -> Moments:
        """Return them with only the members' disagreement as the variance, which is far quicker."""
        cheap: dict[Cheaper | None, Floats] = {c: c.quick_mean(points) for c in self.cheaper}
        each = (m.quick_moments(points, cheap.get(m.form.cheaper)) for m in self.members)
        return self._mixed(each, self.transform)

    def leave_one_out(self, held: Ints, common: BoxCox) -> Moments:
        """Return the moments at some of its own points, each given the others, on some scale."""
        cheap = self._cheap_at(self.data.points[held])
        each = (m.leave_one_out(held, cheap.get(m.form.cheaper)) for m in self.members)
        return self._mixed(each, common)

    def _mixed(self, own: Iterable[Moments], common: BoxCox) -> Moments:
        carried = [m.carried_to(common, each) for m, each in zip(self.members, own, strict=True)]
        means, variances, noises = (np.array(part) for part in zip(*carried, strict=True))
        mean = self.weights @ means
        disagreement = np.square(means - mean)
        return Moments(mean, self.weights @ (variances + disagreement), self.weights @ noises)


def _conditioned(forms: Sequence[Form], data: Data) -> list[Member]:
    pays = len(data) >= THREADS_PAY_FROM and len(data) ** 2 <= _MOST_ENTRIES_IN_THREADS
    return in_parallel(lambda form: Member.of(form, data), forms, pays=pays)


def _correlated_normals(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return draws (count, points). Pivoting copes with a singular covariance."""
    root, order, rank, _ = scipy("linalg.lapack").dpstrf(covariance, lower=True)
    draws = np.empty((count, len(covariance)))
    draws[:, order - 1] = rng.standard_normal((count, rank)) @ np.tril(root)[:, :rank].T
    return draws

"""Several processes of one response, with their weights, and what they say together.

The members have transforms of their own. Their predictions are carried to one common transform,
and there they are mixed by their first two moments, so that their disagreement counts as doubt.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.arrays import Floats, Ints
from .forms import Cheaper, Data, Form
from .member import Cheap, Member, Moments
from .transforms import BoxCox
from .weights import weighed

_MOST_ENTRIES = 6e7  # of all members' Cholesky factors, which is about half a gigabyte


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Members, the best first, with weights that add up to 1."""

    data: Data
    members: Sequence[Member]
    weights: Floats

    @classmethod
    def of(cls, data: Data, forms: Sequence[Form]) -> Ensemble:
        """Condition forms on some data, and weigh them. The last go if memory would be short."""
        most = max(int(_MOST_ENTRIES / len(data) ** 2), 1)
        return cls(data, *weighed(forms[:most], data))

    @property
    def reach(self) -> float:
        """How many times the largest result a mean may be: the members' geometric mean."""
        return float(np.exp(self.weights @ np.log([member.reach for member in self.members])))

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

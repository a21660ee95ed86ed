"""Chooses a batch of runs that most lowers the models' expected error: greedily, then polished."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

from .._gp.libraries import scipy
from .._gp.posterior import Posterior, fit_posterior
from .._model.encoding.rounding import MOST_DIGITS, to_digits
from .._support import limits
from .._support.arrays import Bools, Floats, Ints
from .._support.errors import InputError
from .._support.pulse import pulse
from .gains import Gains
from .outlook import outlook_of, trust_in
from .surrogate import FEWEST_RUNS, Surrogate

_REFERENCE = 2048
_FEWEST_CANDIDATES, _CANDIDATES_PER_RUN = 2048, 8
_POLISHING_STEPS = 30
_GOOD_ENOUGH = 0.01  # an error below which a response counts for less than the others
_NOISY = 0.02  # of the spread, past which a run may be repeated
_CAUTION = 3  # the power of a run's chance to succeed, by which its gain counts
_MOST_JUDGED = 600  # runs, for the model of failures


class Chooser:
    """Chooses runs at one level, after those of `earlier` (runs, factors) that were just chosen."""

    def __init__(
        self,
        models: Sequence[Surrogate],
        level: str,
        count: int,
        earlier: Floats,
        digits: int | None,
        seed: int,
    ) -> None:
        self._inputs, self._count, self._digits, self._seed = models[0].inputs, count, digits, seed
        self._models, self._rows = models, models[0].levels[level]
        self._made = np.vstack([models[0].runs.values[self._rows], earlier])
        self._failures = self._failure_model()
        values = self._inputs.sample(_REFERENCE, seed)
        reference, success = self._inputs.points(values), self._chance_of_success(values)
        limits.require_memory(
            len(models) * 40 * self._candidate_count * (len(self._made) + _REFERENCE), "this batch"
        )
        self._gains = []
        for model in models:
            if level not in model.posteriors:
                raise InputError(f"{model.name!r} has too few results in {level!r} to choose by")
            counted = np.append(~model.results.failed[self._rows], np.ones(len(earlier), bool))
            made = self._inputs.points(self._made[counted])
            outlook = outlook_of(
                model.posteriors[level], trust_in(model.error), made, reference, len(made) + count
            )
            outlook.weights[...] *= success + 1e-6
            self._gains.append(Gains(outlook, min(model.error / _GOOD_ENOUGH, 1) ** 0.5 + 1e-6))

    @property
    def _candidate_count(self) -> int:
        return 1 << (max(_FEWEST_CANDIDATES, _CANDIDATES_PER_RUN * self._count) - 1).bit_length()

    def _failure_model(self) -> Posterior | None:
        """Fit failure as a response of 0 and 1. Scattered failures then look like its noise."""
        runs, every = self._models[0].runs, [model.results for model in self._models]
        failed = np.any([results.failed for results in every], axis=0)
        made: Ints = np.flatnonzero(failed | np.any([results.known for results in every], axis=0))
        made = np.random.default_rng(0).permutation(made)[:_MOST_JUDGED]
        if len(made) < FEWEST_RUNS or not np.ptp(outcomes := 2.0 * failed[made] - 1):
            return None
        return fit_posterior(
            self._inputs.points(runs.values[made]), self._inputs.factor_of, outcomes
        )

    def _chance_of_success(self, values: Floats) -> Floats:
        if self._failures is None:
            return np.ones(len(values))
        return self._failures.at(self._inputs.points(values)).cdf(np.zeros(len(values)))

    def _written(self, values: Floats, digits: int | None) -> tuple[Floats, Bools]:
        """Return values as the sheet would have them, and which of those runs are allowed."""
        region, values = self._inputs.region, values.copy()
        allowed = np.ones(len(values), bool)
        for index, factor in enumerate(region.factors.values()):
            if digits and not factor.discrete:
                values[:, index] = to_digits(values[:, index], digits, np.rint)
                with np.errstate(all="ignore"):
                    inside = np.abs(factor.cdf(values[:, index]) - 0.5) <= 0.5
                allowed &= inside | (index in region.derived)
        region.derive(values, np.random.default_rng(self._seed).random(values.shape))
        is_inside = ~region.on_a_wall(values) | all(f.discrete for f in region.factors.values())
        return values, allowed & is_inside & ~region.forbids(values)

    def _candidates(self) -> Floats:
        """Half follow the distributions, and half the arcsine law, which favours the faces."""
        inputs, half = self._inputs, self._candidate_count // 2
        shares = (1 - np.cos(np.pi * inputs.shares(half, self._seed + 2))) / 2
        edge = 0.5 / (len(self._made) + self._count)  # far tails would be of no use
        for index, factor in enumerate(inputs.region.factors.values()):
            own = (
                np.clip(shares[:, index], edge, 1 - edge) if factor.has_tails else shares[:, index]
            )
            shares[:, index] = inputs.region.marginals.of_range(index, own)
        drawn = np.vstack([inputs.sample(half, self._seed + 1), inputs.values_at(shares)])
        asked = self._digits
        for digits in [None] if asked is None else range(asked, MOST_DIGITS + 1):
            self._digits, (values, allowed) = digits, self._written(drawn, digits)
            if allowed.sum() >= len(drawn) / 20:
                break
        if self._digits != asked:
            warnings.warn(
                f"the runs need {self._digits} digits to stay in the region", stacklevel=2
            )
        if not allowed.any():
            raise InputError("no run was found that keeps the rules")
        return np.unique(values[allowed], axis=0)

    def _repeats(self, values: Floats, others: Floats) -> Bools:
        known = {run.tobytes() for run in others + 0.0}
        return np.array([run.tobytes() in known for run in values + 0.0])

    def greedy(self) -> Floats:
        """Return runs (count, factors), each the best given those before it."""
        candidates = self._candidates()
        is_noisy = any(model.noise > _NOISY * model.spread for model in self._models)
        worth = self._chance_of_success(candidates) ** _CAUTION + 1e-12
        is_spent = self._repeats(candidates, self._made) & (not is_noisy)
        for gains in self._gains:
            gains.offer(self._inputs.points(candidates))
        chosen: list[int] = []
        while len(chosen) < self._count:
            pulse()
            if is_spent.all():
                warnings.warn("every allowed run has been made, so some repeat", stacklevel=2)
                is_spent[:] = False
            scores = worth * sum(gains.of_each() for gains in self._gains)
            chosen.append(int(np.where(is_spent, -1, scores).argmax()))
            is_spent[chosen[-1]] = not is_noisy
            for gains in self._gains:
                gains.take(chosen[-1])
        return candidates[chosen]

    def gain(self, values: Floats) -> float:
        """Return the share of their summed variance that runs would take from the models."""
        return sum(gains.of_batch(self._inputs.points(values))[0] for gains in self._gains)

    def polished(self, values: Floats) -> Floats:
        """Move the continuous factors of a whole batch along the gradient of its gain."""
        inputs, factors = self._inputs, [*self._inputs.region.factors.values()]
        free = [index for index in inputs.lines if not factors[index].discrete]
        if not free:
            return values
        points, columns = inputs.points(values), [*map(inputs.column_of, free)]

        def loss(flat: Floats) -> tuple[float, Floats]:
            pulse()
            points[:, columns] = flat.reshape(len(points), -1)
            each, slopes = zip(*(gains.of_batch(points) for gains in self._gains), strict=True)
            return -100 * sum(each), -100 * np.sum(slopes, axis=0)[:, columns].ravel()

        start = points[:, columns].ravel()
        bounds = np.column_stack([np.minimum(start, 0), np.maximum(start, 1)])
        options = {"maxfun": _POLISHING_STEPS, "maxls": 5}
        found = scipy("optimize").minimize(
            loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        best, left = values.copy(), np.ones(len(values), bool)
        chance = self._chance_of_success(values)
        for share in (1, 0.5, 0.25):  # of the way, for a run that would break a rule or may fail
            moved, places = (
                values.copy(),
                (start + share * (found.x - start)).reshape(len(values), -1),
            )
            for index, own in zip(free, places.T, strict=True):
                moved[:, index] = inputs.lines[index].value(own)
            moved, allowed = self._written(moved, self._digits)
            allowed &= left & (self._chance_of_success(moved) > chance - 0.02)
            for run in np.flatnonzero(allowed).tolist():
                if not (np.vstack([self._made, best]) == moved[run]).all(axis=1).any():
                    best[run], left[run] = moved[run], False
        return best if self.gain(best) > self.gain(values) else values

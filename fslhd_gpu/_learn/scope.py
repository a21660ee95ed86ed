"""The distribution that means and shares are taken over: the study's own, or a second table's."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._model.factors import Category, Factor
from .._model.region.region import Region
from .._model.runs.record import Runs
from .._support.arrays import Floats
from .._support.errors import InputError, listed
from .inputs import Inputs

_NEGLIGIBLE = 2e-9  # of the largest weight. A category takes no weight of zero.
_OWN_TAIL = 1e-4  # the share at each end of a distribution that counts as beyond the study
_ASKED_TAIL = 0.005  # and the share at each end of the second table that may lie there
_NOTHING_VARIES = "--over fixes every factor that the runs vary: use `predict` for one run"


@dataclass(frozen=True, eq=False)
class Scope:
    """What an analysis is asked about.

    Attributes
    ----------
    sampler : Inputs
        Draws values that follow the distribution. They mean what the runs' values mean.
    varying, indexes : list of int
        The factors that vary here; and those of them that the model sees, which get shares.
    is_own : bool
        Whether this is the region that the model was fitted over.
    held, kept : tuple of str
        The factors that a second table fixes, and those that it leaves as they were.
    """

    sampler: Inputs
    varying: list[int]
    indexes: list[int]
    is_own: bool = True
    held: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()


def own_scope(runs: Runs, inputs: Inputs) -> Scope:
    """Return the scope of the region that a model is fitted over."""
    return Scope(inputs, runs.varying.indexes, inputs.indexes)


def scope_over(runs: Runs, inputs: Inputs, table: Mapping[str, Factor]) -> Scope:
    """Return the scope of a second factor table. The study's rules hold there too."""
    names = list(runs.factors)
    if strangers := [name for name in table if name not in runs.factors]:
        raise InputError(
            f"--over has {strangers[0]!r}, which is none of the factors: {listed(names)}"
        )
    factors = runs.factors | {
        name: _aligned(name, table[name], runs.factors[name]) for name in table
    }
    free = [names[index] for index in runs.varying.indexes]
    held = tuple(name for name in free if name in table and table[name]._count == 1)
    if set(held) == set(free):
        raise InputError(_NOTHING_VARIES)
    _warn_of_wider_ranges(runs.factors, table)
    try:
        region = Region(factors, runs.region.texts)
        sampler = Inputs(replace(runs, region=region, exact=runs.values), also_unvaried=True)
        if not len(sampler.sample(256)):
            raise InputError("they allow no run there")
    except InputError as error:
        raise InputError(f"--over does not go with the rules: {error}") from None
    varying = [index for index in sampler.indexes if names[index] not in held]
    indexes = [index for index in varying if index in inputs.indexes]
    if not indexes:
        raise InputError(_NOTHING_VARIES)
    kept = tuple(name for name in free if name not in table)
    return Scope(sampler, varying, indexes, is_own=False, held=held, kept=kept)


def _aligned(name: str, asked: Factor, own: Factor) -> Factor:
    """Return a factor of the second table, in which each label has the index that the runs use."""
    if not isinstance(own, Category):
        if isinstance(asked, Category):
            raise InputError(f"--over gives labels for {name!r}, which takes numbers")
        return asked
    if not isinstance(asked, Category):
        raise InputError(f"--over must give {name!r} some of its labels: {listed(own.labels)}")
    if strangers := [label for label in asked.labels if label not in own.labels]:
        raise InputError(
            f"--over gives {name!r} the label {strangers[0]!r}, which is none of "
            f"{listed(own.labels)}"
        )
    weights = dict(zip(asked.labels, asked.weights or [1.0] * len(asked.labels), strict=True))
    unwanted = _NEGLIGIBLE * max(weights.values())
    return Category(own.labels, [weights.get(label, unwanted) for label in own.labels])


def _ends(factor: Factor, tail: float) -> Floats:
    return factor.ppf(np.array([tail, 1 - tail] if factor.has_tails else [0.0, 1.0]))


def _warn_of_wider_ranges(own: Mapping[str, Factor], table: Mapping[str, Factor]) -> None:
    phrases = []
    for name, asked in table.items():
        if isinstance(asked, Category):
            continue
        low, high = _ends(asked, _ASKED_TAIL)
        own_low, own_high = _ends(own[name], _OWN_TAIL)
        rounding = 1e-9 * (own_high - own_low)
        if low < own_low - rounding or high > own_high + rounding:
            phrases.append(
                f"{name} goes from {low:g} to {high:g} there, "
                f"and from {own_low:g} to {own_high:g} in the study"
            )
    if phrases:
        warnings.warn(
            f"--over reaches beyond the factors, where the model guesses: {'; '.join(phrases)}",
            stacklevel=6,
        )

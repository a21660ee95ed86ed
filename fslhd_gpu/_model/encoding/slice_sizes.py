"""From a user's sizes to the slices that stand for the values of some factors."""

import itertools
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support import checks, limits
from ..._support.arrays import Bools, Floats, Ints
from ..._support.errors import InputError, listed
from ..factors import Factor
from ..factors.base import shown
from ..region.region import Region
from .slice_names import JOINT, described, name_of, plainly, texts_of
from .slicing import SlicedRegion

_NEGLIGIBLE = 1e-10  # a share. An unbounded factor's values end where only this much is left.


class Slices(NamedTuple):
    """Slices with their `values` (slices, slicing factors)."""

    names: tuple[str, ...]
    sizes: tuple[int, ...]
    values: Floats


def slices_by(
    region: Region, names: Sequence[str], sizes: Any, most_runs: int, old: Mapping[str, Floats]
) -> Slices:
    """Return the slices for a total, for a size for each value in order, or for sizes by name.

    `old` has the values (slicing factors,) of the slices that exist, which keep their names.
    """
    factors = _slicing_factors(region, names)
    counts = np.array(checks.sizes(sizes, most_runs))
    values, weights = _combinations(factors)
    is_allowed = _allowed(region, names, values)
    labels = [_label(factors, own, old) for own in values]
    if isinstance(sizes, Mapping):
        chosen = _named(sizes, factors, values, labels)
        for place in chosen[~is_allowed[chosen]]:
            raise InputError(f"the rules allow no run where {described(factors, values[place])}")
    else:
        chosen = np.flatnonzero(is_allowed)
        if len(counts) == 1 and (old or counts[0] >= len(chosen)):
            counts = shared_out(int(counts[0]), weights[chosen])
        elif len(counts) != len(chosen):
            raise InputError(
                f"slicing by {listed(names)} makes {len(chosen):,} slices "
                f"({listed([labels[place] for place in chosen])}): give one total of at least "
                f"{len(chosen):,} runs, or a size for each, as in {labels[chosen[0]]}=10"
            )
    chosen, counts = chosen[counts > 0], counts[counts > 0]
    slice_names = checks.names("slice", (labels[place] for place in chosen))
    return Slices(slice_names, tuple(counts.tolist()), values[chosen])


def shared_out(total: int, weights: Floats) -> Ints:
    """Share runs by the largest remainder. If there are enough, every weight gets at least one."""
    fair = total * weights / weights.sum()
    counts: Ints = np.floor(fair + 1e-9).astype(np.int64)
    order = np.argsort((counts - fair).round(9), kind="stable")
    counts[order[: total - counts.sum()]] += 1
    for starved in np.flatnonzero(counts == 0) if total >= len(counts) else ():
        counts[np.where(counts > 1, counts - fair, -np.inf).argmax()] -= 1
        counts[starved] = 1
    return counts


def _slicing_factors(region: Region, names: Sequence[str]) -> dict[str, Factor]:
    for name in names:
        if name not in region.factors:
            raise InputError(
                f"cannot slice by {name!r}, which is none of the factors "
                f"({listed([*region.factors])}): add it to them, with its values"
            )
        if not region.factors[name].discrete:
            raise InputError(
                f"cannot slice by {name!r}, which is continuous ({region.factors[name]}): "
                "list its values as levels, or give it a step"
            )
    return {name: region.factors[name] for name in names}


def _values_of(factor: Factor) -> list[tuple[float, float]]:
    """Return a discrete factor's values with their shares, up to one past the limit on slices."""
    found: list[tuple[float, float]] = []
    share = _NEGLIGIBLE
    while share < 1 and len(found) <= limits.SLICES:
        value = factor.ppf(np.array([share]))
        low, high = factor.span(value)
        found.append((value.item(), (high - low).item()))
        share = high.item() + _NEGLIGIBLE
    return found


def _combinations(factors: Mapping[str, Factor]) -> tuple[Floats, Floats]:
    """Return every combination (count, factors), with the last factor the fastest, and weights."""
    each = [*map(_values_of, factors.values())]
    if math.prod(map(len, each)) > limits.SLICES:
        raise InputError(
            f"slicing by {listed([*factors])} would make more than {limits.SLICES:,} slices, "
            "which is the limit"
        )
    table = np.array([*itertools.product(*each)])
    return table[..., 0], table[..., 1].prod(axis=1)


def _allowed(region: Region, names: Sequence[str], values: Floats) -> Bools:
    """Say which combinations keep the rules that name no other factor."""
    indexes = [[*region.factors].index(name) for name in names]
    rules = SlicedRegion(region, indexes).decided_by(indexes)
    if not rules:
        return np.ones(len(values), bool)
    middle = [factor.ppf(np.array([0.5]))[0] for factor in region.factors.values()]
    runs = np.tile(middle, (len(values), 1))
    runs[:, indexes] = values
    is_allowed = ~region.forbids(runs, rules)
    if not is_allowed.any():
        raise InputError(f"the rules allow no value of {listed(names)}")
    return is_allowed


def _label(factors: Mapping[str, Factor], values: Floats, old: Mapping[str, Floats]) -> str:
    """Return the name of the last old slice with these values, or else one that none has."""
    for name in reversed([*old]):
        if (old[name] == values).all():
            return name
    name = name_of(factors, values)
    while name in old:
        name += f"{JOINT}more"
    return name


def _text_of(key: Any) -> str:
    if isinstance(key, tuple):
        return JOINT.join(map(_text_of, key))
    is_a_number = isinstance(key, numbers.Real) and not isinstance(key, bool)
    return shown(float(key)) if is_a_number else str(key)


def _named(
    keys: Mapping[Any, Any], factors: Mapping[str, Factor], values: Floats, labels: list[str]
) -> Ints:
    """Return the combination that each key names. A value's own name wins over an old slice's."""
    places = {label: place for place, label in enumerate(labels)}
    for joint in (",", JOINT):
        places |= {joint.join(texts_of(factors, own)): at for at, own in enumerate(values)}
    loose = {plainly(name_of(factors, own)): place for place, own in enumerate(values)}
    found = []
    for text in map(_text_of, keys):
        place = places.get(text, loose.get(plainly(text)))
        if place is None:
            raise UnknownSliceError(
                f"the slice {text!r} is no value of {listed([*factors])}: "
                f"choose from {listed([name_of(factors, own) for own in values], 20)}"
            )
        found.append(place)
    return np.array(found)


class UnknownSliceError(InputError):
    """A size has a name that is no value of the slicing factors."""

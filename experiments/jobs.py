"""The jobs of `usefulness.py`, and the designs that a user might choose for each.

A design is made from a number of runs, a number of factors and a seed. It is a list with the points
that were run at each fidelity, from the finest.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from common import Array, sized
from other_tools import TOOLS
from scipy.stats import qmc

import fslhd_gpu as fslhd

Planner: TypeAlias = Callable[[Sequence[int], int, int], Array]  # from sizes, factors and a seed
Maker: TypeAlias = Callable[[int, int, int], list[Array]]

CRITERIA = "phi", "maximin", "ortho-phi", "maxpro", "cd2"
SEARCH = {"time_limit": sized(0.25, 0.001), "threads": 1}


class Job(NamedTuple):
    """The first design is the yardstick of the others."""

    title: str
    designs: dict[str, Maker]


def random(sizes: Sequence[int], factors: int, seed: int) -> Array:
    """Plan one random Latin hypercube, with no regard to the batches."""
    return qmc.LatinHypercube(factors, rng=seed).random(sum(sizes))


def sobol(sizes: Sequence[int], factors: int, seed: int) -> Array:
    """Plan the start of a scrambled Sobol sequence."""
    return qmc.Sobol(factors, rng=seed).random(sum(sizes))


def sampled(sizes: Sequence[int], factors: int, seed: int) -> Array:
    """Plan a random sliced design."""
    return fslhd.sample(sizes, factors, rng=seed).points


def sliced(criterion: str) -> Planner:
    """Plan an optimised sliced design."""
    search = partial(fslhd.optimize, criterion=criterion, **SEARCH)
    return lambda sizes, factors, seed: search(sizes, factors, rng=seed).design.points


def unsliced(plan: Planner) -> Planner:
    """Plan one design, and share its runs among the batches at random."""

    def shuffled(sizes: Sequence[int], factors: int, seed: int) -> Array:
        return np.random.default_rng(seed).permutation(plan([sum(sizes)], factors, seed))

    return shuffled


def separate(plan: Planner) -> Planner:
    """Plan each batch by itself."""
    return lambda sizes, factors, seed: np.vstack(
        [plan([size], factors, len(sizes) * seed + at) for at, size in enumerate(sizes)]
    )


def extended(criterion: str) -> Planner:
    """Plan the first batch by itself, and add the others to it."""

    def grow(sizes: Sequence[int], factors: int, seed: int) -> Array:
        first = sliced(criterion)(sizes[:1], factors, seed)
        return fslhd.extend(first, sizes[1:], criterion=criterion, rng=seed, **SEARCH).design.points

    return grow


def by_tool(name: str) -> Planner:
    """Plan with another tool. OpenTURNS gets fewer steps here, to save time."""
    options = {"steps": 10_000} if name == "OpenTURNS" else {}
    return lambda sizes, factors, seed: TOOLS[name](sum(sizes), factors, seed, **options)


def in_batches(count: int, done: int, plans: dict[str, Planner]) -> dict[str, Maker]:
    """Plan equal batches, of which only the first are done."""

    def make(plan: Planner, runs: int, factors: int, seed: int) -> list[Array]:
        return [plan([runs // count] * count, factors, seed)[: runs * done // count]]

    return {name: partial(make, plan) for name, plan in plans.items()}


def in_fidelities(plans: dict[str, Planner]) -> dict[str, Maker]:
    """Plan twice the usual runs: an eighth fine, a quarter medium and the rest coarse."""

    def make(plan: Planner, runs: int, factors: int, seed: int) -> list[Array]:
        sizes = [runs // 4, runs // 2, 5 * runs // 4]
        return np.split(plan(sizes, factors, seed), np.cumsum(sizes)[:-1])

    return {name: partial(make, plan) for name, plan in plans.items()}


_SINGLE = {
    "a random Latin hypercube": random,
    **{f"`{criterion}`": sliced(criterion) for criterion in CRITERIA},
    "Sobol": sobol,
    **{name: by_tool(name) for name in TOOLS},
}
_BATCHED = {
    "one random Latin hypercube": random,
    "Sliced, `cd2`": sliced("cd2"),
    "Sliced, `phi`": sliced("phi"),
    "Sliced, from `sample`": sampled,
    "One `cd2` design, cut at random": unsliced(sliced("cd2")),
    "A `cd2` design for each batch": separate(sliced("cd2")),
    "Sobol": sobol,
}
_GROWN = {
    "two random Latin hypercubes": separate(random),
    "`extend`, `cd2`": extended("cd2"),
    "`extend`, `phi`": extended("phi"),
    "A `cd2` design for each batch": separate(sliced("cd2")),
    "Sobol": sobol,
    "Both planned at once, `cd2`": sliced("cd2"),
}
JOBS = (
    Job("One batch", in_batches(1, 1, _SINGLE)),
    Job("Four batches, of which one is done", in_batches(4, 1, _BATCHED)),
    Job("Four batches, of which three are done", in_batches(4, 3, _BATCHED)),
    Job("A study that is doubled", in_batches(2, 2, _GROWN)),
    Job("Three fidelities", in_fidelities(_BATCHED)),
)

"""The default search beside egobox, SMT, OpenTURNS and SciPy, on one thread. Needs `.[bench]`.

Every design is moved to its cells' midpoints, and scored by `common`, which does not use fslhd.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from itertools import takewhile
from statistics import median
from typing import TypeAlias

from other_tools import TOOLS  # first, since it limits the threads of the libraries below

# isort: split
import numpy as np
from common import Array, figure_path, phi, print_machine, print_table, sized, squared_cd2
from matplotlib.figure import Figure

import fslhd_gpu as fslhd

Maker: TypeAlias = Callable[[int, int, int], Array]

CASES = sized(((50, 5), (100, 10)), ((6, 2), (8, 3)))
# For egobox, which is the quickest.
MORE_CASES = sized(((30, 2), (60, 4), (120, 8), (250, 10)), ((5, 2),))
SEEDS = range(sized(5, 1))
TIME_LIMITS = tuple(0.000125 * 2 ** (step / 3) for step in range(sized(31, 2)))


@dataclass(frozen=True)
class Criterion:
    """A score, and the keywords that make fslhd minimise it."""

    name: str
    score: Callable[[Array], float]
    options: tuple[tuple[str, object], ...]


PHI_10 = Criterion("φ₁₀", partial(phi, power=10), (("power", 10),))
PHI_50 = Criterion("φ₅₀", phi, ())
CD2 = Criterion("squared CD₂", squared_cd2, (("criterion", "cd2"),))
PEERS = {"egobox": PHI_10, "SMT": PHI_10, "OpenTURNS": PHI_50, "SciPy": CD2}


def measure(make: Maker, criterion: Criterion, runs: int, factors: int) -> tuple[float, float]:
    """Return the median time of the whole call, and the median score."""
    seconds, scores = [], []
    for seed in SEEDS:
        began = time.perf_counter()
        points = make(runs, factors, seed)
        seconds.append(time.perf_counter() - began)
        scores.append(criterion.score((points.argsort(axis=0).argsort(axis=0) + 0.5) / runs))
    return median(seconds), median(scores)


@cache
def our_curve(criterion: Criterion, runs: int, factors: int) -> list[tuple[float, float]]:
    """Return our time and score at each time limit."""

    def make(runs: int, factors: int, seed: int, time_limit: float) -> Array:
        options = dict(criterion.options, time_limit=time_limit, threads=1, backend="cpu")
        return fslhd.optimize([runs], factors, rng=seed, **options).design.points

    return [measure(partial(make, time_limit=t), criterion, runs, factors) for t in TIME_LIMITS]


def time_to_pass(score: float, curve: list[tuple[float, float]]) -> float:
    """Return our time at the limit from which we always reach a score."""
    passing = [*takewhile(lambda point: point[1] <= score, reversed(curve))]
    return passing[-1][0] if passing else np.inf


def compared(name: str, case: tuple[int, int]) -> tuple[float, float, tuple[str, ...]]:
    """Return a peer's time and score, and its row of the table."""
    seconds, score = measure(TOOLS[name], criterion := PEERS[name], *case)
    ours = time_to_pass(score, our_curve(criterion, *case))
    times = (f"{1e3 * seconds:.0f}", f"{1e3 * ours:.1f}", f"{seconds / ours:.0f}×")
    return seconds, score, (f"{case[0]} × {case[1]}", name, criterion.name, f"{score:.4g}", *times)


def main() -> None:
    """Print the table, and draw score against time."""
    print_machine()
    print(", ".join(f"{name} {version(name.lower())}" for name in TOOLS))
    figure = Figure(figsize=(10.5, 6), layout="constrained")
    panels = figure.subplots(len(CASES), 3, sharex=True)
    rows = []
    for case, row in zip(CASES, panels, strict=True):
        axes_of = dict(zip((PHI_10, PHI_50, CD2), row, strict=True))
        for criterion, axes in axes_of.items():
            axes.semilogx(*np.transpose(our_curve(criterion, *case)), ".-", label="fslhd-gpu")
            axes.set(title=f"{case[0]} × {case[1]}", ylabel=criterion.name, xlabel="seconds")
        for (name, criterion), marker in zip(PEERS.items(), "sD^v", strict=True):
            if name not in TOOLS:
                continue
            seconds, score, cells = compared(name, case)
            axes_of[criterion].plot(seconds, score, marker, label=name)
            axes_of[criterion].legend(frameon=False)
            rows.append(cells)
    if "egobox" in TOOLS:
        rows += [compared("egobox", case)[2] for case in MORE_CASES]
    print_table(("Design", "Peer", "Criterion", "Its score", "Its ms", "Our ms", "Sooner"), rows)
    figure.savefig(figure_path("peers.png"), dpi=100)


if __name__ == "__main__":
    main()

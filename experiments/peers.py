"""The default search beside egobox, SMT, OpenTURNS and SciPy, on one thread. Needs `.[bench]`.

Every design is moved to its cells' midpoints, and scored by `common`, which does not use fslhd.
"""

from __future__ import annotations

import os

os.environ.update(
    {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "RAYON", "OPENTURNS")}
)

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from statistics import median
from typing import TypeAlias

import egobox
import numpy as np
import openturns as ot
from common import FIGURES, phi, print_machine, print_table, squared_cd2
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.stats import qmc
from smt.sampling_methods import LHS

import fslhd_gpu as fslhd

Points: TypeAlias = NDArray[np.float64]
Maker: TypeAlias = Callable[[int, int, int], Points]

CASES = ((50, 5), (100, 10))
SEEDS = range(5)
TIME_LIMITS = tuple(0.001 * 2 ** (step / 4) for step in range(33))


def by_egobox(runs: int, factors: int, seed: int) -> Points:
    """Run egobox's optimised Latin hypercube."""
    return egobox.lhs(np.array([[0.0, 1.0]] * factors), runs, seed)


def by_smt(runs: int, factors: int, seed: int) -> Points:
    """Run SMT's ESE."""
    return LHS(xlimits=np.array([[0.0, 1.0]] * factors), criterion="ese", seed=seed)(runs)


def by_openturns(runs: int, factors: int, seed: int) -> Points:
    """Run OpenTURNS' annealing for 50,000 steps; its default of 2,000 scores much worse."""
    ot.RandomGenerator.SetSeed(seed)
    cube = ot.LHSExperiment(ot.JointDistribution([ot.Uniform(0, 1)] * factors), runs, True, False)
    cooling = ot.GeometricProfile(10.0, 0.999, 50_000)
    return np.array(ot.SimulatedAnnealingLHS(cube, ot.SpaceFillingPhiP(50), cooling).generate())


def by_scipy(runs: int, factors: int, seed: int) -> Points:
    """Run SciPy's random-cd."""
    engine = qmc.LatinHypercube(factors, scramble=False, optimization="random-cd", rng=seed)
    return engine.random(runs)


@dataclass(frozen=True)
class Criterion:
    """A score, and the keywords that make fslhd minimise it."""

    name: str
    score: Callable[[Points], float]
    options: tuple[tuple[str, object], ...]


PHI_10 = Criterion("φ₁₀", partial(phi, power=10), (("power", 10),))
PHI_50 = Criterion("φ₅₀", phi, ())
CD2 = Criterion("squared CD₂", squared_cd2, (("criterion", "cd2"),))
PEERS: dict[str, tuple[Maker, Criterion]] = {
    "egobox": (by_egobox, PHI_10),
    "SMT": (by_smt, PHI_10),
    "OpenTURNS": (by_openturns, PHI_50),
    "SciPy": (by_scipy, CD2),
}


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

    def make(runs: int, factors: int, seed: int, time_limit: float) -> Points:
        options = dict(criterion.options, time_limit=time_limit, threads=1, backend="cpu")
        return fslhd.optimize([runs], factors, rng=seed, **options).design.points

    return [measure(partial(make, time_limit=t), criterion, runs, factors) for t in TIME_LIMITS]


def main() -> None:
    """Print the table, and draw score against time."""
    print_machine()
    print(", ".join(f"{name} {version(name.lower())}" for name in PEERS))
    figure = Figure(figsize=(10.5, 6), layout="constrained")
    panels = figure.subplots(len(CASES), 3, sharex=True)
    rows = []
    for case, row in zip(CASES, panels, strict=True):
        axes_of = dict(zip((PHI_10, PHI_50, CD2), row, strict=True))
        for criterion, axes in axes_of.items():
            axes.semilogx(*np.transpose(our_curve(criterion, *case)), ".-", label="fslhd-gpu")
            axes.set(title=f"{case[0]} × {case[1]}", ylabel=criterion.name, xlabel="seconds")
        for (name, (make, criterion)), marker in zip(PEERS.items(), "sD^v", strict=True):
            seconds, score = measure(make, criterion, *case)
            ours = next((t for t, s in our_curve(criterion, *case) if s <= score), np.inf)
            axes_of[criterion].plot(seconds, score, marker, label=name)
            axes_of[criterion].legend(frameon=False)
            times = (f"{1e3 * seconds:.0f}", f"{1e3 * ours:.1f}", f"{seconds / ours:.0f}×")
            rows.append((f"{case[0]} × {case[1]}", name, criterion.name, f"{score:.4g}", *times))
    print_table(("Design", "Peer", "Criterion", "Its score", "Its ms", "Our ms", "Sooner"), rows)
    figure.savefig(FIGURES / "peers.png", dpi=100)


if __name__ == "__main__":
    main()

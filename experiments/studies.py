"""Studies that a model is judged on: runs with results, and new points with true results."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import real_simulators
from cache import cache_path
from common import Array, installed, on_path, sized
from scipy.stats import qmc
from simulators import Simulator, coarsened
from sklearn.datasets import load_diabetes

import fslhd_gpu as fslhd

RUNS_A_FACTOR = sized(10, 3)
TEST_POINTS, REAL_TEST_POINTS = sized(2048, 64), sized(256, 8)
LEVELS = sized({"coarse": 100, "medium": 30, "fine": 10}, {"coarse": 8, "medium": 7, "fine": 6})


class Study(NamedTuple):
    """Points lie in the unit cube. `sizes` has each fidelity's runs, from the cheapest."""

    name: str
    points: Array
    results: Array
    new_points: Array
    truth: Array
    sizes: tuple[int, ...] = ()

    def fingerprint(self) -> bytes:
        """Return all that a model's predictions depend on."""
        given = self.points, self.results, self.new_points, np.array(self.sizes)
        return b"".join(array.tobytes() for array in given)

    def error_of(self, predictions: Array) -> float:
        """Return the root mean square miss, over the true results' standard deviation."""
        return float(np.sqrt(np.mean((predictions - self.truth) ** 2)) / self.truth.std())


def cd2_design(sizes: object, factors: int, seed: int) -> fslhd.Design:
    """Return a design by the criterion that we recommend for models."""
    search = {"criterion": "cd2", "steps": sized(400_000, 1000), "chains": 1}
    return fslhd.optimize(sizes, factors, rng=seed, **search).design


def study_of(simulator: Simulator, seed: int, runs: int | None = None) -> Study:
    """Run a function on a `cd2` design, which has ten runs a factor unless told otherwise."""
    points = cd2_design(runs or RUNS_A_FACTOR * simulator.factors, simulator.factors, seed).points
    new_points = qmc.Sobol(simulator.factors, rng=1).random(TEST_POINTS)
    return Study(simulator.name, points, simulator(points), new_points, simulator(new_points))


def study_with_fidelities(simulator: Simulator, seed: int) -> Study:
    """Run three levels. Each coarser one shifts the factors, and scales the result by a tenth."""
    design = cd2_design(LEVELS, simulator.factors, seed)
    results = [
        simulator(coarsened(x, depth)) * (1 - 0.1 * depth)
        for depth, x in zip((2, 1, 0), design.slices, strict=True)
    ]
    return study_of(simulator, seed)._replace(
        points=design.points, results=np.concatenate(results), sizes=tuple(LEVELS.values())
    )


def real_studies(seed: int) -> Iterator[Study]:
    """Yield a study for each response of the set-aside simulators and data that are installed."""
    yield _diabetes(seed)
    if on_path("ngspice"):
        yield from _simulated(real_simulators.amplifier, 7, seed)
        yield from _simulated(real_simulators.rectifier, 5, seed)
    if installed("spotpy"):
        yield from _simulated(real_simulators.hymod, 5, seed)
    if installed("wntr"):
        yield from _simulated(real_simulators.water_network, 8, seed)


def _diabetes(seed: int) -> Study:
    """Return some patients of scikit-learn's data as runs, and the others as new points."""
    values, results = load_diabetes(return_X_y=True)
    points = (values - values.min(axis=0)) / np.ptp(values, axis=0)
    order = np.random.default_rng(seed).permutation(len(points))
    known, new = np.split(order, [sized(100, 12)])
    return Study("diabetes", points[known], results[known], points[new], results[new])


def _simulated(
    simulate: Callable[[Array], dict[str, float]], factors: int, seed: int
) -> Iterator[Study]:
    points = cd2_design(RUNS_A_FACTOR * factors, factors, seed).points
    new_points = qmc.Sobol(factors, rng=1).random(REAL_TEST_POINTS)
    results, truth = _responses(simulate, points), _responses(simulate, new_points)
    for name in results:
        title = f"{simulate.__name__.replace('_', ' ')}: {name}"
        yield Study(title, points, results[name], new_points, truth[name])


def _responses(simulate: Callable[[Array], dict[str, float]], points: Array) -> dict[str, Array]:
    example = (real_simulators.AMPLIFIER / name for name in ("amplifier.cir", "factors.csv"))
    source = b"".join(path.read_bytes() for path in (Path(real_simulators.__file__), *example))
    path = cache_path(source, simulate.__name__.encode(), points.tobytes())
    if not path.exists():
        runs = [simulate(point) for point in points]
        np.savez(path, **{name: [run[name] for run in runs] for name in runs[0]})
    return dict(np.load(path))

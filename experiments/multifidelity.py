"""Does the design matter? A two-fidelity Gaussian process on Hartmann's 3-D function.

The coarse model runs at all 60 points, and the fine one at the 12 of the first slice. One process
fits the coarse runs, and a second the fine model's difference from them. Needs `.[bench]`.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from common import print_table
from numpy.typing import NDArray
from scipy.stats import qmc
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

import fslhd_gpu as fslhd

Array: TypeAlias = NDArray[np.float64]

SIZES = (12, 48)
SEEDS = range(100)
STEPS = 500_000
FINE, COARSE = np.array([1.0, 1.2, 3.0, 3.2]), np.array([1.3, 0.9, 2.4, 3.8])
SHARPNESS = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
CENTRES = 1e-4 * np.array(
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
)


def hartmann(points: Array, depths: Array) -> Array:
    """Return the function at points (runs, 3). The coarse model gets its wells' depths wrong."""
    return -np.exp(-(SHARPNESS * (points[:, None] - CENTRES) ** 2).sum(axis=2)) @ depths


def fitted(points: Array, values: Array, where: Array) -> Array:
    """Fit a Gaussian process, and return its predictions."""
    kernel = ConstantKernel() * RBF([0.3] * 3, (0.05, 10))
    process = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
    return process.fit(points, values).predict(where)


def error(points: Array, where: Array) -> float:
    """Return the root-mean-square error of predicting the fine model from a design."""
    fine = points[: SIZES[0]]
    predicted = fitted(points, hartmann(points, COARSE), where)
    predicted += fitted(fine, hartmann(fine, FINE) - hartmann(fine, COARSE), where)
    return float(np.sqrt(np.mean((predicted - hartmann(where, FINE)) ** 2)))


def optimised(sizes: tuple[int, ...], rng: np.random.Generator, **options: object) -> Array:
    """Return the points of an optimised design."""
    return fslhd.optimize(sizes, 3, steps=STEPS, rng=rng, **options).design.points


DESIGNS: dict[str, Callable[[np.random.Generator], Array]] = {
    "Optimised sliced, `phi`": lambda rng: optimised(SIZES, rng),
    "Optimised sliced, `--weight 0.1`": lambda rng: optimised(SIZES, rng, weight=0.1),
    "Optimised sliced, `maxpro`": lambda rng: optimised(SIZES, rng, criterion="maxpro"),
    "Random sliced": lambda rng: fslhd.sample(SIZES, 3, rng=rng).points,
    "Separate, each optimised": lambda rng: np.vstack([optimised((n,), rng) for n in SIZES]),
    "Separate, each random": lambda rng: np.vstack(
        [qmc.LatinHypercube(3, rng=rng).random(size) for size in SIZES]
    ),
}


def main() -> None:
    """Print the errors over all seeds."""
    warnings.simplefilter("ignore", ConvergenceWarning)  # a length scale may rest on its bound
    where = qmc.Sobol(3, rng=0).random(4096)
    rows = []
    for name, make in DESIGNS.items():
        errors = np.array([error(make(np.random.default_rng(seed)), where) for seed in SEEDS])
        mean = f"{errors.mean():.3f} ± {errors.std(ddof=1) / len(errors) ** 0.5:.3f}"
        rows.append((name, mean, f"{np.median(errors):.3f}", f"{errors.max():.3f}"))
    print_table(("Design", "Mean error ± standard error", "Median", "Worst"), rows)


if __name__ == "__main__":
    main()

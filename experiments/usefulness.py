"""What a design does for its user: the error of a fitted model, and the error of a mean.

Prints a table for each job, and draws the first. Needs `.[bench]`.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import other_tools  # noqa: F401 - first, since it limits the threads of the libraries below

# isort: split
import numpy as np
from common import Array, figure_path, print_machine, print_table, sized
from jobs import JOBS, Job
from matplotlib.figure import Figure
from scipy.stats import qmc
from simulators import SIMULATORS, Simulator, coarsened
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

MOST_RUNS = sized(128, 16)
TEST_POINTS = sized(2048, 16)
FITS, MEANS = sized((2, 64), (1, 1))  # orientations of each design
FUNCTIONS = sized(SIMULATORS, SIMULATORS[:1])
# A symmetric design can get a mean exactly, and that one zero would decide a geometric mean.
SMALLEST_RATIO = 0.01


def runs_for(factors: int) -> int:
    """Return about ten runs a factor, as a power of two, which is what Sobol sequences suit."""
    return min(2 ** round(np.log2(10 * factors)), MOST_RUNS)


def predict(points: Array, values: Array, where: Array) -> Array:
    """Fit a Gaussian process with a length scale for each factor, and return its predictions."""
    factors = points.shape[1]
    kernel = ConstantKernel() * Matern([0.4 * factors**0.5] * factors, (0.03, 300), nu=2.5)
    process = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
    return process.fit(points, values).predict(where)


def corrections(simulator: Simulator, batches: list[Array]) -> Iterator[tuple[Array, Array]]:
    """Yield points, and what each fidelity adds there to the next coarser one.

    The first batch is run at the finest fidelity, and every coarser one is run on one more.
    """

    def at_level(points: Array, level: int) -> Array:
        return simulator(coarsened(points, level))

    for level in range(len(batches)):
        points = np.vstack(batches[: level + 1])
        coarser = at_level(points, level + 1) if level + 1 < len(batches) else 0
        yield points, at_level(points, level) - coarser


def errors(simulator: Simulator, batches: list[Array], seed: int) -> Array:
    """Return the mean squared error of the model and of the mean.

    Each orientation shuffles and mirrors the factors, which no criterion can see.
    """
    rng, factors = np.random.default_rng(seed), simulator.factors
    where = qmc.Sobol(factors, rng=rng).random(TEST_POINTS)
    of_model, of_mean = [], []
    for orientation in range(MEANS):
        order, mirrored = rng.permutation(factors), rng.integers(2, size=factors)
        parts = list(corrections(simulator, [np.abs(mirrored - b[:, order]) for b in batches]))
        of_mean.append(sum(values.mean() for _, values in parts) - simulator.mean)
        if orientation < FITS:
            of_model.append(sum(predict(*part, where) for part in parts) - simulator(where))
    return np.array([np.mean(np.square(each)) for each in (of_model, of_mean)])


def trial(job_index: int, seed: int) -> Array:
    """Return one seed's squared errors (designs, simulators, 2)."""
    warnings.simplefilter("ignore", ConvergenceWarning)  # a length scale may rest on its bound
    counts = {simulator.factors for simulator in FUNCTIONS}
    found = []
    for make in JOBS[job_index].designs.values():
        designs = {factors: make(runs_for(factors), factors, seed) for factors in counts}
        found.append([errors(each, designs[each.factors], seed) for each in FUNCTIONS])
    return np.array(found)


def ratios(squares: Array) -> Array:
    """Return root-mean-square errors over the first design's, given those of all seeds."""
    return np.sqrt(squares.mean(axis=0) / squares.mean(axis=0)[0]).clip(min=SMALLEST_RATIO)


def summary(squares: Array) -> tuple[Array, Array]:
    """Return the geometric mean ratio (designs, 2), and its standard error by the jackknife."""

    def overall(kept: Array) -> Array:
        return np.exp(np.log(ratios(kept)).mean(axis=1))

    without_one = [overall(np.delete(squares, seed, axis=0)) for seed in range(len(squares))]
    return overall(squares), np.sqrt(len(squares) - 1) * np.std(without_one, axis=0)


def rows(job: Job, squares: Array) -> Iterator[list[str]]:
    """Yield a row for each design but the first, which is the yardstick."""
    for name, each, *overall in list(
        zip(job.designs, ratios(squares), *summary(squares), strict=True)
    )[1:]:
        cells = [name]
        for column, mean, error in zip(each.T, *overall, strict=True):
            worst = FUNCTIONS[column.argmax()].name
            cells += [f"{mean:.3f} ± {error:.3f}", f"{column.max():.2f} ({worst})"]
        yield cells


def draw(job: Job, squares: Array) -> None:
    """Draw each simulator's ratio as a dot, and their mean with two standard errors."""
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    names = [name.replace("`", "") for name in job.designs][1:]
    each, means, spreads = (array[1:] for array in (ratios(squares), *summary(squares)))
    heights = np.arange(len(names))
    panels = (
        ("Error of the model", [0.5, 0.7, 1, 1.5, 2, 3]),
        ("Error of the mean", [0.01, 0.03, 0.1, 0.3, 1, 3]),
    )
    for at, axes in enumerate(figure.subplots(1, 2, sharey=True)):
        dots = axes.plot(each[..., at], heights, "o", color="0.65", markersize=3.5)
        marks = axes.errorbar(
            means[:, at], heights, xerr=2 * spreads[:, at], fmt="D", color="#0072b2", capsize=3
        )
        axes.axvline(1, color="0.3", linewidth=0.8)
        title, ticks = panels[at]
        axes.set(title=title, xscale="log", xlabel="over that of a random Latin hypercube")
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
    axes.set_yticks(heights, names)
    axes.invert_yaxis()
    labels = "one function", "geometric mean, with two standard errors"
    figure.legend([dots[0], marks], labels, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(figure_path("usefulness.png"), dpi=100)


def main() -> None:
    """Print the tables, and draw the picture."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=sized(16, 2))
    seeds = range(parser.parse_args().seeds)
    print_machine()
    with ProcessPoolExecutor() as pool:
        for index, job in enumerate(JOBS):
            squares = np.array(list(pool.map(trial, [index] * len(seeds), seeds)))
            print(f"\n{job.title}. Each error is over that of: {next(iter(job.designs))}.")
            print_table(("Design", "Model", "Worst", "Mean", "Worst"), rows(job, squares))
            if index == 0:
                draw(job, squares)


if __name__ == "__main__":
    main()

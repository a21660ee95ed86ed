"""What a slice for each value of a factor gains over that factor as a category in the search.

Each test function gets a further factor of three materials. A material scales and offsets the
response, and bends the other factors, so that the materials are alike but not the same.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from common import Array, print_machine, print_table, sized
from scipy.stats import qmc
from simulators import SIMULATORS, Simulator

import fslhd_gpu as fslhd

MATERIALS = "steel", "brass", "tin"
SCALES = np.array([1, 1.3, 0.8])
OFFSETS = np.array([0, 1, -0.5])  # in standard deviations of the response
BENDS = np.array([0, 0.1, -0.1])
FUNCTIONS = "Branin", "Ishigami", "Park", "OTL circuit", "piston", "borehole"
RUNS = 36
STEPS = sized(100_000, 100)


def with_materials(simulator: Simulator) -> Callable[[Array], Array]:
    """Return the response for values (runs, factors + 1), of which the last is the material."""
    spread = simulator(qmc.Sobol(simulator.factors, rng=0).random(256)).std()

    def response(values: Array) -> Array:
        points, material = values[:, :-1], values[:, -1].astype(int)
        bent = points + BENDS[material, None] * 4 * points * (1 - points)
        return SCALES[material] * simulator(bent) + OFFSETS[material] * spread

    return response


def for_each_material(factors: int, count: int) -> Array:
    """Return the same Sobol points for each material in turn: (3 * count, factors + 1)."""
    points = qmc.Sobol(factors, rng=1).random(count)
    materials = np.arange(len(MATERIALS)).repeat(count)
    return np.column_stack([np.tile(points, (len(MATERIALS), 1)), materials])


def design_for(simulator: Simulator, kind: str, slice_by: str | None, seed: int) -> fslhd.Design:
    """Return a design that is optimised for a criterion, or one from `sample`."""
    factors: dict[str, object] = {f"x{index}": (0, 1) for index in range(simulator.factors)}
    factors["material"] = fslhd.Category(MATERIALS)
    if kind == "sample":
        return fslhd.sample(RUNS, factors, slice_by=slice_by, rng=seed)
    options = {"criterion": kind, "steps": STEPS, "chains": 1, "threads": 1, "rng": seed}
    return fslhd.optimize(RUNS, factors, slice_by=slice_by, **options).design


def errors_of_means(simulator: Simulator, designs: list[fslhd.Design]) -> Array:
    """Return each design's error in the materials' plain averages, over their own spreads."""
    response = with_materials(simulator)
    truth = response(for_each_material(simulator.factors, sized(2**14, 2**6)))
    truth = truth.reshape(len(MATERIALS), -1)
    misses = []
    for design in designs:
        materials = design.values[:, -1].astype(int)
        means = np.bincount(materials, response(design.values)) / np.bincount(materials)
        misses.append((means - truth.mean(axis=1)) / truth.std(axis=1))
    return np.sqrt(np.square(misses).mean(axis=1))


def errors_of_model(simulator: Simulator, designs: list[fslhd.Design]) -> Array:
    """Return each design's model's error on held-out runs, over their results' spread."""
    response = with_materials(simulator)
    held_out = for_each_material(simulator.factors, sized(256, 8))
    truth = response(held_out)
    models = (fslhd.analyze(design, response(design.values))["y"] for design in designs)
    misses = [(model.predict(held_out) - truth) / truth.std() for model in models]
    return np.sqrt(np.square(misses).mean(axis=1))


def row(kind: str, measure: Callable[..., Array], seeds: int) -> list[str]:
    """Return both designs' errors, their ratio with its standard error, and its extremes."""
    simulators = [each for each in SIMULATORS if each.name in sized(FUNCTIONS, FUNCTIONS[:1])]
    squares = np.square(  # (functions, category and slices, seeds)
        [
            [
                measure(each, [design_for(each, kind, slice_by, seed) for seed in range(seeds)])
                for slice_by in (None, "material")
            ]
            for each in simulators
        ]
    )
    errors = np.sqrt(squares.mean(axis=2))
    category, slices = np.exp(np.log(errors).mean(axis=0))
    variances_of_logs = squares.var(axis=2, ddof=1) / seeds / (2 * errors**2) ** 2
    standard_error = slices / category * np.sqrt(variances_of_logs.sum()) / len(simulators)
    ratios = errors[:, 1] / errors[:, 0]
    extremes = [f"{ratios[at]:.2f} ({simulators[at].name})" for at in ratios.argsort()[[0, -1]]]
    both = [f"{100 * error:.1f} %" for error in (category, slices)]
    return [*both, f"{slices / category:.2f} ± {standard_error:.2f}", *extremes]


def rows(kinds: list[str], seeds: int, model_seeds: int) -> Iterator[list[str]]:
    """Yield the rows of each kind of design. A model is fitted only to optimised ones."""
    for kind in kinds:
        yield [f"`{kind}`", "Each value's mean", *row(kind, errors_of_means, seeds)]
        if kind != "sample":
            yield [f"`{kind}`", "The model", *row(kind, errors_of_model, model_seeds)]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", nargs="+", default=["cd2", "phi", "sample"])
    parser.add_argument("--seeds", type=int, default=sized(30, 2))
    parser.add_argument("--model-seeds", type=int, default=sized(5, 2))
    options = parser.parse_args()
    print_machine()
    warnings.simplefilter("ignore", UserWarning)  # of poor models, which the table shows
    print_table(
        ("Design", "Error of", "Category", "Slices", "Ratio", "Best", "Worst"),
        rows(options.designs, options.seeds, options.model_seeds),
    )


if __name__ == "__main__":
    main()

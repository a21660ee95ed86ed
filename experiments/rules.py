"""Designs in regions that are not linear, beside rejection sampling and a greedy maximin choice.

Each region is also written in NumPy, so that the judge shares nothing with the product.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

import numpy as np
from common import EFFORT, Array, phi, print_machine, print_table, sized

import fslhd_gpu as fslhd

RUNS, CANDIDATES, JUDGES = sized((60, 100_000, 4_000_000), (8, 500, 20_000))
SQUARE = {"a": (0, 1), "b": (0, 1)}
REGIONS: dict[str, tuple[str, Callable[..., Array]]] = {
    "disc": (
        "(a - 0.5)^2 + (b - 0.5)^2 <= 0.25",
        lambda a, b, *_: np.hypot(a - 0.5, b - 0.5) <= 0.5,
    ),
    "ring": (
        "0.09 <= (a - 0.5)^2 + (b - 0.5)^2 <= 0.25",
        lambda a, b, *_: np.abs(np.hypot(a - 0.5, b - 0.5) - 0.4) <= 0.1,
    ),
    "`a * b <= c`": ("a * b <= c", lambda a, b, c: a * b <= c),
    "two boxes": (
        "(a <= 0.3 and b <= 0.4) or (a >= 0.6 and b >= 0.5)",
        lambda a, b, *_: (a <= 0.3) & (b <= 0.4) | (a >= 0.6) & (b >= 0.5),
    ),
    "a category": (
        "not (alloy == 'brass' and a > 0.6)",
        lambda a, _, alloy: ~((alloy == 1) & (a > 0.6)),
    ),
}
THIRD = {"`a * b <= c`": {"c": (0, 1)}, "a category": {"alloy": fslhd.Category(["tin", "brass"])}}


def allowed_points(name: str, count: int, rng: np.random.Generator) -> Array:
    """Return a sample of the region, by rejection. Two labels are 1 apart."""
    points = rng.random((count, 2 + (name in THIRD)))
    if name == "a category":
        points[:, 2] = points[:, 2].round()
    return points[REGIONS[name][1](*points.T)]


def cells_of(points: Array, judges: Array) -> Array:
    """Return the cell of each continuous value, among equal shares of the region."""
    columns = [at for at in range(points.shape[1]) if len(np.unique(judges[:99, at])) > 2]
    walls = np.quantile(judges[:, columns], np.arange(1, RUNS) / RUNS, axis=0)
    return np.column_stack([np.searchsorted(walls[:, at], points[:, at]) for at in columns])


def greedy(candidates: Array, cells: Array) -> Array:
    """Choose the farthest candidate each time, among those that fill the most empty cells."""
    nearest, clashes, chosen = np.full(len(cells), 9.0), np.zeros(cells.shape, bool), [0]
    while len(chosen) < RUNS:
        nearest = np.minimum(nearest, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
        clashes |= cells == cells[chosen[-1]]
        chosen.append(int((nearest - 10 * clashes.sum(axis=1)).argmax()))
    return candidates[chosen]


def rows() -> Iterator[list[str]]:
    """Yield the scores of each region."""
    for name, (rule, is_allowed) in REGIONS.items():
        rng, began = np.random.default_rng(0), time.perf_counter()
        ours = fslhd.optimize(
            RUNS, SQUARE | THIRD.get(name, {}), constraints=[rule], rng=0, **EFFORT
        ).design
        seconds, judges = time.perf_counter() - began, allowed_points(name, JUDGES, rng)
        assert is_allowed(*ours.values.T).all()
        by_chance = np.median([phi(part) for part in judges[: 200 * RUNS].reshape(200, RUNS, -1)])
        chosen = greedy(judges[:CANDIDATES], cells_of(judges[:CANDIDATES], judges))
        filled = min(len(np.unique(own)) for own in cells_of(ours.values, judges).T) / RUNS
        scores = [f"{score:.3g}" for score in (phi(ours.values), by_chance, phi(chosen))]
        yield [name, *scores, f"{100 * filled:.0f} %", f"{seconds:.1f}"]


if __name__ == "__main__":
    print_machine()
    print_table(["Region", "Ours", "Rejection", "Greedy", "Cells filled", "Seconds"], rows())

"""Independent answers: the definitions, written out plainly with SciPy and exact fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.special import logsumexp
from scipy.stats import qmc

CRITERIA = ["phi", "maximin", "cd2", "maxpro", "ortho-phi"]
any_sizes = st.lists(st.integers(1, 9), min_size=1, max_size=4).map(tuple)
seeds = st.integers(0, 2**64 - 1)

# The FSLH(4,6;2,2) of the paper's section 3.4.
PAPER_MATRIX = np.array(
    [[54, 12, 24, 42, 60, 30, 6, 18, 48, 36], [54, 42, 12, 24, 18, 6, 36, 48, 60, 30]]
).T


def split(array, sizes):
    return np.split(np.asarray(array), np.cumsum(sizes)[:-1])


def is_sliced_latin(points, sizes):
    def is_latin(column):
        cells = sorted(math.ceil(Fraction(value) * len(column)) for value in column)
        return cells == list(range(1, len(column) + 1))

    return all(is_latin(column) for part in (points, *split(points, sizes)) for column in part.T)


def to_points(levels, resolution):
    return (np.asarray(levels) - 0.5) / resolution


def criterion_of(points, criterion="phi", power=50, metric="euclidean", correlation_weight=1):
    runs, factors = points.shape
    if criterion == "cd2":
        return math.sqrt(qmc.discrepancy(points, method="CD"))
    if runs == 1:
        return 0.0
    if criterion == "maxpro":
        first, second = np.triu_indices(runs, 1)
        logs = -2 * np.log(np.abs(points[first] - points[second])).sum(axis=1)
        return math.exp((logsumexp(logs) - math.log(len(logs))) / factors)
    distances = pdist(points, "cityblock" if metric == "manhattan" else metric)
    if criterion == "maximin":
        return 1 / distances.min()
    phi = math.exp(logsumexp(-power * np.log(distances)) / power)
    if criterion == "phi" or factors == 1:
        return phi
    squares = np.corrcoef(points.T)[np.triu_indices(factors, 1)] ** 2
    return phi * (1 + correlation_weight * (runs - 1) * squares.mean())


def combined(points, sizes, weight=0.5, **options):
    slices = sum(len(part) * criterion_of(part, **options) for part in split(points, sizes))
    return weight * criterion_of(points, **options) + (1 - weight) * slices / len(points)


def is_valid_column(column, sizes):
    resolution = math.lcm(sum(sizes), *sizes)
    return all(
        sorted(-(-int(level) * len(part) // resolution) for level in part)
        == list(range(1, len(part) + 1))
        for part in (column, *split(column, sizes))
    )


def tau(column, sizes, run):
    """The paper's tau(b), by trying every level."""
    end = next(end for end in itertools.accumulate(sizes) if run < end)
    found = set()
    for level in range(1, math.lcm(sum(sizes), *sizes) + 1):
        if level not in column[:end]:
            changed = np.where(column == level, column[run], column)
            changed[run] = level
            if is_valid_column(changed, sizes):
                found.add(level)
    return found


def repeated_cells(levels, resolution, size):
    cells = -(-np.asarray(levels) * size // resolution)
    return sum((a == b).all() for a, b in itertools.combinations(cells, 2))


def all_designs(sizes, factors):
    """Every design on the paper's grid, but for the order of the rows in a slice."""
    resolution = math.lcm(sum(sizes), *sizes)
    cells = [range(k * resolution // size + 1, (k + 1) * resolution // size + 1)
             for size in sizes for k in range(size)]  # fmt: skip
    ordered = [column for column in itertools.product(*cells) if is_valid_column(column, sizes)]
    columns = [
        sum(parts, ())
        for column in ordered
        for parts in itertools.product(*map(itertools.permutations, split(column, sizes)))
    ]
    for design in itertools.product(ordered, *[columns] * (factors - 1)):
        yield to_points(np.transpose(design), resolution)

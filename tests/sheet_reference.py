"""The score of a run sheet, pair by pair from its values, and random tables to try it on.

A table is a list of (kind, values), where `values` lists those of a discrete factor.
"""

import itertools
import math
import statistics
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from reference import split
from scipy.special import logsumexp

import fslhd_gpu as fslhd

REAL = ("real", None)
COLUMNS = [
    REAL,
    ("integer", [0, 1]),
    ("integer", [3, 4, 5]),
    ("integer", list(range(40))),
    ("step", [0.2, 0.3, 0.4, 0.5, 0.6]),
    ("levels", [0.1, 0.25, 1, 7]),
    ("category", ["a", "b"]),
    ("category", ["=steel", "cast iron", "007"]),
    ("fixed", [9.81]),
]
tables = st.lists(st.sampled_from(COLUMNS), min_size=1, max_size=4).filter(
    lambda table: any(kind != "fixed" for kind, _ in table)
)
_MAKERS = {
    "real": lambda _: (0, 1),
    "integer": lambda values: fslhd.Integer(values[0], values[-1]),
    "step": lambda values: fslhd.Real(values[0], values[-1], step=0.1),
    "levels": fslhd.Levels,
    "category": fslhd.Category,
    "fixed": lambda values: values[0],
}


def factors_of(table):
    return {f"f{index}": _MAKERS[kind](values) for index, (kind, values) in enumerate(table)}


def sheet_of(design):
    return design.to_frame().drop(columns="slice").to_numpy(object)


def _place(value, values):
    return value if values is None else (values.index(value) + 0.5) / len(values)


def _apart(a, b, kind, values):
    return (a != b) / 2 if kind == "category" else abs(_place(a, values) - _place(b, values))


def _maxpro_apart(a, b, kind, values):
    if values is None:
        return abs(a - b)
    steps = abs(values.index(a) - values.index(b))
    return (steps > 0 if kind == "category" else steps / (len(values) - 1)) + 1 / len(values)


def _discrepancy(runs, table):
    """In exact fractions, because its three terms may cancel altogether."""
    half = Fraction(1, 2)

    def kernel(a, b, kind, values):
        if kind == "category":
            return 1 + Fraction(a == b, 4)
        x, y = Fraction(_place(a, values)), Fraction(_place(b, values))
        return 1 + (abs(x - half) + abs(y - half) - abs(x - y)) / 2

    def mean(a, kind, values):
        if kind == "category":
            return statistics.mean(kernel(a, b, kind, values) for b in values)
        z = abs(Fraction(_place(a, values)) - half)
        return 1 + z / 2 - z * z / 2

    constant = math.prod(
        mean(v[0], k, v) if k == "category" else Fraction(13, 12) for k, v in table
    )
    means = [math.prod(mean(a, *c) for a, c in zip(run, table, strict=True)) for run in runs]
    pairs = [
        math.prod(kernel(a, b, *c) for a, b, c in zip(x, y, table, strict=True))
        for x, y in itertools.product(runs, repeat=2)
    ]
    return math.sqrt(constant - 2 * statistics.mean(means) + statistics.mean(pairs))


def _criterion(runs, table, criterion="phi", power=50, metric="euclidean", correlation_weight=1):
    if criterion == "cd2":
        return _discrepancy(runs, table)
    if len(runs) == 1:
        return 0.0
    apart = _maxpro_apart if criterion == "maxpro" else _apart
    gaps = np.array(
        [
            [apart(a, b, *column) for a, b, column in zip(x, y, table, strict=True)]
            for x, y in itertools.combinations(runs, 2)
        ]
    )
    if criterion == "maxpro":
        return np.mean(gaps.prod(axis=1) ** -2.0) ** (1 / len(table))
    distances = np.linalg.norm(gaps, 1 if metric == "manhattan" else 2, axis=1)
    if not distances.all():
        distances[distances == 0] = (
            min(1 / (2 if k == "category" else len(v)) for k, v in table) / 2
        )
    if criterion == "maximin":
        return 1 / distances.min()
    phi = math.exp(logsumexp(-power * np.log(distances)) / power)
    columns = [
        [_place(value, values) for value in column]
        for column, (kind, values) in zip(runs.T, table, strict=True)
        if kind != "category"
    ]
    if criterion == "phi" or len(columns) < 2:
        return phi
    squares = [
        1 if len(runs) == 2 else np.corrcoef(a, b)[0, 1] ** 2 if np.ptp(a) and np.ptp(b) else 0
        for a, b in itertools.combinations(columns, 2)
    ]
    return phi * (1 + correlation_weight * (len(runs) - 1) * np.mean(squares))


def sheet_score(sheet, table, sizes, weight=0.5, **options):
    varying = [index for index, (kind, _) in enumerate(table) if kind != "fixed"]
    runs, table = sheet[:, varying], [table[index] for index in varying]
    slices = sum(len(part) * _criterion(part, table, **options) for part in split(runs, sizes))
    return weight * _criterion(runs, table, **options) + (1 - weight) * slices / len(runs)

"""A small study in which y = 3a + b, and the runs that are read from it."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fslhd_gpu as fslhd
from fslhd_gpu._api.studied import read_studied

FACTORS = {"a": (0, 10), "b": (0, 10)}
TABLE = "name,low,high\na,0,10\nb,0,10\n"
PLAN = fslhd.sample(20, FACTORS, digits=3, rng=0).to_frame().drop(columns="slice")
Y = (3 * PLAN["a"] + PLAN["b"]).round(5).to_numpy()
NUMBERS = np.arange(1, 21)
AS_A_FOLDER_LISTS = sorted(range(20), key=lambda row: str(row + 1))


def save(name, table):
    text = table if isinstance(table, str) else table.to_csv(index=False)
    Path(name).write_bytes(text.encode())
    return name


def read(sheet, results=None, responses=None, factors=FACTORS, **options):
    """Return the runs with their results, and the warnings as one text."""
    if isinstance(results, dict):
        results = pd.DataFrame(results)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        second = None if results is None else save("results.csv", results)
        runs = read_studied(save("runs.csv", sheet), responses, factors, results=second, **options)
    return runs, "\n".join(str(warning.message) for warning in caught)


def paired(runs, name="y"):
    """Return how many results there are, having checked that each is its own run's."""
    results = runs.responses[name]
    truth = runs.values[:, :2] @ [3, 1]
    np.testing.assert_allclose(results.values[results.known], truth[results.known], atol=1e-4)
    return results.known.sum()

"""Optimal sliced Latin hypercube designs with slices of any sizes.

>>> import fslhd_gpu as fslhd
>>> design = fslhd.optimize([4, 8, 12], 2, time_limit=0.1).design
>>> [len(points) for points in design.slices]
[4, 8, 12]

The names below, and `fslhd_gpu.qmc`, are the whole public interface.
"""

from ._api.analysis import Analysis
from ._api.analyze import analyze
from ._api.csm import csm
from ._api.design import Design
from ._api.extend import extend
from ._api.optimize import optimize
from ._api.random_study import random_study
from ._api.results import Result, Study
from ._api.run import run
from ._api.sample import sample
from ._files.factor_tables import read_factors
from ._model.factors import (
    Beta,
    Category,
    Integer,
    Levels,
    Log,
    LogNormal,
    Normal,
    Real,
    Triangular,
    Weibull,
)
from ._plots import plot
from ._search.monitor import Progress
from ._support.errors import BackendError, InputError, Interrupted
from ._version import __version__

__all__ = [
    "Analysis",
    "BackendError",
    "Beta",
    "Category",
    "Design",
    "InputError",
    "Integer",
    "Interrupted",
    "Levels",
    "Log",
    "LogNormal",
    "Normal",
    "Progress",
    "Real",
    "Result",
    "Study",
    "Triangular",
    "Weibull",
    "__version__",
    "analyze",
    "csm",
    "extend",
    "optimize",
    "plot",
    "random_study",
    "read_factors",
    "run",
    "sample",
]

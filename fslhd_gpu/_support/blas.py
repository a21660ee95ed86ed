"""Loads SciPy's linear algebra safely under a limit such as `ulimit -v`.

NumPy and SciPy each bring an OpenBLAS, which maps a buffer for each of its threads as it loads, and
another on first use. If that fails, it may try again for ever, where no signal can reach Python.
"""

import os
import sys
from functools import cache

import numpy as np

from . import limits
from .errors import import_optional

# In MiB, as measured with the wheels of NumPy 2.4 and SciPy 1.17, and a little more.
_LIBRARIES, _FIRST_USE, _EACH_FURTHER_THREAD = 150, 72, 44
_THREAD_VARIABLES = "OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "OMP_NUM_THREADS"
_BUFFERED_ROWS = 128  # smaller matrices may take a path that needs no buffer


def _threads() -> int:
    """Return the number of threads that an OpenBLAS would start with."""
    cores = len(os.sched_getaffinity(0))  # only Linux tells of a limit, and it has this call
    for variable in _THREAD_VARIABLES:
        asked = os.environ.get(variable, "")
        if asked.isdecimal() and int(asked) > 0:
            return min(int(asked), cores)
    return cores


@cache
def reserve_buffers(purpose: str) -> None:
    """Under a limit, have both libraries take their buffers now, or refuse if they cannot.

    Whatever runs out of memory later then raises an ordinary error.
    """
    if limits.address_room() is None:
        return
    needed = _FIRST_USE
    if "scipy.linalg" not in sys.modules:
        needed += _LIBRARIES + _EACH_FURTHER_THREAD * (_threads() - 1)
    limits.require_room(needed, purpose)
    matrix = np.eye(_BUFFERED_ROWS)
    np.linalg.cholesky(matrix)
    import_optional("scipy.linalg", purpose, "scipy").cholesky(matrix)

"""Fits that share their work among threads."""

import subprocess
import sys

# A deadlock cannot be interrupted, so this runs in a process of its own.
TWO_FIDELITIES = """
import numpy as np
from fslhd_gpu._gp import parallel, validation
from fslhd_gpu._gp.posterior import fit_posterior

def held_out(cores):
    parallel.cores = lambda: cores
    points = np.linspace(0, 1, 24)[:, None]
    results = np.sin(12 * points[:, 0])
    coarse = fit_posterior(points, np.arange(1), results)
    fine = fit_posterior(points[::3], np.arange(1), 2 * results[::3] + points[::3, 0], [coarse])
    assert coarse in fine.ensemble.cheaper
    return fine.held_out().sd.tobytes()

validation.THREADS_PAY_FROM = 0
assert held_out(cores=2) == held_out(cores=1)
"""


def test_folds_in_threads_may_ask_a_cheaper_fidelity_for_its_doubt():
    subprocess.run([sys.executable, "-c", TWO_FIDELITIES], check=True, timeout=120)

"""The optimised Latin hypercubes of other tools. Importing this limits them all to one thread."""

from __future__ import annotations

import os
import sys
from contextlib import redirect_stdout

os.environ.update(
    {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "RAYON", "OPENTURNS")}
)

import numpy as np
from common import Array, installed
from scipy.stats import qmc


def by_egobox(runs: int, factors: int, seed: int) -> Array:
    """Run egobox's optimised Latin hypercube."""
    import egobox

    return egobox.lhs(np.array([[0.0, 1.0]] * factors), runs, seed)


def by_smt(runs: int, factors: int, seed: int) -> Array:
    """Run SMT's ESE."""
    from smt.sampling_methods import LHS

    return LHS(xlimits=np.array([[0.0, 1.0]] * factors), criterion="ese", seed=seed)(runs)


def expanded_by_smt(old: Array, more: int, seed: int) -> Array:
    """Add runs with SMT's ESE, and return the union."""
    from smt.sampling_methods import LHS

    sampler = LHS(xlimits=np.array([[0.0, 1.0]] * old.shape[1]), criterion="ese", seed=seed)
    with redirect_stdout(sys.stderr):  # it prints warnings, which would break up a table
        return sampler.expand_lhs(old, more, method="ese", seed=seed)


def by_openturns(runs: int, factors: int, seed: int, steps: int = 50_000) -> Array:
    """Run OpenTURNS' annealing. Its default of 2,000 steps scores much worse."""
    import openturns as ot

    ot.RandomGenerator.SetSeed(seed)
    cube = ot.LHSExperiment(ot.JointDistribution([ot.Uniform(0, 1)] * factors), runs, True, False)
    cooling = ot.GeometricProfile(10.0, 0.999 ** (50_000 / steps), steps)
    return np.array(ot.SimulatedAnnealingLHS(cube, ot.SpaceFillingPhiP(50), cooling).generate())


def by_scipy(runs: int, factors: int, seed: int) -> Array:
    """Run SciPy's random-cd."""
    engine = qmc.LatinHypercube(factors, scramble=False, optimization="random-cd", rng=seed)
    return engine.random(runs)


_EVERY_TOOL = {"egobox": by_egobox, "SMT": by_smt, "OpenTURNS": by_openturns, "SciPy": by_scipy}
TOOLS = {name: tool for name, tool in _EVERY_TOOL.items() if installed(name.lower())}

"""The compiled module sizes its own buffers, and the check of memory asks it."""

import sys
from types import ModuleType

import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._backends.cpu import CpuBackend
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._support import limits

pytestmark = pytest.mark.compiled
RUNS, FACTORS = 20_000, 16
DESIGN_BYTES = 4 * RUNS * FACTORS


@pytest.fixture
def designs_needed(monkeypatch):
    """Return the memory that a search asks for, in copies of its design."""
    asked = []
    monkeypatch.setattr(limits, "require_memory", lambda needed, _: asked.append(needed))

    def needed(threads):
        CpuBackend(threads).batch_limit(Problem.plain((RUNS,), FACTORS, Measure()))
        return asked[-1] / DESIGN_BYTES

    return needed


def test_each_thread_needs_its_points_its_workspace_and_a_chain(designs_needed):
    assert designs_needed(10) == pytest.approx(10 * (1 + 3 + 2), rel=0.02)


def test_one_thread_needs_most_while_it_relaxes(designs_needed):
    field, screen, matching, motion, chain = 3 + 6 / FACTORS, 1, 6 / FACTORS, 2, 2
    assert designs_needed(1) == pytest.approx(field + screen + matching + motion + chain, rel=0.02)


def test_an_older_module_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "_fslhd_cpu", ModuleType("_fslhd_cpu"))
    with pytest.raises(fslhd.BackendError, match="older than the package: reinstall"):
        fslhd.random_study([3], 2, backend="cpu")

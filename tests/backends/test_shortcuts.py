"""The CPU's ways to skip far pairs leave out no pair that counts in a relaxation."""

from dataclasses import replace

import numpy as np
import pytest
from chains import RELAX, advance
from conftest import INSTRUCTION_SETS

import fslhd_gpu as fslhd
from fslhd_gpu._api.design import runs_of
from fslhd_gpu._api.planning.template import Template
from fslhd_gpu._backends import cost
from fslhd_gpu._backends.abi import Shortcut
from fslhd_gpu._backends.cpu import CpuBackend
from fslhd_gpu._backends.protocol import Batch, motion_parts
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem

STAGE = replace(RELAX, power=12, cutoff=1.5)
MIXED = {"a": (0, 1), "b": (0, 1), "k": fslhd.Integer(1, 9), "c": fslhd.Category(["p", "q"])}
SIZES = 1, 210, 37, 203, 330  # the screen takes the larger slices, and leaves the others


def batch_of(sizes, factors, old=0, **options):
    anchors = runs_of(fslhd.sample([old], factors, rng=0)) if old else None
    template = Template.checked({"sizes": sizes, "factors": factors}, anchors)
    return Batch(Problem(template.space.columns, Measure(**options)), 1, 0, 1)


CASES = {
    "lists": (Shortcut.NEIGHBOUR_LISTS, SIZES, 3, {}),
    "lists, mixed": (Shortcut.NEIGHBOUR_LISTS, SIZES, MIXED, {}),
    "screen": (Shortcut.SCREEN, SIZES, 17, {}),
    "screen, mixed": (Shortcut.SCREEN, SIZES, MIXED, {}),
    "screen, whole only": (Shortcut.SCREEN, SIZES, 8, {"weight": 1}),
    "screen, old runs": (Shortcut.SCREEN, (30, 215), 6, {"old": 301}),
    "screen, wide blocks": (Shortcut.SCREEN, (3100,), 5, {}),
}


@pytest.fixture
def motion_after(monkeypatch):
    """Take one iteration from a given state."""
    monkeypatch.setattr(cost, "useful_crew", lambda _: 8)

    def relaxed(backend, batch, state, shortcut, stage=STAGE):
        monkeypatch.setattr(cost, "shortcut", lambda _: shortcut)
        chains = backend.restore(batch, state)
        advance(chains, stage, origin=7)
        return chains.snapshot().motion

    return relaxed


def warmed(backend, batch):
    chains = backend.start(batch, {})
    advance(chains, replace(STAGE, steps=3))
    return chains.snapshot()


@pytest.mark.parametrize("instruction_set", INSTRUCTION_SETS)
@pytest.mark.parametrize("case", CASES)
def test_a_shortcut_gives_the_forces_of_all_pairs(instruction_set, case, motion_after):
    shortcut, sizes, factors, options = CASES[case]
    batch, backend = batch_of(sizes, factors, **options), CpuBackend(1, instruction_set)
    state = warmed(backend, batch)
    quick, plain = (motion_after(backend, batch, state, way) for way in (shortcut, Shortcut.NONE))
    assert not np.array_equal(quick, plain), (
        "the sums were in the same order: no shortcut was taken"
    )
    (places, _, scales), (true_places, _, true_scales) = (
        motion_parts(batch.problem, each) for each in (quick, plain)
    )
    assert np.mean(np.abs(places - true_places) < 1e-6) > 0.995  # runs just level may trade cells
    np.testing.assert_allclose(scales, true_scales, rtol=1e-5)

    for threads in (2, 5):
        crew = CpuBackend(threads, instruction_set)
        np.testing.assert_array_equal(motion_after(crew, batch, state, shortcut), quick)


@pytest.mark.compiled
def test_the_screen_stands_aside_when_most_pairs_are_near(motion_after):
    batch, backend, far = batch_of(SIZES, 12), CpuBackend(2), replace(STAGE, cutoff=20)
    state = warmed(backend, batch)
    ways = Shortcut.SCREEN, Shortcut.NONE
    np.testing.assert_array_equal(*(motion_after(backend, batch, state, way, far) for way in ways))


@pytest.mark.parametrize(
    ("runs", "factors", "options", "expected"),
    [
        (20_000, 3, {}, Shortcut.NEIGHBOUR_LISTS),
        (20_000, 12, {}, Shortcut.SCREEN),
        (100, 12, {}, Shortcut.NONE),
        (2000, 12, {"metric": "manhattan"}, Shortcut.NONE),
        (2000, 3, {"criterion": "maxpro"}, Shortcut.NONE),
    ],
)
def test_the_choice_of_shortcut(runs, factors, options, expected):
    assert cost.shortcut(Problem.plain((runs,), factors, Measure(**options))) == expected

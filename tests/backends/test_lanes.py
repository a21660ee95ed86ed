"""The compiled module tells how wide its vectors are, and `doctor` tells of a build with none."""

import pytest
from conftest import INSTRUCTION_SETS

from fslhd_gpu._backends.cpu import REMEDY, compiled_module

pytestmark = pytest.mark.compiled
FLOATS_IN_A_REGISTER = {"avx512": {16}, "avx2": {8}, "baseline": {1, 4}}


@pytest.mark.parametrize("name", INSTRUCTION_SETS)
def test_the_lanes_fill_a_register(name):
    assert compiled_module().lanes(name) in FLOATS_IN_A_REGISTER[name]


@pytest.mark.parametrize(("lanes", "is_scalar"), [(1, True), (4, False)])
def test_doctor_gives_the_remedy_for_scalar_code(run, monkeypatch, lanes, is_scalar):
    monkeypatch.setattr(compiled_module(), "lanes", lambda _: lanes)
    assert (REMEDY in run("doctor").out) == is_scalar

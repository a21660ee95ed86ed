"""The CPU's sieve changes no step of SESE. A launch of one step is too short to use it."""

import numpy as np
import pytest
from chains import advance, batch_of
from conftest import INSTRUCTION_SETS
from hypothesis import example, given
from hypothesis import strategies as st

from fslhd_gpu._backends.cpu import CpuBackend
from fslhd_gpu._backends.stages import Entry, Launch, SeseStage

STEPS = 120
MEASURES = st.fixed_dictionaries(
    {
        "criterion": st.sampled_from(["phi", "maximin"]),
        "power": st.sampled_from([10, 17.5, 50, 300]),
        "metric": st.sampled_from(["euclidean", "manhattan"]),
        "weight": st.sampled_from([0, 0.5, 1]),
    }
)


@pytest.mark.parametrize("instruction_set", INSTRUCTION_SETS)
@given(
    sizes=st.lists(st.integers(1, 40), min_size=1, max_size=4).filter(lambda each: sum(each) >= 16),
    factors=st.integers(1, 9),
    measure=MEASURES,
    heat=st.sampled_from([0, 0.003, 1e6]),
    key=st.integers(0, 1000),
)
@example(sizes=[5, 10, 15, 30], factors=6, measure={}, heat=0.003, key=0)
@example(sizes=[1, 2, 397], factors=2, measure={}, heat=0.003, key=0)
def test_one_launch_takes_the_steps_of_many(instruction_set, sizes, factors, measure, heat, key):
    backend = CpuBackend(1, instruction_set)
    batch = batch_of(tuple(sizes), factors, key=key, **measure)
    sifted, plain = (backend.start(batch, {}) for _ in range(2))
    for index in range(len(sizes)):
        stage = SeseStage(steps=STEPS, slice=index)
        for chains in (sifted, plain):
            chains.records["threshold"] = heat * chains.records["score"]
        advance(sifted, stage)
        for step in range(STEPS):
            plain.advance(Launch(stage, 0, step, 1, Entry.CONTINUE))
    for name, array in vars(plain.snapshot()).items():
        np.testing.assert_array_equal(vars(sifted.snapshot())[name], array, err_msg=name)

"""The pacer, on launches whose cost is known."""

import pytest

from fslhd_gpu._support.pacer import Pacer

UNIT, OVERHEAD = 1e-6, 0.01


@pytest.mark.parametrize("nominal", [UNIT / 8, UNIT, 64 * UNIT])
def test_launches_come_to_their_length_with_their_overhead(nominal):
    pacer = Pacer(nominal, OVERHEAD)
    for _ in range(6):
        units = pacer.units(0.1)
        pacer.observe(units, OVERHEAD + units * UNIT)
    assert pacer.units(0.1) == pytest.approx(90_000, abs=1)


def test_a_launch_that_is_mostly_overhead_does_not_shorten_the_next():
    pacer = Pacer(UNIT, OVERHEAD)
    before = pacer.units(0.1)
    pacer.observe(1, 3 * OVERHEAD)
    assert pacer.units(0.1) == before


def test_a_late_launch_repays_its_overhead_unless_less_was_allotted():
    pacer = Pacer(UNIT, OVERHEAD)
    assert pacer.units(pacer.shortest(allotted=9)) == pytest.approx(30_000, abs=1)
    assert pacer.units(pacer.shortest(allotted=0.002)) == pytest.approx(2000, abs=1)


def test_only_short_steps_with_little_overhead_are_quick():
    assert Pacer(UNIT).is_quick()
    assert not Pacer(UNIT).is_quick(entering=0.01)
    assert not Pacer(UNIT, OVERHEAD).is_quick()
    assert not Pacer(0.01).is_quick()

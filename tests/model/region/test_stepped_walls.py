"""Rules on discrete factors, whose runs lie on the very wall, judged in exact fractions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import fslhd_gpu as fslhd
from fslhd_gpu._model.region.region import Region

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FACTORS = {"x": fslhd.Real(0, 1), "n": fslhd.Integer(1, 12), "g": fslhd.Real(0.1, 0.9, step=0.1)}
PAIRS = [*itertools.product(range(1, 13), (Fraction(k, 10) for k in range(1, 10)))]
WALL = Fraction(12, 10)
RULES = {
    "n*g == 1.2": lambda n, g: n * g == WALL,
    "n*g - 1.2 == 0": lambda n, g: n * g == WALL,
    "n*g <= 1.2": lambda n, g: n * g <= WALL,
    "not n*g > 1.2": lambda n, g: n * g <= WALL,
    "n*g >= 2.1": lambda n, g: n * g >= Fraction(21, 10),
    "n*g - 1.2 > 0": lambda n, g: n * g > WALL,
    "n*g != 1.2": lambda n, g: n * g != WALL,
    "abs((g + 1000) - (n/10 + 1000)) <= 0.1": lambda n, g: abs(10 * g - n) <= 1,
    "n/10 + g == 1.2": lambda n, g: n + 10 * g == 12,
    "g == 0.3": lambda _, g: 10 * g == 3,
}


def allowed(rule):
    return {(n, float(g)) for n, g in PAIRS if RULES[rule](n, g)}


@pytest.mark.parametrize("rule", RULES)
def test_the_region_has_exactly_the_allowed_pairs(rule):
    region = Region(FACTORS, [rule])
    runs = np.array([(0.5, n, g) for n, g in PAIRS], float)
    searched = (region.inequalities.excess(runs) <= 0).all(axis=1)
    assert {(n, g) for _, n, g in runs[searched]} == allowed(rule)
    assert {(n, g) for _, n, g in runs[~region.forbids(runs)]} == allowed(rule)
    assert not region.on_a_wall(runs[searched]).any()


@pytest.mark.parametrize("rule", ["n*g == 1.2", "n/10 + g == 1.2"])
def test_a_sample_uses_every_allowed_pair(rule):
    design = fslhd.sample(200, FACTORS, constraints=[rule], rng=0)
    assert {(n, g) for _, n, g in design.values} == allowed(rule)


def test_a_search_keeps_every_allowed_pair(backend_name):
    options = {"steps": 300, "chains": 1, "backend": backend_name, "rng": 0}
    design = fslhd.optimize(20, FACTORS, constraints=["n*g == 1.2"], **options).design
    assert {(n, g) for _, n, g in design.values} == allowed("n*g == 1.2")


def test_small_values_beside_huge_ones_are_not_taken_for_equal():
    decades = fslhd.Levels([float(f"1e{power}") for power in range(-12, 13, 3)])
    region = Region({"r": decades, "c": decades}, ["r*c == 1e-6"])
    runs = np.array([*itertools.product(decades.levels, repeat=2)])
    kept = runs[region.inequalities.excess(runs)[:, 0] <= 0]
    assert np.log10(kept).sum(axis=1).round().tolist() == [-6] * 7

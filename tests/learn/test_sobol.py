"""The estimators of Sobol indices, on functions whose indices are known."""

import numpy as np
import pytest

from fslhd_gpu._learn.inputs import Inputs
from fslhd_gpu._learn.sobol import PickFreeze, second_order, superset_importances
from fslhd_gpu._model.factors import as_factors
from fslhd_gpu._model.region.region import Region
from fslhd_gpu._model.runs.record import Runs


def design_of(factors, count, rules=None):
    region = Region(as_factors(factors), rules)
    values = np.arange(2.0 * len(region.factors)).reshape(2, -1) / 20
    inputs = Inputs(Runs.at(region, (2,), None, values))
    return PickFreeze.of(inputs, inputs.indexes, count)


def polynomial(values):
    """Each factor has the variance 1, so the terms have 1, 4, 1 and 4, of 10 in all."""
    a, b, c = np.moveaxis(values, -1, 0)
    return 50 + a + 2 * b + a * b + 2 * a * b * c


@pytest.fixture(scope="module")
def design():
    return design_of(dict.fromkeys("abc", (-(3**0.5), 3**0.5)), 2**13)


def test_main_and_total_indices(design):
    main, total = design.indices(polynomial(design.values))
    assert main == pytest.approx([0.1, 0.4, 0], abs=0.01)
    assert total == pytest.approx([0.6, 0.9, 0.4], abs=0.01)


def test_several_functions_at_once(design):
    both = design.indices(np.stack([polynomial(design.values), design.values[..., 2]]))
    assert both[0, 0] == pytest.approx([0.1, 0.4, 0], abs=0.01)
    assert both[1, 0] == pytest.approx([0, 0, 1], abs=0.01)


def test_a_design_for_some_factors(design):
    part = design.for_factors([2, 0]).with_rows(slice(4096))
    assert part.runs.shape == (4 * 4096, 3)
    assert part.indices(polynomial(part.values))[1] == pytest.approx([0.4, 0.6], abs=0.01)


@pytest.mark.parametrize(("pair", "alone", "with_others"), [((0, 1), 0.1, 0.5), ((1, 2), 0, 0.4)])
def test_a_pair_is_told_from_a_triple(design, pair, alone, with_others):
    results = polynomial(design.values)
    at_pair_runs = polynomial(design.pair_runs(*pair))
    assert second_order(results, *pair, at_pair_runs) == pytest.approx(alone, abs=0.015)
    assert superset_importances(results)[pair] == pytest.approx(with_others, abs=0.015)


def test_indices_on_a_triangle():
    """x1 + x2 has the variance 1/18, and given x1 it has 1/24 on average."""
    design = design_of(3, 2**12, "x1 + x2 <= 1")
    main, total = design.indices(design.values[..., 0] + design.values[..., 1])
    assert main == pytest.approx([0.25, 0.25, 0], abs=0.04)
    assert total == pytest.approx([0.75, 0.75, 0], abs=0.06)


def test_bins_do_not_take_chance_for_an_effect():
    design = design_of(3, 64, "x1 + x2 <= 1")
    noise = np.random.default_rng(0).normal(size=(400, *design.values.shape[:2]))
    assert design.indices(noise)[:, 0].mean() == pytest.approx(0, abs=0.008)

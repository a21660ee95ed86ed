"""Every backend breeds the same periodic designs, builds them validly, and scores them truly."""

import math

import numpy as np
import pytest
from chains import batch_of, true_score
from scipy.spatial.distance import pdist

import fslhd_gpu as fslhd
from fslhd_gpu._api.planning.template import Template
from fslhd_gpu._backends.numpy import NumpyBackend
from fslhd_gpu._backends.protocol import Batch
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.lattices.genomes import (
    PERIODIC_RUNS,
    SEPARATION,
    Generation,
    genes_of,
    new_genomes,
)
from fslhd_gpu._model.problem.problem import Problem

KEY = 2**63 + 5
GROWING = Generation(rivals=37, most_grown=5, modulus_spread=2)
SLICED = Generation(rivals=5, modulus_spread=1)
CASES = {
    "plane": ((40,), 2, GROWING, {"criterion": "maximin"}),
    "cube": ((37,), 3, GROWING, {}),
    "four": ((21,), 4, GROWING, {}),
    "slices": ((4, 9, 20), 3, SLICED, {}),
    "equal-slices": ((6, 6, 6), 2, SLICED, {}),
    "many-factors": ((3, 5), 35, SLICED, {}),
    "two-runs": ((2,), 2, Generation(), {}),
}


def separations(designs, problem):
    cells = problem.grid.whole_cell(designs)[..., :4]
    return np.array([pdist(each, "sqeuclidean").min() for each in cells])


def first_generation(backend, batch, generation):
    return backend.screen(batch, new_genomes(0, batch.problem.factors), generation)


@pytest.mark.parametrize("case", CASES)
def test_two_generations_are_numpys_and_score_truly(backend, case):
    sizes, factors, generation, options = CASES[case]
    batch = batch_of(sizes, factors, count=16, key=KEY, first=2**33, **options)
    parents = first_generation(NumpyBackend(), batch.part(0, 3), generation).genomes
    for given in (parents[:0], parents):
        genomes, scores = backend.screen(batch, given, generation)
        designs = backend.lattices(batch.problem, KEY, genomes)
        expected = NumpyBackend().screen(batch, given, generation).genomes
        np.testing.assert_array_equal(genomes, expected)
        np.testing.assert_array_equal(designs, NumpyBackend().lattices(batch.problem, KEY, genomes))
        np.testing.assert_allclose(scores, [true_score(batch.problem, d) for d in designs], 2e-5)


@pytest.mark.parametrize("factors", [2, 3])
def test_only_designs_with_near_runs_go_unscored(backend, factors):
    batch = batch_of((33,), factors, count=24)
    every = first_generation(backend, batch, GROWING)
    claimed = every.genomes[:, SEPARATION]
    true = separations(backend.lattices(batch.problem, batch.key, every.genomes), batch.problem)
    is_grown = every.genomes[:, PERIODIC_RUNS] < 33
    assert is_grown.any()
    assert (claimed <= true).all()
    np.testing.assert_array_equal(claimed[~is_grown], true[~is_grown])

    least = int(np.median(claimed))
    some = first_generation(backend, batch, GROWING._replace(least_separation=least))
    np.testing.assert_array_equal(some.scores, np.where(claimed >= least, every.scores, np.inf))


def genome_of(periodic_runs, *gene):
    genome = new_genomes(1, 2)
    genome[0, PERIODIC_RUNS] = periodic_runs
    genes_of(genome)[0, 0] = gene
    return genome


def test_a_genome_gives_its_adapted_periodic_sequence(backend):
    runs, step, shift, offset = 50, 14, 37, 13
    period = runs // math.gcd(runs, step)
    expected = [(offset + i * step + i // period * shift) % runs for i in range(runs)]
    genome = genome_of(runs, runs, step, shift, offset)
    design = backend.lattices(batch_of((runs,), 2).problem, 0, genome)[0]
    assert (design - 1).T.tolist() == [list(range(runs)), expected]


def test_growing_keeps_the_periodic_runs_order_and_separation(backend):
    genome = genome_of(50, 50, 14, 37, 13)
    small, large = (batch_of((runs,), 2).problem for runs in (50, 53))
    before, after = (backend.lattices(problem, 0, genome) for problem in (small, large))
    np.testing.assert_array_equal(after[0, :50].argsort(axis=0), before[0].argsort(axis=0))
    assert separations(after, large) >= separations(before, small)


def test_discrete_values_stay_balanced(backend):
    factors = {"a": fslhd.Integer(1, 4), "b": (0, 1), "c": fslhd.Category(["x", "y", "z"])}
    template = Template.checked({"sizes": (12, 24), "factors": factors}, None)
    batch = Batch(Problem(template.space.columns, Measure()), 1, 0, 6)
    genomes, scores = first_generation(backend, batch, SLICED)
    designs = backend.lattices(batch.problem, batch.key, genomes)
    np.testing.assert_allclose(scores, [batch.problem.exact_score(d) for d in designs], 2e-5)
    for design in designs:
        first_slice = template.runs_at(design).values[:12]
        assert np.unique(first_slice[:, 0], return_counts=True)[1].tolist() == [3] * 4
        assert np.unique(first_slice[:, 2], return_counts=True)[1].tolist() == [4] * 3

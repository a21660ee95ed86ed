"""`optimize` from end to end."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from reference import CRITERIA, all_designs, combined, is_sliced_latin
from scipy.spatial.distance import pdist

import fslhd_gpu as fslhd
from fslhd_gpu._backends.compiled import CompiledChains
from fslhd_gpu._backends.cpu import CpuBackend
from fslhd_gpu._model.criteria.ortho_phi import correlations

QUICK = {
    "auto": {"steps": 60, "lattices": 6},
    "sese": {"inner": 2, "outer": 2},
    "two-part": {"method": "two-part", "trials": 10},
}
each_method = pytest.mark.parametrize("method", QUICK.values(), ids=QUICK)
SHAPES = [
    ([1], 2), ([1, 1], 2), ([1, 5], 3), ([2, 3], 1), ([12, 4, 8], 2), ([9], 3), ([2, 2, 2, 2], 2),
    ([31, 37, 41, 43, 47, 53], 2), (list(range(1, 45)), 2),
]  # fmt: skip


def assert_sound(result, sizes, **measure):
    points = result.design.points
    assert [len(part) for part in result.design.slices] == list(sizes)
    assert is_sliced_latin(points, sizes)
    assert result.score == pytest.approx(combined(points, sizes, **measure), rel=1e-9)
    assert result.score == result.chain_scores.min() == result.history[-1]
    assert (np.diff(result.history) <= 0).all()


def assert_same(first, second):
    assert first.design.to_csv() == second.design.to_csv()
    np.testing.assert_array_equal(first.chain_scores, second.chain_scores)


@each_method
@pytest.mark.parametrize("criterion", CRITERIA)
def test_every_method_and_criterion_on_every_backend(backend_name, method, criterion):
    result = fslhd.optimize(
        [5, 3], 2, criterion=criterion, chains=2, backend=backend_name, **method
    )
    assert result.backend == backend_name
    assert_sound(result, [5, 3], criterion=criterion)


@each_method
@pytest.mark.parametrize("host", ["cpu", "numpy"])
@pytest.mark.parametrize(("sizes", "factors"), SHAPES, ids=lambda value: str(value)[:16])
def test_awkward_shapes(host, method, sizes, factors):
    if host == "numpy" and len(sizes) == 44 and "trials" in method:
        method = method | {"steps": [200, 10, 10]}  # removing every repeat would take minutes
    assert_sound(fslhd.optimize(sizes, factors, chains=2, backend=host, rng=0, **method), sizes)


@pytest.mark.parametrize("power", [1, 500, 10**6])
@pytest.mark.parametrize("method", [{"steps": 20_000}, {"method": "sese", "chains": 2}])
@pytest.mark.compiled
def test_extreme_powers(power, method):
    result = fslhd.optimize([4, 8, 12], 2, power=power, rng=0, **method)
    assert_sound(result, [4, 8, 12], power=power)
    assert result.score < fslhd.random_study([4, 8, 12], 2, power=power, count=300, rng=0).min


@pytest.mark.parametrize("power", [1000, 2000, 10**6])
@pytest.mark.compiled
def test_the_best_design_that_was_seen_is_returned_at_any_power(power):
    options, seen = {"method": "two-part", "trials": 40, "criterion": "ortho-phi"}, []
    result = fslhd.optimize(
        [3, 7, 25], 3, chains=1, rng=2, power=power, callback=seen.append, **options
    )
    assert result.score == pytest.approx(min(each.best_score for each in seen), rel=1e-4)


@pytest.mark.parametrize("method", [{"steps": 3000}, {"inner": 5}, {"method": "two-part"}], ids=str)
def test_a_seed_gives_the_same_bytes_for_any_threads_and_batch(method, monkeypatch):
    options = {"sizes": [5, 9], "factors": 2, "chains": 13, "rng": 0, **method}
    first = fslhd.optimize(**options, threads=1)
    assert_same(first, fslhd.optimize(**options, threads=5))
    monkeypatch.setattr(CpuBackend, "batch_limit", lambda *_: 3)
    assert_same(first, fslhd.optimize(**options, threads=2))
    assert (
        first.design.to_csv()
        != fslhd.optimize(**options | {"rng": 1, "lattices": None}).design.to_csv()
    )


@pytest.mark.parametrize("work", [{"steps": 9000}, {"time_limit": 0.05}, {"inner": 3}], ids=str)
@pytest.mark.compiled
def test_no_two_steps_of_a_chain_share_their_random_numbers(work, monkeypatch):
    ticks, advance = [], CompiledChains.advance

    def noting(chains, launch):
        first = launch.origin + launch.first_step
        ticks.extend(range(first, first + launch.moves))
        advance(chains, launch)

    monkeypatch.setattr(CompiledChains, "advance", noting)
    fslhd.optimize([5, 9], 2, chains=1, **work)
    assert len(ticks) == len(set(ticks)) > 50


@pytest.mark.compiled
def test_the_default_effort_does_not_follow_the_threads():
    first, second = (fslhd.optimize([3, 4, 5], 3, rng=0, threads=threads) for threads in (2, 3))
    assert_same(first, second)


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": 0.001},
        {"time_limit": 0.2},
        {"time_limit": 0.1, "chains": 700},
        {"time_limit": 0.1, "criterion": "maximin"},
        {"time_limit": 0.1, "method": "sese"},
        {"time_limit": 0.05, "inner": 10**6},
        {"time_limit": 0.1, "method": "two-part"},
        {"time_limit": 0.1, "backend": "numpy"},
        {"time_limit": 0.05, "steps": 10**9, "lattices": 0},
        {"steps": 1000, "rng": np.random.default_rng(1)},
        {"steps": 1000, "rng": 2**100},
    ],
    ids=lambda options: "-".join(options),
)
def test_the_settings_repeat_a_run(options):
    first = fslhd.optimize([6, 11, 23], 3, **options)
    assert_same(first, fslhd.optimize(**json.loads(json.dumps(first.settings)), threads=1))


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize(
    ("sizes", "factors"), [((6,), 2), ((4,), 3), ((2, 2), 2), ((1, 2), 2), ((3, 3), 2)]
)
@pytest.mark.compiled
def test_the_true_optimum_of_a_small_case(sizes, factors, criterion):
    best = min(
        combined(points, sizes, criterion=criterion) for points in all_designs(sizes, factors)
    )
    found = fslhd.optimize(sizes, factors, criterion=criterion, steps=50_000, chains=4, rng=0)
    assert found.score == pytest.approx(best, rel=1e-6)


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("runs", "factors", "published"),
    [(50, 2, 52), (89, 2, 97), (240, 4, 5061)],
    ids=["periodic", "grown", "powers"],
)
def test_a_periodic_start_reaches_a_published_separation(runs, factors, published):
    options = {"criterion": "maximin", "steps": 1000, "lattices": 15_000, "rng": 0}
    cells = np.floor(fslhd.optimize([runs], factors, **options).design.points * runs)
    assert pdist(cells, "sqeuclidean").min() == published


@pytest.mark.compiled
def test_a_tiny_maximin_search_roams_to_the_design_with_equal_distances():
    result = fslhd.optimize([5], 10, criterion="maximin", steps=300_000, chains=6, rng=0)
    assert set(pdist(np.floor(result.design.points * 5), "sqeuclidean")) == {50}


@pytest.mark.compiled
def test_annealing_beats_sese_with_fewer_candidates():
    sese = fslhd.optimize([5, 10, 15, 30], 6, method="sese", chains=8, rng=0)
    auto = fslhd.optimize([5, 10, 15, 30], 6, steps=200_000, rng=0)
    assert auto.evaluations < sese.evaluations
    assert auto.score < 1.56 < sese.score


@pytest.mark.compiled
def test_ortho_phi_lowers_the_correlations():
    plain, ortho = (
        np.abs(
            correlations(fslhd.optimize([30], 5, criterion=c, steps=100_000, rng=0).design.points)
        )
        for c in ("phi", "ortho-phi")
    )
    assert ortho.max() < plain.max() / 2


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.compiled
def test_scores_do_not_drift_in_a_million_moves(criterion):
    seen = []
    result = fslhd.optimize(
        [7, 11, 13], 3, criterion=criterion, steps=10**6, chains=1, rng=0, callback=seen.append
    )
    assert seen[-1].best_score == pytest.approx(result.score, rel=2e-5)


@each_method
@pytest.mark.compiled
def test_the_result_is_never_worse_than_the_start(backend_name, method):
    start = fslhd.optimize([4, 6], 2, steps=50_000, rng=0)
    result = fslhd.optimize(
        [4, 6], 2, initial=start.design, chains=2, backend=backend_name, **method
    )
    assert result.history[0] == pytest.approx(start.score, rel=1e-5)
    assert result.score <= start.score


@pytest.mark.parametrize("sizes", [[3, 4, 5], [31, 37, 41, 43, 47, 53]])
def test_a_start_is_placed_at_the_nearest_levels(sizes):
    points = fslhd.sample(sizes, 3, rng=0).points
    placed = fslhd.optimize(sizes, 3, initial=points, steps=0).design.points
    assert is_sliced_latin(placed, sizes)
    assert np.abs(placed - points).max() <= (0.5 / 60 if len(sizes) == 3 else 2e-6)


def test_an_invalid_start_is_refused_with_its_column_and_slice():
    points = np.array([[1, 1], [3, 2], [2, 3], [4, 4]]) / 4 - 0.125
    with pytest.raises(fslhd.InputError, match=r"column 2 \(x2\) is not Latin in slice 1: cell 1"):
        fslhd.optimize([2, 2], 2, initial=points)
    with pytest.raises(fslhd.InputError, match="2 factors, not"):
        fslhd.optimize([2, 2], 3, initial=points)


def test_calls_from_several_threads_do_not_disturb_each_other():
    def search(seed):
        host = ("cpu", "numpy")[seed % 2]
        return fslhd.optimize([5, 9], 2, steps=300, lattices=8, rng=seed, backend=host)

    with ThreadPoolExecutor(4) as pool:
        for seed, result in enumerate(pool.map(search, range(8))):
            assert_same(result, search(seed))


def test_without_the_compiled_module_numpy_is_used_and_said_once(spawn):
    code = (
        "import sys; sys.modules['_fslhd_cpu'] = None; import fslhd_gpu as f\n"
        "print(*(f.optimize([3], 2, steps=9).backend for _ in 'ab'))"
    )
    out, err = spawn(code=code).communicate()
    assert (out, err.count("install a wheel")) == ("numpy numpy\n", 1)


def test_importing_loads_no_optional_package(spawn):
    loaded = spawn(code="import sys, fslhd_gpu; print(*sys.modules)").communicate()[0].split()
    assert "fslhd_gpu" in loaded
    assert not {"scipy", "pandas", "matplotlib", "cupy", "dask", "distributed"} & set(loaded)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sizes": "4,8"}, "list of whole numbers"),
        ({"sizes": [True, 3]}, "whole number"),
        ({"sizes": [[4, 8]]}, "whole number"),
        ({"sizes": [1] * 2001}, "at most 2,000 slices"),
        ({"sizes": {"": 3}}, "not blank"),
        ({"factors": None}, "factors must be"),
        ({"factors": {}}, "at least 1"),
        ({"factors": {"a": (2, 1)}}, "factor 'a': low"),
        ({"factors": {"a": "wide"}}, "factor 'a': give"),
        ({"factors": {"Slice": (0, 1)}}, "slice column"),
        ({"factors": 201, "criterion": "cd2"}, "at most 200 factors"),
        ({"rng": 1.5}, "seed"),
        ({"trials": 5}, "option of the method two-part"),
        ({"method": "sese", "outer": 1, "steps": [1, 1, 1]}, "2 stages"),
        ({"backend": "cpu", "devices": [0]}, "does not use"),
        ({"callback": 3}, "callback"),
        ({"client": "tcp://x"}, "Client"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(fslhd.InputError, match=cause):
        fslhd.optimize(**{"sizes": [4, 8], "factors": 2} | options)


def test_a_job_past_the_machines_memory_is_refused(monkeypatch):
    monkeypatch.setattr("fslhd_gpu._support.limits.machine_memory", lambda: 2**30)
    with pytest.raises(fslhd.InputError, match=r"needs about \d.* GiB .* has 1.0 GiB"):
        fslhd.optimize([40_000], 1000, threads=2)

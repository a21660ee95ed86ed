"""The relaxation's mathematics in NumPy, and its place in the default search."""

import json
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import CRITERIA, any_sizes, combined, seeds, split
from sheet_reference import factors_of, tables
from test_long_runs import stop_after, wait_for
from test_optimize import assert_same, assert_sound

import fslhd_gpu as fslhd
from fslhd_gpu._api.design import runs_of
from fslhd_gpu._backends import cost
from fslhd_gpu._backends.cpu import CpuBackend
from fslhd_gpu._backends.exact import CompiledTally
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.latin.grid import Cells
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._model.relaxation.forces import Repulsion
from fslhd_gpu._model.relaxation.laws import law_of

SOFTENING = 0.03


def softened_maxpro(points, sizes):
    def of(part):
        first, second = np.triu_indices(len(part), 1)
        gaps = ((part[first] - part[second]) ** 2 + SOFTENING**2).prod(axis=1)
        return np.mean(1 / gaps) ** (1 / part.shape[1])

    return (of(points) + sum(len(p) * of(p) for p in split(points, sizes)) / len(points)) / 2


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"power": 7.5, "weight": 0.2},
        {"metric": "manhattan", "power": 12},
        {"criterion": "ortho-phi", "correlation_weight": 3},
        {"criterion": "maxpro"},
        {"criterion": "cd2"},
    ],
    ids=str,
)
def test_forces_agree_with_finite_differences(options):
    # The laws of cd2 and maxpro are right up to a factor, which for cd2 is each group's own.
    criterion, step = options.get("criterion"), 1e-6
    sizes = (15,) if criterion == "cd2" else (4, 2, 9)
    problem, points = (
        Problem.plain(sizes, 3, Measure(**options)),
        fslhd.sample(sizes, 3, rng=1).points,
    )
    exact = Repulsion(problem, law_of(problem.criterion, SOFTENING), 1e300, 1e300, rate=0)
    force, _ = exact.forces(points - 0.5, exact.guess_scales(points - 0.5))

    score = (
        softened_maxpro if criterion == "maxpro" else lambda *design: combined(*design, **options)
    )
    nudges = step * np.eye(points.size).reshape(-1, *points.shape)
    slopes = [(score(points + d, sizes) - score(points - d, sizes)) / (2 * step) for d in nudges]
    unit = np.linalg.norm(slopes) / np.linalg.norm(force) if criterion in ("maxpro", "cd2") else 1
    np.testing.assert_allclose(-unit * force.ravel(), slopes, atol=1e-6 * np.abs(slopes).max())


@pytest.mark.filterwarnings("ignore:.*runs repeat another")
@given(tables, any_sizes, st.sampled_from(CRITERIA), st.sampled_from([1, 7.5, 50, 900]), seeds)
@pytest.mark.compiled
def test_the_compiled_score_is_numpys(table, sizes, criterion, power, seed):
    runs = runs_of(fslhd.sample((*sizes, 30), factors_of(table), rng=seed))
    places, axes = runs.places, runs.varying.axes
    measure, cells = (
        Measure(criterion, power, ("euclidean", "manhattan")[seed % 2]),
        Cells((*sizes, 30)),
    )
    for name in CpuBackend().module.instruction_sets():
        compiled = measure.score(places, cells, axes, CompiledTally(CpuBackend(2, name)))
        assert compiled == pytest.approx(measure.score(places, cells, axes), rel=1e-11)


@pytest.mark.parametrize(
    "options",
    [{}, {"metric": "manhattan"}, *({"criterion": c} for c in ("maximin", "ortho-phi", "maxpro"))],
    ids=str,
)
@pytest.mark.parametrize("host", ["cpu", "numpy"])
@pytest.mark.compiled
def test_a_few_iterations_beat_many_more_moves(host, options):
    shape = {"sizes": [60, 180], "factors": 6, "chains": 1, "rng": 0, **options}
    relaxed = fslhd.optimize(**shape, iterations=60, backend=host)
    assert_sound(relaxed, [60, 180], **options)
    assert relaxed.score < fslhd.optimize(**shape, steps=12_000).score


@pytest.mark.parametrize("host", ["cpu", "numpy"])
@pytest.mark.compiled
def test_they_do_so_for_the_discrepancy_in_more_factors(host):
    shape = {"sizes": [100, 300], "factors": 10, "chains": 1, "rng": 0, "criterion": "cd2"}
    relaxed = fslhd.optimize(**shape, iterations=40, backend=host)
    assert_sound(relaxed, [100, 300], criterion="cd2")
    assert relaxed.score < fslhd.optimize(**shape, steps=20_000).score


@pytest.mark.parametrize("factors", [3, 9], ids=["neighbour lists", "all pairs"])
@pytest.mark.parametrize("criterion", ["phi", "ortho-phi", "maxpro", "cd2"])
def test_threads_on_one_design_change_no_byte(factors, criterion, monkeypatch):
    monkeypatch.setattr(cost, "_SECONDS_PER_PHASE", 1e-9)
    options = {"iterations": 30, "chains": 1, "criterion": criterion, "rng": 0}
    one, *more = (fslhd.optimize([37, 1, 290], factors, **options, threads=n) for n in (1, 2, 5))
    for other in more:
        assert_same(one, other)


@pytest.mark.compiled
@pytest.mark.parametrize("factors", [15, 20])
def test_the_screen_leaves_out_no_pair_that_counts(factors):
    options = {"iterations": [0, 0, 1, 1, 0, 0, 0, 0], "chains": 1, "rng": 0}
    screened, every = (
        fslhd.optimize([100, 500], factors, backend=host, **options).design.points
        for host in ("cpu", "numpy")
    )
    assert np.mean(np.abs(screened - every) < 4e-3) > 0.99


@pytest.mark.parametrize("host", ["cpu", "numpy"])
def test_a_stopped_relaxation_gives_its_design_repeats_and_resumes(host, tmp_path):
    options = {"sizes": [20, 60], "factors": 5, "iterations": 60, "steps": 50, "backend": host}
    stopped = fslhd.optimize(**options, checkpoint=tmp_path / "c", callback=stop_after(7))
    assert stopped.settings["iterations"][-2] == 0
    assert stopped.score < 0.9 * stopped.history[0]
    assert_same(stopped, fslhd.optimize(**stopped.settings))
    resumed = fslhd.optimize(**options, checkpoint=tmp_path / "c")
    assert_same(resumed, fslhd.optimize(**options, rng=stopped.seed))


@pytest.mark.parametrize("criterion", ["phi", "maxpro", "cd2"])
def test_a_long_relaxation_beats_a_short_one(criterion):
    options = {"criterion": criterion, "chains": 1, "lattices": 0, "rng": 0, "backend": "cpu"}
    short, long = (fslhd.optimize(300, 8, iterations=count, **options) for count in (300, 6000))
    assert long.score < short.score


@pytest.mark.parametrize("sizes", [[30, 90], [3000]])
@pytest.mark.compiled
def test_a_timed_relaxation_repeats(sizes):
    first = fslhd.optimize(sizes, 6, time_limit=0.2)
    assert sum(first.settings["iterations"]) > 0
    assert_same(first, fslhd.optimize(**json.loads(json.dumps(first.settings)), threads=1))


@pytest.mark.compiled
def test_a_limit_that_cannot_be_met_is_announced_and_the_search_still_tries():
    with pytest.warns(UserWarning, match="may run over its limit of 0.01 s"):
        result = fslhd.optimize([15_000], 2, time_limit=0.01, rng=0)
    assert result.evaluations > 0
    assert result.score < result.history[0]


@pytest.mark.compiled
def test_the_reported_seconds_cover_the_whole_call():
    seen = []
    result = fslhd.optimize([6000], 12, criterion="cd2", steps=1, chains=1, callback=seen.append)
    began = time.perf_counter()
    fslhd.csm(result.design, criterion="cd2")
    assert result.seconds - seen[-1].seconds > (time.perf_counter() - began) / 10


@pytest.mark.compiled
@pytest.mark.posix
def test_a_signal_reaches_a_launch_that_would_take_minutes(spawn):
    code = (
        "import sys; from fslhd_gpu._backends import cpu; from fslhd_gpu._cli.main import main\n"
        "usual = cpu.in_threads\n"
        "cpu.in_threads = lambda *a, **k: (open('began', 'w'), usual(*a, **k))[1]\n"
        "cpu.cost.scoring_seconds = lambda problem: 9.0\n"
        "sys.exit(main())"
    )
    job = "optimize --sizes 40000 --factors 200 --criterion maxpro --backend cpu -o d.csv"
    process = spawn(job, code=code)
    wait_for(Path("began").exists, process)
    process.send_signal(signal.SIGTERM)
    assert process.communicate(timeout=60)[1] == "fslhd: interrupted\n"
    assert process.returncode == 143


def test_ctrl_c_in_a_long_launch_keeps_the_relaxed_design(monkeypatch):
    """The launch is never given a moment, as if each took minutes."""
    monkeypatch.setattr("fslhd_gpu._search.monitor._GRACE_SECONDS", 0)

    def interrupt(progress):
        if progress.evaluations > 17:
            raise KeyboardInterrupt

    with pytest.raises(fslhd.Interrupted) as caught:
        fslhd.optimize([200], 4, iterations=20, backend="numpy", rng=0, callback=interrupt)
    result = caught.value.result
    assert np.isnan(result.score)
    assert json.loads(json.dumps(result.report(), allow_nan=False))["score"] is None
    assert result.design.faults() == []
    assert fslhd.csm(result.design) < fslhd.random_study([200], 4, count=50, rng=0).min


def test_iterations_need_a_problem_that_can_be_relaxed():
    with pytest.raises(fslhd.InputError, match="relaxation"):
        fslhd.optimize([9], 41, criterion="maxpro", iterations=5)

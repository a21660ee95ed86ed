"""The CUDA backend's own duties, under emulation. `contract/` has the shared ones."""

import json
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from emulation.stand_in import Cupy, install_cupy
from reference import CRITERIA, combined
from test_optimize import QUICK, assert_sound

import fslhd_gpu as fslhd
from fslhd_gpu._backends import abi, cuda, summary
from fslhd_gpu._backends.cpu import host_capacity
from fslhd_gpu._backends.cuda import backend as gpu_backend
from fslhd_gpu._backends.cuda import device, relaxing, source, spread
from fslhd_gpu._backends.protocol import Batch
from fslhd_gpu._model import criteria
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem
from fslhd_gpu._search import selection
from fslhd_gpu._search.auto import Auto
from fslhd_gpu._search.auto.plan import AutoEffort
from fslhd_gpu._search.auto.relaxing import is_possible

pytestmark = pytest.mark.emulated
SMALL = {"sizes": [3, 5], "factors": 2, "inner": 2, "outer": 2, "rng": 0}


@pytest.fixture
def every_job_is_large(monkeypatch):
    monkeypatch.setattr(selection, "_MARGIN", 1e-12)


def test_two_devices_give_the_chains_of_one(emulated_cupy):
    one = fslhd.optimize(**SMALL, chains=7, backend="cuda")
    emulated_cupy.launches.clear()
    two = fslhd.optimize(**SMALL, chains=7, devices=[0, 1])
    assert {device for device, _ in emulated_cupy.launches} == {0, 1}
    assert two.backend == "cuda"
    np.testing.assert_array_equal(two.chain_scores, one.chain_scores)
    np.testing.assert_array_equal(two.design.points, one.design.points)


@pytest.mark.usefixtures("emulated_cupy")
def test_two_devices_give_the_study_of_one():
    study = partial(fslhd.random_study, [3, 5], 2, count=50, below=[4, 5], rng=0)
    one, two = (study(devices=devices).report() | {"seconds": 0} for devices in ([1], [0, 1]))
    assert one == two


def test_no_scores_come_back_from_a_survey(emulated_cupy):
    alike, backend = Problem.plain((2,), 1, Measure()), cuda.CudaBackend()
    backend.survey(Batch(alike, 0, 0, 100))
    assert emulated_cupy.downloaded_bytes == 3 * 8  # the least, the most and their one bin


def test_the_check_finds_a_wrong_summary(emulated_cupy, monkeypatch):
    monkeypatch.setattr(summary, "_bits_from", lambda _: 0)
    with pytest.raises(fslhd.BackendError, match="summary of a study is wrong"):
        fslhd.random_study([3, 5], 2, count=9, backend="cuda")


@pytest.mark.parametrize("devices", [[0], [0, 1]])
def test_a_batch_shrinks_when_memory_runs_out(emulated_cupy, devices):
    roomy = fslhd.optimize(**SMALL, chains=24, devices=devices)
    emulated_cupy.memory = 3000
    tight = fslhd.optimize(**SMALL, chains=24, devices=devices)
    assert emulated_cupy.refusals
    np.testing.assert_array_equal(tight.chain_scores, roomy.chain_scores)


def test_no_memory_at_all_is_an_error(emulated_cupy):
    fslhd.optimize(**SMALL, chains=1, backend="cuda")
    emulated_cupy.memory = 10
    with pytest.raises(fslhd.BackendError, match="too little free memory"):
        fslhd.optimize(**SMALL, chains=4, backend="cuda")


@pytest.mark.parametrize("work", [{"inner": 2, "outer": 2}, {"iterations": 9, "steps": 9}], ids=str)
def test_only_records_and_the_winner_come_back(emulated_cupy, work):
    fslhd.optimize([3, 5], 2, chains=1, backend="cuda", **work)
    emulated_cupy.launches.clear()
    emulated_cupy.downloaded_bytes = 0
    fslhd.optimize([3, 5], 2, chains=3, backend="cuda", **work)
    after_building = len(emulated_cupy.launches) - 1
    assert emulated_cupy.downloaded_bytes == after_building * 3 * abi.RECORD.itemsize + 8 * 2 * 4


def test_the_default_chain_count_fills_the_device(emulated_cupy):
    result = fslhd.optimize([3, 5], 2, steps=10, backend="cuda")
    assert len(result.chain_scores) == 12  # the warps of its one multiprocessor


def test_points_too_large_for_shared_memory_stay_in_global_memory(emulated_cupy):
    result = fslhd.optimize([5, 12], 240, steps=10, chains=1, backend="cuda")
    assert emulated_cupy.launches[-1] == (0, 0)
    assert not result.design.faults()


def test_auto_uses_a_gpu_only_for_a_large_job(emulated_cupy, request):
    assert fslhd.optimize(**SMALL, chains=2).backend == "cpu"
    assert not emulated_cupy.launches
    request.getfixturevalue("every_job_is_large")
    assert fslhd.optimize(**SMALL, chains=2).backend == "cuda"


@pytest.mark.usefixtures("emulated_cupy", "every_job_is_large")
def test_a_gpu_with_wrong_scores_is_left_only_by_auto(monkeypatch):
    score = Problem.score
    monkeypatch.setattr(Problem, "score", lambda *args: 1.01 * score(*args))
    with pytest.warns(RuntimeWarning, match="using the CPU, because .* differ from the host's"):
        assert fslhd.optimize(**SMALL, chains=2).backend == "cpu"
    with pytest.raises(fslhd.BackendError, match="differ from the host's"):
        fslhd.optimize(**SMALL, chains=2, backend="cuda")


def without_driver():
    def refuse():
        raise RuntimeError("cudaErrorInsufficientDriver")

    cupy = Cupy()
    cupy.cuda.runtime.getDeviceCount = refuse
    return cupy


@pytest.mark.parametrize(
    ("cupy", "flags", "cause"),
    [
        (None, "", 'CuPy is not installed: run `pip install ".[cuda13]"`'),
        (without_driver(), "", "driver is missing"),
        (Cupy(devices=0), "", "no CUDA device was found"),
        (Cupy(), "--devices 0,2", "there is no CUDA device 2"),
        (
            Cupy(card=(7, 0)),
            "",
            "starts at sm_75: run `pip uninstall cupy-cuda13x nvidia-cuda-nvrtc "
            'nvidia-cuda-runtime`, and then `pip install ".[cuda12]"`',
        ),
    ],
)
def test_an_explicit_cuda_backend_never_falls_back(run, monkeypatch, cupy, flags, cause):
    install_cupy(monkeypatch, cupy)
    outcome = run(f"optimize --sizes 3,5 --factors 2 --backend cuda {flags}")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err


def test_doctor_checks_a_gpu(run, monkeypatch):
    cupy = install_cupy(monkeypatch, Cupy(devices=1))
    monkeypatch.setattr("fslhd_gpu._cli.doctor._TIMED_STEPS", 1)
    monkeypatch.setattr("fslhd_gpu._cli.doctor._RELAXED_SHAPE", (20, 3))
    together, compile_all = set(), device.Device.compile
    monkeypatch.setattr(
        device.Device, "compile", lambda *args: [together.update(args[1]), compile_all(*args)]
    )
    report = run("doctor").out
    assert cupy.compiled == {build.options() for build in together}
    assert "cuda:  device 0: works; parity with the host" in report
    assert report.count("candidates a second") == report.count("relaxation a second") == 3


@pytest.mark.usefixtures("emulated_cupy")
@pytest.mark.parametrize(
    ("place", "barrier"),
    [
        ("      design.apply(candidate.move);\n    }\n    team.sync();\n", "team.sync();"),
        ("__syncthreads();  // the runs are staged", "__syncthreads();"),
        ("void sync_columns() const { __syncthreads(); }", "__syncthreads();"),
    ],
    ids=["warp", "staging", "columns"],
)
def test_the_emulation_notices_a_missing_barrier(monkeypatch, place, barrier):
    assert source.source().count(place) == 1
    broken = source.source().replace(place, place.replace(barrier, ""))
    monkeypatch.setattr(device, "source", lambda: broken)
    with pytest.raises(fslhd.BackendError, match=r"different barriers|failed its check"):
        fslhd.optimize([3, 5], 2, iterations=2, steps=2, chains=2, backend="cuda")


@pytest.mark.usefixtures("emulated_cupy")
def test_the_emulation_notices_a_scalar_of_the_wrong_width(monkeypatch):
    queue = device.Device._queue

    def with_a_plain_int(self, launch):
        queue(self, launch._replace(arguments=(*launch.arguments[:-1], int(launch.arguments[-1]))))

    monkeypatch.setattr(device.Device, "_queue", with_a_plain_int)
    with pytest.raises(fslhd.BackendError, match="arguments of"):
        fslhd.optimize(**SMALL, chains=2, backend="cuda")


def test_only_the_device_that_was_asked_for_is_started(emulated_cupy, run):
    fslhd.optimize([3, 5], 2, iterations=3, steps=3, chains=2, devices=[1])
    fslhd.random_study([3, 5], 2, count=9, devices=[1])
    assert emulated_cupy.contexts == {1}


@pytest.mark.usefixtures("emulated_cupy")
@pytest.mark.parametrize("wide_runs", [999, 0], ids=["block", "grid"])
def test_compiling_the_factors_in_changes_no_byte(monkeypatch, wide_runs):
    monkeypatch.setattr(relaxing, "WIDE_RUNS", wide_runs)
    options = {"iterations": [0, 2], "steps": 20, "chains": 1, "rng": 0, "backend": "cuda"}
    assert source.Build.of("anneal", Problem.plain((9, 70), 3, Measure())).factors == 3
    compiled_in = fslhd.optimize([9, 70], 3, **options)
    monkeypatch.setattr(source, "_FEWEST_RUNS", 999)
    assert fslhd.optimize([9, 70], 3, **options).design.to_csv() == compiled_in.design.to_csv()


@pytest.fixture
def every_design_is_large(emulated_cupy, monkeypatch):
    monkeypatch.setattr(gpu_backend, "MOST_THREAD_WORK", 0)
    monkeypatch.setattr(relaxing, "MOST_THREAD_WORK", 0)
    for module in (device, relaxing):  # so that phases are cut into several launches
        monkeypatch.setattr(module, "MOST_WORK", 2e4)


@pytest.mark.usefixtures("every_design_is_large")
@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_design_too_large_for_a_warp_is_scored_over_the_grid(criterion):
    study = fslhd.random_study([1, 9, 90], 2, count=3, criterion=criterion, rng=0, backend="cuda")
    on_cpu = fslhd.random_study([1, 9, 90], 2, count=3, criterion=criterion, rng=0, backend="cpu")
    assert study.mean == pytest.approx(on_cpu.mean, rel=1e-4)
    assert study.min == pytest.approx(
        combined(study.design.points, [1, 9, 90], criterion=criterion)
    )


@pytest.mark.usefixtures("every_design_is_large")
@pytest.mark.parametrize("work", [{"iterations": 3, "steps": 50}, *QUICK.values()], ids=str)
def test_such_a_design_is_searched_with_the_hosts_help(work):
    result = fslhd.optimize([9, 70], 3, chains=1, rng=0, backend="cuda", **work)
    assert result.backend == "cuda"
    assert_sound(result, [9, 70])
    assert result.score < result.history[0]


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize(
    "sizes",
    [(40_000,), (20,) * 2000, (39_999, 1), (1500,), (300,), (3, 4)],
    ids=lambda s: str(s[:2]),
)
def test_no_launch_is_long_at_the_largest_sizes(emulated_cupy, monkeypatch, criterion, sizes):
    """Launches are only counted here, by the pairs and factors that their arguments imply."""
    factors = criteria.CRITERIA[criterion].most_factors
    problem, gpu = Problem.plain(sizes, factors, Measure(criterion)), cuda.CudaBackend()
    runs, counted = problem.runs, []
    if cuda.fits_one_warp(problem):
        moments = runs * factors**2 * (criterion == "ortho-phi")
        assert (runs**2 * factors + moments) / 32 < 5e6
        return

    def count(launch):
        build, blocks, threads, arguments, _ = launch
        parts = int(arguments[-1])
        if build.kernel == "sum_rows":
            each = 16 * runs * factors / parts  # in float64
        else:
            phase = relaxing.Phase(int(arguments[-4])).name
            each = {"LOADS": runs * factors / parts, "WHOLE": runs}.get(phase, 1)
        counted.append((each, each * blocks * threads))

    monkeypatch.setattr(gpu.device, "_queue", count)
    monkeypatch.setattr(gpu.device, "_kernel", lambda build: None)
    monkeypatch.setattr(gpu.device, "download", lambda array: np.zeros(1))
    monkeypatch.setattr(spread.exact, "row_inputs", lambda *_: (np.zeros((1, runs)), np.zeros(0)))
    monkeypatch.setattr(spread.exact, "combine_rows", lambda *_: None)
    spread.SpreadBackend(gpu, None).tally(
        gpu.build_of("sum_rows", problem), problem.criterion, np.zeros((runs, 0))
    )
    if is_possible(problem):
        assert gpu.is_wide(problem)
        job = np.ones(1, abi.JOB)
        arrays = gpu.arrays(gpu.layout(problem))._replace(motion=np.zeros((1, 1)))
        relaxing.relax_on_grid(
            gpu.device, gpu.build_of("relax", problem), gpu.layout(problem), job, arrays, None
        )
    # Each costs a thread 4 to 8 instructions: so under a second for one, and for a small device.
    assert max(each for each, _ in counted) < 2e7
    assert max(total for _, total in counted) < 5e10


@pytest.mark.parametrize(
    ("sizes", "factors"), [((5, 10, 15, 30), 6), ((2000,), 10), ((10_000,), 10)]
)
def test_a_large_device_plans_no_shallower_than_a_cpu(emulated_cupy, sizes, factors):
    problem, gpu = Problem.plain(sizes, factors, Measure()), cuda.CudaBackend()
    gpu.device.multiprocessors = 128
    on_cpu, on_gpu = (
        Auto(problem, AutoEffort(), capacity).effort
        for capacity in (host_capacity(2), gpu.capacity(problem))
    )
    assert on_gpu.steps == on_cpu.steps
    if problem.runs < 100:
        assert (on_gpu.iterations, on_gpu.chains) == (on_cpu.iterations, 128 * 12)
    else:
        assert 4 < sum(on_gpu.iterations) / sum(on_cpu.iterations) <= 8


@pytest.mark.usefixtures("emulated_cupy")
def test_the_report_says_why():
    assert "too short to repay" in fslhd.optimize(**SMALL, chains=2).report()["backend_reason"]


@pytest.mark.parametrize(
    ("job", "kernels"),
    [
        (partial(fslhd.optimize, **SMALL, chains=2), {"BUILD", "SESE"}),
        (partial(fslhd.random_study, [3, 5], 2, count=4), {"BUILD", "SURVEY"}),
        (partial(fslhd.optimize, [9, 70], 4, iterations=2, steps=9, chains=1), {"RELAX_PHASE"}),
    ],
)
def test_only_what_a_job_launches_is_built_and_each_is_checked(
    emulated_cupy, monkeypatch, job, kernels
):
    monkeypatch.setattr(relaxing, "WIDE_RUNS", 70)
    launched, queue, check = [], device.Device._queue, selection.check_parity
    monkeypatch.setattr(
        device.Device, "_queue", lambda *args: [launched.append(args[1].build), queue(*args)]
    )
    monkeypatch.setattr(selection, "check_parity", lambda *a: [check(*a), launched.append(None)])
    job(backend="cuda")
    in_the_check, in_the_job = (
        launched[: launched.index(None)],
        launched[launched.index(None) + 1 :],
    )
    assert {each.options() for each in in_the_job} == emulated_cupy.compiled
    assert set(in_the_check) == set(in_the_job)
    assert {each.kernel.upper() for each in in_the_job} == kernels


def test_a_graph_takes_the_iterations_that_single_launches_do(emulated_cupy, monkeypatch):
    monkeypatch.setattr(relaxing, "WIDE_RUNS", 0)
    job = partial(fslhd.optimize, [9, 30], 3, iterations=[3, 4], chains=1, rng=0, backend="cuda")
    replayed = job()
    assert emulated_cupy.graph_launches == 1 + 7  # with that of the check
    monkeypatch.setattr(relaxing, "MOST_WORK", 0)
    assert job().design.to_csv() == replayed.design.to_csv()
    assert emulated_cupy.graph_launches == 1 + 7


def test_compiling_is_kept_off_the_clock_and_says_so(emulated_cupy, monkeypatch, run):
    compile_module = emulated_cupy.RawModule
    emulated_cupy.RawModule = lambda **options: [time.sleep(0.6), compile_module(**options)][1]
    outcome = run("study --sizes 3,5 --factors 2 --time 0.3 --backend cuda --report r.json")
    assert "compiled GPU kernel 2 of 2" in outcome.err
    assert "which do not count against the limit of 0.3 s" in outcome.err
    assert (
        json.loads(Path("r.json").read_text())["count"] > 12
    )  # more than the one launch that is owed


def test_a_relaxation_that_runs_out_of_memory_takes_fewer_chains(emulated_cupy):
    job = partial(
        fslhd.optimize, [3, 5], 2, iterations=3, steps=3, chains=24, rng=0, backend="cuda"
    )
    roomy = job()
    emulated_cupy.memory = 8000
    np.testing.assert_array_equal(job().chain_scores, roomy.chain_scores)
    assert emulated_cupy.refusals


def test_a_large_relaxation_that_runs_out_of_memory_goes_to_the_cpu(emulated_cupy, monkeypatch):
    monkeypatch.setattr(relaxing, "WIDE_RUNS", 0)
    job = partial(fslhd.optimize, [9, 30], 3, iterations=9, chains=1, rng=0)
    job(backend="cuda")
    emulated_cupy.memory = 100
    with pytest.warns(UserWarning, match="out of memory"):
        assert job(backend="cuda").score == job(backend="cpu").score


def test_doctor_compares_the_backends(run, monkeypatch):
    install_cupy(monkeypatch, Cupy(devices=1))
    monkeypatch.setattr("fslhd_gpu._cli.doctor._cuda", lambda devices: [])
    jobs = {"A study": partial(fslhd.random_study, [3, 5], 2, count=9)}
    monkeypatch.setattr("fslhd_gpu._cli.benchmark._JOBS", jobs)
    *_, header, _, row = run("doctor --benchmark").out.splitlines()
    assert header == "| Job | cpu: score | seconds | cuda: score | seconds | with compiling |"
    assert row.split(" | ")[1] == row.split(" | ")[3] == f"{jobs['A study'](rng=0).min:.5g}"

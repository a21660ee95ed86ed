"""The CUDA backend's own duties, under emulation. `test_contract.py` has the shared ones."""

import numpy as np
import pytest
from emulation.stand_in import Cupy, install_cupy

import fslhd_gpu as fslhd
from fslhd_gpu._backends import abi, cuda, cuda_source, selection

pytestmark = pytest.mark.emulated
SMALL = {"sizes": [3, 5], "factors": 2, "inner": 2, "outer": 2, "rng": 0}


@pytest.fixture
def every_job_is_large(monkeypatch):
    monkeypatch.setattr(selection, "_GPU_SECONDS", 0)
    monkeypatch.setattr(selection, "_GPU_CHAINS", 0)


def test_two_devices_give_the_chains_of_one(emulated_cupy):
    one = fslhd.optimize(**SMALL, chains=7, backend="cuda")
    emulated_cupy.launches.clear()
    two = fslhd.optimize(**SMALL, chains=7, devices=[0, 1])
    assert {device for device, _ in emulated_cupy.launches} == {0, 1}
    assert two.backend == "cuda"
    np.testing.assert_array_equal(two.chain_scores, one.chain_scores)
    np.testing.assert_array_equal(two.design.points, one.design.points)
    studies = [fslhd.random_study([3, 5], 2, count=50, rng=0, devices=d) for d in ([1], [0, 1])]
    assert studies[0].mean == studies[1].mean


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


def test_only_records_and_the_winner_come_back(emulated_cupy):
    fslhd.optimize(**SMALL, chains=1, backend="cuda")
    emulated_cupy.launches.clear()
    emulated_cupy.downloaded_bytes = 0
    fslhd.optimize(**SMALL, chains=3, backend="cuda")
    inner_loops = 4
    assert len(emulated_cupy.launches) == 2 + inner_loops  # and building, and the first score
    assert emulated_cupy.downloaded_bytes == (1 + inner_loops) * 3 * abi.RECORD.itemsize + 8 * 2 * 4


def test_the_default_chain_count_fills_the_device(emulated_cupy):
    result = fslhd.optimize([3, 5], 2, steps=10, backend="cuda")
    assert len(result.chain_scores) == 16  # the warps of its one multiprocessor


def test_points_too_large_for_shared_memory_stay_in_global_memory(emulated_cupy):
    result = fslhd.optimize([5, 12], 240, steps=10, chains=1, backend="cuda")
    assert {shared for _, shared in emulated_cupy.launches} == {0}
    assert not result.design.faults()


def test_auto_uses_a_gpu_only_for_a_large_job(emulated_cupy, request):
    assert fslhd.optimize(**SMALL, chains=2).backend == "cpu"
    assert not emulated_cupy.launches
    request.getfixturevalue("every_job_is_large")
    assert fslhd.optimize(**SMALL, chains=2).backend == "cuda"


@pytest.mark.usefixtures("emulated_cupy", "every_job_is_large")
def test_a_gpu_with_wrong_scores_is_left_only_by_auto(monkeypatch):
    survey = cuda.CudaBackend.survey
    monkeypatch.setattr(cuda.CudaBackend, "survey", lambda *args: 1.01 * survey(*args))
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
        (None, "", 'CuPy is not installed: run `pip install ".[cuda12]"`'),
        (without_driver(), "", "driver is missing"),
        (Cupy(devices=0), "", "no CUDA device was found"),
        (Cupy(), "--devices 0,2", "there is no CUDA device 2"),
        (Cupy(), "--sizes 30000", "use the cpu backend"),
    ],
)
def test_an_explicit_cuda_backend_never_falls_back(run, monkeypatch, cupy, flags, cause):
    install_cupy(monkeypatch, cupy)
    outcome = run(f"optimize --sizes 3,5 --factors 2 --backend cuda {flags}")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err


def test_doctor_checks_a_gpu(run, monkeypatch):
    install_cupy(monkeypatch, Cupy(devices=1))
    monkeypatch.setattr("fslhd_gpu._cli.doctor._TIMED_STEPS", 1)
    report = run("doctor").out
    assert "cuda:  device 0: works; parity with the host" in report
    assert report.count("candidates a second") == 3


@pytest.mark.usefixtures("emulated_cupy")
def test_the_emulation_notices_a_missing_barrier(monkeypatch):
    barrier = "      design.apply(candidate.move);\n    }\n    team.sync();\n"
    assert cuda_source.source().count(barrier) == 1
    broken = cuda_source.source().replace(barrier, barrier.replace("team.sync();", ""))
    monkeypatch.setattr(cuda_source, "source", lambda: broken)
    with pytest.raises(fslhd.BackendError, match=r"different barriers|failed its check"):
        fslhd.optimize(**SMALL, chains=2, backend="cuda")


@pytest.mark.usefixtures("emulated_cupy")
def test_the_emulation_notices_a_scalar_of_the_wrong_width(monkeypatch):
    fields = [(name, "f8" if name == "power" else abi.JOB[name]) for name in abi.JOB.names]
    monkeypatch.setattr(abi, "JOB", np.dtype(fields, align=True))
    with pytest.raises(fslhd.BackendError, match="arguments of"):
        fslhd.optimize(**SMALL, chains=2, backend="cuda")

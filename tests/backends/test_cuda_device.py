"""What a device does to the process around it: its contexts, its thread and its cache."""

import gc
import multiprocessing
import os
import tempfile
from types import SimpleNamespace

import numpy as np
import pytest
from emulation.stand_in import Cupy, Kernel, install_cupy

import fslhd_gpu as fslhd
from fslhd_gpu._backends.cuda import device, relaxing


@pytest.fixture
def relax_on_device_1(monkeypatch):
    monkeypatch.setattr(relaxing, "WIDE_RUNS", 0)
    return lambda: fslhd.optimize([3, 5], 2, iterations=2, chains=1, rng=0, devices=[1])


@pytest.mark.emulated
def test_a_graph_starts_no_other_device(emulated_cupy, relax_on_device_1):
    relax_on_device_1()
    assert emulated_cupy.graph_launches
    assert emulated_cupy.contexts == {1}


@pytest.mark.emulated
def test_a_graph_that_fails_starts_no_other_device(emulated_cupy, relax_on_device_1, monkeypatch):
    run = Kernel._run

    def fail_in_a_graph(*arguments):
        if emulated_cupy.graph_launches:
            raise RuntimeError("cudaErrorLaunchFailure")
        run(*arguments)

    monkeypatch.setattr(Kernel, "_run", fail_in_a_graph)
    with pytest.raises(fslhd.BackendError, match="cudaErrorLaunchFailure"):
        relax_on_device_1()
    gc.collect()
    assert emulated_cupy.contexts == {1}


@pytest.mark.posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_its_parents_thread(emulated_cupy):
    def use_the_device():
        device.Device(0).zeros((1,), np.int32)

    use_the_device()
    child = multiprocessing.get_context("fork").Process(target=use_the_device)
    child.start()
    child.join(20)
    status = child.exitcode
    child.kill()
    assert status == 0


def test_a_cache_that_windows_refuses_is_tried_once(monkeypatch, tmp_path):
    tried = []

    def refuse(path, *_):
        tried.append(path)
        assert len(tried) == 1
        raise PermissionError("Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", {"CUPY_CACHE_DIR": str(tmp_path)})
        patch.setattr(os, "open", refuse)
        patch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        device._avoid_a_cache_that_cannot_be_written()
        in_memory = os.environ.get("CUPY_CACHE_IN_MEMORY")
    assert in_memory == "1"


def test_a_cache_that_can_be_written_is_kept_and_left_clean(monkeypatch, tmp_path):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    device._avoid_a_cache_that_cannot_be_written()
    assert os.environ["CUPY_CACHE_DIR"] == str(tmp_path)
    assert not list(tmp_path.iterdir())


def test_doctor_gives_the_version_of_an_nvrtc_that_refuses_the_card(run, monkeypatch):
    install_cupy(monkeypatch, Cupy(card=(7, 0)))
    monkeypatch.setattr("fslhd_gpu._cli.doctor._host", lambda *_: [])
    report = run("doctor").out
    assert "NVRTC 13.5" in report
    assert "is an sm_70 card" in report

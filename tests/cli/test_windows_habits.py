"""What differs on Windows: encodings, devices, locks and signals. Most of it runs everywhere."""

import codecs
import os
import signal
import threading
from pathlib import Path

import pandas as pd
import pytest

import fslhd_gpu as fslhd

on_windows = pytest.mark.skipif(os.name != "nt", reason="needs Windows")
SAMPLE = "sample --sizes 5 --factors factors.csv --seed 1"


@pytest.fixture(autouse=True)
def _factors(run):
    Path("factors.csv").write_bytes("name,low,high\r\nDüse,0,1\r\nµm 孔,2,3\r\n".encode())


@pytest.mark.parametrize(
    ("flags", "marked"), [("", os.name == "nt"), ("--bom", 1), ("--no-bom", 0)]
)
def test_the_byte_order_mark(run, flags, marked):
    (folder := Path("meine Läufe")).mkdir()
    outcome = run(f"{SAMPLE} {flags} -o", path := folder / "Düse 1.csv")
    assert path.read_bytes().startswith(codecs.BOM_UTF8) == marked
    assert ("add --bom" in outcome.err) == (not flags and not marked)
    assert b"\r" not in path.read_bytes()
    assert list(pd.read_csv(path)) == ["slice", "Düse", "µm 孔"]
    assert run("check --factors factors.csv", path).status == 0


def test_ascii_and_standard_output_have_no_mark(run):
    run("sample --sizes 3 --factors 2 -o plain.csv")
    assert Path("plain.csv").read_bytes().startswith(b"slice,")
    assert run(SAMPLE).out.startswith("slice,")


def test_piped_output_keeps_every_letter(spawn):
    out, err = spawn(SAMPLE).communicate()
    assert (out.splitlines()[0], "µm 孔" in err) == ("slice,Düse,µm 孔", True)


def test_a_code_page_that_was_asked_for_is_kept(spawn, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp850")
    assert r"µm \u5b54" in spawn(SAMPLE, encoding="cp850").communicate()[1]


def test_the_null_device(run):
    line = "optimize --sizes 4 --factors 2 --steps 99"
    assert run(line, "-o", os.devnull, "--report", os.devnull).status == 0
    assert os.listdir() == ["factors.csv"]


@on_windows
def test_a_file_that_is_open_is_waited_for_and_then_left_whole(run):
    run(f"{SAMPLE} -o d.csv")
    before = Path("d.csv").read_bytes()
    with open("d.csv", "rb") as reader:
        outcome = run("sample --sizes 2 --factors 1 -o d.csv")
        assert (outcome.status, outcome.out[:8], reader.read()) == (2, "slice,x1", before)
        threading.Timer(0.1, reader.close).start()
        fslhd.sample(2, 1).to_csv("d.csv")
    assert Path("d.csv").read_bytes().startswith(b"slice,x1")


@pytest.mark.parametrize("name", ["SIGINT", pytest.param("SIGBREAK", marks=on_windows)])
def test_ctrl_c_and_ctrl_break_keep_the_best_design(spawn, run, name):
    code = (
        "import os, signal, sys, threading, time; from fslhd_gpu._cli.main import main\n"
        "def press():\n"
        "    while not os.path.exists('saved'): time.sleep(0.02)\n"
        f"    signal.raise_signal(signal.{name})\n"
        "threading.Thread(target=press, daemon=True).start(); sys.exit(main())"
    )
    line = "optimize --sizes 9,20 --factors 3 --time 90 --checkpoint saved -o d.csv"
    assert spawn(line, code=code).wait(80) == 128 + getattr(signal, name)
    assert run("check d.csv").status == 0

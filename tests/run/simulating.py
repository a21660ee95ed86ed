"""Tiny simulators, and the means to make one run of them."""

import sys
import threading
import time

import psutil

from fslhd_gpu._run.command import CommandSimulator
from fslhd_gpu._run.protocol import Task

PYTHON = [sys.executable, "-S", "-E"]


def task(number=1, **values):
    return Task("abcdef123456", number, {**values, "run": number})


def scripted(folder, code, *words, **options):
    (folder / "sim.py").write_text(code, encoding="utf-8")
    return CommandSimulator([*PYTHON, "{{here}}/sim.py", *words], here=folder, **options)


def make(simulator, folder, **values):
    simulator.check([task(**values)], is_local=True)
    return simulator.make(task(**values), folder / "runs", threading.Event())


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.005)
    return condition()


def is_alive(process):
    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False

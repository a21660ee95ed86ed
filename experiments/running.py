"""What `fslhd run` costs for each run, beside GNU parallel with a job log.

The simulator is `echo`, which gives one result and does nothing else. Times are those of the whole
command, with its start and the filling of the sheet. Set TMPDIR to time another disk.
"""

from __future__ import annotations

import csv
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from common import on_path, print_machine, print_table, sized

import fslhd_gpu as fslhd

RUNS = sized((1_000, 10_000), (4, 8))
JOBS = 2
REPEATS = sized(3, 1)
ECHO = shutil.which("echo") or "echo"  # by its path, or parallel's shell would start no program


def _seconds(command: list[str], folder: Path) -> float:
    with (folder / "printed.txt").open("w") as printed:
        if hasattr(os, "sync"):
            os.sync()  # so that no command pays for the files of the one before
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, stdout=printed, stderr=printed, check=True)
        return time.perf_counter() - began


def _column(folder: Path, heading: str) -> list[str]:
    with (folder / "runs.csv").open(newline="") as sheet:
        return [row[heading] for row in csv.DictReader(sheet)]


def ours(folder: Path) -> float:
    """Return the seconds that `fslhd run` takes for the folder's sheet."""
    simulator = shlex.quote(ECHO) + " y = {{a}}"
    command = ["run", "runs.csv", "--command", simulator, "--jobs", str(JOBS)]
    seconds = _seconds([sys.executable, "-m", "fslhd_gpu", *command], folder)
    assert [*map(float, _column(folder, "y"))] == [*map(float, _column(folder, "a"))]
    return seconds


def gnu_parallel(folder: Path) -> float:
    """Return the seconds that GNU parallel takes for the same runs."""
    values = _column(folder, "a")
    (folder / "values.txt").write_text("\n".join(values) + "\n")
    flags = ["--joblog", "jobs.log", "--jobs", str(JOBS), "--arg-file", "values.txt"]
    seconds = _seconds(["parallel", *flags, ECHO, "y", "=", "{}"], folder)
    assert (folder / "printed.txt").read_text().count("y = ") == len(values)
    return seconds


def milliseconds_for_each(tool: Callable[[Path], float], runs: int) -> float:
    """Time a tool on a new sheet."""
    with tempfile.TemporaryDirectory() as folder:
        design = fslhd.sample(runs, dict.fromkeys("abcd", (0, 1)), rng=0)
        design.to_csv(Path(folder) / "runs.csv")
        return 1000 * tool(Path(folder)) / runs


def rows(tools: list[Callable[[Path], float]]) -> Iterator[list[str]]:
    """Yield each tool's median and range at each size. The tools take turns."""
    for runs in RUNS:
        rounds = [[milliseconds_for_each(tool, runs) for tool in tools] for _ in range(REPEATS)]
        cells = [
            f"{statistics.median(times):.2f} ({min(times):.2f} to {max(times):.2f})"
            for times in zip(*rounds, strict=True)
        ]
        yield [f"{runs:,}", *cells]


if __name__ == "__main__":
    print_machine()
    print(f"Milliseconds for each run, with {JOBS} jobs: the median of {REPEATS}, and the range")
    compared = {"`fslhd run`": ours}
    if on_path("parallel"):
        compared["GNU parallel with `--joblog`"] = gnu_parallel
    print_table(["Runs", *compared], rows([*compared.values()]))

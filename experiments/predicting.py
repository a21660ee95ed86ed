"""Time and peak memory of `predict` against the rows of its table. Each is a fresh process."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import print_machine, print_table, sized

RUNS = sized(80, 10)


def measured(arguments: list[str]) -> tuple[str, str]:
    """Run `fslhd`, and return its seconds from start to exit, and its peak MiB (Linux)."""
    # A child's `ru_maxrss` starts at its parent's, so the child shows its own peak.
    program = (
        "from fslhd_gpu._cli.main import main; assert not main();"
        "print(open('/proc/self/status').read())"
    )
    began = time.perf_counter()
    command = [sys.executable, "-c", program, *arguments]
    status = subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True)
    kibibytes = int(status.split("VmHWM:")[1].split()[0])
    return f"{time.perf_counter() - began:.1f}", f"{kibibytes / 1024:.0f}"


def write_table(path: Path, names: list[str], values: np.ndarray) -> None:
    """Write values (rows, names) with all their digits, which are the slowest to read."""
    np.savetxt(path, values, fmt="%.17g", delimiter=",", header=",".join(names), comments="")


def against_rows(folder: Path, factors: int) -> Iterator[tuple[str, ...]]:
    """Yield rows for one model, and tables of several lengths."""
    generator = np.random.default_rng(0)
    names = [f"x{number}" for number in range(1, factors + 1)]
    runs = generator.random((RUNS, factors))
    results = np.sin(3 * runs[:, 0]) + runs[:, 1] * runs[:, 2] + runs[:, 3:].sum(axis=1) ** 2
    write_table(folder / "runs.csv", [*names, "y"], np.column_stack([runs, results]))
    for rows in sized((1000, 250_000, 500_000, 1_000_000), (10,)):
        write_table(folder / "at.csv", names, generator.random((rows, factors)))
        files = [f"{folder}/runs.csv", f"--at={folder}/at.csv", f"--output={folder}/out.csv"]
        seconds, peak = measured(["predict", *files, f"--factors={factors}", "--response=y"])
        yield f"{rows:,} × {factors}", seconds, peak


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        rows = (row for factors in sized((4, 8), (4,)) for row in against_rows(Path(name), factors))
        print_table(("Table", "Seconds", "Peak MiB"), rows)

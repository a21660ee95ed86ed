"""Time and peak memory against runs, chains and designs. Each row is a fresh process (Linux)."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from common import print_machine, print_table, sized


def command(line: str) -> tuple[dict[str, Any], str, str]:
    """Run `fslhd`, and return its report, its seconds from start to exit, and its peak MiB."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.json"
        flags = ["--seed=0", "--backend=cpu", "--threads=2", f"--report={report}", "-o", os.devnull]
        # A child's `ru_maxrss` starts at its parent's, so the child reads its own peak.
        program = (
            "from fslhd_gpu._cli.main import main; assert not main();"
            "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        )
        began = time.perf_counter()
        peak = subprocess.check_output(
            [sys.executable, "-c", program, *line.split(), *flags], stderr=subprocess.DEVNULL
        )
        seconds = time.perf_counter() - began
        return json.loads(report.read_text()), f"{seconds:.1f}", f"{int(peak) / 1024:.0f}"


def against_runs() -> Iterator[tuple[str, ...]]:
    """Yield rows for three slices, with no flags and with a limit of ten seconds."""
    for factors, runs in sized(product((4, 20), (1000, 10_000, 40_000)), [(2, 10)]):
        shape = f"--sizes {runs // 10},{3 * runs // 10},{6 * runs // 10} --factors {factors}"
        report, seconds, peak = command(f"optimize {shape}")
        timed, timed_seconds, _ = command(f"optimize {shape} --time {sized(10, 0.01)}")
        random = command(f"study {shape} --count 3")[0]["median"]
        scores = f"{report['score']:.4f}", f"{timed['score']:.4f}", f"{random:.4g}"
        yield f"{runs:,} × {factors}", scores[0], seconds, peak, scores[1], timed_seconds, scores[2]


def against_count(line: str, counts: list[int]) -> Iterator[tuple[str, ...]]:
    """Yield rows for a command that ends in a flag for a count."""
    for count in counts:
        report, seconds, peak = command(f"{line} {count} --sizes 4,8,12 --factors 2")
        yield f"{count:,}", f"{1e6 * report['seconds'] / count:,.2f}", seconds, peak


if __name__ == "__main__":
    print_machine()
    print_table(
        ("Design", "No flags", "seconds", "peak MiB", "`--time 10`", "seconds", "Random"),
        against_runs(),
    )
    print_table(
        ("Designs", "µs each", "Seconds", "Peak MiB"),
        against_count("study --count", sized([10**6, 10**8], [10])),
    )
    print_table(
        ("Chains", "µs each", "Seconds", "Peak MiB"),
        against_count("optimize --inner 20 --chains", sized([10**3, 10**4, 10**5], [2])),
    )

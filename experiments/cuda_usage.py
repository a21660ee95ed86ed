"""Registers of every CUDA build, and instructions in the hot loops. Needs no GPU.

It needs a cuda extra, and `nvdisasm` on the path: see the package nvidia-cuda-nvdisasm.
"""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

from common import installed, on_path, print_table, sized

from fslhd_gpu._backends import abi
from fslhd_gpu._backends.cuda.source import Build, most_compiled_factors

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
from nvrtc import ARCHITECTURES, builds_of, compile_kernel

HOT = sized(("relax", "relax_phase", "anneal", "sese"), ("relax",))
COUNTED_FACTORS, COUNTED_ARCHITECTURE = sized((4, 8, 12, 20), (4,)), 80
PAIRS = 8  # in one pass of each hot loop; every pair takes one reciprocal


def registers(architecture: int, build: Build) -> int:
    """Return a thread's registers, and fail if anything lies in memory instead."""
    usage = compile_kernel(architecture, build)[1]
    assert not usage.spills + usage.stack, (architecture, build, usage)
    return usage.registers


def register_rows() -> Iterator[list[str]]:
    """Yield each kernel's range of registers over all its builds, for each architecture."""
    builds = [build for variant in abi.VARIANTS for build in builds_of(variant)]
    builds = sized(builds, builds[:1])
    with ProcessPoolExecutor() as pool:
        for kernel in dict.fromkeys(build.kernel for build in builds):
            own = [build for build in builds if build.kernel == kernel]
            counts = [*pool.map(registers, *zip(*product(ARCHITECTURES, own), strict=True))]
            each = [counts[at : at + len(own)] for at in range(0, len(counts), len(own))]
            yield [f"`{kernel}`", str(len(own)), *map(_range_of, each)]


def _range_of(counts: list[int]) -> str:
    return "–".join(map(str, sorted({min(counts), max(counts)})))


def loops(binary: bytes) -> Iterator[list[str]]:
    """Yield the instructions of each loop that has no other inside it."""
    with tempfile.NamedTemporaryFile() as file:
        file.write(binary + b"\0")  # CuPy takes the last byte for the end of a string
        file.flush()
        listing = subprocess.check_output(["nvdisasm", "-c", file.name], text=True)
    instructions, labels, last_end = [], {}, 0
    for label, text in re.findall(r"^(\.L_x_\d+):|^\s+/\*\w+\*/\s+(.*);", listing, re.MULTILINE):
        if label:
            labels[label] = len(instructions)
            continue
        instructions.append(text)
        if (jump := re.search(r"BRA.*(\.L_x_\d+)", text)) and jump[1] in labels:
            if labels[jump[1]] >= last_end:
                yield instructions[labels[jump[1]] :]
            last_end = len(instructions)


def per_pair(kernel: str, factors: int) -> str:
    """Return the instructions for one pair, on the longer of a kernel's paths."""
    if factors > most_compiled_factors(kernel, "phi-50"):
        return ""
    binary = compile_kernel(COUNTED_ARCHITECTURE, Build(kernel, "phi-50", factors=factors))[0]
    hot = [loop for loop in loops(binary) if sum("MUFU.RCP" in text for text in loop) == PAIRS]
    return f"{max(map(len, hot)) / PAIRS:.0f}"


if __name__ == "__main__":
    if not installed("cupy"):
        sys.exit()
    if on_path("nvdisasm"):
        print_table(
            ("Kernel", *(f"{factors} factors" for factors in COUNTED_FACTORS)),
            ((f"`{kernel}`", *(per_pair(kernel, q) for q in COUNTED_FACTORS)) for kernel in HOT),
        )
    print_table(("Kernel", "Builds", *(f"sm_{a}" for a in ARCHITECTURES)), register_rows())

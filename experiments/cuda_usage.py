"""Registers and occupancy of the CUDA kernels, by NVRTC. Needs a cuda extra, but no GPU."""

from __future__ import annotations

import sys
from pathlib import Path

from common import print_table

from fslhd_gpu._backends import abi

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
from nvrtc import ARCHITECTURES, compile_kernels

# Resident blocks and warps of a multiprocessor. Each has 65,536 registers, in four partitions.
LIMITS = {75: (16, 32), 80: (32, 64), 90: (32, 64), 120: (24, 48)}
HOT = ("sese", "anneal", "two_part", "survey")


def row(architecture: int) -> list[str]:
    """Return the range of registers over all variants, and the warps that the largest allows."""
    builds = [compile_kernels(architecture, variant) for variant in range(len(abi.VARIANTS))]
    blocks, warps = LIMITS[architecture]
    cells = [f"sm_{architecture}"]
    for name in HOT:
        registers = [build[name].registers for build in builds]
        per_warp = 32 * 8 * -(-max(registers) // 8)
        resident = min(blocks, 4 * (16_384 // per_warp))
        cells.append(f"{min(registers)}–{max(registers)}; {resident} of {warps}")
    return cells


if __name__ == "__main__":
    print_table(("", *(f"`{name}`" for name in HOT)), map(row, ARCHITECTURES))

"""The source and the options that CuPy compiles."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ..._model.problem.problem import Problem
from .. import abi

_PACKAGE = Path(__file__).resolve().parents[2]
_FEWEST_RUNS = 50
_ANY_POWER = 12
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)


def kernel_folder() -> Path:
    """Return `kernels/`, which a wheel carries inside the package, and a checkout beside it."""
    shipped = _PACKAGE / "kernels"
    return shipped if shipped.is_dir() else _PACKAGE.parent / "kernels"


@cache
def source() -> str:
    """Return the CUDA entry with its headers written out, because CuPy's cache ignores includes."""
    seen: set[Path] = set()

    def expand(path: Path) -> str:
        if path in seen:
            return ""
        seen.add(path)
        text = path.read_text(encoding="utf-8").replace("#pragma once", "")
        return _INCLUDE.sub(lambda match: expand((path.parent / match[1]).resolve()), text)

    return expand(kernel_folder() / "cuda" / "entry.cu")


@dataclass(frozen=True)
class Build:
    """One kernel for one variant of a criterion. `factors` is compiled in, unless it is 0.

    `discrete` brings in the code for columns that have pieces, and for linear constraints.
    `programs` brings in that for other rules.
    """

    kernel: str
    variant: str
    discrete: bool = False
    factors: int = 0
    programs: bool = False

    @classmethod
    def of(cls, kernel: str, problem: Problem) -> Build:
        """Return the build that serves a problem."""
        discrete = problem.columns.any_pieces
        if kernel in ("build", "settle"):  # which need no criterion
            return cls(kernel, abi.VARIANTS[0], discrete)
        if kernel == "sum_rows":
            return cls(kernel, problem.criterion.kernel, problem.columns.axes.any_discrete)
        if kernel.startswith("relax") or problem.criterion.by_closest_pair:
            problem = problem.with_power(_ANY_POWER)  # the power changes, and one build serves all
        # Each count costs a compilation, which only long distance loops repay.
        most = most_compiled_factors(kernel, problem.criterion.kernel)
        repays = problem.runs >= _FEWEST_RUNS and problem.factors <= most
        compiled_in = problem.factors if repays and not discrete else 0
        rules = problem.columns.inequalities
        programs = bool(rules and rules.programs) and kernel not in ("survey", "lattices")
        return cls(kernel, problem.criterion.kernel, discrete, compiled_in, programs)

    def options(self) -> tuple[str, ...]:
        """Return NVRTC's options."""
        return (
            "--std=c++17",
            "--use_fast_math",
            f"-DFSLHD_KERNEL_{self.kernel.upper()}",
            f"-DFSLHD_VARIANT={abi.VARIANTS.index(self.variant)}",
            f"-DFSLHD_DISCRETE={int(self.discrete)}",
            f"-DFSLHD_FACTORS={self.factors}",
            f"-DFSLHD_PROGRAMS={int(self.programs)}",
        )


def most_compiled_factors(kernel: str, variant: str) -> int:
    """Return how many factors a kernel has the registers to unroll."""
    if kernel.startswith("relax"):  # other laws have divisions that dwarf their loops
        return 20 if abi.CRITERION_OF[variant].by_distance else 0
    return {"anneal": 12, "sese": 8, "two_part": 8}.get(kernel, 0)

"""Compiles the kernels with the real NVRTC, as CuPy would, but with no need of a driver."""

import re
from dataclasses import dataclass

from fslhd_gpu._backends import abi
from fslhd_gpu._backends.cuda.source import Build, most_compiled_factors, source
from fslhd_gpu._model.criteria.measure import Measure
from fslhd_gpu._model.problem.problem import Problem

ARCHITECTURES = (75, 80, 90, 120)
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")  # which it adds to ours
OLD_CARD_NOTICE = "nvrtc: warning: Architectures prior to"  # which is about no line of ours


@dataclass
class Usage:
    registers: int
    stack: int
    spills: int
    static_shared: int


def builds_of(variant):
    """Every kernel, with and without discrete factors, and with the most factors compiled in."""
    for kernel in (*abi.KERNELS, "relax_phase", "sum_rows"):
        if kernel in ("build", "settle") and variant != abi.VARIANTS[0]:
            continue
        if kernel.startswith("relax") and not abi.CRITERION_OF[variant].most_relaxed:
            continue
        if (
            kernel.startswith("relax")
            and variant == Problem.plain((2,), 2, Measure()).criterion.kernel
        ):
            continue  # the build for any power serves
        yield Build(kernel, variant, discrete=True)
        for factors in {0, most_compiled_factors(kernel, variant)}:
            yield Build(kernel, variant, factors=factors)


def compile_kernel(architecture, build):
    """Return the binary, and its use of the device."""
    from cupy.cuda import nvrtc

    options = [*build.options(), *CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    program = nvrtc.createProgram(source(), "entry.cu", [], [])
    try:
        nvrtc.compileProgram(program, options)
        binary = nvrtc.getCUBIN(program)
    except nvrtc.NVRTCError as error:
        raise AssertionError(nvrtc.getProgramLog(program)) from error
    log = nvrtc.getProgramLog(program)
    nvrtc.destroyProgram(program)
    assert "warning" not in log.replace(OLD_CARD_NOTICE, ""), log

    def total(pattern):
        return sum(map(int, re.findall(pattern, log)))

    return binary, Usage(
        registers=total(r"Used (\d+) registers"),
        stack=total(r"(\d+) bytes stack frame"),
        spills=total(r"(\d+) bytes spill"),
        static_shared=total(r"(\d+) bytes smem"),
    )

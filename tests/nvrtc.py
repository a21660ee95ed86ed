"""Compiles the kernels with the real NVRTC, as CuPy would, but with no need of a driver."""

import re
from dataclasses import dataclass

from fslhd_gpu._backends import cuda_source

ARCHITECTURES = (75, 80, 90, 120)


@dataclass
class Usage:
    registers: int
    stack: int
    spills: int
    static_shared: int


def compile_kernels(architecture, variant, *, discrete=False):
    """Return each kernel's use of the device, by name."""
    from cupy.cuda import nvrtc

    options = [
        *cuda_source.options(variant, discrete=discrete),
        "-ftz=true",
        f"-arch=sm_{architecture}",
    ]
    program = nvrtc.createProgram(cuda_source.source(), "entry.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*options, "--ptxas-options=-v"])
        assert nvrtc.getCUBIN(program)
    except nvrtc.NVRTCError as error:
        raise AssertionError(nvrtc.getProgramLog(program)) from error
    log = nvrtc.getProgramLog(program)
    nvrtc.destroyProgram(program)
    assert "warning" not in log, log

    def total(pattern, text):
        return sum(map(int, re.findall(pattern, text)))

    parts = re.split(r"Compiling entry function 'fslhd_(\w+)'", log)[1:]
    return {
        name: Usage(
            registers=total(r"Used (\d+) registers", text),
            stack=total(r"(\d+) bytes stack frame", text),
            spills=total(r"(\d+) bytes spill", text),
            static_shared=total(r"(\d+) bytes smem", text),
        )
        for name, text in zip(parts[::2], parts[1::2], strict=True)
    }

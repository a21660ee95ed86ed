"""The source and the options that CuPy compiles."""

import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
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


def options(variant: int, *, discrete: bool) -> tuple[str, ...]:
    """Return NVRTC's options for one criterion, with or without discrete factors."""
    common = "--std=c++17", "--use_fast_math", f"-DFSLHD_VARIANT={variant}"
    return common if discrete else (*common, "-DFSLHD_CONTINUOUS")

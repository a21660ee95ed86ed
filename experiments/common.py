"""What the experiments share: their size, an independent scorer, and Markdown output.

With `FSLHD_TINY=1` in the environment, every script runs in seconds and writes nothing into the
tree. Its figures then mean nothing, and only show that it still works.
"""

from __future__ import annotations

import atexit
import os
import platform
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist
from scipy.stats import qmc

Array: TypeAlias = NDArray[np.float64]
Size = TypeVar("Size")

ROOT = Path(__file__).resolve().parent.parent
TINY = os.environ.get("FSLHD_TINY") == "1"


def sized(full: Size, tiny: Size) -> Size:
    """Return a setting's value for a real measurement, or the one for a tiny run."""
    return tiny if TINY else full


# For a search that would otherwise get the default effort, which is a second or more.
EFFORT = sized({}, {"time_limit": 0.01})


def installed(package: str) -> bool:
    """Say whether a package can be imported, and print that it is skipped if not."""
    if find_spec(package) is None:
        print(f"Skipped: what needs {package}, which is not installed.", file=sys.stderr)
        return False
    return True


def on_path(program: str) -> bool:
    """Say whether a program can be run, and print that it is skipped if not."""
    if shutil.which(program) is None:
        print(f"Skipped: what needs {program}, which is not on the path.", file=sys.stderr)
        return False
    return True


@cache
def _scratch() -> Path:
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    return folder


def output_folder(usual: Path) -> Path:
    """Return a folder to write in. A tiny run gets a temporary one, and so keeps nothing."""
    folder = _scratch() if TINY else usual
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def figure_path(name: str) -> Path:
    """Return where to write a picture of the docs."""
    return output_folder(ROOT / "docs" / "figures") / name


def phi(points: Array, power: float = 50) -> float:
    """Return phi_t of points (runs, factors), by SciPy's distances alone."""
    distances = pdist(points)
    if not distances.size:
        return 0.0
    return float(np.sum((distances.min() / distances) ** power) ** (1 / power) / distances.min())


def combined_phi(points: Array, sizes: Sequence[int]) -> float:
    """Return the combined measure with t = 50 and w = 1/2."""
    slices = np.split(points, np.cumsum(sizes)[:-1])
    return (phi(points) + sum(len(part) * phi(part) for part in slices) / len(points)) / 2


def squared_cd2(points: Array) -> float:
    """Return SciPy's centred discrepancy."""
    return float(qmc.discrepancy(points, method="CD"))


def shape(sizes: Sequence[int], factors: int) -> str:
    """Return a problem's name."""
    if len(sizes) > 2 and len(set(sizes)) == 1:
        return f"{len(sizes)} slices of {sizes[0]} × {factors}"
    return f"({','.join(map(str, sizes))}) × {factors}" if sizes[1:] else f"{sizes[0]} × {factors}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_machine() -> None:
    """Print the processor's name."""
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    print(f"{found[1] if found else platform.processor()}, Python {platform.python_version()}")

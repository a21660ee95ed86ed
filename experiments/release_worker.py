"""Analyses studies with the package in a given folder. `releases.py` starts it.

Usage: python release_worker.py PACKAGE_FOLDER OUTCOME_FOLDER STUDY.npz ...

It uses only the public interface, which every release has.
"""

from __future__ import annotations

import sys
import time
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np


def peak_mib() -> float:
    """Return this process's peak memory, which only Linux tells."""
    status = Path("/proc/self/status")
    if not status.exists():
        return np.nan
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024


def analyze(study: dict[str, np.ndarray]) -> dict[str, object]:
    """Return the predictions, their ranges, and what the analysis reported and cost."""
    import fslhd_gpu as fslhd

    points, results, new_points = study["points"], study["results"], study["new_points"]
    levels = {f"level {at}": int(size) for at, size in enumerate(study["sizes"])}

    began = time.perf_counter()
    if levels:
        analysis = fslhd.analyze(fslhd.Design(points, levels), results, fidelity=[*levels])
    else:
        analysis = fslhd.analyze(points, results, points.shape[1])
    analysis.report()
    seconds = time.perf_counter() - began

    response = analysis["y"]
    low, high = response.interval(new_points)
    return {
        "predictions": response.predict(new_points),
        "low": low,
        "high": high,
        "reported_error": response.error,
        "seconds": seconds,
        "peak_mib": peak_mib(),
    }


def main(package_folder: str, outcome_folder: str, *study_paths: str) -> None:
    """Save each study's outcome under the name of its file."""
    sys.path.insert(0, package_folder)
    imported = import_module("fslhd_gpu").__file__
    if Path(imported).parent.parent != Path(package_folder):
        sys.exit(f"{imported} was imported in place of the package in {package_folder}")
    import_module("scipy.stats")  # so that the first time is not that of imports
    for path in map(Path, study_paths):
        # It is moved into place when whole, so that an interrupted run leaves no broken file.
        np.savez(path, **analyze(dict(np.load(path))))
        path.replace(Path(outcome_folder, path.name))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])

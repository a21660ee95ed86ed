"""Analyses studies with this tree's package or with an earlier release, in other processes."""

from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cache import cache_folder, cache_path
from common import ROOT, Array, sized
from studies import Study

from fslhd_gpu._gp.parallel import cores

WORKER = Path(__file__).with_name("release_worker.py")


class Outcome(NamedTuple):
    """Predictions and 95 % ranges at a study's new points, and what the analysis said and cost."""

    predictions: Array
    low: Array
    high: Array
    reported_error: float
    seconds: float
    peak_mib: float

    @classmethod
    def read(cls, path: Path) -> Outcome:
        with np.load(path) as arrays:
            return cls(**{name: arrays[name][()] for name in arrays})


class Release:
    """The package in a folder. It is copied, so that editing it cannot disturb a measurement."""

    def __init__(self, folder: Path) -> None:
        self._copy = tempfile.TemporaryDirectory()
        self.folder = Path(self._copy.name).resolve()
        shutil.copytree(folder / "fslhd_gpu", self.folder / "fslhd_gpu")
        sources = [WORKER, *sorted(self.folder.rglob("*.py"))]
        self._source = b"".join(path.read_bytes() for path in sources)

    def analyze_afresh(self, study: Study) -> Outcome:
        """Analyse a study now, in a process of its own, as a timing needs."""
        self._run_worker([study])
        return Outcome.read(self._path_of(study))

    def analyze(self, studies: Sequence[Study]) -> list[Outcome]:
        """Return each study's outcome. Those that are not cached are shared among the cores."""
        new = [study for study in studies if not self._path_of(study).exists()]
        workers = min(cores(), len(new))
        with ThreadPoolExecutor() as pool:
            list(pool.map(self._run_worker, [new[first::workers] for first in range(workers)]))
        return [Outcome.read(self._path_of(study)) for study in studies]

    def _path_of(self, study: Study) -> Path:
        return cache_path(self._source, study.fingerprint())

    def _run_worker(self, studies: Sequence[Study]) -> None:
        with tempfile.TemporaryDirectory(dir=cache_folder()) as scratch:
            given = {Path(scratch, self._path_of(study).name): study for study in studies}
            for path, study in given.items():
                np.savez(path, **study._asdict())
            command = [sys.executable, WORKER, self.folder, cache_folder(), *given]
            subprocess.run(command, check=True)


def earlier_release(name: str) -> Release:
    """Return the package in a folder, or at a revision of this repository."""
    if Path(name, "fslhd_gpu").is_dir():
        return Release(Path(name))
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "package.zip")
        if subprocess.run(
            ["git", "archive", "-o", archive, name, "fslhd_gpu"], cwd=ROOT
        ).returncode:
            raise argparse.ArgumentTypeError(f"{name} is no revision, and no folder with fslhd_gpu")
        shutil.unpack_archive(archive, folder)
        return Release(Path(folder))


def add_beside_flag(parser: argparse.ArgumentParser) -> None:
    """Let a script's user name an earlier release."""
    meaning = "an earlier release to compare with: a git revision, or a folder"
    default = sized(None, str(ROOT))
    parser.add_argument("--beside", type=earlier_release, default=default, help=meaning)
